<!DOCTYPE node PUBLIC "-//freedesktop//DTD D-BUS Object Introspection 1.0//EN"
 "http://www.freedesktop.org/standards/dbus/1.0/introspect.dtd">
<node>
  <!--
    Measuring the panel and storing the result, at `/org/nitsd`. Each screen's object has it too, for that screen;
    only the panel takes `MeasureThrough`. `BeginMeasuring` and `Store` need the polkit action `org.nitsd.calibrate`.
  -->
  <interface name="org.nitsd.Calibration1">
    <!--
      Pauses everything and removes nitsd's LUT, until `EndMeasuring` or until the caller leaves the bus or
      the seat changes hands. One caller measures at a time.
    -->
    <method name="BeginMeasuring">
      <arg name="max_brightness" type="u" direction="out"/>
    </method>

    <!-- Sets the raw backlight, kept within its safe range. -->
    <method name="MeasureAt">
      <arg name="raw" type="u" direction="in"/>
      <arg name="used" type="u" direction="out"/>
    </method>

    <!--
      Like `MeasureAt`, through a LUT that lets `gain` of each grey's light pass, from 0.01 to 1. It returns when both
      are in place, and the screen is no brighter on the way than before or after. Unavailable with no route for a LUT.
    -->
    <method name="MeasureThrough">
      <arg name="raw" type="u" direction="in"/>
      <arg name="gain" type="d" direction="in"/>
      <arg name="used" type="u" direction="out"/>
    </method>

    <!-- What the sensor that watches the backlight reads, in its own unit. Negative if none is configured. -->
    <method name="ReadBacklightSensor">
      <arg name="reading" type="d" direction="out"/>
    </method>

    <!-- Gives the screen back. -->
    <method name="EndMeasuring"/>

    <!--
      Checks the text of a calibration file, stores it for this panel and puts it in force. Empty text removes the
      stored one.
    -->
    <method name="Store">
      <arg name="calibration" type="s" direction="in"/>
    </method>

    <!--
      Stores one figure, as from a data sheet: the light at this share of the range. For a screen with no light to set,
      give its light as it is, and 1. It is refused for one that has been measured.
    -->
    <method name="StateWhite">
      <arg name="nits" type="d" direction="in"/>
      <arg name="setting" type="d" direction="in"/>
    </method>

    <!-- The stored calibration's text; empty if there is none. -->
    <method name="Export">
      <arg name="calibration" type="s" direction="out"/>
    </method>

    <!--
      The panel model and the style in force, as JSON for `nitsctl`. Other programs should not depend on its
      fields.
    -->
    <method name="Describe">
      <arg name="description" type="s" direction="out"/>
    </method>
  </interface>
</node>
