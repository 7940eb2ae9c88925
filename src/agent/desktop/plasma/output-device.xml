<?xml version="1.0" encoding="UTF-8"?>
<!--
  The wire format of KDE's output devices at version 21, as plasma-wayland-protocols (MIT-CMU) defines it.
  The wayland-protocols-plasma crate stops at 11, and KWin 6.7 refuses anything older than 21.
-->
<protocol name="kde_output_device_v2">
  <interface name="kde_output_device_registry_v2" version="21">
    <event name="finished" type="destructor" since="21"/>
    <request name="stop" since="21"/>
    <event name="output" since="21"><arg name="value" type="new_id" interface="kde_output_device_v2"/></event>
  </interface>
  <interface name="kde_output_device_v2" version="21">
    <event name="geometry">
      <arg name="x" type="int"/>
      <arg name="y" type="int"/>
      <arg name="physical_width" type="int"/>
      <arg name="physical_height" type="int"/>
      <arg name="subpixel" type="int"/>
      <arg name="make" type="string"/>
      <arg name="model" type="string"/>
      <arg name="transform" type="int"/>
    </event>
    <event name="current_mode"><arg name="value" type="object" interface="kde_output_device_mode_v2"/></event>
    <event name="mode"><arg name="value" type="new_id" interface="kde_output_device_mode_v2"/></event>
    <event name="done"/>
    <event name="scale"><arg name="value" type="fixed"/></event>
    <event name="edid"><arg name="value" type="string"/></event>
    <event name="enabled"><arg name="value" type="int"/></event>
    <event name="uuid"><arg name="value" type="string"/></event>
    <event name="serial_number"><arg name="value" type="string"/></event>
    <event name="eisa_id"><arg name="value" type="string"/></event>
    <event name="capabilities"><arg name="value" type="uint"/></event>
    <event name="overscan"><arg name="value" type="uint"/></event>
    <event name="vrr_policy"><arg name="value" type="uint"/></event>
    <event name="rgb_range"><arg name="value" type="uint"/></event>
    <event name="name" since="2"><arg name="value" type="string"/></event>
    <event name="high_dynamic_range" since="3"><arg name="value" type="uint"/></event>
    <event name="sdr_brightness" since="3"><arg name="value" type="uint"/></event>
    <event name="wide_color_gamut" since="3"><arg name="value" type="uint"/></event>
    <event name="auto_rotate_policy" since="4"><arg name="value" type="uint"/></event>
    <event name="icc_profile_path" since="5"><arg name="value" type="string"/></event>
    <event name="brightness_metadata" since="6">
      <arg name="max_peak_brightness" type="uint"/>
      <arg name="max_frame_average_brightness" type="uint"/>
      <arg name="min_brightness" type="uint"/>
    </event>
    <event name="brightness_overrides" since="6">
      <arg name="max_peak_brightness" type="int"/>
      <arg name="max_average_brightness" type="int"/>
      <arg name="min_brightness" type="int"/>
    </event>
    <event name="sdr_gamut_wideness" since="6"><arg name="value" type="uint"/></event>
    <event name="color_profile_source" since="7"><arg name="value" type="uint"/></event>
    <event name="brightness" since="8"><arg name="value" type="uint"/></event>
    <event name="color_power_tradeoff" since="10"><arg name="value" type="uint"/></event>
    <event name="dimming" since="11"><arg name="value" type="uint"/></event>
    <event name="replication_source" since="13"><arg name="value" type="string"/></event>
    <event name="ddc_ci_allowed" since="14"><arg name="value" type="uint"/></event>
    <event name="max_bits_per_color" since="15"><arg name="value" type="uint"/></event>
    <event name="max_bits_per_color_range" since="15">
      <arg name="min_value" type="uint"/>
      <arg name="max_value" type="uint"/>
    </event>
    <event name="automatic_max_bits_per_color_limit" since="15"><arg name="value" type="uint"/></event>
    <event name="edr_policy" since="16"><arg name="value" type="uint"/></event>
    <event name="sharpness" since="17"><arg name="value" type="uint"/></event>
    <event name="priority" since="18"><arg name="value" type="uint"/></event>
    <event name="auto_brightness" since="20"><arg name="value" type="uint"/></event>
    <request name="release" type="destructor" since="21"/>
    <event name="removed" since="21"/>
  </interface>
  <interface name="kde_output_device_mode_v2" version="21">
    <event name="size">
      <arg name="width" type="int"/>
      <arg name="height" type="int"/>
    </event>
    <event name="refresh"><arg name="value" type="int"/></event>
    <event name="preferred"/>
    <event name="removed"/>
    <event name="flags" since="19"><arg name="value" type="uint"/></event>
  </interface>
</protocol>
