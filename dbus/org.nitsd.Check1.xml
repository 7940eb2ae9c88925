<!DOCTYPE node PUBLIC "-//freedesktop//DTD D-BUS Object Introspection 1.0//EN"
 "http://www.freedesktop.org/standards/dbus/1.0/introspect.dtd">
<node>
  <!--
    Testing this machine with a person's help, and describing it, at `/org/nitsd`. The caller puts each question to the
    person, and meanwhile alternates two states, each for a second or more. `Begin` and `ChooseBacklight` need the polkit
    action `org.nitsd.calibrate`.
  -->
  <interface name="org.nitsd.Check1">
    <!--
      Takes the screen as `BeginMeasuring` does. `EndMeasuring`, or leaving the bus, puts all back and keeps nothing.
      The steps are `backlight`, `sensor`, `curve` and `dimming`, and then `done`. A step may come twice, or not at all.
    -->
    <method name="Begin">
      <arg name="step" type="s" direction="out"/>
      <arg name="question" type="s" direction="out"/>
    </method>

    <!-- Shows the first or the second state of the present step, and returns when it is in place. -->
    <method name="Show">
      <arg name="second" type="b" direction="in"/>
    </method>

    <!-- Gives the next step. It takes a few seconds where a sensor is read. -->
    <method name="Answer">
      <arg name="yes" type="b" direction="in"/>
      <arg name="step" type="s" direction="out"/>
      <arg name="question" type="s" direction="out"/>
    </method>

    <!--
      After `done`, gives the screen back and keeps what was found as a local quirk. Each finding has the step, the
      outcome (`works`, `repaired`, `fails` or `skipped`) and a sentence.
    -->
    <method name="Finish">
      <arg name="findings" type="a(sss)" direction="out"/>
    </method>

    <!--
      Uses this backlight for the panel from now on. `other_backlights` in `Devices` lists the choices, and an empty
      name goes back to the usual one.
    -->
    <method name="ChooseBacklight">
      <arg name="name" type="s" direction="in"/>
    </method>

    <!--
      The daemon's part of what `nitsctl report` writes: the devices and the last half hour of events, with nothing that
      names a person or a machine. It needs the polkit action `org.nitsd.record`.
    -->
    <method name="Report">
      <arg name="report" type="s" direction="out"/>
    </method>
  </interface>
</node>
