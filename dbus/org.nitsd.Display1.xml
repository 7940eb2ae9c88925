<!DOCTYPE node PUBLIC "-//freedesktop//DTD D-BUS Object Introspection 1.0//EN"
 "http://www.freedesktop.org/standards/dbus/1.0/introspect.dtd">
<node>
  <!--
    One screen, at `/org/nitsd/display/CONNECTOR` with `_` for `-`. The built-in panel is also at
    `/org/nitsd/display/auto`, which is always there. The ObjectManager at `/org/nitsd` lists them, and announces
    those that come and go. Anyone may read. Changes and holds need the polkit action `org.nitsd.control`. Every
    property sends `PropertiesChanged`.

    A tone, a temperature or a hold that is set at `auto` is every screen's. One that is set at a connector's path is for
    that screen alone, until it is next set for all. Only the panel has content dimming, glare control and a fast range.
  -->
  <interface name="org.nitsd.Display1">
    <!--
      The white level in nits as the viewer should see it, before any shade and content dimming. During a fade it is where the
      fade ends. A level beyond the panel's range is clamped; NaN, infinite and negative ones are refused. It is 0 for
      a screen other than the panel that has never been read or set.
    -->
    <property name="Brightness" type="d" access="readwrite"/>

    <!--
      The same from 0 to 100, in steps that are even to the eye, for sliders and bars. It is where ln(nits + 2) lies between
      that of `MinBrightness` and that of `MaxBrightness`. A key moves it by 5.
    -->
    <property name="BrightnessPercent" type="d" access="readwrite"/>

    <!--
      The share of the level that a passing cut leaves on; 1 with none. The cut is one asked for with `SetShade`, or
      another program's write while nobody was there. It is 0 while another program holds the backlight at 0.
    -->
    <property name="Shade" type="d" access="read"/>

    <!-- The darkest level. It is lower while there is a LUT to go on below the backlight's lowest step. -->
    <property name="MinBrightness" type="d" access="read"/>

    <!-- The brightest level. -->
    <property name="MaxBrightness" type="d" access="read"/>

    <!-- Where the nits come from: `measured`, `profile`, `driver`, `edid` or `assumed`. -->
    <property name="NitsSource" type="s" access="read"/>

    <!--
      What the level is set by: `backlight`, `ddc`, `desktop` (its white in HDR, or a monitor that it drives), `lut` for a
      screen with no light to set, or `none`.
    -->
    <property name="Means" type="s" access="read"/>

    <!--
      The share of its range that the light stays at or above, while the LUT does the rest; 0 for none. At `auto` it is
      every built-in screen's. A floor is refused where there is no LUT, or no light.
    -->
    <property name="FlickerFloor" type="d" access="readwrite"/>

    <!--
      Whether the level follows the room. A manual change then teaches the curve. Another screen follows the panel's
      level instead while that is lit, and a manual change then teaches its `Offset`.
    -->
    <property name="AutoBrightness" type="b" access="readwrite"/>

    <!-- This screen's level over the panel's, while it follows that. It is 1 for the panel. -->
    <property name="Offset" type="d" access="read"/>

    <!-- Whether the keyboard is lit in the dark, and not in light or while nobody is there. It is the same on every screen. -->
    <property name="AutoKeyboardLight" type="b" access="readwrite"/>

    <!-- The filtered room light. Negative when unknown, as it is while nothing needs the sensor. -->
    <property name="AmbientLux" type="d" access="read"/>

    <!-- `auto` (by power source), `off`, `subtle`, `balanced` or `strong`. -->
    <property name="Dimming" type="s" access="readwrite"/>

    <!-- The level that `Dimming` comes to now, after the power source and any holds. -->
    <property name="DimmingLevel" type="s" access="read"/>

    <!--
      The share of the backlight that dimming leaves on. It can pass 1 under `FastRange`, and does not include
      amdgpu's hardware dimming. While nothing else changes, its changes are announced twice a second at most.
    -->
    <property name="BacklightScale" type="d" access="read"/>

    <!--
      The level of amdgpu's own dimming, whoever set it: 0 for none, up to 4. A change takes effect with the next
      LUT or mode set. The hardware does not say how much it saves.
    -->
    <property name="HardwareDimming" type="u" access="read"/>

    <!-- `off`, `ambient`, `perceptual`, `gsdf` or `vivid`. -->
    <property name="Tone" type="s" access="readwrite"/>

    <!-- How far `ambient` lifts the shadows, from 0 to 2. -->
    <property name="ToneStrength" type="d" access="readwrite"/>

    <!--
      The light that the content was made for, which `perceptual` takes as its reference. Negative for none. It
      lasts until the daemon stops.
    -->
    <property name="ContentLux" type="d" access="readwrite"/>

    <!-- The lowest and highest code at which the panel switches fast, at least 64 apart. `(0, 255)` is off. -->
    <property name="FastRange" type="(yy)" access="readwrite"/>

    <!--
      The colour temperature in kelvin, from 1700 to 25000; 6500 changes nothing. A value set here lasts until a
      later transition of the night schedule moves away from it.
    -->
    <property name="Temperature" type="u" access="readwrite"/>

    <!-- Whether [bright pages are softened](presets.md#softer-white-pages) in dim rooms. -->
    <property name="Glare" type="b" access="readwrite"/>

    <!-- The share of the level that `Glare` leaves on, once it has faded. -->
    <property name="GlareShare" type="d" access="read"/>

    <!-- Whether white [follows the colour of the room's light](tone.md#white-that-follows-the-room). -->
    <property name="RoomWhite" type="b" access="readwrite"/>

    <!-- The colour of the room's light in kelvin. It is 0 when unknown, and is read only while `RoomWhite` is on. -->
    <property name="AmbientTemperature" type="u" access="read"/>

    <!-- What `ListHolds` gives. -->
    <property name="Holds" type="a(ssuu)" access="read"/>

    <!-- The preset that was chosen with `org.nitsd.Presets1`, or `off`. One that a rule asks for shows in `Holds`. -->
    <property name="Preset" type="s" access="read"/>

    <!-- When `Preset` ends by itself, in Unix time, or 0. -->
    <property name="PresetEnd" type="x" access="read"/>

    <!-- The name of each preset. -->
    <property name="Presets" type="as" access="read"/>

    <!-- The screen's connector, such as `eDP-1`. Empty when no panel was found. -->
    <property name="Connector" type="s" access="read"/>

    <!-- The name in its EDID, or else its maker's and product's code, such as `AUO2892`. -->
    <property name="Model" type="s" access="read"/>

    <!-- What to call it: `Built-in Screen`, or its `Model`, with its connector if another screen is of that model too. -->
    <property name="Name" type="s" access="read"/>

    <!-- The daemon's version. -->
    <property name="Version" type="s" access="read"/>

    <!-- False for a screen that is off, unused or under a shut lid. For another screen it is current after `Refresh`. -->
    <property name="Lit" type="b" access="read"/>

    <!-- Whether the desktop has the screen in HDR mode or shows HDR content on it, so that it takes no LUT. -->
    <property name="Hdr" type="b" access="read"/>

    <!--
      Each thing that cannot work now, and why, in words for a person. The keys are `brightness`,
      `auto-brightness`, `dimming`, `tone`, `night-light`, `glare`, `room-white`, `panel`, `backlight`, `read-back`, `light` (why a screen is dimmed by its LUT), `flicker-floor`, `sensor`,
      `calibration`, `backlight-sensor`, `config`, `state`, `savings`, `place`, `keyboard` and `desktop`; more may be added.
    -->
    <property name="Degraded" type="a{ss}" access="read"/>

    <!-- For each key of `Degraded`, what a person can do about it. -->
    <property name="Remedies" type="a{ss}" access="read"/>

    <!--
      For each key of `Degraded`, its [code and severity](problems.md#codes). A code keeps its meaning in later
      releases, and more may be added. The severity is `note` for a feature that is off, and on a monitor that is not lit.
    -->
    <property name="Problems" type="a{s(ss)}" access="read"/>

    <!--
      For each key of `Degraded` whose remedy a program can carry out, [which that is](settings-app.md#buttons-for-problems). More may be added.
    -->
    <property name="Fixes" type="a{ss}" access="read"/>

    <!-- Whether `Temperature` is warmer than by day. -->
    <property name="NightLight" type="b" access="read"/>

    <!--
      While a schedule goes by the sun: the `city` (`s`) that it is worked out for, which is empty for a place in degrees, and
      today's `rise` and `set` (`x`) in Unix time, if there are any.
    -->
    <property name="Sun" type="a{sv}" access="read"/>

    <!--
      When it is night, the same on every screen. `night_light` and `without_sensor` (`s`) are each `off`, `clock` or
      `sun`. The others are the keys of the configuration's `[night]`: `temperature`, `day_temperature` and
      `transition_minutes` (`u`), `from` and `until` (`s`), and if a place is set, `city` (`s`) or `latitude` and
      `longitude` (`d`, to a tenth of a degree). An empty `city` goes back to the time zone's. A
      write changes only the entries that it has, and they last until the configuration's own are edited.
    -->
    <property name="Schedule" type="a{sv}" access="readwrite"/>

    <!--
      What is in use, in words for a person: `panel`, `backlight`, `curve` (how the backlight's is known),
      `other_backlights`, `sensor`, `keyboard`, `route`, `power` and `panel_power_savings`, each where there is one.
    -->
    <property name="Devices" type="a{ss}" access="read"/>

    <!--
      Sets `Brightness` with a fade of this length, an hour at most. A monitor is set in one step. Like every change of the
      level, it returns after the first write, and fails with `Unavailable` if the light did not take that. A monitor that
      has been [set too often](displays.md#monitors) gives `LimitExceeded`.
    -->
    <method name="SetBrightness">
      <arg name="nits" type="d" direction="in"/>
      <arg name="fade_ms" type="u" direction="in"/>
    </method>

    <!-- The same, but nothing is learned, so the level lasts only until automatic brightness next moves. -->
    <method name="SetBrightnessOnce">
      <arg name="nits" type="d" direction="in"/>
      <arg name="fade_ms" type="u" direction="in"/>
    </method>

    <!--
      Sets every screen that is lit, as `SetBrightness` does. One that fails does not keep the others from being set, and
      its connector is given with the reason.
    -->
    <method name="SetEveryBrightness">
      <arg name="nits" type="d" direction="in"/>
      <arg name="fade_ms" type="u" direction="in"/>
      <arg name="failures" type="a{ss}" direction="out"/>
    </method>

    <!--
      Dims the screen to this share of the level, from 0 to 1, but not below `MinBrightness`. Nothing is saved or
      learned. 1 ends any shade, and so does a person's return: the first input after a pause, a step up, a new
      level, waking, the lid, or another user at the seat. It does not end when the caller leaves the bus.
    -->
    <method name="SetShade">
      <arg name="share" type="d" direction="in"/>
    </method>

    <!--
      Moves up or down in steps that are even to the eye, 20 across the range. Each step changes something,
      however coarse the backlight. Under a shade, a step up only ends the shade.
    -->
    <method name="StepBrightness">
      <arg name="steps" type="i" direction="in"/>
    </method>

    <!--
      Reads a monitor, whose own buttons tell nobody, and returns once the properties are current or after 5 s. Within
      2 s of its last answer it is not read again. Setting or stepping its level does this first.
    -->
    <method name="Refresh"/>

    <!--
      Pauses `dimming`, `tone`, `auto-brightness` (or `auto`), `night-light`, `glare` or `all`, until `Release` or until
      the caller leaves the bus. It outlasts a restart of the daemon. A level that is set meanwhile teaches nothing, and
      ends with it. `why` has 200 characters at most, and its control characters are replaced. There
      may be 64 holds, and 16 for one caller. A hold rests while another user has the seat.
    -->
    <method name="Hold">
      <arg name="what" type="s" direction="in"/>
      <arg name="why" type="s" direction="in"/>
      <arg name="cookie" type="u" direction="out"/>
    </method>

    <!-- Returns once this screen has no fade or LUT on its way, as after a hold, or after 15 s. -->
    <method name="Settle"/>

    <!-- Ends one of the caller's own holds. -->
    <method name="Release">
      <arg name="cookie" type="u" direction="in"/>
    </method>

    <!-- Each hold's `what` and `why`, and its holder's user and process. A preset's have process 0. -->
    <method name="ListHolds">
      <arg name="holds" type="a(ssuu)" direction="out"/>
    </method>

    <!--
      Gives the room's light, which stands in for the sensor for this many seconds, a day at most. 0 seconds goes back to
      the sensor. So does another user at the seat.
    -->
    <method name="ReportLight">
      <arg name="lux" type="d" direction="in"/>
      <arg name="seconds" type="u" direction="in"/>
    </method>

    <!--
      `on`, `off` or `toggle` sets every screen's `Temperature` to the night's or the day's. `auto` goes back to the schedule,
      or to the last one if that was switched off, or else to the sun's.
    -->
    <method name="SwitchNightLight">
      <arg name="switch" type="s" direction="in"/>
    </method>

    <!-- Up to 30 cities whose names start so, as `city` in `Schedule` takes them. It needs `org.nitsd.control`. -->
    <method name="FindCities">
      <arg name="start" type="s" direction="in"/>
      <arg name="cities" type="as" direction="out"/>
    </method>

    <!-- The automatic brightness curve, and the corrections that shape it, as lux and nits. A screen beside a lit panel has none. -->
    <method name="GetCurve">
      <arg name="curve" type="a(dd)" direction="out"/>
      <arg name="lessons" type="a(dd)" direction="out"/>
    </method>

    <!-- Forgets the correction that is nearest to this light. There must be one within a factor of 1.4. -->
    <method name="ForgetLesson">
      <arg name="lux" type="d" direction="in"/>
    </method>

    <!-- Forgets the corrections, and with them the `Offset`. -->
    <method name="ResetCurve"/>

    <!--
      A pipe of JSON lines for `nitsctl replay`. It needs `org.nitsd.record`, as it carries histograms. It closes
      when the seat changes hands, when the reader falls 512 lines behind, or when four newer ones are open.
    -->
    <method name="Record">
      <arg name="events" type="h" direction="out"/>
    </method>
  </interface>
</node>
