<!DOCTYPE node PUBLIC "-//freedesktop//DTD D-BUS Object Introspection 1.0//EN"
 "http://www.freedesktop.org/standards/dbus/1.0/introspect.dtd">
<node>
  <!--
    [Presets](presets.md), at `/org/nitsd`. `Preset`, `PresetEnd` and `Presets` of each display show their state. Changes
    need the polkit action `org.nitsd.control`. A name has 1 to 32 letters, digits, spaces, `-` or `_`, in any case.
  -->
  <interface name="org.nitsd.Presets1">
    <!-- Puts a preset in force for this long, or with 0 until another is chosen. `off` is none. -->
    <method name="Choose">
      <arg name="name" type="s" direction="in"/>
      <arg name="seconds" type="u" direction="in"/>
    </method>

    <!--
      Adds or replaces one of up to 32 presets of the user's own. Each entry may be left out: `holds` (`as`, as for
      `Hold`), `brightness` (`d`), `dimming` and `tone` (`s`), and `temperature` (`u`).
    -->
    <method name="Save">
      <arg name="name" type="s" direction="in"/>
      <arg name="entries" type="a{sv}" direction="in"/>
    </method>

    <!-- Deletes one of the user's own. A built-in one that it replaced comes back. -->
    <method name="Delete">
      <arg name="name" type="s" direction="in"/>
    </method>

    <!-- Each preset's entries, and `built_in` (`b`). -->
    <method name="List">
      <arg name="presets" type="a{sa{sv}}" direction="out"/>
    </method>
  </interface>
</node>
