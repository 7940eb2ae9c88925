//! The remedies that a program can carry out, so that a settings panel can give each a button.

use optics::modes::named_enum;

use crate::problem::Problem;

named_enum! {
    Fix, "fix" {
        Extension = "extension",
        Effect = "effect",
        TakeOver = "take-over",
        Check = "check",
        Calibrate = "calibrate",
        RestartAgent = "restart-agent",
        LoadI2cDev = "load-i2c-dev",
        FollowSun = "follow-sun",
        FollowRoom = "follow-room",
        Brighten = "brighten",
        ChooseCity = "choose-city",
        KeyboardManual = "keyboard-manual",
        RoomWhiteOff = "room-white-off",
    }
}

impl Fix {
    pub fn of(problem: &Problem) -> Option<Self> {
        use Problem::*;
        Some(match problem {
            ExtensionAbsent | NoGnomeCapture | SharingStopped | NoPipeWire => Self::Extension,
            EffectAbsent | EffectNotInstalled | EffectNotLoaded => Self::Effect,
            GnomeAutoBrightness | PlasmaAutoBrightness => Self::TakeOver,
            OtherBacklight { .. } | BacklightFailedCheck | LutFailedCheck => Self::Check,
            SensorStuck { .. } | SensorUnproven { .. } => Self::Check,
            ReadBackStuck | CurveUnknown => Self::Calibrate,
            NoAgent { .. } | AgentHung => Self::RestartAgent,
            NoI2cDev { .. } => Self::LoadI2cDev,
            NoSensor { .. } | NothingToFollow => Self::FollowSun,
            ForeignLevel => Self::FollowRoom,
            BacklightOff => Self::Brighten,
            NoPlace => Self::ChooseCity,
            NoKeyboardLight => Self::KeyboardManual,
            NoColourSensor => Self::RoomWhiteOff,
            _ => return None,
        })
    }
}
