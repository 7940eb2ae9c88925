<!DOCTYPE node PUBLIC "-//freedesktop//DTD D-BUS Object Introspection 1.0//EN"
 "http://www.freedesktop.org/standards/dbus/1.0/introspect.dtd">
<node>
  <!-- For a program that is DRM master itself, at `/org/nitsd`. -->
  <interface name="org.nitsd.Kiosk1">
    <!--
      Lets the daemon sample and set the LUT through the caller's master descriptor, until `TakeCardBack` or until
      the caller leaves the bus. It needs the polkit action `org.nitsd.lend-card`.
    -->
    <method name="LendCard">
      <arg name="card" type="h" direction="in"/>
    </method>

    <!-- Returns when the LUT is as it was and the daemon's copy of the descriptor is closed. -->
    <method name="TakeCardBack"/>
  </interface>
</node>
