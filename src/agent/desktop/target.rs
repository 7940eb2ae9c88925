//! Which of the desktop's outputs is meant.

use std::path::PathBuf;

use control::Problem;

#[derive(Clone, Debug)]
pub(crate) enum Target {
    /// The panel, by the kernel's name, which may be empty. X11 drivers call `eDP-1` also `eDP`, `eDP1` and `eDP-1-1`.
    Connector(String),
    /// The panel, for which no other output will do, as when the user chose this one.
    Chosen(String),
    /// Any other output. It is not sampled, and is left free for other programs while it has no LUT.
    Other(String),
}

impl Target {
    fn name(&self) -> &str {
        let (Self::Connector(name) | Self::Chosen(name) | Self::Other(name)) = self;
        name
    }

    pub fn is_panel(&self) -> bool {
        !matches!(self, Self::Other(_))
    }

    /// What to report while the desktop does not use it.
    pub fn unused(&self) -> Problem {
        if self.is_panel() { Problem::PanelUnused } else { Problem::OutputUnused }
    }

    /// `outputs` should include those that are off, or a second built-in one may be taken for the panel.
    pub fn pick<T>(&self, outputs: impl IntoIterator<Item = T>, name: impl Fn(&T) -> &str) -> Option<T> {
        let rank = |output: &T| match name(output) {
            "" => None,
            name if name == self.name() => Some(0),
            name if matches!(self, Self::Connector(_)) && is_built_in(name) => Some(1),
            _ => None,
        };
        let ranked = outputs.into_iter().filter_map(|output| Some((rank(&output)?, output)));
        ranked.min_by_key(|(rank, _)| *rank).map(|(_, output)| output)
    }

    /// The names that are left without this one's. An output may have no name yet.
    pub fn others(&self, mut names: Vec<String>) -> Vec<String> {
        let own = self.pick(&names, |name| name).cloned();
        names.retain(|name| !name.is_empty() && Some(name) != own.as_ref());
        names
    }

    /// For a compositor that names outputs as the kernel does and hides those that are off. Another built-in output,
    /// such as a second panel or a Touch Bar, must not take the panel's place while that is hidden.
    pub fn by_kernel_name(self) -> Self {
        match self {
            Self::Connector(name) if !name.is_empty() => Self::Chosen(name),
            other => other,
        }
    }

    /// The panel's `dpms` file. Reading it does not wake the GPU. Other outputs may not go by the kernel's names.
    pub fn power_file(&self) -> Option<PathBuf> {
        self.is_panel().then_some(())?;
        let connectors = std::fs::read_dir("/sys/class/drm").ok()?.flatten().filter_map(|entry| {
            let name = entry.file_name().to_str()?.split_once('-')?.1.to_owned();
            // A second GPU may have an eDP connector with nothing on it.
            let status = std::fs::read(entry.path().join("status")).ok()?;
            status.starts_with(b"connected").then(|| (name, entry.path().join("dpms")))
        });
        self.clone().by_kernel_name().pick(connectors, |(name, _)| name).map(|(_, file)| file)
    }
}

pub(super) fn is_built_in(output: &str) -> bool {
    starts_with_any(output, &["eDP", "LVDS", "DSI"])
}

/// Whether this is a socket for a monitor, and not the window of a nested or headless server.
pub(super) fn is_external(output: &str) -> bool {
    starts_with_any(output, &["DP", "DisplayPort", "HDMI", "DVI", "VGA", "USB"])
}

fn starts_with_any(name: &str, prefixes: &[&str]) -> bool {
    prefixes.iter().any(|prefix| name.starts_with(prefix))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn picks_the_panel_by_any_of_its_names_and_never_a_monitor() {
        let pick = |panel: &Target, outputs: &[&'static str]| panel.pick(outputs.iter().copied(), |name| name);
        let second = Target::Connector("eDP-2".into());
        assert_eq!(pick(&second, &["HDMI-A-1", "eDP-1", "eDP-2"]), Some("eDP-2"));
        assert_eq!(pick(&second, &["DP-1", "eDP"]), Some("eDP"));
        assert_eq!(pick(&second, &["DP-1", "XWAYLAND0"]), None);
        assert_eq!(pick(&Target::Connector(String::new()), &["", "LVDS1"]), Some("LVDS1"));
        assert_eq!(pick(&second.clone().by_kernel_name(), &["eDP-1", "DSI-1"]), None);
        assert_eq!(pick(&Target::Connector(String::new()).by_kernel_name(), &["DSI-1"]), Some("DSI-1"));
        let chosen = Target::Chosen("DP-0".into());
        assert_eq!((pick(&chosen, &["eDP-1", "DP-0"]), pick(&chosen, &["eDP-1"])), (Some("DP-0"), None));
    }
}
