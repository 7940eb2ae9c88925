<!DOCTYPE node PUBLIC "-//freedesktop//DTD D-BUS Object Introspection 1.0//EN"
 "http://www.freedesktop.org/standards/dbus/1.0/introspect.dtd">
<node>
  <!-- What dimming has saved, at `/org/nitsd`. The figures grow all the time, so no signal announces them. -->
  <interface name="org.nitsd.Savings1">
    <!--
      The figures since local midnight, those since the date `since`, and the measured watts. [Savings](savings.md)
      lists the keys. Until watts are stored, `power` is empty and the keys for energy are left out.
    -->
    <method name="GetSavings">
      <arg name="today" type="a{sd}" direction="out"/>
      <arg name="total" type="a{sd}" direction="out"/>
      <arg name="since" type="s" direction="out"/>
      <arg name="power" type="a{sd}" direction="out"/>
    </method>

    <!-- The same figures by date, such as `2026-03-01`: today's, and those of the last 30 days on which the screen was lit. -->
    <method name="GetDays">
      <arg name="days" type="a{sa{sd}}" direction="out"/>
    </method>

    <!--
      Waits a second, and gives the time, what the batteries say is drawn, and the backlight's share of its full
      light. Only for the caller of `BeginMeasuring`. It fails with `Unavailable` on mains or with the screen off, and
      with `Failed` when the battery gives no reading.
    -->
    <method name="ReadBattery">
      <arg name="seconds" type="d" direction="out"/>
      <arg name="watts" type="d" direction="out"/>
      <arg name="light" type="d" direction="out"/>
    </method>

    <!--
      Stores what the backlight draws at full light, that figure's error bar, and what the rest of the idle laptop
      draws. It needs the polkit action `org.nitsd.calibrate`.
    -->
    <method name="StorePower">
      <arg name="backlight_watts" type="d" direction="in"/>
      <arg name="error_watts" type="d" direction="in"/>
      <arg name="idle_watts" type="d" direction="in"/>
    </method>
  </interface>
</node>
