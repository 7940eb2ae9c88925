//! Keeps the displays in line with the screens that the kernel and the desktop know.

use std::collections::BTreeMap;

use bus::{BusError, PANEL_OUTPUT};
use control::route::RouteRequest;
use control::{DisplayEvent, DisplayId};
use formats::panel_data::Hardware;
use optics::modes::NitsSource;

use super::Service;
use crate::daemon::display_link::{DisplayLink, gone, hardware, name};
use crate::daemon::identity;
use crate::daemon::outputs::{self, DesktopOutput};
use crate::daemon::panel_model::PanelModel;
use crate::device::laptop::{Laptop, Screen};

impl<L: Laptop + 'static> Service<L> {
    pub(super) fn link(&mut self, id: &DisplayId) -> Result<&mut DisplayLink, BusError> {
        self.displays.get_mut(id).ok_or_else(|| gone(id))
    }

    pub(super) fn tell_all(&mut self, event: DisplayEvent) {
        self.queued.extend(self.displays.keys().map(|id| control::Event::Display(id.clone(), event.clone())));
    }

    /// Each screen, with the agent's name for it.
    fn screens(&self) -> BTreeMap<DisplayId, (Screen, Option<String>)> {
        let (inventory, reports) = (&self.devices.inventory, self.routes.agent.iter().flat_map(|agent| &agent.outputs));
        let panel = inventory.panel_screen();
        let others = reports.filter(|(name, _)| *name != PANEL_OUTPUT && **name != panel.connector);
        let others =
            others.map(|(name, output)| DesktopOutput { name: name.clone(), edid: output.report.edid.clone() });
        let pairs = outputs::pair(&inventory.other_screens, &others.collect::<Vec<_>>()).into_iter();
        let named = pairs.map(|pair| (DisplayId::Connector(pair.0.connector.clone()), pair));
        named.chain([(DisplayId::Panel, (panel, Some(PANEL_OUTPUT.into())))]).collect()
    }

    /// If it `is_reconfigured`, every display's files are read again.
    pub(super) fn follow_screens(&mut self, is_reconfigured: bool) {
        let screens = self.screens();
        for id in self.displays.keys().cloned().collect::<Vec<_>>() {
            let (link, found) = (&self.displays[&id], screens.get(&id));
            let is_same = |(it, _): &&(Screen, _)| {
                link.traits.leads || (&it.edid, &it.light) == (&link.screen.edid, &link.screen.light)
            };
            let kept = found.filter(is_same);
            // An output may pass from one display to another, so all are given up before any is taken.
            if link.output.is_some() && kept.is_none_or(|(_, output)| *output != link.output) {
                self.tell_route(&id, RouteRequest::GIVE_BACK);
            }
            if kept.is_none() {
                self.remove_display(&id);
            }
        }

        let newcomers = screens.iter().filter(|(id, _)| !self.displays.contains_key(id)).map(|(_, (screen, _))| screen);
        let twins = self.twins_among(&newcomers.collect::<Vec<_>>());
        for (id, (screen, output)) in screens {
            let is_new = !self.displays.contains_key(&id);
            if is_new {
                let link =
                    DisplayLink::new(&id, screen.clone(), twins.contains(&screen.connector), &self.places.state_dir);
                self.displays.insert(id.clone(), link);
            }
            self.update_display(&id, screen, output, is_new, is_reconfigured);
        }
    }

    fn twins_among(&self, newcomers: &[&Screen]) -> Vec<String> {
        let memories = if newcomers.is_empty() { Vec::new() } else { self.controller.memory().other_displays };
        let is_calibrated =
            |identity: &str| PanelModel::new(&self.places.state_dir).calibration_file(identity).exists();
        identity::twins(
            newcomers,
            self.displays.values().map(|link| link.identity.clone()).collect(),
            &memories,
            is_calibrated,
        )
    }

    fn update_display(
        &mut self,
        id: &DisplayId,
        screen: Screen,
        output: Option<String>,
        is_new: bool,
        is_reconfigured: bool,
    ) {
        let step_to_restore = self.view(id).ok().and_then(|view| view.step_to_restore());
        let Some(link) = self.displays.get_mut(id) else { return };
        let before = std::mem::replace(&mut link.screen, screen);
        let is_other_light = is_new || before.light != link.screen.light;
        let has_new_model = is_other_light || is_reconfigured || before.edid != link.screen.edid;
        let has_new_output = std::mem::replace(&mut link.output, output) != link.output;
        if has_new_model {
            self.refresh_model(id);
        }
        self.follow_light(id, is_other_light, step_to_restore);
        if has_new_output {
            self.tell(id, DisplayEvent::RouteChanged);
        }
    }

    fn remove_display(&mut self, id: &DisplayId) {
        tracing::info!("{} has gone", name(id));
        self.displays.remove(id);
        self.tell(id, DisplayEvent::Gone);
    }

    /// Reads the display's calibration and the quirks again, and tells the controller.
    pub(super) fn refresh_model(&mut self, id: &DisplayId) {
        let Some(link) = self.displays.get_mut(id) else { return };
        link.identify();
        // The configuration's panel and backlight sections are the panel's.
        let config = Some(&self.config).filter(|_| link.traits.leads);
        let driver = self.devices.inventory.panel.as_ref().filter(|_| link.traits.leads).map_or("", |it| &it.driver);
        let hardware = Hardware { config: config.map(|config| &config.panel), driver, ..hardware(&link.screen) };
        let sensor = config.and_then(|config| config.backlight.sensor.clone());
        let changed = link.model.refresh(hardware, &link.identity, sensor.clone(), &self.places);
        let (setup, nits) = (link.setup(), link.model.panel().max_nits.0);
        match changed.as_ref().map(|model| model.panel.source) {
            Some(NitsSource::Assumed) => {
                tracing::info!("{} does not say how bright it is, so {nits:.0} nits is assumed", name(id))
            }
            Some(source) => tracing::info!("{} gives {nits:.0} nits ({source})", name(id)),
            None => {}
        }
        if let Some(model) = changed.filter(|_| link.traits.leads) {
            let has_drifted = self.closed_loop.drift.is_some();
            self.closed_loop.restart(&model, sensor.is_some());
            self.queued.extend(has_drifted.then(|| control::Event::Display(id.clone(), DisplayEvent::Drift(1.0))));
        }
        self.tell(id, DisplayEvent::Found(Box::new(setup)));
    }
}
