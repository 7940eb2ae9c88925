//! The daemon's loop. It passes events between the parts, which own their state, and no step of it awaits anything.

mod calibration;
mod calls;
mod closed_loop;
mod devices;
mod eye;
mod measuring;
mod other_calls;
mod others;
mod routes;
mod savings;
mod slider;

use std::collections::{BTreeMap, HashSet, VecDeque};
use std::path::PathBuf;
use std::time::{Duration, Instant};

use anyhow::Context;
use bus::{self, Reply, Snapshot};
use control::{Action, Controller, Event, Facts, Setup, Time};
use formats::config::Config;
use formats::state::State;
use optics::units::{Kelvin, Lux};
use rustix::time::{ClockId, clock_gettime};
use sd_notify::NotifyState;
use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::mpsc;
use zbus::names::OwnedUniqueName;

use super::announcer::Announcer;
use super::backlight_link::BacklightLink;
use super::closed_loop::ClosedLoop;
use super::devices::Devices;
use super::dimmer_link::DimmerLink;
use super::holds::Holds;
use super::measurer::Measurer;
use super::other_link::OtherLink;
use super::panel_model::PanelModel;
use super::recorders::Recorders;
use super::restore::NoteFile;
use super::routes::Routes;
use super::savings::Savings;
use super::schedules::Schedules;
use super::storage::{StateFile, read_config};
use crate::device::laptop::{DeviceEvent, Laptop};
use crate::device::sensor::SensorCommand;
use crate::wake::Alarm;

/// A burst of changes, such as a key held down, is saved once.
const SAVE_DELAY: Duration = Duration::from_secs(2);

pub struct Places {
    pub config_file: Option<PathBuf>,
    pub state_dir: PathBuf,
    /// `None` for the simulated laptop, which a crash takes with it.
    pub runtime_dir: Option<PathBuf>,
}

/// The rest of a step that had to wait for something, to be run in the loop.
type Continuation<L> = Box<dyn FnOnce(&mut Service<L>) + Send>;

struct Service<L> {
    bus: zbus::Connection,
    laptop: L,
    places: Places,
    config: Config,
    config_problem: Option<String>,
    started: Instant,
    /// As of the last waking.
    time_asleep: Duration,
    controller: Controller,
    /// Events that came up while an earlier one's actions were being carried out.
    queued: VecDeque<Event>,
    devices: Devices,
    backlight: Option<BacklightLink>,
    /// By connector.
    others: BTreeMap<String, OtherLink>,
    keyboard: Option<DimmerLink>,
    routes: Routes,
    panel_model: PanelModel,
    closed_loop: ClosedLoop,
    measurer: Option<Measurer>,
    holds: Holds,
    recorders: Recorders,
    /// The clients whose departure is being waited for.
    watched: HashSet<OwnedUniqueName>,
    state_file: StateFile,
    savings: Savings,
    restore_note: NoteFile,
    schedules: Schedules,
    /// The calls that wait for the panel to settle.
    waiting_for_rest: Vec<Reply<()>>,
    scheduled_temperature: Option<Kelvin>,
    guessed_room: Option<Lux>,
    save_at: Option<Time>,
    night_at: Option<Time>,
    watchdog_at: Option<Time>,
    announcer: Announcer,
    continuations: mpsc::UnboundedSender<Continuation<L>>,
}

pub async fn run<L: Laptop + 'static>(
    bus: zbus::Connection,
    laptop: L,
    mut events: mpsc::UnboundedReceiver<DeviceEvent>,
    config: Config,
    places: Places,
) -> anyhow::Result<()> {
    let mut terminate = signal(SignalKind::terminate())?;
    let mut interrupt = signal(SignalKind::interrupt())?;
    let mut hang_up = signal(SignalKind::hangup())?;
    let alarm = Alarm::new()?;
    let (call_sender, mut calls) = mpsc::unbounded_channel();
    let (continuation_sender, mut continuations) = mpsc::unbounded_channel();

    let mut service = Service::new(bus.clone(), laptop, config, places, continuation_sender);
    service.start();
    if service.places.runtime_dir.is_some() && has_just_booted() {
        service.feed(Event::Booting);
    }
    let mut outcome = bus::serve(&bus, call_sender, service.announcer.subscribe())
        .await
        .with_context(|| format!("cannot serve {}", bus::BUS_NAME));
    if outcome.is_ok() {
        notify(&[NotifyState::Ready]);
    }
    while outcome.is_ok() {
        service.announcer.log_problems();
        let wake = service.next_wake().and_then(|time| service.started.checked_add(time));
        // Checked here, so that a flood of calls cannot keep putting the alarm back.
        if wake.is_some_and(|wake| wake <= Instant::now()) {
            service.on_time();
            continue;
        }
        tokio::select! {
            Some(event) = events.recv() => service.on_device(event),
            Some(call) = calls.recv() => service.on_call(call),
            Some(continuation) = continuations.recv() => continuation(&mut service),
            rung = alarm.at(wake) => outcome = rung.context("the timer failed"),
            _ = hang_up.recv() => service.reload(),
            _ = terminate.recv() => break,
            _ = interrupt.recv() => break,
            () = bus.closed() => outcome = Err(anyhow::anyhow!("the system bus has gone")),
        }
    }
    service.stop().await;
    outcome
}

