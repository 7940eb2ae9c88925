//! All that can be wrong. `Degraded`, `Remedies`, `Problems`, `nitsctl doctor` and the settings app are views of it.

use optics::modes::named_enum;
use serde::{Deserialize, Serialize};

use crate::power_manager::PowerManager;

named_enum! {
    Severity, "severity" {
        /// Nothing is wrong.
        Note = "note",
        /// This machine or this desktop does not allow it, as they are set up.
        Limit = "limit",
        /// It should work, and does not.
        Fault = "fault",
    }
}

/// Each row has a variant, its code, its severity, its sentence and its remedy. Programs rely on the codes.
macro_rules! problems {
    ($($variant:ident $({ $($field:ident: $type:ty),+ })? = $code:literal, $severity:ident, $sentence:literal, $remedy:expr;)+) => {
        #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
        pub enum Problem {
            $(#[serde(rename = $code)] $variant $({ $($field: $type),+ })?,)+
        }

        impl Problem {
            pub const CODES: &[(&str, Severity)] = &[$(($code, Severity::$severity)),+];

            pub fn code(&self) -> &'static str {
                match self { $(Self::$variant { .. } => $code,)+ }
            }

            pub fn severity(&self) -> Severity {
                match self { $(Self::$variant { .. } => Severity::$severity,)+ }
            }

            #[allow(unused_variables, reason = "few remedies name a field")]
            pub fn remedy(&self) -> String {
                match self { $(Self::$variant $({ $($field),+ })? => $remedy.into(),)+ }
            }
        }

        impl std::fmt::Display for Problem {
            fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                match self { $(Self::$variant $({ $($field),+ })? => write!(formatter, $sentence),)+ }
            }
        }
    };
}

const ENABLE_DDC: &str = "Switch DDC/CI on in the monitor's own menu. Some docks, switches and televisions do not pass it on. \
    Without it, setting a level dims the picture by the LUT.";
const USE_BUTTONS: &str = "Use the screen's own buttons, or set a level, which dims the picture by the LUT.";
const SEE_DESKTOPS: &str = "The manual's page on desktops says what each one allows, and what to switch.";
const RESTART_AGENT: &str = "Run `systemctl --user restart nitsd-agent`, and read `journalctl --user -u nitsd-agent`.";
const TAKE_OVER: &str = "Run `nitsctl setup take-over`, which switches it off.";
const ENABLE_EFFECT: &str =
    "Run `nitsctl setup effect`. With the package nitsd-kwin, it is rebuilt at each update of KWin.";
const ENABLE_EXTENSION: &str = "Run `nitsctl gnome enable`. After a new install, log out and in again too.";
const PASSES: &str = "Nothing is wrong: this passes in a moment.";

