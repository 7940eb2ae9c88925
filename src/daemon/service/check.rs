//! Leads a client through the check. It has the screen as a measurer does, so all is put back however that ends.

use std::time::Duration;

use bus::{BusError, CheckCall, Outcome, Question, Reply};
use control::{DisplayEvent, Event, LightRequest, Measurement, Problem};
use formats::panel_data::Checked;
use optics::backlight::StepMap;
use optics::units::{Nits, Steps};
use tokio::sync::oneshot;
use zbus::names::OwnedUniqueName;

use super::measuring::obstacle;
use super::{PANEL, Service};
use crate::daemon::check::{self, CURVE_GAIN, Check, DIMMED_SHARE, Readings, Step, Trial};
use crate::daemon::light_link::LightLink;
use crate::daemon::panel_files;
use crate::device::laptop::Laptop;
use crate::device::sensor::SensorCommand;

/// Two of the sensor's periods.
const READING_TIME: Duration = Duration::from_millis(1600);

impl<L: Laptop + 'static> Service<L> {
    pub(super) fn on_check(&mut self, name: OwnedUniqueName, call: CheckCall) {
        match call {
            CheckCall::Begin(reply) => match self.begin_check(&name) {
                Ok(()) if self.max_step(PANEL).is_ok() => self.ask_question(&name, reply),
                Ok(()) => self.try_next_backlight(name, reply),
                Err(error) => _ = reply.send(Err(error)),
            },
            CheckCall::Show(second, reply) => self.show_for_check(&name, second, reply),
            CheckCall::Answer(is_yes, reply) => match self.idle_check(&name) {
                Ok(check) => {
                    check.is_busy = true;
                    self.take_answer(name, is_yes, reply);
                }
                Err(error) => _ = reply.send(Err(error)),
            },
            CheckCall::Finish(reply) => match self.idle_check(&name) {
                Ok(check) if check.step == Step::Done => {
                    let (checked, findings) = (check.checked.clone(), check.findings.clone());
                    self.last_check.clone_from(&findings);
                    self.keep_checked(checked, findings, reply);
                    _ = self.end_measuring(PANEL, &name);
                }
                Ok(_) => _ = reply.send(Err(BusError::InvalidValue("the check has questions left".into()))),
                Err(error) => _ = reply.send(Err(error)),
            },
            CheckCall::ChooseBacklight(choice, reply) => match self.choose_backlight(&choice) {
                Ok(backlight) => self.keep_checked(Checked { backlight, ..self.stored_check() }, (), reply),
                Err(error) => _ = reply.send(Err(error)),
            },
        }
    }

    pub(super) fn running_check(&self) -> Option<&Check> {
        self.displays.get(PANEL)?.measurer.as_ref()?.check.as_deref()
    }

    fn check(&mut self, name: &OwnedUniqueName) -> Result<&mut Check, BusError> {
        let check = self.measurer(PANEL, name)?.check.as_deref_mut();
        check.ok_or_else(|| BusError::InvalidValue("the caller has not begun a check".into()))
    }

    fn idle_check(&mut self, name: &OwnedUniqueName) -> Result<&mut Check, BusError> {
        let check = self.check(name)?;
        if check.is_busy { Err(BusError::Busy("the last answer is still being worked on".into())) } else { Ok(check) }
    }

    fn stored_check(&self) -> Checked {
        let file = panel_files::read_quirk_file(&self.places.checked_file());
        Checked::read(file.iter().flatten().map(|(_, text)| text.as_str()))
    }

    fn begin_check(&mut self, name: &OwnedUniqueName) -> Result<(), BusError> {
        let inventory = &self.devices.inventory;
        if inventory.panel.is_none() && inventory.backlight.is_none() {
            return Err(Problem::NoPanel.into());
        }
        if !self.panel().is_on() {
            return Err(BusError::Unavailable("the built-in screen is off".into()));
        }
        // One that the configuration names stays, whatever is found.
        let others = inventory.other_backlights.iter().filter(|_| self.config.backlight.device.is_none());
        let check = Check::new(self.stored_check(), others.cloned().collect());
        self.lend_screen(PANEL, name.clone())?.check = Some(Box::new(check));
        self.claim_sensor();
        Ok(())
    }

    /// Called as its measurer is dismissed.
    pub(super) fn end_check(&mut self, mut check: Check) {
        self.end_trial(check.trial.take());
        self.claim_sensor();
        self.queued.push_back(Event::SensorStarted);
        self.queued.extend(self.devices.light.map(Event::Light));
    }

    fn end_trial(&mut self, trial: Option<Trial>) {
        if let Some(Trial { light, found_at: Some(step), .. }) = trial {
            light.ask(LightRequest::Write { step, expected: None, through_desktop: false }, drop, drop);
            self.devices.last_tried = Some(light);
        }
    }

    fn show_for_check(&mut self, name: &OwnedUniqueName, second: bool, reply: Reply<u32>) {
        let view = self.panel();
        let (level, max) = (view.level_step(), view.max_step().ok());
        let step_map = StepMap::new(view.panel(), max.unwrap_or(Steps(1)));
        // A backlight's floor hides a wrong curve, so the pair is shown well above it.
        let plain = level.max(step_map.nearest(Nits(0.4 * view.range().1.0)));
        let dimmed = step_map.nearest(Nits(DIMMED_SHARE * step_map.nits(plain).0));
        let gain = (step_map.nits(dimmed).0 / step_map.nits(plain).0).max(*Measurement::GAINS.start());
        let share = max.map_or(0.5, |max| f64::from(level.0) / f64::from(max.0));
        let step_of = |max: Steps| {
            let share = if second { check::other_share(share) } else { share };
            Steps(((share * f64::from(max.0)).round() as u32).max(1))
        };
        let (step, gain) = match self.check(name).map(|check| (check.step, &check.trial)) {
            Err(error) => return drop(reply.send(Err(error))),
            Ok((Step::Backlight, Some(Trial { device, light, found_at: Some(_) }))) => {
                let write = LightRequest::Write { step: step_of(device.max), expected: None, through_desktop: false };
                return light.ask(write, drop, |_| _ = reply.send(Ok(0)));
            }
            // A write that fails is for the person to see.
            Ok((Step::Backlight, None)) => {
                let step = max.map_or(level, step_of);
                self.tell(PANEL, DisplayEvent::Measure(Some(Measurement { step, gain: None })));
                return self.when_display(PANEL, |view| !view.is_writing(), |_, _| _ = reply.send(Ok(0)));
            }
            Ok((Step::Curve, _)) => (level, if second { CURVE_GAIN } else { 1.0 }),
            Ok((Step::Dimming, _)) => {
                if second {
                    (dimmed, 1.0)
                } else {
                    (plain, gain)
                }
            }
            Ok(_) => return drop(reply.send(Ok(0))),
        };
        self.measure(PANEL, name, Measurement { step, gain: Some(gain) }, reply);
    }

    fn take_answer(&mut self, name: OwnedUniqueName, is_yes: bool, reply: Reply<Question>) {
        let step = self.panel().level_step();
        self.tell(PANEL, DisplayEvent::Measure(Some(Measurement { step, gain: None })));
        let inventory = self.devices.inventory.clone();
        let Ok(check) = self.check(&name) else { return };
        match check.step {
            Step::Backlight if !is_yes => return self.try_next_backlight(name, reply),
            Step::Backlight => match check.trial.take() {
                Some(trial) => {
                    let name = &trial.device.name;
                    check.find(
                        Outcome::Repaired,
                        format!("The backlight in use did nothing, so {name} is used, which works."),
                    );
                    check.checked.backlight = Some(check::pattern_for(name, &inventory.backlights()));
                    self.end_trial(Some(trial));
                }
                None => check.find(Outcome::Works, "The backlight moves the screen's light."),
            },
            Step::Sensor if is_yes => {
                return self.read_sensors(move |service, covered| {
                    let stuck_at = service.check(&name).ok().and_then(|check| check.judge_sensors(&covered));
                    service.queued.extend(stuck_at.map(Event::SensorFailed));
                    service.go_on(name, reply);
                });
            }
            Step::Sensor => check.find(Outcome::Skipped, "It was not covered."),
            Step::Curve => check.judge_curve(is_yes),
            Step::Dimming => check.judge_dimming(is_yes),
            Step::Done => {}
        }
        self.go_on(name, reply);
    }

    fn try_next_backlight(&mut self, name: OwnedUniqueName, reply: Reply<Question>) {
        let (problem, Ok(check)) = (self.panel().light_problem(), self.check(&name)) else { return };
        let (tried, next) = (check.trial.take(), check.untried.pop());
        if next.is_none() {
            let why = problem.map_or("no backlight moved the screen's light".into(), |problem| problem.to_string());
            check.find(
                Outcome::Fails,
                format!("The level cannot be set: {why}. The kernel's `acpi_backlight=` option may help."),
            );
        }
        self.end_trial(tried);
        let Some(device) = next else { return self.go_on(name, reply) };
        let (light, (report, answer)) = (LightLink::open(self.laptop.open_light(&device.path)), oneshot::channel());
        light.ask(LightRequest::Read { even_if_off: true }, drop, |(_, answer)| _ = report.send(answer));
        self.after(answer, move |service, answer| {
            let found_at = answer.ok().and_then(Result::ok).map(|reading| reading.value);
            match service.check(&name) {
                Ok(_) if found_at.is_none() => return service.try_next_backlight(name, reply),
                Ok(check) => check.trial = Some(Trial { device, light, found_at }),
                Err(_) => {}
            }
            service.leave_notes();
            service.ask_question(&name, reply);
        });
    }

    /// Goes to the next step that can be taken on this machine.
    fn go_on(&mut self, name: OwnedUniqueName, reply: Reply<Question>) {
        let no_sensor = self.facts.sensor_problem.clone().filter(|_| self.devices.sensor.is_none());
        let no_lut = obstacle(self.panel()).map(|_| self.panel().lut_problem().or(self.panel().light_problem()));
        let is_oled = self.panel().panel().technology == optics::modes::Technology::Oled;
        let Ok(check) = self.check(&name) else { return self.ask_question(&name, reply) };
        loop {
            check.step = match check.step {
                Step::Backlight => Step::Sensor,
                Step::Sensor => Step::Curve,
                Step::Curve => Step::Dimming,
                Step::Dimming | Step::Done => Step::Done,
            };
            match (check.step, &no_sensor, &no_lut) {
                (Step::Sensor, Some(why), _) => check.skip(&Problem::NoSensor { why: why.clone() }),
                (Step::Curve, _, Some(why)) => check.skip(why.as_ref().unwrap_or(&Problem::PanelUnused)),
                (Step::Dimming, ..) if is_oled => check.skip(&Problem::Oled),
                (Step::Dimming, ..) if !check.has_passed(Step::Backlight) || !check.has_passed(Step::Curve) => {
                    check.find(
                        Outcome::Skipped,
                        "It is tested in a check in which the backlight and the curve work at once.",
                    );
                }
                _ => break,
            }
        }
        if check.step != Step::Sensor {
            return self.ask_question(&name, reply);
        }
        self.read_sensors(move |service, uncovered| {
            if let Ok(check) = service.check(&name) {
                check.uncovered = uncovered;
            }
            service.ask_question(&name, reply);
        });
    }

    fn ask_question(&mut self, name: &OwnedUniqueName, reply: Reply<Question>) {
        _ = reply.send(self.check(name).map(|check| {
            check.is_busy = false;
            (check.step.name().into(), check.question())
        }));
    }

    fn read_sensors(&mut self, then: impl FnOnce(&mut Self, Readings) + Send + 'static) {
        self.after(tokio::time::sleep(READING_TIME), |service, ()| {
            service.devices.survey = None;
            service.laptop.tell_sensor(SensorCommand::Survey);
            service.when(
                |service| service.devices.survey.is_some(),
                |service| {
                    let each = service.devices.survey.clone().unwrap_or_default();
                    then(service, Readings { in_use: service.devices.light, each });
                },
            );
        });
    }

    /// An empty name stands for the usual choice.
    fn choose_backlight(&self, name: &str) -> Result<Option<String>, BusError> {
        if let Some(named) = &self.config.backlight.device {
            return Err(BusError::Unavailable(format!("the configuration names {named} as backlight.device")));
        }
        let backlights = self.devices.inventory.backlights();
        let names: Vec<_> = backlights.iter().map(|device| device.name.as_str()).collect();
        if !name.is_empty() && !names.contains(&name) {
            let present = if names.is_empty() { "none".into() } else { names.join(", ") };
            return Err(BusError::InvalidValue(format!("there is no backlight {name:?}; the panel's are: {present}")));
        }
        Ok((!name.is_empty()).then(|| check::pattern_for(name, &backlights)))
    }

    /// Replies once it is on the disk and in force.
    fn keep_checked<T: Send + 'static>(&mut self, checked: Checked, value: T, reply: Reply<T>) {
        if checked == self.stored_check() {
            return drop(reply.send(Ok(value)));
        }
        let (file, text) = (self.places.checked_file(), checked.to_text(&self.panel().setup().identity));
        let write = tokio::task::spawn_blocking(move || {
            let written = panel_files::replace_checked(&file, &text);
            written.map_err(|error| format!("cannot write {}: {error}", file.display()))
        });
        self.after(write, |service, outcome| {
            let outcome = outcome.unwrap_or_else(|error| Err(error.to_string())).map_err(BusError::Failed);
            service.configure_devices();
            service.when(|service| service.devices.is_current(), |_| _ = reply.send(outcome.map(|()| value)));
        });
    }
}
