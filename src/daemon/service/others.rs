//! The loop's dealings with the other displays' devices and LUTs, and with the keyboard light.

use std::collections::BTreeMap;
use std::path::Path;

use bus::{AgentSignal, Snapshot};
use control::others::{DisplayKind, OtherAction, OtherEvent};
use control::route::Ability;
use control::{DimmerAnswer, Event};
use tokio::sync::watch;

use super::Service;
use crate::daemon::dimmer_link::{DimmerLink, LinkId};
use crate::daemon::other_link::OtherLink;
use crate::daemon::outputs;
use crate::device::dimmer::Dimmer;
use crate::device::laptop::{Laptop, OtherScreen, ScreenLight};

impl<L: Laptop + 'static> Service<L> {
    pub(super) fn queue_other(&mut self, connector: &str, event: OtherEvent) {
        self.queued.push_back(Event::Other { connector: connector.into(), event });
    }

    /// Brings the displays in line with the inventory and the desktop's outputs. Its events are left queued.
    pub(super) fn follow_screens(&mut self) {
        let inventory = &self.devices.inventory;
        let mut outputs = self.routes.agent.as_ref().and_then(|agent| agent.outputs.clone()).unwrap_or_default();
        outputs.retain(|output| inventory.panel.as_ref().is_none_or(|panel| panel.output.connector != output.name));
        let pairs = outputs::pair(&inventory.other_screens, &outputs);

        let is_still_there = |old: &OtherScreen| {
            pairs
                .iter()
                .any(|(new, _)| (&new.connector, &new.edid, &new.light) == (&old.connector, &old.edid, &old.light))
        };
        let gone: Vec<_> = self.others.values().filter(|link| !is_still_there(&link.screen)).collect();
        for connector in gone.into_iter().map(|link| link.screen.connector.clone()).collect::<Vec<_>>() {
            self.remove_other(&connector);
        }
        // An output may pass from one display to another, so all are given up before any is taken.
        for (screen, output) in &pairs {
            let name = output.as_ref().map(|output| &output.name);
            if self.others.get(&screen.connector).is_some_and(|link| link.output.as_ref() != name) {
                self.give_up_output(&screen.connector);
            }
        }
        for (screen, output) in pairs {
            let connector = screen.connector.clone();
            self.update_other(screen);
            let Some(link) = self.others.get_mut(&connector) else { continue };
            let (name, ability) = output.map(|output| (output.name, output.lut)).unzip();
            let is_new = std::mem::replace(&mut link.output, name) != link.output;
            let route = match &self.routes.agent {
                Some(agent) if agent.outputs.is_none() => Err("the desktop agent has not told of its outputs".into()),
                Some(_) => ability.unwrap_or_else(|| Err("the desktop is not using this screen".into())),
                None => self.show_other_lut(&connector),
            };
            if is_new && self.others[&connector].lut.is_some() {
                _ = self.show_other_lut(&connector);
            }
            if self.others.get_mut(&connector).is_some_and(|link| link.route.replace(route.clone()) != link.route) {
                self.queue_other(&connector, OtherEvent::LutProblem(route.err()));
            }
        }
    }

    fn update_other(&mut self, screen: OtherScreen) {
        let connector = screen.connector.clone();
        match self.others.get_mut(&connector) {
            Some(link) if link.screen == screen => return,
            Some(link) => link.screen = screen,
            None => self.add_other(screen),
        }
        self.queue_other(&connector, OtherEvent::Found(Box::new(self.others[&connector].setup())));
    }

    fn add_other(&mut self, screen: OtherScreen) {
        let dimmer = match &screen.light {
            ScreenLight::Backlight(device) => device.as_ref().map(|device| self.laptop.open_dimmer(&device.path)),
            ScreenLight::Monitor(link) => Some(self.laptop.open_monitor(link, &screen.edid)),
            ScreenLight::Unknown => None,
        };
        let dimmer = dimmer.map(|dimmer| self.link_to(dimmer, Self::on_other_answer));
        let is_taken = |identity: &str| {
            identity == self.panel_model.identity() || self.others.values().any(|link| link.identity == identity)
        };
        let mut link = OtherLink::new(screen, dimmer, &self.places.state_dir, is_taken);
        link.refresh_model(self.places.config_file.as_deref());
        tracing::info!("{} has {}", link.screen.connector, link.description);
        self.others.insert(link.screen.connector.clone(), link);
    }

    fn remove_other(&mut self, connector: &str) {
        self.give_up_output(connector);
        let Some(link) = self.others.remove(connector) else { return };
        let is_owed = self.controller.other(connector).is_some_and(|display| display.is_owed_a_write());
        tracing::info!("{connector} has gone{}", if is_owed { " in the midst of a change" } else { "" });
        self.queue_other(connector, OtherEvent::Gone);
        self.turn_away(link);
    }

    /// Reads the display's files again, and tells the controller.
    pub(super) fn model_other(&mut self, connector: &str) {
        let Some(link) = self.others.get_mut(connector) else { return };
        link.refresh_model(self.places.config_file.as_deref());
        let setup = link.setup();
        self.queue_other(connector, OtherEvent::Found(Box::new(setup)));
    }

    fn link_to(&self, dimmer: Box<dyn Dimmer>, hear: fn(&mut Self, LinkId, DimmerAnswer)) -> DimmerLink {
        let continuations = self.continuations.clone();
        DimmerLink::open(dimmer, move |id, answer| {
            _ = continuations.send(Box::new(move |service| hear(service, id, answer)));
        })
    }

    fn on_other_answer(&mut self, id: LinkId, answer: DimmerAnswer) {
        let Some(link) = self.others.values().find(|link| link.dimmer.as_ref().is_some_and(|it| it.has(&id))) else {
            return;
        };
        // The kernel does not announce that a screen has been switched on or off. A backlight answers either way.
        let is_surprise = link.kind() == DisplayKind::Monitor && link.screen.is_lit != answer.is_ok();
        let connector = link.screen.connector.clone();
        self.queue_other(&connector, OtherEvent::Answer(answer));
        if is_surprise { self.take_inventory(false) } else { self.drain() }
    }

    pub(super) fn carry_out_for_other(&mut self, connector: &str, action: OtherAction) {
        let Some(link) = self.others.get_mut(connector) else { return };
        match action {
            OtherAction::Dimmer(request) => link.dimmer.iter().for_each(|dimmer| dimmer.ask(request)),
            OtherAction::SetLut(lut) => {
                link.lut = lut;
                _ = self.show_other_lut(connector);
            }
        }
    }

    /// An agent says later, with its outputs, whether it could.
    fn show_other_lut(&self, connector: &str) -> Ability {
        let link = &self.others[connector];
        let Some(agent) = &self.routes.agent else {
            let shown = self.laptop.set_other_lut(connector, link.lut.as_deref());
            return shown.map_err(|why| format!("no nitsd-agent runs for the user at the seat, and {why}"));
        };
        if let Some(output) = link.output.clone() {
            self.routes.outbox.tell(&agent.name, AgentSignal::OutputLut { output, lut: link.lut.clone() });
        }
        Ok(())
    }

    fn give_up_output(&mut self, connector: &str) {
        let output = self.others.get_mut(connector).and_then(|link| link.output.take().filter(|_| link.lut.is_some()));
        if let (Some(agent), Some(output)) = (&self.routes.agent, output) {
            self.routes.outbox.tell(&agent.name, AgentSignal::OutputLut { output, lut: None });
        }
    }

    /// Returns whether the backlight in this folder is another display's.
    pub(super) fn hear_of_other_backlight(&mut self, folder: &Path) -> bool {
        let owner = self.others.iter().find(|(_, link)| link.screen.backlight().is_some_and(|it| it.path == folder));
        let Some(connector) = owner.map(|(connector, _)| connector.clone()) else { return false };
        self.queue_other(&connector, OtherEvent::Disturbed);
        self.drain();
        true
    }

    pub(super) fn open_keyboard_light(&mut self) {
        let dimmer = self.devices.inventory.keyboard_light.as_ref().map(|folder| self.laptop.open_dimmer(folder));
        self.keyboard = dimmer.map(|dimmer| {
            self.link_to(dimmer, |service, id, answer| {
                if service.keyboard.as_ref().is_some_and(|link| link.has(&id)) {
                    service.feed(Event::KeyboardAnswer(answer));
                }
            })
        });
        self.queued.push_back(Event::KeyboardLight(self.keyboard.is_some()));
    }

    /// `shared` is what the panel's object says of the devices.
    pub(super) fn publish_others(&mut self, shared: &BTreeMap<String, String>) {
        let now = self.now();
        let mut has_changed = false;
        for (connector, link) in &mut self.others {
            let Some(status) = self.controller.other_status(now, connector) else { continue };
            let features = status.degraded.iter().map(|(feature, why)| (feature.name().to_owned(), why.clone()));
            let degraded = features.chain(link.model.problem().map(|why| ("calibration".into(), why))).collect();
            let backlight = match &link.screen.light {
                ScreenLight::Monitor(_) => Some("DDC/CI".into()),
                _ => link.screen.backlight().map(ToString::to_string),
            };
            let own = [
                ("panel", Some(link.description.clone())),
                ("curve", backlight.as_ref().map(|_| status.curve_source.description().into())),
                ("backlight", backlight),
                ("route", shared.get("route").filter(|_| link.route == Some(Ok(()))).cloned()),
                ("sensor", shared.get("sensor").cloned()),
            ];
            let devices = own.into_iter().filter_map(|(what, name)| Some((what.to_owned(), name?))).collect();
            let snapshot = Snapshot {
                status,
                connector: Some(connector.clone()),
                degraded,
                devices,
                timetable: self.schedules.timetable(),
            };
            has_changed |= match &link.snapshot {
                Some(shown) => shown.send_if_modified(|shown| std::mem::replace(shown, snapshot) != *shown),
                None => link.snapshot.replace(watch::Sender::new(snapshot)).is_none(),
            };
        }
        let shown = self.others.iter().filter_map(|(connector, link)| Some((connector, link.snapshot.as_ref()?)));
        self.announcer.show_others(shown, has_changed);
    }
}
