//! The loop's answers to clients.

use bus::{self, BusError, Call, Change, Points, ScheduleChanges};
use control::ambient::BrightnessCurve;
use control::others::OtherEvent;
use control::{Event, Feature, Modes};
use optics::units::{Lux, Nits};
use tokio::sync::oneshot;
use zbus::names::OwnedUniqueName;

use super::Service;
use crate::device::laptop::Laptop;

/// The levels at eight rooms a decade, from 0.1 to 100000 lux, and the curve's lessons.
pub(super) fn curve_points(level: impl Fn(Lux) -> Nits, curve: &BrightnessCurve, max: Nits) -> (Points, Points) {
    let rooms = (-8..=40).map(|eighths| 10f64.powf(f64::from(eighths) / 8.0));
    let lessons = curve.lessons().iter().map(|(lux, nits)| (lux.0, nits.0.min(max.0))).collect();
    (rooms.map(|lux| (lux, level(Lux(lux)).0)).collect(), lessons)
}

/// A change that is of no mode leaves them as they are.
pub(super) fn change_modes(mut modes: Modes, change: &Change) -> Result<Modes, BusError> {
    match *change {
        Change::AutoBrightness(on) => modes.auto_brightness = on,
        Change::AutoKeyboardLight(on) => modes.auto_keyboard_light = on,
        Change::Dimming(mode) => modes.dimming = mode,
        Change::Tone(tone) => modes.tone = tone,
        Change::ToneStrength(strength) => modes.tone_strength = strength,
        Change::FastRange(range) => modes.fast_range = range,
        Change::Temperature(temperature) => modes.temperature = temperature,
        Change::Brightness { .. }
        | Change::Step(_)
        | Change::Shade(_)
        | Change::ContentRoom(_)
        | Change::Schedule(_)
        | Change::ForgetLesson(_)
        | Change::ResetCurve => {}
    }
    modes.check().map(|()| modes).map_err(BusError::InvalidValue)
}

pub(super) fn check_lesson(curve: &BrightnessCurve, room: Lux) -> Result<(), BusError> {
    if curve.without_lesson_at(room).lessons() == curve.lessons() {
        return Err(BusError::InvalidValue(format!("no correction was made near {} lux", room.0)));
    }
    Ok(())
}

impl<L: Laptop + 'static> Service<L> {
    /// Each reply goes out after the properties show the change.
    pub(super) fn on_call(&mut self, call: Call) {
        self.on_shared_call(None, call);
    }

    /// `connector` is that of the other display which was called, for what it leaves to be answered here.
    pub(super) fn on_shared_call(&mut self, connector: Option<&str>, call: Call) {
        match call {
            Call::Other(connector, call) => self.on_other_call(connector, *call),
            Call::Refresh(reply) => _ = reply.send(Ok(())),
            Call::Settle(reply) => {
                self.waiting_for_rest.retain(|waiting| !waiting.is_closed());
                self.waiting_for_rest.push(reply);
                self.answer_if_settled();
            }
            Call::Change(change, reply) => _ = reply.send(self.change(change)),
            Call::Hold { caller, what, why, reply } => {
                self.watch_client(&caller.name);
                let cookie = self.holds.add(caller, connector, what, why);
                self.follow_holds();
                _ = reply.send(cookie);
            }
            Call::Release(name, cookie, reply) => {
                let outcome = self.holds.release(&name, cookie);
                self.follow_holds();
                _ = reply.send(outcome);
            }
            Call::ListHolds(reply) => _ = reply.send(Ok(self.holds.rows(connector))),
            Call::GetCurve(reply) => {
                let (curve, max) = (self.controller.curve(), self.announcer.shown().status.max);
                _ = reply.send(Ok(curve_points(|room| curve.nits(room, max), curve, max)));
            }
            Call::Record(reply) => {
                let now = self.now();
                let pipe = self.recorders.add(now, &self.controller.setup(now), &self.controller.events_so_far());
                _ = reply.send(pipe.map_err(|error| BusError::Failed(format!("cannot make a pipe: {error}"))));
            }
            Call::Attach { caller, desktop, session, reply } => self.attach(caller, desktop, session, reply),
            Call::Agent(name, call, reply) => _ = reply.send(self.on_agent(&name, call)),
            Call::Calibration(call) => self.on_calibration(call),
            Call::Eye(name, call) => self.on_eye(name, call),
            Call::Savings(call) => self.on_savings(call),
            Call::LendCard(caller, card, reply) => self.lend_card(caller, card, reply),
            Call::TakeCardBack(name, reply) => self.take_card_back(&name, reply),
        }
    }

    pub(super) fn change(&mut self, change: Change) -> Result<(), BusError> {
        let modes = change_modes(self.controller.modes(), &change)?;
        match change {
            Change::Brightness { nits, fade_ms, teaches: true } => {
                return self.move_backlight(Event::SetBrightness { nits, fade_ms });
            }
            Change::Brightness { nits, fade_ms, .. } => {
                return self.move_backlight(Event::SetBrightnessOnce { nits, fade_ms });
            }
            Change::Schedule(changes) => return self.change_schedule(changes),
            Change::ForgetLesson(room) => {
                check_lesson(self.controller.curve(), room)?;
                self.queued.push_back(Event::ForgetLesson(room));
            }
            Change::Step(presses) => return self.move_backlight(Event::StepBrightness(presses)),
            Change::Shade(share) => return self.move_backlight(Event::SetShade(share)),
            Change::ContentRoom(room) => self.queued.push_back(Event::ContentRoom(room)),
            Change::ResetCurve => self.queued.push_back(Event::ResetCurve),
            Change::Temperature(_) => self.queued.push_back(Event::ScheduledTemperature(None)),
            _ => {}
        }
        self.feed(Event::SetModes(modes));
        Ok(())
    }

    fn change_schedule(&mut self, changes: ScheduleChanges) -> Result<(), BusError> {
        // The reasons are worded for the configuration, whose keys have their section before them.
        let refusal = |why: String| {
            BusError::InvalidValue(format!("the schedule was not changed: {}", why.replace("night.", "")))
        };
        let chosen = changes.apply(self.schedules.timetable())?.schedules().map_err(refusal)?;
        if chosen[0] != self.schedules.in_force()[0] {
            // A temperature that was set by hand gives way at once.
            self.queued.extend(self.scheduled_temperature.take().map(|_| Event::ScheduledTemperature(None)));
        }
        self.schedules.choose(chosen);
        self.follow_night_schedule();
        self.save_at = self.save_at.or(Some(self.now() + super::SAVE_DELAY));
        self.drain();
        Ok(())
    }

    pub(super) fn answer_if_settled(&mut self) {
        if !self.waiting_for_rest.is_empty() && self.controller.is_settled(self.now()) {
            self.waiting_for_rest.drain(..).for_each(|reply| _ = reply.send(Ok(())));
        }
    }

    fn move_backlight(&mut self, event: Event) -> Result<(), BusError> {
        self.backlight()?;
        self.feed(event);
        Ok(())
    }

    pub(super) fn follow_holds(&mut self) {
        for (connector, link) in &mut self.others {
            let held = self.holds.features(Some(connector));
            if std::mem::replace(&mut link.held, held.clone()) != held {
                self.queued.push_back(Event::Other { connector: connector.clone(), event: OtherEvent::Held(held) });
            }
        }
        let mut held = self.holds.features(None);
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
            service.dismiss_other_measurers(|_, measurer| *measurer == name);
            service.holds.release_all(&name);
            service.follow_holds();
        });
    }
}