problems! {
    // Lights
    NoPanel = "no-panel", Limit, "no built-in panel was found",
        "nitsd drives eDP, LVDS and DSI panels. Check that the graphics driver is loaded.";
    NoBacklight = "no-backlight", Limit, "no backlight was found",
        "See whether /sys/class/backlight is empty; the kernel's `acpi_backlight=` option decides what is there. \
         Without one, setting a level dims the picture by the LUT.";
    NoOwnBacklight = "no-own-backlight", Limit, "its connector has no backlight device",
        "Set a level, which dims the picture by the LUT.";
    NoKeyboardLight = "no-keyboard-light", Limit, "no keyboard light was found",
        "See whether /sys/class/leds has a kbd_backlight, or run `nitsctl keyboard manual`.";
    LightFailed { why: String } = "light-failed", Fault, "{why}",
        "For the panel, run `nitsctl check`, which tries each other backlight.";
    OtherBacklight { used: String, other: String } = "other-backlight", Note,
        "the panel is set through {used}, and {other} may be the backlight that works",
        format!("If the screen does not follow the level, run `nitsctl backlight {other}`, or `nitsctl check` to try each.");
    BacklightFailedCheck = "backlight-failed-check", Fault, "no backlight moved the screen's light in `nitsctl check`",
        "Try the kernel option `acpi_backlight=native`, `video` or `vendor`, and run the check again.";
    ReadBackStuck = "read-back-stuck", Limit, "amdgpu's actual_brightness does not follow the backlight, so it is not used",
        "Run `nitsctl calibrate eye`, which finds the backlight's curve without it.";
    LightUnread = "light-unread", Note, "its light has yet to answer", PASSES;
    LightSilent { seconds: u64 } = "light-silent", Fault, "it has not answered for {seconds} s",
        "Wait, or plug the monitor in again. The other screens are not held up.";
    LightLocked { asked: u32, found: u32 } = "light-locked", Limit,
        "the monitor stays at its setting {found} when sent {asked}, as in an HDR or eco mode that locks its brightness",
        "Switch HDR, or the eco or automatic brightness mode, off in the monitor's own menu, and set a level again.";
    LidShut = "lid-shut", Note, "the lid is shut", "Open the lid.";
    OutOfReach { level: f64, max: f64 } = "out-of-reach", Note,
        "{level:.0} nits is out of reach: the screen now gives {max:.0} at most", "Choose a lower level.";

    // Monitors
    MonitorAsleep = "monitor-asleep", Note, "the monitor is asleep or not in use",
        "Nothing is wrong: it is read again when it is back.";
    DdcSilent = "ddc-silent", Limit, "the monitor does not answer over DDC/CI", ENABLE_DDC;
    DdcBadReply { why: String } = "ddc-bad-reply", Limit, "{why}", ENABLE_DDC;
    DdcBlind = "ddc-blind", Note, "the monitor's answers over DDC/CI make no sense, so it is set without being read",
        "Set it with nitsd alone, as a change by its own buttons is not seen.";
    DdcOff { why: String } = "ddc-off", Note, "nothing is sent to it over DDC/CI: {why}", USE_BUTTONS;
    WrittenTooOften { seconds: u64 } = "written-too-often", Limit,
        "the monitor has been set so often that its memory would wear out, and can be set again in {seconds} s",
        "Stop the script that sets it, or have it follow with `auto on`.";
    DdcTaken = "ddc-taken", Limit, "a kernel driver has taken the monitor's DDC/CI address, and offers no backlight",
        "Load the ddcci-backlight module, or unload ddcci.";
    NoI2cDev { node: String } = "no-i2c-dev", Fault, "there is no {node}, as the kernel module i2c-dev is not loaded",
        "Run `sudo modprobe i2c-dev`, and then `sudo systemctl restart nitsd`.";
    I2cBusy { node: String } = "i2c-busy", Fault, "another program, such as ddcutil, keeps {node} locked",
        "Try again once that program has ended.";
    I2cFailed { why: String } = "i2c-failed", Fault, "{why}", USE_BUTTONS;
    NoI2cBus = "no-i2c-bus", Limit, "no I2C bus of the graphics card leads to the monitor", USE_BUTTONS;
    VirtualOutput = "virtual-output", Note, "only the desktop knows of this output, so it has no I2C bus", USE_BUTTONS;
    TwinMonitors = "twin-monitors", Limit, "two monitors have the same EDID, so their buses cannot be told apart",
        "Connect one of them to a port of the laptop's own.";
    WriteBudgetLow = "write-budget-low", Note,
        "the monitor has been written often today, so to spare its memory only a lasting change moves it",
        "Nothing is wrong. To bring it in line, set its level by hand.";

    // Following the room
    NoSensor { why: String } = "no-sensor", Limit, "{why}",
        "Look for it with `monitor-sensor`. If there is none, have the level follow the time of day, in nitsd-settings \
         or with `without_sensor = \"clock\"` or `\"sun\"` under [brightness]. A script can also give it, with `nitsctl light`.";
    NoColourSensor = "no-colour-sensor", Limit, "no light sensor reports the colour of the room's light",
        "Few sensors do, and only from Linux 6.9. Switch it off with `nitsctl room-white off`.";
    SensorGuessed { why: String } = "sensor-guessed", Note, "{why}, so the time of day stands in for it",
        "Nothing is wrong. Correct the level when it does not suit you, and nitsd learns.";
    SensorStuck { lux: f64 } = "sensor-stuck", Fault, "the light sensor seems stuck at {lux} lux",
        "Run `nitsctl check`, which tries each other sensor. If none works, use `nitsctl auto off`.";
    SensorUnproven { lux: f64 } = "sensor-unproven", Limit, "the light sensor gives nothing but {lux} lux",
        "Take the laptop into other light, and it is believed once it responds. `nitsctl check` tries each other sensor.";
    SensorUncalibrated { name: String } = "sensor-uncalibrated", Note,
        "{name} is not calibrated, so its readings are only roughly lux",
        "Set the brightness by hand a few times, and the curve learns the sensor's scale.";
    NoPlace = "no-place", Limit, "the time zone gives no place, so the clock stands in for the sun",
        "Choose a city, in nitsd-settings or with `nitsctl night --city NAME`.";
    NothingToFollow = "nothing-to-follow", Limit, "with the lid shut there is no panel or sensor to follow",
        "Have it follow the time of day, in nitsd-settings or with `without_sensor` under [brightness].";
    Measuring = "measuring", Note, "the screen is being measured", "It ends when the measuring program does.";
    BacklightOff = "backlight-off", Note, "another program has set the backlight to 0",
        "Press the brightness key, or run `nitsctl up`.";
    ForeignLevel = "foreign-level", Note,
        "the level is one that another program wrote, and not the curve's for this room",
        "Set a level with `nitsctl set`, or go to the curve with `nitsctl auto off` and `nitsctl auto on`.";

    // Content dimming
    Oled = "oled", Note, "an OLED panel has no backlight to save",
        "Nothing is wrong: an OLED already draws only what the picture needs.";
    MaybeOled = "maybe-oled", Limit, "the panel may be an OLED, which has no backlight to save",
        "If it is an LCD, set `technology = \"lcd\"` under [panel], and reload.";
    CurveUnknown = "curve-unknown", Limit,
        "the backlight's curve is unknown, so dimming would show, and nothing is captured",
        "Calibrate by eye, in nitsd-settings or with `nitsctl calibrate eye`. It takes two minutes.";
    DimmingNotWorthwhile = "dimming-not-worthwhile", Note,
        "at this low level dimming would save less than capture costs, so nothing is captured",
        "Nothing is wrong: dimming starts again at a higher level.";
    NotSampled = "not-sampled", Note, "only the built-in panel's picture is sampled",
        "Choose another tone for this screen.";
    HardwareDimmingOverruled { level: u8, manager: PowerManager } = "hardware-dimming-overruled", Limit,
        "{manager} has set amdgpu's panel_power_savings to {level}", manager.remedy();
    HardwareDimmingLingers = "hardware-dimming-lingers", Note,
        "amdgpu's own dimming is switched off, but acts until the screen has next been off",
        "Switch the screen off and on, as by closing the lid.";
    HardwareDimmingTaken = "hardware-dimming-taken", Limit,
        "the compositor has taken amdgpu's adaptive backlight for itself",
        "Choose its level in the desktop's display settings.";
    HardwareDimmingFailed { why: String } = "hardware-dimming-failed", Fault,
        "cannot write amdgpu's panel_power_savings: {why}", "`journalctl -k` may have the driver's own account.";

    // Files
    BadConfig { why: String } = "bad-config", Fault, "{why} (the earlier configuration stays in force)",
        "Correct the file, test it with `nitsd --check`, and run `sudo systemctl reload nitsd`.";
    FileUnreadable { why: String } = "file-unreadable", Fault, "{why}",
        "nitsd has carried on without it. Repair or delete the file.";
    FileUnsaved { why: String } = "file-unsaved", Fault, "{why}",
        "Check that the folder can be written and that its disk has room. Each change tries again.";
    PanelData { why: String } = "panel-data", Limit, "{why}",
        "nitsd has carried on without that. Correct the file that is named, or calibrate the screen.";
    BacklightSensor { why: String } = "backlight-sensor", Fault, "{why}",
        "Check `sensor` under [backlight], and run `nitsctl calibrate` again.";
    Recorded { why: String } = "recorded", Note, "{why}", "This is from a recording that has no codes.";

    // What `nitsctl doctor` finds by itself
    NoDaemon { why: String } = "no-daemon", Fault, "{why}", "`journalctl -u nitsd` says why it stopped.";
    FatalConfig { why: String } = "fatal-config", Fault, "{why}", "Correct the file; nitsd does not start with it.";
    NitsAssumed = "nits-assumed", Limit, "the panel does not say how bright it is",
        "Run `nitsctl calibrate eye` with the maker's figure at hand; it needs no meter.";
    MonitorNitsAssumed { connector: String } = "monitor-nits-assumed", Limit,
        "{connector} does not say how bright it is",
        format!("Run `nitsctl --display {connector} calibrate quick NITS` with the maker's figure.");
    Held { hold: String } = "held", Note, "{hold}", "It ends when its program or its preset does.";
    BacklightRival { name: String } = "backlight-rival", Fault,
        "{name} sets the backlight by itself, which nitsd takes for your own changes",
        "Stop it, or leave the room to it with `nitsctl auto off` and `nitsctl dimming off`.";
    LutRival { name: String } = "lut-rival", Limit,
        "{name} sets the gamma LUT, which on wlroots desktops leaves none for nitsd",
        "Stop it, and use `nitsctl temperature` or the [night] section of the configuration.";

    // The route to the screen
    NoAgent { why: String } = "no-agent", Limit, "no nitsd-agent runs for the user at the seat, and {why}",
        "On a desktop, run `systemctl --user start nitsd-agent`. On a console, set `direct = true` under [kms].";
    NoDirectCapture { why: String } = "no-direct-capture", Limit, "{why}", SEE_DESKTOPS;
    AgentStarting = "agent-starting", Note, "the desktop agent is starting", PASSES;
    AgentHung = "agent-hung", Fault, "the desktop agent or its compositor is not answering", RESTART_AGENT;
    OutputUnused = "output-unused", Note, "the desktop is not using this screen",
        "Nothing is wrong. To use it, switch it on in the display settings.";
    LutFailedCheck = "lut-failed-check", Limit, "the gamma LUT did not change the picture in `nitsctl check`, so it is not used",
        "Run `nitsctl check` again after an update, or on another desktop.";
    Hdr = "hdr", Note, "the screen is in HDR mode or shows HDR content, where a LUT would act on another scale",
        "Nothing is wrong. To have this feature, switch HDR off in the display settings.";

    // Desktops
    PanelUnused = "panel-unused", Note, "the desktop is not using the built-in panel",
        "Nothing is wrong. To use it, open the lid or switch it on in the display settings.";
    LutFailed = "lut-failed", Fault, "the agent has failed to set this screen's LUT, and its log says why",
        "It tries again by itself. `journalctl --user -u nitsd-agent` has the reason.";
    NoGammaControl { desktop: String } = "no-gamma-control", Limit,
        "{desktop} gives programs no way to set the gamma LUT", SEE_DESKTOPS;
    NoGammaLut = "no-gamma-lut", Limit, "the output has no gamma LUT", SEE_DESKTOPS;
    GammaControlRefused = "gamma-control-refused", Limit,
        "the compositor refuses the gamma LUT: another program, such as wlsunset or gammastep, holds it, \
         or the output has none", SEE_DESKTOPS;
    GammaTableRefused = "gamma-table-refused", Limit,
        "the compositor does not apply the gamma LUT: the output's colour profile has calibration curves of its own, \
         or the hardware rejects it", SEE_DESKTOPS;
    GammaOverwritten = "gamma-overwritten", Limit,
        "another program, such as redshift, keeps rewriting the gamma LUT", SEE_DESKTOPS;
    GammaIgnored = "gamma-ignored", Fault, "the desktop does not apply the gamma LUT", SEE_DESKTOPS;
    NoCaptureProtocol = "no-capture-protocol", Limit,
        "the compositor offers neither ext-image-copy-capture nor wlr-screencopy", SEE_DESKTOPS;
    NoX11Capture { why: String } = "no-x11-capture", Limit, "{why}", SEE_DESKTOPS;
    CaptureFailed { why: String } = "capture-failed", Fault, "{why}",
        "It tries again by itself. The manual's page on capture says what to switch if that goes on.";
    ExtensionAwaited = "extension-awaited", Note, "waiting for the Shell extension", PASSES;
    ExtensionAbsent = "extension-absent", Limit, "the Shell extension is not running", ENABLE_EXTENSION;
    NoGnomeCapture = "no-gnome-capture", Limit,
        "the Shell extension is not running, so the screen cannot be sampled",
        "Run `nitsctl gnome enable`, or share the screen, with `gnome_capture = true` in ~/.config/nitsd/agent.toml.";
    ExtensionCannotSample { why: String } = "extension-cannot-sample", Fault,
        "the Shell extension cannot sample the screen here ({why}): update nitsd, \
         or share the screen, with `gnome_capture = true` in ~/.config/nitsd/agent.toml",
        "Update nitsd. `journalctl --user -g nitsd: -b` has the Shell's own account.";
    ExtensionLacksSlider { why: String } = "extension-lacks-slider", Fault,
        "the Shell extension cannot make this GNOME's slider mean the level ({why})",
        "Update nitsd. `journalctl --user -g nitsd: -b` has the Shell's own account.";
    NightLightFlashes { why: String } = "night-light-flashes", Limit,
        "the Shell extension cannot keep this GNOME's night light from flashing ({why})",
        "This needs GNOME 47 or later. nitsd's own night light does not flash.";
    SharingStopped = "sharing-stopped", Note,
        "screen sharing was stopped in GNOME; it starts again when the screen is next unlocked",
        "Lock and unlock the screen, or run `nitsctl gnome enable`, after which nothing is shared.";
    NoPipeWire = "no-pipewire", Limit,
        "`gnome_capture` cannot share the screen, as this nitsd-agent was built without PipeWire",
        "Run `nitsctl gnome enable`, as the Shell extension needs no PipeWire.";
    GnomeAutoBrightness = "gnome-auto-brightness", Limit,
        "GNOME's own automatic brightness is on, so nitsd leaves the room's light to it", TAKE_OVER;
    PlasmaAutoBrightness = "plasma-auto-brightness", Limit,
        "Plasma's own automatic brightness is on, so nitsd leaves the room's light to it", TAKE_OVER;
    HdrBrightness { desktop: String } = "hdr-brightness", Note,
        "the panel is in HDR mode, where this {desktop} keeps its brightness to itself",
        "GNOME 49 and Plasma 6.3 let nitsd set it. Otherwise switch HDR off in the display settings.";
    EffectAwaited = "effect-awaited", Note, "waiting for the KWin effect", PASSES;
    EffectAbsent = "effect-absent", Limit, "the KWin effect is not running", ENABLE_EFFECT;
    EffectNotInstalled = "effect-not-installed", Limit, "the KWin effect is not installed", ENABLE_EFFECT;
    EffectNotLoaded = "effect-not-loaded", Limit,
        "the KWin effect is not running: it is switched off, or was built for another KWin", ENABLE_EFFECT;
    ScreenCast = "screen-cast", Note, "the screen is being cast, and this KWin would show the curve to the viewers",
        "Nothing is wrong: it comes back when the cast ends.";
    EffectUnable { why: String } = "effect-unable", Limit, "the KWin effect cannot work here: {why}",
        "Brightness still works. `journalctl --user -g nitsd: -b` has KWin's own account.";
}
