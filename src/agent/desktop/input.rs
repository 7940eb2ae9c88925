//! Whether a person is giving input. Each desktop tells it through its idle timer, which carries no keys.

use std::time::Duration;

use anyhow::Result;

/// Input counts as going on until there has been none for this long.
pub(super) const PAUSE: Duration = Duration::from_secs(2);

/// Each has a line of its own to the desktop, so that it never waits behind a LUT or a frame.
pub(crate) trait InputWatch {
    /// Waits for input to begin (`true`) or to pause (`false`). It may say the same twice.
    ///
    /// A timer that is merely young proves nothing, so the first answer waits for an input or a whole pause.
    async fn next(&mut self) -> Result<bool>;
}
