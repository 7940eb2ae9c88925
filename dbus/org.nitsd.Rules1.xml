<!DOCTYPE node PUBLIC "-//freedesktop//DTD D-BUS Object Introspection 1.0//EN"
 "http://www.freedesktop.org/standards/dbus/1.0/introspect.dtd">
<node>
  <!--
    The user's [rules for apps](presets.md#rules-for-apps). They are the agent's, so this alone is on the **session** bus,
    at `/org/nitsd` of `org.nitsd.Agent1`.
  -->
  <interface name="org.nitsd.Rules1">
    <!-- Each rule's app, whether it is only for a fullscreen window, and its preset. -->
    <method name="List">
      <arg name="own" type="a(sbs)" direction="out"/>
      <arg name="built_in" type="a(sbs)" direction="out"/>
    </method>

    <!-- Adds one of up to 100 rules, in place of any for the same windows. The preset `off` is none. -->
    <method name="Set">
      <arg name="app" type="s" direction="in"/>
      <arg name="fullscreen" type="b" direction="in"/>
      <arg name="preset" type="s" direction="in"/>
    </method>

    <!-- Deletes one of the user's own. -->
    <method name="Delete">
      <arg name="app" type="s" direction="in"/>
      <arg name="fullscreen" type="b" direction="in"/>
    </method>

    <!-- `Set` or `Delete` has changed them. -->
    <signal name="Changed"/>
  </interface>
</node>
