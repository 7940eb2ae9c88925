<!DOCTYPE node PUBLIC "-//freedesktop//DTD D-BUS Object Introspection 1.0//EN"
 "http://www.freedesktop.org/standards/dbus/1.0/introspect.dtd">
<node>
  <!--
    Private to a daemon and a `nitsd-agent` of the same version, at `/org/nitsd`. Every method but `Attach` is refused
    unless the caller is the attached agent. Every signal but `Vacant` is addressed to that agent alone. `output` is
    `auto` for the panel, or the desktop's name for another output. crates/bus/src/route.rs has the types behind the JSON.
  -->
  <interface name="org.nitsd.Route1">
    <!--
      Becomes the route to the screens, and gives the panel's connector, or nothing if it is unknown. `session` is
      the desktop's logind session, or empty for whichever is active. The caller's user must own the active
      session on seat0, and that session must have no agent yet. Another version than the daemon's is refused with
      `org.nitsd.Error.Unavailable`.
    -->
    <method name="Attach">
      <arg name="version" type="s" direction="in"/>
      <arg name="desktop" type="s" direction="in"/>
      <arg name="session" type="s" direction="in"/>
      <arg name="connector" type="s" direction="out"/>
    </method>

    <!-- Stops being the route. -->
    <method name="Detach"/>

    <!-- True at the first input after a pause, and false after two seconds without any. -->
    <method name="InputActive">
      <arg name="active" type="b" direction="in"/>
    </method>

    <!-- The preset that a rule gives the focused window, or nothing, and whether that window is fullscreen. -->
    <method name="Focus">
      <arg name="preset" type="s" direction="in"/>
      <arg name="fullscreen" type="b" direction="in"/>
    </method>

    <!-- An `OutputReport` as JSON, or `null` for an output that has gone. Nothing is sent for an output before its first. -->
    <method name="Report">
      <arg name="output" type="s" direction="in"/>
      <arg name="report" type="s" direction="in"/>
    </method>

    <!-- That LUT is in place. -->
    <method name="LutApplied">
      <arg name="output" type="s" direction="in"/>
      <arg name="serial" type="u" direction="in"/>
    </method>

    <!--
      The picture's histogram, from before the LUT, and the time that the compositor has spent for us since the last. It
      also counts as `Alive(900)`, unless a longer time is running.
    -->
    <method name="Frame">
      <arg name="output" type="s" direction="in"/>
      <arg name="histogram" type="au" direction="in"/>
      <arg name="spent_us" type="u" direction="in"/>
    </method>

    <!-- The agent and its compositor are well, and will say so again within this time, 5000 at most. -->
    <method name="Alive">
      <arg name="output" type="s" direction="in"/>
      <arg name="within_ms" type="u" direction="in"/>
    </method>

    <!-- A `LightChange` as JSON: what the desktop's slider, keys or idle dimming did. -->
    <method name="Light">
      <arg name="output" type="s" direction="in"/>
      <arg name="change" type="s" direction="in"/>
    </method>

    <!--
      256 rows of red, green and blue; none gives the user's own LUT back. `LutApplied`, or a report that says why not,
      is due within 5 s, or 900 ms while the backlight is lowered. While `dimmed`, `Alive` is due within 900 ms of that
      answer. An output that misses either is sent an empty LUT with serial 0, and is heard again once it has answered.
    -->
    <signal name="LutWanted">
      <arg name="output" type="s"/>
      <arg name="serial" type="u"/>
      <arg name="lut" type="aq"/>
      <arg name="dimmed" type="b"/>
    </signal>

    <!-- Any other `AgentSignal`, as JSON. -->
    <signal name="Order">
      <arg name="output" type="s"/>
      <arg name="order" type="s"/>
    </signal>

    <!-- There is no agent now, or the seat has changed hands. A former agent gives the LUTs back, and any may try `Attach`. -->
    <signal name="Vacant"/>
  </interface>
</node>
