//! The loop's answers to clients.

use bus::{BusError, Call, Callee, Change, NightSwitch, Points, ScheduleChanges};
use control::night::Timetable;
use control::{Dimming, DisplayEvent, DisplayView, Event, LightEvent, Modes, Problem, Reference};
use optics::units::{Kelvin, Lux, Nits};
use tokio::sync::oneshot;
use zbus::names::OwnedUniqueName;

use super::{PANEL, Service};
use crate::device::laptop::Laptop;

/// Calls that wait for a light or a fade.
const MAX_WAITING_CALLS: usize = 1024;

fn too_many() -> BusError {
    BusError::LimitExceeded(format!("{MAX_WAITING_CALLS} calls are waiting already"))
}

/// A change that is of no mode leaves them as they are.
fn change_modes(mut modes: Modes, change: &Change) -> Result<Modes, BusError> {
    match *change {
        Change::AutoBrightness(on) => modes.auto_brightness = on,
        Change::AutoKeyboardLight(on) => modes.auto_keyboard_light = on,
        Change::Dimming(mode) => modes.dimming = mode,
        Change::Tone(tone) => modes.tone = tone,
        Change::ToneStrength(strength) => modes.tone_strength = strength,
        Change::FastRange(range) => modes.fast_range = range,
        Change::Temperature(temperature) => modes.temperature = temperature,
        Change::Glare(on) => modes.glare = on,
        Change::RoomWhite(on) => modes.room_white = on,
        Change::FlickerFloor(share) => modes.flicker_floor = share,
        _ => {}
    }
    modes.check().map(|()| modes).map_err(BusError::InvalidValue)
}

fn why_no_floor(view: DisplayView) -> Option<Problem> {
    view.lut_problem().or(view.max_step().err())
}

