//! What the daemon has in force, as `Describe` sends it to `nitsctl`.

use optics::panel::Panel;
use optics::picture::Appearance;
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
pub struct Description {
    /// The name that the panel's calibration is stored under.
    pub identity: String,
    pub panel: Panel,
    #[serde(flatten)]
    pub appearance: Appearance,
}
