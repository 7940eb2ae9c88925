//! The loop's answers to calls on a display other than the panel.

use bus::{BusError, CalibrationCall, Call, Change, Points};
use control::others::{Lead, OtherDisplay, OtherEvent};
use control::{Dimming, Feature};
use optics::backlight::StepMap;
use optics::units::Steps;
use zbus::names::OwnedUniqueName;

use super::Service;
use super::calibration::describe;
use super::calls::{change_modes, check_lesson, curve_points};
use super::measuring::not_the_measurer;
use crate::daemon::other_link::{OtherLink, gone};
use crate::device::laptop::Laptop;

const PANEL_ALONE: &str = "only the built-in panel's backlight is moved for its content";

impl<L: Laptop + 'static> Service<L> {
    /// A call that needs to know the brightness has the display read first, as its own buttons tell nobody.
    pub(super) fn on_other_call(&mut self, connector: String, call: Call) {
        let needs_level = matches!(
            call,
            Call::Refresh(_)
                | Call::Change(Change::Brightness { .. } | Change::Step(_), _)
                | Call::Calibration(CalibrationCall::Begin(..))
        );
        if matches!(call, Call::Refresh(_)) {
            self.take_inventory(false);
        }
        match self.others.get_mut(&connector).filter(|_| needs_level) {
            Some(link) => {
                link.waiting.push_back(call);
                self.queue_other(&connector, OtherEvent::Refresh);
                self.drain();
            }
            None => self.answer_other(&connector, call),
        }
    }

    /// Answers the first call whose display has caught up, and so in turn every other.
    pub(super) fn answer_waiting_calls(&mut self) {
        let now = self.now();
        let is_ready = |connector: &str| !self.controller.is_in_exchange(now, connector);
        let mut ready = None;
        for (connector, link) in self.others.iter_mut().filter(|(connector, _)| is_ready(connector)) {
            if let Some((step, reply)) = link.measuring.take() {
                let status = self.controller.other_status(now, connector);
                let problem = status.and_then(|mut status| status.degraded.remove(&Feature::Brightness));
                _ = reply.send(problem.map_or(Ok(step.0), |why| Err(BusError::Unavailable(why))));
            }
            ready = ready.or_else(|| Some((connector.clone(), link.waiting.pop_front()?)));
        }
        if let Some((connector, call)) = ready {
            self.answer_other(&connector, call);
            _ = self.continuations.send(Box::new(Self::answer_waiting_calls));
        }
    }

    /// Each call that waited for a display that has gone hears so.
    pub(super) fn turn_away(&mut self, link: OtherLink) {
        let connector = &link.screen.connector;
        if let Some((_, reply)) = link.measuring {
            _ = reply.send(Err(gone(connector)));
        }
        link.waiting.into_iter().for_each(|call| self.answer_other(connector, call));
    }

    fn answer_other(&mut self, connector: &str, call: Call) {
        match call {
            Call::Refresh(reply) => _ = reply.send(self.link(connector).map(drop)),
            Call::Change(change, reply) => _ = reply.send(self.change_other(connector, change)),
            Call::GetCurve(reply) => _ = reply.send(self.other_curve(connector)),
            Call::Calibration(call) => self.calibrate_other(connector, call),
            call => self.on_shared_call(Some(connector), call),
        }
    }

    fn link(&mut self, connector: &str) -> Result<&mut OtherLink, BusError> {
        self.others.get_mut(connector).ok_or_else(|| gone(connector))
    }

    fn other(&self, connector: &str) -> Result<&OtherDisplay, BusError> {
        self.controller.other(connector).ok_or_else(|| gone(connector))
    }

    fn max_step(&mut self, connector: &str) -> Result<Steps, BusError> {
        self.link(connector)?;
        let max = self.other(connector)?.max_step(self.now());
        max.map_err(|why| BusError::Unavailable(format!("{connector}: {why}")))
    }

    fn change_other(&mut self, connector: &str, change: Change) -> Result<(), BusError> {
        let link = self.link(connector)?;
        let shade_problem = link.route.clone().and_then(Result::err).filter(|_| link.screen.backlight().is_none());
        let event = match change {
            Change::Brightness { nits, fade_ms, teaches: true } => {
                self.max_step(connector).map(|_| OtherEvent::SetBrightness { nits, fade_ms })?
            }
            Change::Brightness { nits, fade_ms, .. } => {
                self.max_step(connector).map(|_| OtherEvent::SetBrightnessOnce { nits, fade_ms })?
            }
            Change::ForgetLesson(room) => {
                let display = self.other(connector)?;
                check_lesson(&display.memory().preference.curve, room).map(|()| OtherEvent::ForgetLesson(room))?
            }
            Change::Step(presses) => self.max_step(connector).map(|_| OtherEvent::StepBrightness(presses))?,
            Change::Shade(share) => match shade_problem.filter(|_| share < 1.0) {
                Some(why) => return Err(BusError::Unavailable(format!("a monitor is shaded by its LUT, and {why}"))),
                None => OtherEvent::SetShade(share),
            },
            Change::ResetCurve => OtherEvent::ResetCurve,
            Change::ContentRoom(_) | Change::AutoKeyboardLight(_) | Change::Schedule(_) => return self.change(change),
            Change::Dimming(Dimming::Off) | Change::FastRange(None) => return Ok(()),
            Change::Dimming(_) | Change::FastRange(_) => return Err(BusError::Unavailable(PANEL_ALONE.into())),
            _ => {
                let modes = self.other(connector)?.memory().modes;
                OtherEvent::SetModes(change_modes(modes, &change)?)
            }
        };
        self.queue_other(connector, event);
        self.drain();
        Ok(())
    }

    /// Beside a lit panel that is the panel's curve with the offset. Otherwise it is a curve of its own.
    fn other_curve(&self, connector: &str) -> Result<(Points, Points), BusError> {
        let display = self.other(connector)?;
        let panel = &self.announcer.shown().status;
        if !panel.is_lit {
            let max = display.panel().max_nits;
            return Ok(curve_points(
                |room| display.level_for(Lead::Room(room)),
                &display.memory().preference.curve,
                max,
            ));
        }
        let beside_panel = |room| display.level_for(Lead::Panel(self.controller.curve().nits(room, panel.max)));
        Ok(curve_points(beside_panel, &Default::default(), panel.max))
    }

    fn calibrate_other(&mut self, connector: &str, call: CalibrationCall) {
        match call {
            CalibrationCall::Begin(name, reply) => _ = reply.send(self.begin_measuring_other(connector, name)),
            CalibrationCall::MeasureAt(name, step, reply) => match self.measure_other(connector, &name, step) {
                Ok(step) => {
                    if let Ok(link) = self.link(connector) {
                        link.measuring = Some((step, reply));
                    }
                    self.drain();
                }
                Err(error) => _ = reply.send(Err(error)),
            },
            CalibrationCall::MeasureThrough(.., reply) => {
                let why = "matching by eye takes hundreds of quick writes, so it is for the built-in panel alone";
                _ = reply.send(Err(BusError::Unavailable(why.into())));
            }
            CalibrationCall::ReadSensor(name, reply) => {
                _ = reply.send(self.check_measurer(connector, &name).map(|()| -1.0))
            }
            CalibrationCall::End(name, reply) => {
                let outcome = self.check_measurer(connector, &name);
                self.dismiss_other_measurers(|place, _| outcome.is_ok() && place == connector);
                _ = reply.send(outcome);
            }
            CalibrationCall::Store(text, reply) => self.store(Some(connector.into()), &text, reply),
            CalibrationCall::Export(reply) => _ = reply.send(self.link(connector).map(|link| link.model.export())),
            CalibrationCall::Describe(reply) => {
                let appearance = self.controller.other_appearance(self.now(), connector).ok_or_else(|| gone(connector));
                let model = self.link(connector).map(|link| &link.model);
                _ = reply.send(model.and_then(|model| describe(model.identity(), model.panel(), appearance?)));
            }
        }
    }

    fn begin_measuring_other(&mut self, connector: &str, name: OwnedUniqueName) -> Result<u32, BusError> {
        let max = self.max_step(connector)?;
        if *self.link(connector)?.measurer.get_or_insert_with(|| name.clone()) != name {
            return Err(BusError::Busy(format!("another program is measuring {connector}")));
        }
        self.watch_client(&name);
        let present = self.controller.other(connector).map(|display| display.level_step());
        self.queue_other(connector, OtherEvent::Measure(present));
        self.drain();
        Ok(max.0)
    }

    fn check_measurer(&mut self, connector: &str, name: &OwnedUniqueName) -> Result<(), BusError> {
        let is_measurer = self.link(connector)?.measurer.as_ref() == Some(name);
        is_measurer.then_some(()).ok_or_else(not_the_measurer)
    }

    /// Gives the step that is used for the one asked for.
    fn measure_other(&mut self, connector: &str, name: &OwnedUniqueName, step: Steps) -> Result<Steps, BusError> {
        self.check_measurer(connector, name)?;
        let max = self.max_step(connector)?;
        let step = StepMap::new(&self.link(connector)?.model.panel(), max).clamp(step);
        self.queue_other(connector, OtherEvent::Measure(Some(step)));
        Ok(step)
    }

    /// Ends the measuring of each display whose connector and measurer pass the test.
    pub(super) fn dismiss_other_measurers(&mut self, ends: impl Fn(&str, &OwnedUniqueName) -> bool) {
        let mut ended = Vec::new();
        for (connector, link) in &mut self.others {
            ended.extend(link.measurer.take_if(|name| ends(connector, name)).map(|_| connector.clone()));
        }
        ended.iter().for_each(|connector| self.queue_other(connector, OtherEvent::Measure(None)));
        self.drain();
    }
}