impl<L: Laptop + 'static> Service<L> {
    pub(super) fn on_call(&mut self, callee: Callee, call: Call) {
        let id = &callee.display.clone();
        match call {
            Call::Change(_, reply) | Call::Refresh(reply) | Call::Settle(reply)
                if self.waiters.len() >= MAX_WAITING_CALLS =>
            {
                _ = reply.send(Err(too_many()));
            }
            Call::Change(Change::Brightness { nits, fade_ms, teaches }, reply) => {
                self.move_light(id, DisplayEvent::SetBrightness { nits, fade_ms, teaches }, reply);
            }
            Call::Change(Change::Step(presses), reply) => {
                self.move_light(id, DisplayEvent::StepBrightness(presses), reply)
            }
            Call::SetEveryBrightness(_, _, reply) if self.waiters.len() >= MAX_WAITING_CALLS => {
                _ = reply.send(Err(too_many()))
            }
            Call::SetEveryBrightness(nits, fade_ms, reply) => self.set_every_brightness(nits, fade_ms, reply),
            Call::Change(change, reply) => {
                let is_to_follow = matches!(change, Change::AutoBrightness(true));
                _ = reply.send(self.change(&callee, change));
                // Only then is it known whether there is a light.
                if is_to_follow && self.waiters.len() < MAX_WAITING_CALLS {
                    self.when_display(
                        id,
                        |view| !view.is_reading(),
                        |service, id| service.tell(id, DisplayEvent::Follow),
                    );
                }
            }
            Call::Refresh(reply) => {
                self.devices.is_outdated = true;
                self.tell(id, DisplayEvent::Light(LightEvent::Refresh));
                let (watched, id) = (id.clone(), id.clone());
                let is_read =
                    move |it: &Self| it.devices.is_current() && !it.view(&watched).is_ok_and(|view| view.is_reading());
                self.when(is_read, move |service| _ = reply.send(service.view(&id).map(drop)));
            }
            Call::Settle(reply) => self.when_display(id, |view| view.is_settled(), |_, _| _ = reply.send(Ok(()))),
            Call::Hold { caller, what, why, reply } => {
                self.watch_client(&caller.name);
                _ = reply.send(self.holds.add(caller, callee, what, why));
            }
            Call::Release(name, cookie, reply) => _ = reply.send(self.holds.release(&name, cookie)),
            Call::Preset(name, call, reply) => {
                _ = reply.send(self.presets.change(name, call, &mut self.holds));
                // It is stored only once the controller has taken it up.
                self.when(|_| true, Self::save_state);
            }
            Call::OwnPresets(reply) => _ = reply.send(Ok(self.presets.own.clone())),
            Call::GetCurve(reply) => _ = reply.send(self.view(id).map(|view| self.curve_of(view))),
            Call::Record(reply) => {
                let (setup, events) = self.controller.state_so_far(self.now());
                let pipe = self.recorders.add(self.now(), &setup, &events);
                _ = reply.send(pipe.map_err(|error| BusError::Failed(format!("cannot make a pipe: {error}"))));
            }
            Call::Attach { caller, desktop, session, reply } => self.attach(caller, desktop, session, reply),
            Call::Agent(name, call, reply) => _ = reply.send(self.on_agent(&name, call)),
            Call::Calibration(call) => self.on_calibration(id, call),
            Call::Eye(name, call) => self.on_eye(name, call),
            Call::Check(name, call) => self.on_check(name, call),
            Call::Report(reply) => _ = reply.send(self.report()),
            Call::Savings(call) => self.on_savings(call),
            Call::LendCard(caller, card, reply) => self.lend_card(caller, card, reply),
            Call::TakeCardBack(name, reply) => self.take_card_back(&name, reply),
        }
    }

    fn change(&mut self, callee: &Callee, change: Change) -> Result<(), BusError> {
        let (id, view) = (&callee.display, self.view(&callee.display)?);
        let traits = view.setup().traits;
        let event = match change {
            Change::Shade(share) if traits.light.wears || view.may_use_lut_alone() => match view
                .lut_problem()
                .filter(|_| share < 1.0)
            {
                Some(why) => return Err(BusError::Unavailable(format!("a monitor is shaded by its LUT, and {why}"))),
                None => DisplayEvent::SetShade(share),
            },
            Change::Shade(share) => self.max_step(id).map(|_| DisplayEvent::SetShade(share))?,
            Change::ResetCurve => DisplayEvent::ResetCurve,
            Change::ForgetLesson(room)
                if view.preference().curve.without_lesson_at(room) == view.preference().curve =>
            {
                return Err(BusError::InvalidValue(format!("no correction was made near {} lux", room.0)));
            }
            Change::ForgetLesson(room) => DisplayEvent::ForgetLesson(room),
            Change::Schedule(changes) => return self.change_schedule(changes),
            Change::NightLight(switch) => return self.switch_night_light(switch),
            Change::ContentRoom(room) => {
                self.queued.push_back(Event::ContentRoom(room));
                return Ok(());
            }
            Change::ReportedLight(light, length) => return self.take_reported_light(light, length),
            Change::Dimming(Dimming::Off) | Change::FastRange(None) | Change::Glare(false)
                if !traits.dims_for_content =>
            {
                return Ok(());
            }
            Change::Dimming(_) | Change::FastRange(_) | Change::Glare(_) if !traits.dims_for_content => {
                return Err(BusError::Unavailable(
                    "only the built-in panel's backlight is moved for its content".into(),
                ));
            }
            Change::FlickerFloor(share) if share > 0.0 && why_no_floor(view).is_some() => {
                let why = why_no_floor(view).map(|why| why.to_string()).unwrap_or_default();
                return Err(BusError::Unavailable(format!("a flicker floor needs a light and a LUT, and {why}")));
            }
            Change::AutoKeyboardLight(_) => return self.change_shared_mode(&change),
            _ if callee.is_shared => return self.change_shared_mode(&change),
            _ => DisplayEvent::SetModes(change_modes(view.modes(), &change)?),
        };
        self.tell(id, event);
        if let Change::Temperature(temperature) = change
            && self.schedules.keep(Some(id), temperature)
        {
            self.tell(id, DisplayEvent::KeepTemperature(true));
        }
        Ok(())
    }

    /// It replaces a display's own choice, even if the shared one stays as it was.
    fn change_shared_mode(&mut self, change: &Change) -> Result<(), BusError> {
        let modes = change_modes(self.controller.modes(), change)?;
        self.queued.push_back(Event::SetModes(modes));
        if let Change::Temperature(temperature) = *change {
            self.schedules.keep(None, temperature);
            self.follow_schedules();
            self.state.save_soon(self.now());
        }
        let is_for_all =
            matches!(change, Change::Tone(_) | Change::ToneStrength(_) | Change::Temperature(_) | Change::RoomWhite(_));
        for id in self.displays.keys().filter(|&id| is_for_all || id == PANEL).cloned().collect::<Vec<_>>() {
            let modes = change_modes(self.view(&id)?.modes(), change)?;
            self.tell(&id, DisplayEvent::SetModes(modes));
        }
        Ok(())
    }

    fn switch_night_light(&mut self, switch: NightSwitch) -> Result<(), BusError> {
        let timetable = self.schedules.timetable();
        let is_on = timetable.is_night_light(self.panel().status().modes.temperature);
        let temperature = match switch {
            NightSwitch::On => Kelvin(timetable.temperature),
            NightSwitch::Toggle if !is_on => Kelvin(timetable.temperature),
            _ => timetable.temperature_by_day(),
        };
        self.change_shared_mode(&Change::Temperature(temperature))?;
        if switch == NightSwitch::Auto {
            self.schedules.resume().map_err(BusError::InvalidValue)?;
            self.follow_schedules();
        }
        Ok(())
    }

    fn change_schedule(&mut self, changes: ScheduleChanges) -> Result<(), BusError> {
        // The reasons are worded for the configuration, whose keys have their section before them.
        let refusal = |why: String| {
            BusError::InvalidValue(format!("the schedule was not changed: {}", why.replace("night.", "")))
        };
        let (before, switch) =
            (self.schedules.timetable(), self.schedules.switched_by_hand(self.panel().status().modes.temperature));
        self.schedules.choose(changes.apply(before.clone())?.schedules().map_err(refusal)?);
        // Another warmth does not switch night light on or off.
        let is_only_warmth = Timetable { temperature: before.temperature, ..self.schedules.timetable() } == before;
        if let Some(switch) = switch.filter(|_| is_only_warmth) {
            self.switch_night_light(switch)?;
        }
        self.follow_schedules();
        self.state.save_soon(self.now());
        Ok(())
    }

    /// The levels at eight rooms a decade, from 0.1 to 100000 lux, and the lessons. Beside a lit panel that is the
    /// panel's curve with the offset.
    fn curve_of(&self, view: DisplayView) -> (Points, Points) {
        let level = |view: DisplayView, reference| Nits(view.preference().level(reference).0.min(view.range().1.0));
        let reference = |room| match view.is_beside_panel() {
            true => Reference::Panel(level(self.panel(), Reference::Room(room))),
            false => Reference::Room(room),
        };
        let rooms = (-8..=40).map(|eighths| 10f64.powf(f64::from(eighths) / 8.0));
        let lessons = view.preference().curve.lessons().into_iter().filter(|_| !view.is_beside_panel());
        (
            rooms.map(|lux| (lux, level(view, reference(Lux(lux))).0)).collect(),
            lessons.map(|(lux, nits)| (lux.0, nits.0.min(view.range().1.0))).collect(),
        )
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
            service.dismiss_measurers(|_, measurer| *measurer == name);
            service.holds.release_all(&name);
        });
    }
}
