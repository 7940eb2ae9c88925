//! What the daemon holds for each display.

use std::path::Path;

use bus::Reply;
use control::{DisplayId, DisplaySetup, Problem, Traits};
use formats::panel_data::{Hardware, edid};
use optics::calibration::eye::Session;
use zbus::names::OwnedUniqueName;

use super::identity::identities;
use super::light_link::LightLink;
use super::panel_model::PanelModel;
use crate::device::laptop::{Screen, ScreenLight};

/// The client that has the screen for its meter or its user's eye.
pub struct Measurer {
    pub name: OwnedUniqueName,
    pub waiting_for_sensor: Option<Reply<f64>>,
    /// The matches so far, if the daemon leads through them.
    pub eye: Option<Box<Session>>,
}

pub struct DisplayLink {
    pub screen: Screen,
    pub traits: Traits,
    /// What its state and its calibration are stored under.
    pub identity: String,
    /// Whether another monitor has the same EDID, so that this one is known by its connector too.
    pub is_twin: bool,
    /// The names in its EDID, and its identity.
    pub description: String,
    pub model: PanelModel,
    pub light: Option<LightLink>,
    /// The agent's name for it.
    pub output: Option<String>,
    pub measurer: Option<Measurer>,
}

impl DisplayLink {
    /// It has no light until it is given one.
    pub fn new(id: &DisplayId, screen: Screen, is_twin: bool, state_dir: &Path) -> Self {
        let traits = match screen.light {
            _ if *id == DisplayId::Panel => Traits::PANEL,
            ScreenLight::Backlight(_) => Traits::SECOND_SCREEN,
            ScreenLight::Monitor(_) | ScreenLight::Unknown => Traits::MONITOR,
        };
        let (identity, description) = Default::default();
        let model = PanelModel::new(state_dir);
        let mut link =
            Self { screen, traits, identity, is_twin, description, model, light: None, output: None, measurer: None };
        link.identify();
        link
    }

    /// A monitor keeps its identity on any port, unless it cannot be told from another.
    pub fn identify(&mut self) {
        let (edid, (own, on_port)) = (edid::parse(&self.screen.edid), identities(&self.screen));
        self.identity = match self.screen.light {
            _ if self.traits.leads => edid.identity,
            ScreenLight::Monitor(_) if own != edid::UNKNOWN_PANEL && !self.is_twin => own,
            _ => on_port,
        };
        self.description = [edid.names, vec![self.identity.clone()]].concat().join(", ");
    }

    /// Why there is no way to its light.
    pub fn absence(&self) -> Problem {
        match self.screen.light {
            ScreenLight::Unknown => Problem::VirtualOutput,
            _ if self.traits.leads => Problem::NoBacklight,
            _ => Problem::NoOwnBacklight,
        }
    }

    pub fn setup(&self) -> DisplaySetup {
        let is_remembered = self.is_twin || self.model.is_calibrated();
        DisplaySetup { identity: self.identity.clone(), traits: self.traits, panel: self.model.panel(), is_remembered }
    }
}

pub fn hardware(screen: &Screen) -> Hardware<'_> {
    let edid = Some(&screen.edid[..]).filter(|_| !screen.connector.is_empty());
    let plain =
        Hardware { edid, is_monitor: !matches!(screen.light, ScreenLight::Backlight(_)), ..Hardware::default() };
    screen.backlight().map_or(plain, |device| Hardware {
        backlight: &device.name,
        kind: &device.kind,
        scale: &device.scale,
        max_brightness: device.max.0,
        vbt_minimum: device.vbt_minimum,
        technology: device.technology,
        ..plain
    })
}
