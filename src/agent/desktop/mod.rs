//! The routes to the screen under a desktop. Each kind of desktop has one kind of [`Screen`], and each output one of those.
//!
//! None of them makes a surface or a window, so none can take the focus or disturb a pop-up.

pub(crate) mod brightness_service;
pub(crate) mod discover;
pub(crate) mod focus;
pub(crate) mod gnome;
pub(crate) mod input;
pub(crate) mod lights;
pub(crate) mod overlay;
pub(crate) mod plasma;
mod plugin;
mod shm;
mod slider;
pub(crate) mod target;
pub(crate) mod wayland;
pub(crate) mod x11;

use std::time::Duration;

use anyhow::Result;
use control::Problem;
pub(crate) use nitsd::agent_options::CaptureMethod;
use optics::lut::Lut;
use optics::picture::Histogram;

pub(crate) type Ability = Result<(), Problem>;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct ListedOutput {
    pub name: String,
    /// Where names are not the kernel's.
    pub edid: Vec<u8>,
}

impl ListedOutput {
    fn named(names: Vec<String>) -> Vec<Self> {
        names.into_iter().map(|name| Self { name, edid: Vec::new() }).collect()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Demand {
    /// One frame, even of a still screen.
    Now,
    /// One frame, once the picture differs from the last.
    OnChange,
    /// None for a few seconds: let the compositor scan out directly.
    Pause,
    /// None until further notice: free everything.
    Stop,
}

pub(crate) enum News {
    /// With the time that the compositor has spent for us since the last.
    Frame(Box<Histogram>, Duration),
    CaptureFailed(String),
    /// Something may have replaced our LUT.
    LutDisturbed,
    /// The output came, went or moved to another CRTC, or capture became possible or impossible.
    Rearranged,
    /// Only [`Screen::other_outputs`] has changed.
    OutputsChanged,
}

/// An `Err` from any method means that the desktop, or the line to it, is gone.
pub(crate) trait Screen {
    /// Sees to it that this LUT, or else the user's own, is in place, and returns once the desktop has answered.
    /// A LUT that is there already is not sent again, so this also serves to ask whether the desktop is alive.
    /// With no LUT, only the panel and an output that has had a problem are tried for whether they would take one.
    async fn show(&mut self, lut: Option<&Lut>) -> Result<Ability>;

    /// Whether the LUT can be lost or freed with no word from the desktop, so that `show` is due now and then.
    fn needs_watching(&self) -> bool;

    /// False while the desktop has given the output up, as a panel with the lid shut. Its return is [`News::Rearranged`].
    fn uses_output(&self) -> bool;

    /// The desktop's outputs that are in use, apart from this one.
    fn other_outputs(&self) -> Vec<ListedOutput>;

    /// The panel has power again, so a LUT that was refused while it had none is worth another try at once.
    fn forget_refusal(&mut self) {}

    /// Whether the LUT costs the compositor a pass of its own, and is not the display hardware's.
    fn renders_lut(&self) -> bool {
        false
    }

    /// Whether each LUT holds the compositor up, so that they should come seldom.
    fn blocks_on_luts(&self) -> bool {
        false
    }

    /// Whether small changes are to be asked about less often. A plugin sees the damage, and decides that itself.
    fn slows_for_typing(&self) -> bool {
        false
    }

    /// Whether [`Demand::OnChange`] can miss a change that came while no demand was waiting.
    fn forgets_damage(&self) -> bool {
        false
    }

    /// Has one frame drawn. Returns false where the desktop has no request for that.
    fn repaint(&mut self) -> Result<bool> {
        Ok(false)
    }

    fn can_capture(&self) -> Ability;

    async fn capture(&mut self, demand: Demand) -> Result<()>;

    /// Loses nothing if cancelled.
    async fn news(&mut self) -> Result<News>;
}
