<?xml version="1.0" encoding="UTF-8"?>
<component type="desktop-application">
  <id>org.nitsd.Settings</id>
  <name>Brightness</name>
  <summary>Set the brightness in nits, dimming and night light</summary>
  <metadata_license>MIT</metadata_license>
  <project_license>MIT OR Apache-2.0</project_license>
  <description>
    <p>
      The settings of nitsd, which has a laptop's brightness follow the room, keeps the picture readable in sunlight and
      lowers the backlight as far as the picture allows.
    </p>
    <ul>
      <li>Set each screen in nits, and have monitors follow the laptop</li>
      <li>See what automatic brightness has learned, and have it forget</li>
      <li>Schedule night light by the clock or the sun</li>
      <li>Calibrate the backlight by eye</li>
    </ul>
  </description>
  <launchable type="desktop-id">org.nitsd.Settings.desktop</launchable>
  <provides>
    <binary>nitsd-settings</binary>
  </provides>
  <supports>
    <control>keyboard</control>
    <control>pointing</control>
  </supports>
  <content_rating type="oars-1.1"/>
  <releases>
    <release version="@version@" date="2027-01-02"/>
    <release version="0.2.0" date="2026-12-25"/>
  </releases>
</component>
