//! What a person can do about each thing that cannot work.

/// A part of the daemon's reason, and what to do about it. The first that fits is taken.
const REMEDIES: &[(&str, &str)] = &[
    (
        "no nitsd-agent",
        "On a desktop, run `systemctl --user start nitsd-agent`. On a console, set `direct = true` under [kms].",
    ),
    ("i2c-dev is not loaded", "Run `sudo modprobe i2c-dev`, and then `sudo systemctl restart nitsd`."),
    ("monitor is asleep", "Nothing is wrong: it is read again when it is back."),
    ("such as ddcci", "Unload the ddcci module, or set that monitor through its backlight device."),
    ("such as ddcutil", "Try again once that program has ended."),
    ("DDC/CI", "Switch DDC/CI on in the monitor's own menu. Some docks, switches and televisions do not pass it on."),
    ("has not answered for", "Wait, or plug the monitor in again. The other screens are not held up."),
    ("locks its brightness", "Switch HDR, or the eco or automatic brightness mode, off in the monitor's own menu."),
    ("I2C bus", "Use the screen's own buttons. Night light and tone still work on it."),
    ("same EDID", "Connect one of them to a port of the laptop's own."),
    ("written often today", "Nothing is wrong. A change by hand, on either screen, is followed at once."),
    (
        "no panel or sensor to follow",
        "Have it follow the time of day, in nitsd-settings or with `without_sensor` under [brightness].",
    ),
    ("no keyboard light", "See whether /sys/class/leds has a kbd_backlight, or run `nitsctl keyboard manual`."),
    ("has no backlight device", "See whether /sys/class/backlight has one for it, and set that with `brightnessctl`."),
    ("extension is not running", "Run `nitsctl gnome enable`. After a new install, log out and in again too."),
    ("night light from flashing", "This needs GNOME 47 or later. nitsd's own night light does not flash."),
    ("Shell extension cannot", "Update nitsd. `journalctl --user -g nitsd: -b` has the Shell's own account."),
    ("KWin effect cannot", "Brightness still works. `journalctl --user -g nitsd: -b` has KWin's own account."),
    ("KWin effect is not", "Run `nitsctl plasma install`, and again after each update of KWin."),
    ("HDR mode", "Nothing is wrong. To have this feature, switch HDR off in the display settings."),
    ("not answering", "Run `systemctl --user restart nitsd-agent`, and read `journalctl --user -u nitsd-agent`."),
    (
        "no backlight was",
        "See whether /sys/class/backlight is empty; the kernel's `acpi_backlight=` option decides what is there.",
    ),
    ("write the backlight", "Choose another device from /sys/class/backlight with `device` under [backlight]."),
    ("no built-in panel", "nitsd drives eDP, LVDS and DSI panels. Check that the graphics driver is loaded."),
    ("stuck", "Uncover the sensor and watch `nitsctl watch`. If it never moves, use `nitsctl auto off`."),
    ("not calibrated", "Set the brightness by hand a few times, and the curve learns the sensor's scale."),
    ("time of day stands in", "Nothing is wrong. Correct the level when it does not suit you, and nitsd learns."),
    (
        "light sensor",
        "Look for it with `monitor-sensor`. If there is none, have the level follow the time of day, in nitsd-settings \
         or with `without_sensor = \"clock\"` or `\"sun\"` under [brightness].",
    ),
    (
        "panel_power_savings",
        "Run `powerprofilesctl configure-action amdgpu_panel_power --disable`, take `panel_power_savings` out of \
         tuned's profile, or leave dimming to that program.",
    ),
    ("adaptive backlight", "Choose its level in the desktop's display settings."),
    ("curve is unknown", "Calibrate by eye, in nitsd-settings or with `nitsctl calibrate eye`. It takes two minutes."),
    ("less than capture costs", "Nothing is wrong: dimming starts again at a higher level."),
    ("may be an OLED", "If it is an LCD, set `technology = \"lcd\"` under [panel], and reload."),
    ("OLED", "Nothing is wrong: an OLED already draws only what the picture needs."),
    ("backlight to 0", "Press the brightness key, or run `nitsctl up`."),
    (
        "another program wrote",
        "Set a level with `nitsctl set`, or go to the curve with `nitsctl auto off` and `nitsctl auto on`.",
    ),
    ("being measured", "It ends when the measuring program does."),
    ("cannot save", "Check that the folder can be written and that its disk has room. Each change tries again."),
    ("out of reach", "Choose a lower level."),
    ("lid is shut", "Open the lid."),
    ("configuration", "Correct the file, test it with `nitsd --check`, and run `sudo systemctl reload nitsd`."),
    ("could not be read", "nitsd has carried on without it. Repair or delete the file."),
];
const USUAL_REMEDY: &str = "The manual's page on desktops says what each one allows, and what to switch.";

pub fn remedy(why: &str) -> &'static str {
    REMEDIES.iter().find(|(part, _)| why.contains(part)).map_or(USUAL_REMEDY, |(_, remedy)| remedy)
}
