<!DOCTYPE node PUBLIC "-//freedesktop//DTD D-BUS Object Introspection 1.0//EN"
 "http://www.freedesktop.org/standards/dbus/1.0/introspect.dtd">
<node>
  <!--
    The simulated laptop's surroundings, at `/org/nitsd`. It exists only under `nitsd` with the `simulate` option,
    as `nitsctl demo` runs it.
  -->
  <interface name="org.nitsd.Simulator1">
    <!-- Sets the room light. -->
    <method name="SetLux">
      <arg name="lux" type="d" direction="in"/>
    </method>

    <!-- Sets the colour of the room's light. With 0, as at the start, the sensor reports none. -->
    <method name="SetLightColour">
      <arg name="kelvin" type="u" direction="in"/>
    </method>

    <!-- Shows `terminal`, `document`, `dusk` or `night`. -->
    <method name="ShowScene">
      <arg name="name" type="s" direction="in"/>
    </method>

    <!-- Shows a picture of three bytes a pixel. -->
    <method name="ShowPixels">
      <arg name="width" type="u" direction="in"/>
      <arg name="height" type="u" direction="in"/>
      <arg name="rgb" type="ay" direction="in"/>
    </method>

    <!-- Pulls or restores the plug. -->
    <method name="SetOnBattery">
      <arg name="on_battery" type="b" direction="in"/>
    </method>

    <!-- Makes the draw on the battery this many times as noisy as an idle laptop's. -->
    <method name="SetBatteryNoise">
      <arg name="times_idle" type="d" direction="in"/>
    </method>

    <!-- Switches the power-saver profile. -->
    <method name="SetPowerSaver">
      <arg name="on" type="b" direction="in"/>
    </method>

    <!-- Shuts or opens the lid. -->
    <method name="SetLidClosed">
      <arg name="closed" type="b" direction="in"/>
    </method>

    <!-- What an agent would say of input. Until this is called, or while an agent is attached, it says nothing. -->
    <method name="SetInputActive">
      <arg name="active" type="b" direction="in"/>
    </method>

    <!-- While it is stuck, each look at the backlight or at the list of devices waits, as behind a driver that hangs. -->
    <method name="SetSysfsStuck">
      <arg name="stuck" type="b" direction="in"/>
    </method>

    <!-- Has one of the daemon's threads panic, which ends the daemon. -->
    <method name="Panic"/>

    <!-- Suspends or resumes. As logind does, it gives the daemon a moment to prepare for sleep. -->
    <method name="SetAsleep">
      <arg name="asleep" type="b" direction="in"/>
    </method>

    <!-- Puts a session at the seat; an empty name leaves it vacant. -->
    <method name="SetSeat">
      <arg name="session" type="s" direction="in"/>
      <arg name="uid" type="u" direction="in"/>
    </method>

    <!-- Writes the backlight as a brightness key would. -->
    <method name="WriteBacklight">
      <arg name="raw" type="u" direction="in"/>
    </method>

    <!-- Gives the panel amdgpu's `panel_power_savings` at this level; a negative one takes it away. -->
    <method name="SetHardwareDimming">
      <arg name="level" type="i" direction="in"/>
    </method>

    <!-- Makes writes to `panel_power_savings` fail with EBUSY, as they do once a compositor has taken it over. -->
    <method name="SetHardwareDimmingBusy">
      <arg name="busy" type="b" direction="in"/>
    </method>

    <!-- Ages the backlight to this share of its light. -->
    <method name="SetAgeing">
      <arg name="share_left" type="d" direction="in"/>
    </method>

    <!-- Sets the monitor's brightness, from 0 to 100, as its own buttons would. -->
    <method name="PressMonitorButtons">
      <arg name="value" type="u" direction="in"/>
    </method>

    <!--
      Makes the monitor `slow`, `asleep`, `deaf`, `locked` or `loose` (unplugged by the next write), or has it obey and
      answer `nonsense`. With `no-driver` the kernel lacks i2c-dev. `none` ends that.
    -->
    <method name="SetMonitorFault">
      <arg name="fault" type="s" direction="in"/>
    </method>

    <!-- The monitor's own state. `commands` counts reads too. `nits` is white without the LUT. -->
    <method name="ReadMonitor">
      <arg name="value" type="u" direction="out"/>
      <arg name="writes" type="u" direction="out"/>
      <arg name="commands" type="u" direction="out"/>
      <arg name="nits" type="d" direction="out"/>
      <arg name="lut" type="aq" direction="out"/>
    </method>

    <!-- Sets the keyboard light, from 0 to 5, as its own key would. -->
    <method name="WriteKeyboardLight">
      <arg name="raw" type="u" direction="in"/>
    </method>

    <!-- The keyboard light's own state. -->
    <method name="ReadKeyboardLight">
      <arg name="raw" type="u" direction="out"/>
    </method>

    <!-- What the `dead-backlight` holds. -->
    <method name="ReadDeadBacklight">
      <arg name="raw" type="u" direction="out"/>
    </method>

    <!--
      Removes or returns the `panel`, `backlight`, `sensor`, `route`, `monitor` or `keyboard`. A `dead-backlight` and a
      `dead-sensor` are absent at first, come before the working ones, and do nothing.
    -->
    <method name="Plug">
      <arg name="part" type="s" direction="in"/>
      <arg name="present" type="b" direction="in"/>
    </method>

    <!-- The hardware's own state. `nits` is white without the LUT, and `lut` is 256 rows of 16-bit red, green and blue, or empty when there is none. -->
    <method name="Read">
      <arg name="raw" type="u" direction="out"/>
      <arg name="writes" type="u" direction="out"/>
      <arg name="nits" type="d" direction="out"/>
      <arg name="lut" type="aq" direction="out"/>
      <arg name="hardware_dimming" type="i" direction="out"/>
      <arg name="sensor_claimed" type="b" direction="out"/>
    </method>
  </interface>
</node>
