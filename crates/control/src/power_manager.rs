//! The service that applies power profiles. Each of them writes amdgpu's `panel_power_savings`.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum PowerManager {
    #[default]
    Unknown,
    Tuned,
    /// With its major and minor version.
    PowerProfilesDaemon(u32, u32),
}

impl PowerManager {
    /// How to keep it from switching amdgpu's own dimming on.
    pub(crate) fn remedy(self) -> &'static str {
        match self {
            Self::Tuned => {
                "Copy the profile that `tuned-adm active` names from /usr/lib/tuned/profiles to /etc/tuned/profiles, \
                 set `panel_power_savings=0` under [video] in the copy, and run `sudo systemctl restart tuned`."
            }
            Self::PowerProfilesDaemon(0, ..=20) => {
                "Run `sudo systemctl edit power-profiles-daemon`, add \
                 `Environment=POWER_PROFILE_DAEMON_ACTION_BLOCK=amdgpu_panel_power` under [Service], and restart it."
            }
            Self::PowerProfilesDaemon(0, ..30) => {
                "Run `sudo systemctl edit --full power-profiles-daemon`, add `--block-action=amdgpu_panel_power` to \
                 ExecStart, and restart it."
            }
            Self::PowerProfilesDaemon(..) => "Run `powerprofilesctl configure-action amdgpu_panel_power --disable`.",
            Self::Unknown => "Leave dimming to that program, or stop it with the kernel option `amdgpu.abmlevel=0`.",
        }
    }
}

impl std::fmt::Display for PowerManager {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(match self {
            Self::Unknown => "another program",
            Self::Tuned => "another program, probably tuned,",
            Self::PowerProfilesDaemon(..) => "another program, probably power-profiles-daemon,",
        })
    }
}
