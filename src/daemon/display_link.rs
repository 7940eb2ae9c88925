//! What the daemon holds for each display.

use std::path::Path;

use bus::{BusError, HdrWhite, Reply};
use control::{DisplayId, DisplaySetup, Problem, Traits};
use formats::config::MonitorsSection;
use formats::panel_data::{Hardware, edid};
use optics::calibration::eye::Session;
use zbus::names::OwnedUniqueName;

use super::check::Check;
use super::desktop_light::{ReportedLight, in_hdr};
use super::identity::identities;
use super::light_link::LightLink;
use super::panel_model::PanelModel;
use crate::device::laptop::{BacklightDevice, Screen, ScreenLight};

/// The client that has the screen for its meter or its user's eye.
pub struct Measurer {
    pub name: OwnedUniqueName,
    pub waiting_for_sensor: Option<Reply<f64>>,
    /// The matches so far, if the daemon leads through them.
    pub eye: Option<Box<Session>>,
    pub check: Option<Box<Check>>,
}

pub struct DisplayLink {
    pub screen: Screen,
    pub traits: Traits,
    /// What its state and its calibration are stored under.
    pub identity: String,
    /// Whether another monitor has the same EDID, so that this one is known by its connector too.
    pub is_twin: bool,
    /// The names in its EDID, and its model's code.
    pub description: String,
    /// The first of those.
    pub model_name: String,
    pub model: PanelModel,
    pub light: Option<LightLink>,
    /// What `light` leads to, while that is the desktop's.
    pub desktop_light: Option<ReportedLight>,
    /// Why a monitor is sent nothing.
    pub ddc_ban: Option<String>,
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
        let (identity, description, model_name) = Default::default();
        let model = PanelModel::new(state_dir);
        let mut link = Self {
            screen,
            traits,
            identity,
            is_twin,
            description,
            model_name,
            model,
            light: None,
            desktop_light: None,
            ddc_ban: None,
            output: None,
            measurer: None,
        };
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
        let names = [edid.names, vec![edid::model_of(&self.identity).into()]].concat();
        self.model_name = names[0].clone();
        self.description = names.join(", ");
    }

    pub fn find_ddc_ban(&self, config: &MonitorsSection) -> Option<String> {
        let ScreenLight::Monitor(_) = self.screen.light else { return None };
        let edid = edid::parse(&self.screen.edid);
        let names = [self.screen.connector.as_str(), edid::model_of(&edid.identity)];
        if !config.allows_ddc(names.into_iter().chain(edid.names.iter().map(String::as_str))) {
            return Some("that is switched off under [monitors] in the configuration".into());
        }
        // It could be any model.
        let no_edid = self.screen.edid.is_empty().then(|| "it gives no EDID".into());
        no_edid.or_else(|| self.model.get()?.ddc_hazard.clone())
    }

    /// Why there is no way to its light.
    pub fn absence(&self) -> Problem {
        match self.screen.light {
            ScreenLight::Unknown => Problem::VirtualOutput,
            ScreenLight::Monitor(_) => Problem::DdcOff { why: self.ddc_ban.clone().unwrap_or_default() },
            _ if self.traits.leads => Problem::NoBacklight,
            _ => Problem::NoOwnBacklight,
        }
    }

    pub fn setup(&self) -> DisplaySetup {
        let is_remembered = self.is_twin || self.model.is_calibrated();
        let (identity, needs_repaint) = (self.identity.clone(), self.model.get().is_some_and(|it| it.needs_repaint));
        let (traits, panel) = match self.hdr_white() {
            Some(white) => (self.traits.in_hdr(white.fades_itself), in_hdr(self.model.panel(), white)),
            None => (self.traits, self.model.panel()),
        };
        DisplaySetup { identity, traits, panel, is_remembered, needs_repaint }
    }

    pub fn hdr_white(&self) -> Option<HdrWhite> {
        self.desktop_light.as_ref()?.get().white
    }

    /// Its backlight, while that is what the level moves.
    pub fn backlight(&self) -> Option<&BacklightDevice> {
        self.screen.backlight().filter(|_| self.desktop_light.is_none())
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

pub fn name(id: &DisplayId) -> &str {
    match id {
        DisplayId::Panel => "the panel",
        DisplayId::Connector(connector) => connector,
    }
}

pub fn gone(id: &DisplayId) -> BusError {
    BusError::Unavailable(format!("{} has been unplugged", name(id)))
}
