//! The loop's answers to clients.

use tokio::sync::oneshot;
use zbus::names::OwnedUniqueName;

use super::Service;
use crate::bus::{self, BusError, Call, Change};
use crate::control::{Event, Feature};
use crate::device::laptop::Laptop;
use crate::optics::units::Lux;

impl<L: Laptop + 'static> Service<L> {
    /// Each reply goes out after the properties show the change.
    pub(super) fn on_call(&mut self, call: Call) {
        match call {
            Call::Change(change, reply) => _ = reply.send(self.change(change)),
            Call::Hold { caller, what, why, reply } => {
                self.watch_client(&caller.name);
                let cookie = self.holds.add(caller, what, why);
                self.follow_holds();
                _ = reply.send(cookie);
            }
            Call::Release(name, cookie, reply) => {
                let outcome = self.holds.release(&name, cookie);
                self.follow_holds();
                _ = reply.send(outcome);
            }
            Call::ListHolds(reply) => _ = reply.send(Ok(self.holds.rows())),
            Call::GetCurve(reply) => {
                let (curve, max) = (self.controller.curve(), self.announcer.shown().status.max);
                // Eight points a decade, from 0.1 to 100000 lux.
                let rooms = (-8..=40).map(|eighths| 10f64.powf(f64::from(eighths) / 8.0));
                let points = rooms.map(|lux| (lux, curve.nits(Lux(lux), max).0)).collect();
                _ = reply
                    .send(Ok((points, curve.lessons().iter().map(|(lux, nits)| (lux.0, nits.0.min(max.0))).collect())));
            }
            Call::Record(reply) => {
                let now = self.now();
                let pipe = self.recorders.add(now, &self.controller.setup(now), &self.controller.events_so_far());
                _ = reply.send(pipe.map_err(|error| BusError::Failed(format!("cannot make a pipe: {error}"))));
            }
            Call::Attach { caller, desktop, session, reply } => self.attach(caller, desktop, session, reply),
            Call::Agent(name, call, reply) => _ = reply.send(self.on_agent(&name, call)),
            Call::Calibration(call) => self.on_calibration(call),
            Call::Savings(call) => self.on_savings(call),
            Call::LendCard(caller, card, reply) => self.lend_card(caller, card, reply),
            Call::TakeCardBack(name, reply) => self.take_card_back(&name, reply),
        }
    }

    fn change(&mut self, change: Change) -> Result<(), BusError> {
        let mut modes = self.controller.modes();
        match change {
            Change::Brightness { nits, fade_ms } => return self.move_backlight(Event::SetBrightness { nits, fade_ms }),
            Change::Step(presses) => return self.move_backlight(Event::StepBrightness(presses)),
            Change::Shade(share) => return self.move_backlight(Event::SetShade(share)),
            Change::ContentRoom(room) => self.queued.push_back(Event::ContentRoom(room)),
            Change::ResetCurve => self.queued.push_back(Event::ResetCurve),
            Change::AutoBrightness(on) => modes.auto_brightness = on,
            Change::Dimming(mode) => modes.dimming = mode,
            Change::Tone(tone) => modes.tone = tone,
            Change::ToneStrength(strength) => modes.tone_strength = strength,
            Change::FastRange(range) => modes.fast_range = range,
            Change::Temperature(temperature) => modes.temperature = temperature,
        }
        modes.check().map_err(BusError::InvalidValue)?;
        self.queued.extend(matches!(change, Change::Temperature(_)).then_some(Event::ScheduledTemperature(None)));
        self.feed(Event::SetModes(modes));
        Ok(())
    }

    fn move_backlight(&mut self, event: Event) -> Result<(), BusError> {
        self.backlight()?;
        self.feed(event);
        Ok(())
    }

    pub(super) fn follow_holds(&mut self) {
        let mut held = self.holds.features();
        held.extend((!self.routes.claim().allows_dimming()).then_some(Feature::Dimming));
        self.change_facts(|facts| facts.held = held);
    }

    /// Whatever this client holds ends when it leaves the bus.
    pub(super) fn watch_client(&mut self, name: &OwnedUniqueName) {
        if !self.watched.insert(name.clone()) {
            return;
        }
        let (bus, name) = (self.bus.clone(), name.clone());
        let departure = async move {
            bus::departure(&bus, &name).await;
            name
        };
        self.after(departure, |service, name| {
            service.watched.remove(&name);
            if service.routes.agent.as_ref().is_some_and(|agent| agent.name == name) {
                service.dismiss_agent();
            }
            service.take_card_back(&name, oneshot::channel().0);
            _ = service.end_measuring(&name);
            service.holds.release_all(&name);
            service.follow_holds();
        });
    }
}
