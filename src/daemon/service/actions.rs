//! The controller's two sides: what it is told of the world, and what it asks for.

use std::io::ErrorKind;

use bus::AgentSignal;
use control::{Action, DisplayAction, DisplayEvent, DisplayId, Event, LightEvent, LightRequest, Problem, Reading};

use super::{PANEL, Service};
use crate::daemon::restore::{Levels, Restore};
use crate::device::laptop::Laptop;

impl<L: Laptop + 'static> Service<L> {
    /// Queues an event for each thing that is no longer as the controller has it.
    pub(super) fn queue_changed_facts(&mut self) {
        let now = self.now();
        self.overrule_stuck_lid();
        self.facts.held = &self.holds.features(None) | &self.presets.held(&self.holds);
        self.facts.overrides = self.presets.overrides(&self.holds);
        self.queued
            .extend((self.facts != *self.controller.facts()).then(|| Event::Facts(Box::new(self.facts.clone()))));
        for (id, link) in &self.displays {
            let Some(view) = self.controller.display(now, id) else { continue };
            if let Some(output) = self.routes.output_mut(link) {
                output.check(now, !view.is_on(), view.is_lowered());
            }
            let (facts, held) =
                (self.routes.facts(link, self.laptop.reaches_every_screen()), self.holds.features(Some(id)));
            let mut holders = self.presets.holders(&self.holds);
            holders.numbers.extend(self.holds.cookies(id));
            let changes = [
                (facts != *view.facts()).then(|| DisplayEvent::Output(Box::new(facts))),
                (held != *view.held()).then_some(DisplayEvent::Held(held)),
                (Some(&holders) != view.holders()).then_some(DisplayEvent::Holders(holders)),
            ];
            self.queued.extend(changes.into_iter().flatten().map(|event| Event::Display(id.clone(), event)));
        }
        let presence = self.routes.presence();
        self.queued.extend((presence != self.controller.presence()).then_some(Event::Presence(presence)));
    }

    pub(super) fn pass_to_controller(&mut self, event: Event) {
        let now = self.now();
        self.recorders.record(now, &event);
        self.history.record(now, &event, || self.controller.state_so_far(now));
        let awaited_input = self.panel().awaits_input();
        let actions = self.controller.handle(now, event);
        if let Some(link) = self.displays.get(PANEL).filter(|_| !awaited_input && self.panel().awaits_input()) {
            self.routes.signaller(link)(AgentSignal::CheckIdleTimer);
        }
        // The notes are there before the change that they would undo.
        self.leave_notes();
        actions.into_iter().for_each(|action| self.carry_out(action));
    }

    /// Starts the last writes. Gives the actions that must wait for those, as a LUT must.
    pub(super) fn give_everything_back(&mut self) -> Vec<Action> {
        let is_write = |it: &Action| matches!(it, Action::Display(_, DisplayAction::Light(_)) | Action::Keyboard(_));
        let (writes, rest): (Vec<_>, _) =
            self.controller.handle(self.now(), Event::Stop).into_iter().partition(is_write);
        writes.into_iter().for_each(|write| self.carry_out(write));
        rest
    }

    pub(super) fn carry_out(&mut self, action: Action) {
        match action {
            Action::Display(id, DisplayAction::Light(request)) => self.ask_light(id, request),
            Action::Display(id, DisplayAction::Route(request)) => self.tell_route(&id, request),
            Action::Display(id, DisplayAction::TellDesktop(step)) => {
                if let Some(link) = self.displays.get(&id) {
                    self.routes.signaller(link)(AgentSignal::Written(step));
                }
            }
            Action::Display(_, DisplayAction::SetHardwareDimming(level)) => self.set_hardware_dimming(level),
            Action::Keyboard(request) => {
                let report = self.reporter(|service, (link, answer)| {
                    let is_current = service.devices.keyboard.as_ref().is_some_and(|light| light.has(&link));
                    service.queued.extend(is_current.then_some(Event::Keyboard(LightEvent::Answer(answer))));
                });
                if let Some(light) = &self.devices.keyboard {
                    light.ask(request, drop, report);
                }
            }
            Action::WantLight(wanted) => {
                self.devices.is_light_wanted = wanted;
                self.claim_sensor();
            }
            Action::Save => self.state.save_soon(self.now()),
            Action::SaveNow => self.save_state(),
        }
    }

    fn ask_light(&self, id: DisplayId, request: LightRequest) {
        let Some((link, light)) = self.displays.get(&id).and_then(|link| Some((link, link.light.as_ref()?))) else {
            return;
        };
        let signal = self.routes.signaller(link);
        let report = self.reporter(move |service, (asked, answer): (_, control::LightAnswer)| {
            let Some(link) = service.displays.get(&id) else { return };
            if link.light.as_ref().is_some_and(|light| light.has(&asked)) {
                // The kernel does not announce that a monitor has been switched on or off. A backlight answers either way.
                service.devices.is_outdated |=
                    !link.traits.light.announces_writes && link.screen.is_lit != answer.is_ok();
                let read_back = answer.as_ref().ok().filter(|_| request == LightRequest::ReadBack).copied();
                service.tell(&id, DisplayEvent::Light(LightEvent::Answer(answer)));
                if let Some(Reading { value, actual, .. }) = read_back {
                    service.devices.actual_brightness = actual;
                    service.tell(&id, DisplayEvent::ReadBack { step: value, actual });
                }
            }
        });
        light.ask(request, move |share| signal(AgentSignal::Backlight(share)), report);
    }

    fn set_hardware_dimming(&mut self, level: u8) {
        let Some(panel) = self.devices.inventory.panel.clone() else { return };
        let report = self.reporter(move |service, outcome: std::io::Result<()>| {
            let value = &mut service.devices.inventory.hardware_dimming;
            let why = match outcome {
                Ok(()) => return *value = Some(level),
                Err(error) if error.kind() == ErrorKind::ResourceBusy => Problem::HardwareDimmingTaken,
                Err(error) => Problem::HardwareDimmingFailed { why: error.to_string() },
            };
            let refusal = DisplayEvent::HardwareDimmingRefused { value: *value, why };
            service.tell(PANEL, refusal);
        });
        self.devices.sysfs.run(move |sysfs| report(sysfs.write_hardware_dimming(&panel, level)));
    }

    pub(super) fn leave_notes(&mut self) {
        let (mut restore, mut levels) = (Restore::default(), Levels::default());
        for (id, link) in &self.displays {
            let Ok(view) = self.view(id) else { continue };
            restore
                .backlights
                .extend(view.step_to_restore().zip(link.backlight()).map(|(step, it)| (it.path.clone(), step)));
            match id {
                DisplayId::Panel => levels.panel = view.kept_level(),
                _ => levels.by_identity.extend(view.kept_level().map(|level| (link.identity.clone(), level))),
            }
        }
        let trial = self.running_check().and_then(|check| check.trial.as_ref());
        restore.backlights.extend(trial.and_then(|trial| Some((trial.device.path.clone(), trial.found_at?))));
        let panel = self.devices.inventory.panel.as_ref().filter(|_| self.panel().our_hardware_dimming().is_some());
        restore.hardware_dimming = panel.and_then(|panel| panel.hardware_dimming.clone());
        self.state.restore.leave(restore);
        self.state.levels.leave(levels);
    }
}
