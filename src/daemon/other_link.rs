//! What the daemon holds for each display other than the panel.

use std::collections::{BTreeSet, VecDeque};
use std::path::Path;

use bus::{BusError, Call, Reply, Snapshot};
use control::Feature;
use control::others::{DisplayKind, OtherSetup};
use control::route::Ability;
use formats::panel_data::{Hardware, edid};
use optics::lut::Lut;
use optics::units::Steps;
use tokio::sync::watch;
use zbus::names::OwnedUniqueName;

use super::dimmer_link::DimmerLink;
use super::panel_model::{PanelModel, hardware};
use crate::device::laptop::{OtherScreen, ScreenLight};

pub struct OtherLink {
    pub screen: OtherScreen,
    pub identity: String,
    /// The names in its EDID, and its identity.
    pub description: String,
    pub model: PanelModel,
    pub dimmer: Option<DimmerLink>,
    /// The desktop's name for it.
    pub output: Option<String>,
    pub lut: Option<Box<Lut>>,
    /// What the controller was last told of the LUT's route and of holds.
    pub route: Option<Ability>,
    pub held: BTreeSet<Feature>,
    pub measurer: Option<OwnedUniqueName>,
    /// The measurer's call that is answered, with this step, once the screen has it.
    pub measuring: Option<(Steps, Reply<u32>)>,
    /// Calls that wait for the dimmer's answer, in their order.
    pub waiting: VecDeque<Call>,
    pub snapshot: Option<watch::Sender<Snapshot>>,
}

impl OtherLink {
    /// `is_taken` says whether another display has an identity already.
    pub fn new(
        screen: OtherScreen,
        dimmer: Option<DimmerLink>,
        state_dir: &Path,
        is_taken: impl Fn(&str) -> bool,
    ) -> Self {
        let edid = edid::parse(&screen.edid);
        let own = [Some(edid.identity), edid.serial].into_iter().flatten().collect::<Vec<_>>().join("-");
        // A monitor keeps its identity on any port, unless it cannot be told from another.
        let is_unique =
            matches!(screen.light, ScreenLight::Monitor(_)) && own != edid::UNKNOWN_PANEL && !is_taken(&own);
        let place = screen.connector.replace(|letter: char| !letter.is_ascii_alphanumeric(), "_");
        let identity = if is_unique { own } else { format!("{own}-on-{place}") };
        Self {
            description: [edid.names, vec![identity.clone()]].concat().join(", "),
            screen,
            identity,
            model: PanelModel::new(state_dir),
            dimmer,
            output: None,
            lut: None,
            route: None,
            held: BTreeSet::new(),
            measurer: None,
            measuring: None,
            waiting: VecDeque::new(),
            snapshot: None,
        }
    }

    pub fn kind(&self) -> DisplayKind {
        match self.screen.light {
            ScreenLight::Backlight(_) => DisplayKind::BuiltIn,
            ScreenLight::Monitor(_) | ScreenLight::Unknown => DisplayKind::Monitor,
        }
    }

    /// Reads its calibration and the quirks again.
    pub fn refresh_model(&mut self, config_file: Option<&Path>) {
        let is_monitor = self.kind() == DisplayKind::Monitor;
        let hardware = Hardware { is_monitor, ..hardware(Some(&self.screen.edid), self.screen.backlight()) };
        self.model.refresh(hardware, Some(&self.identity), None, config_file);
    }

    pub fn setup(&self) -> OtherSetup {
        let dimmer_problem = match self.screen.light {
            ScreenLight::Backlight(None) => Some("its connector has no backlight device".into()),
            ScreenLight::Unknown => Some("only the desktop knows of this output, so it has no I2C bus".into()),
            _ => None,
        };
        let (identity, panel) = (self.identity.clone(), self.model.panel());
        OtherSetup { identity, kind: self.kind(), panel, is_lit: self.screen.is_lit, dimmer_problem }
    }
}

pub fn gone(connector: &str) -> BusError {
    BusError::Unavailable(format!("{connector} has been unplugged"))
}
