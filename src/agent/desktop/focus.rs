//! The window that has the keyboard.

use serde::Deserialize;
use tokio::sync::watch;

#[derive(Clone, Default, Deserialize, PartialEq)]
pub(crate) struct Window {
    /// Each name that its app goes by. There are none while no window has the focus.
    pub ids: Vec<String>,
    pub is_fullscreen: bool,
}

pub(crate) type Focus = watch::Sender<Window>;

/// Wakes nobody if it is the same.
pub(super) fn move_to(focus: &Focus, window: Window) {
    focus.send_if_modified(|known| std::mem::replace(known, window) != *known);
}