/// Since the machine booted.
fn time_asleep() -> Duration {
    let read = |clock| Duration::try_from(clock_gettime(clock)).unwrap_or_default();
    read(ClockId::Boottime).saturating_sub(read(ClockId::Monotonic))
}

fn has_just_booted() -> bool {
    clock_gettime(ClockId::Boottime).tv_sec < 120
}

fn notify(states: &[NotifyState]) {
    if let Err(error) = sd_notify::notify(states) {
        tracing::warn!("cannot notify systemd: {error}");
    }
}

impl<L: Laptop + 'static> Service<L> {
    fn new(
        bus: zbus::Connection,
        laptop: L,
        config: Config,
        places: Places,
        continuations: mpsc::UnboundedSender<Continuation<L>>,
    ) -> Self {
        let state_file = StateFile::open(&places.state_dir);
        let controller = Controller::new(Setup {
            settings: config.settings,
            memory: state_file.saved().memory.clone(),
            ..Setup::default()
        });
        Self {
            routes: Routes::new(&bus),
            announcer: Announcer::new(controller.status(Time::ZERO)),
            panel_model: PanelModel::new(&places.state_dir),
            restore_note: NoteFile::new(places.runtime_dir.clone()),
            schedules: Schedules::new(&config, state_file.saved().schedule.clone()),
            waiting_for_rest: Vec::new(),
            savings: Savings::open(&places.state_dir),
            bus,
            laptop,
            places,
            config,
            config_problem: None,
            started: Instant::now(),
            time_asleep: time_asleep(),
            controller,
            queued: VecDeque::new(),
            devices: Default::default(),
            backlight: None,
            others: BTreeMap::new(),
            keyboard: None,
            closed_loop: ClosedLoop::default(),
            measurer: None,
            holds: Holds::default(),
            recorders: Recorders::default(),
            watched: HashSet::new(),
            state_file,
            scheduled_temperature: None,
            guessed_room: None,
            save_at: None,
            night_at: None,
            watchdog_at: sd_notify::watchdog_enabled().map(|_| Time::ZERO),
            continuations,
        }
    }

    fn now(&self) -> Time {
        self.started.elapsed()
    }

    /// Applies the configuration to everything but the controller's settings.
    fn start(&mut self) {
        self.laptop.tell_sensor(SensorCommand::WatchBacklightWith(self.config.backlight.sensor.clone()));
        self.take_inventory(true);
        self.follow_night_schedule();
    }

    fn reload(&mut self) {
        let Some(file) = &self.places.config_file else { return };
        notify(&[NotifyState::Reloading].into_iter().chain(NotifyState::monotonic_usec_now().ok()).collect::<Vec<_>>());
        match read_config(file) {
            Ok(config) => {
                tracing::info!("reloaded {}", file.display());
                (self.config, self.config_problem) = (config, None);
                self.schedules = Schedules::new(&self.config, self.schedules.to_save());
                self.feed(Event::Configure(self.config.settings));
                self.start();
            }
            Err(error) => self.config_problem = Some(format!("{error:#} (the earlier configuration stays in force)")),
        }
        self.publish();
        notify(&[NotifyState::Ready]);
    }

    async fn stop(mut self) {
        notify(&[NotifyState::Stopping]);
        self.dismiss_agent();
        self.feed(Event::Stop);
        self.save_state();
        // It may hold a copy of the outbox, whose task ends with the last one.
        self.backlight = None;
        let savings = self.savings.close(self.started.elapsed());
        let dimmers = self.others.into_values().filter_map(|link| link.dimmer).chain(self.keyboard);
        let dimmers = futures_util::future::join_all(dimmers.map(DimmerLink::close));
        tokio::join!(dimmers, savings, self.state_file.close(), self.laptop.close(), self.routes.close());
    }

    fn feed(&mut self, event: Event) {
        self.queued.push_back(event);
        self.drain();
    }

    /// Passes the queued events to the controller and carries out what comes back.
    fn drain(&mut self) {
        while let Some(event) = self.queued.pop_front() {
            let now = self.now();
            self.recorders.record(now, &event);
            let actions = self.controller.handle(now, event);
            // The note is there before the change that it would undo, and stays until the change is undone.
            let note = self.restore_note();
            if note.is_some() {
                self.restore_note.leave(note.clone());
            }
            for action in actions {
                match action {
                    Action::SetBacklight(step) => self.set_backlight(step),
                    Action::SetHardwareDimming(level) => self.set_hardware_dimming(level),
                    Action::ReadBack => self.read_backlight_back(),
                    Action::Route(request) => self.tell_route(request),
                    Action::WantLight(wanted) => self.laptop.tell_sensor(SensorCommand::Want(wanted)),
                    Action::Other { connector, action } => self.carry_out_for_other(&connector, action),
                    Action::Keyboard(request) => self.keyboard.iter().for_each(|link| link.ask(request)),
                    Action::Save => _ = self.save_at.get_or_insert(now + SAVE_DELAY),
                }
            }
            self.restore_note.leave(note);
        }
        self.pace_drift();
        self.publish();
        self.answer_measurer();
        self.answer_if_settled();
        self.answer_waiting_calls();
    }

    fn change_facts(&mut self, change: impl FnOnce(&mut Facts)) {
        let mut facts = self.controller.facts().clone();
        change(&mut facts);
        self.queued.extend((facts != *self.controller.facts()).then(|| Event::Facts(Box::new(facts))));
        self.drain();
    }

    fn save_state(&mut self) {
        let state = State { memory: self.controller.memory(), schedule: self.schedules.to_save() };
        if let Some(problem) = self.state_file.save(state) {
            self.after(problem, |service, problem| {
                service.state_file.saving_ended(problem.ok().flatten());
                service.publish();
            });
        }
    }

    /// Runs `work` beside the loop, and then `then` in it.
    fn after<T: Send + 'static>(
        &self,
        work: impl Future<Output = T> + Send + 'static,
        then: impl FnOnce(&mut Self, T) + Send + 'static,
    ) {
        let continuations = self.continuations.clone();
        tokio::spawn(async move {
            let outcome = work.await;
            _ = continuations.send(Box::new(move |service| then(service, outcome)));
        });
    }

    fn next_wake(&self) -> Option<Time> {
        let own =
            [self.save_at, self.night_at, self.watchdog_at, self.backlight.as_ref().and_then(BacklightLink::next_look)];
        own.into_iter().chain([self.controller.next_wake(), self.agent_deadline()]).flatten().min()
    }

    fn on_time(&mut self) {
        let now = self.now();
        let is_due = |time: &mut Option<Time>| time.take_if(|time| *time <= now).is_some();
        if is_due(&mut self.watchdog_at) {
            notify(&[NotifyState::Watchdog]);
            self.watchdog_at = sd_notify::watchdog_enabled().map(|limit| now + limit / 2);
        }
        if is_due(&mut self.save_at) {
            self.save_state();
        }
        if is_due(&mut self.night_at) {
            self.follow_night_schedule();
        }
        if is_due(&mut self.backlight.as_ref().and_then(BacklightLink::next_look)) {
            self.look_for_outside_write();
        }
        self.check_agent();
        if is_due(&mut self.controller.next_wake()) {
            self.feed(Event::Tick);
        }
        // A stuck sensor is told by the time that has passed, and sends no event.
        self.publish();
    }

    /// Only a change counts, so that the user's own temperature lasts until the schedule next moves.
    fn follow_night_schedule(&mut self) {
        let clock = chrono::Local::now().fixed_offset();
        let [night, without_sensor] = self.schedules.in_force();
        let (temperature, wait) = night.at(clock).unzip();
        let (room, room_wait) = without_sensor.guess_room(clock).unzip();
        self.night_at = wait.into_iter().chain(room_wait).min().map(|wait| self.now() + wait);
        if std::mem::replace(&mut self.guessed_room, room) != room {
            self.feed(Event::GuessedRoom(room));
        }
        if std::mem::replace(&mut self.scheduled_temperature, temperature) != temperature {
            self.feed(Event::ScheduledTemperature(temperature));
        }
    }

    fn publish(&mut self) {
        let status = self.controller.status(self.now());
        self.observe_savings(&status);
        self.show_level(status.brightness);
        let own = [
            ("config", self.config_problem.clone()),
            ("state", self.state_file.problem()),
            ("calibration", self.panel_model.problem()),
            ("backlight-sensor", self.closed_loop.problem()),
            ("savings", self.savings.problem()),
            ("keyboard", self.controller.keyboard_problem(self.now())),
            ("desktop", self.routes.agent.as_ref().and_then(|agent| agent.problem.clone())),
            ("brightness", self.backlight.as_ref().and_then(|backlight| backlight.problem.clone())),
        ];
        let own = own.into_iter().chain(self.devices.problems()).filter_map(|(what, why)| Some((what, why?)));
        let features = status.degraded.iter().map(|(feature, why)| (feature.name(), why.clone()));
        let degraded: BTreeMap<_, _> = features.chain(own).map(|(what, why)| (what.to_owned(), why)).collect();
        let devices = self
            .devices
            .descriptions()
            .chain(self.routes.description())
            .chain(self.backlight.as_ref().map(|_| ("curve", status.curve_source.description().into())))
            .map(|(what, name)| (what.to_owned(), name))
            .collect();
        self.publish_others(&devices);
        let connector = self.devices.inventory.panel.as_ref().map(|panel| panel.output.connector.clone());
        self.announcer.show(Snapshot { status, connector, degraded, devices, timetable: self.schedules.timetable() });
    }
}
