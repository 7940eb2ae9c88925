//! The daemon's loop. Each input only changes state and queues events. [`Service::step`] then passes those to the
//! controller and carries out its actions, so nothing is re-entered, and nothing in a step waits for a device.

mod actions;
mod calibration;
mod calls;
mod check;
mod closed_loop;
mod devices;
mod displays;
mod eye;
mod levels;
mod lights;
mod measuring;
mod publish;
mod report;
mod routes;
mod savings;
mod slider;

use std::collections::{BTreeMap, HashSet, VecDeque};
use std::time::{Duration, Instant};

use anyhow::Context;
use bus::{BusError, Call, Callee, Calls, CheckFinding};
use control::{Controller, DisplayEvent, DisplayId, DisplayView, Event, Facts, Problem, Setup, Time};
use formats::config::Config;
use formats::state::State;
use rustix::time::{ClockId, clock_gettime};
use sd_notify::NotifyState;
use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::mpsc;
use zbus::names::OwnedUniqueName;

use super::announcer::Announcer;
use super::clock::{ClockWatch, ZONE_DELAY};
use super::closed_loop::ClosedLoop;
use super::devices::Devices;
use super::display_link::{DisplayLink, gone};
use super::history::History;
use super::holds::Holds;
use super::light_link::LightLink;
use super::presets::Presets;
use super::recorders::Recorders;
use super::routes::Routes;
use super::savings::Savings;
use super::schedules::Schedules;
use super::state::{KeptState, Places};
use super::storage::read_config;
use crate::device::laptop::{DeviceEvent, Laptop};
use crate::wake::Alarm;

const PANEL: &DisplayId = &DisplayId::Panel;
/// To carry out a last order, before it is let go.
const TIME_FOR_AGENT: Duration = Duration::from_millis(300);

pub struct Inputs {
    pub events: mpsc::UnboundedReceiver<DeviceEvent>,
    pub calls: mpsc::UnboundedReceiver<(Callee, Call)>,
    /// The other end of `calls`, for the interfaces.
    pub caller: Calls,
}

/// The rest of a step that had to wait for something, to be run in the loop.
type Continuation<L> = Box<dyn FnOnce(&mut Service<L>) + Send>;
type Condition<L> = Box<dyn Fn(&Service<L>) -> bool>;

/// A continuation that is run when the state allows.
struct Waiter<L> {
    is_ready: Condition<L>,
    then: Continuation<L>,
}

struct Service<L> {
    bus: zbus::Connection,
    laptop: L,
    places: Places,
    config: Config,
    config_problem: Option<Problem>,
    started: Instant,
    /// As of the last waking.
    time_asleep: Duration,

    controller: Controller,
    /// As they are now. The controller hears of a change in the next step.
    facts: Facts,
    queued: VecDeque<Event>,
    waiters: Vec<Waiter<L>>,
    continuations: mpsc::UnboundedSender<Continuation<L>>,

    devices: Devices,
    displays: BTreeMap<DisplayId, DisplayLink>,
    routes: Routes,
    closed_loop: ClosedLoop,
    holds: Holds,
    presets: Presets,
    recorders: Recorders,
    history: History,
    last_check: Vec<CheckFinding>,
    /// The clients whose departure is being waited for.
    watched: HashSet<OwnedUniqueName>,
    state: KeptState,
    savings: Savings,
    schedules: Schedules,
    announcer: Announcer,
    watchdog_at: Option<Time>,
    is_stopping: bool,
}

pub async fn run<L: Laptop + 'static>(
    bus: zbus::Connection,
    laptop: L,
    Inputs { mut events, mut calls, caller }: Inputs,
    config: Config,
    places: Places,
) -> anyhow::Result<()> {
    let mut terminate = signal(SignalKind::terminate())?;
    let mut interrupt = signal(SignalKind::interrupt())?;
    let mut hang_up = signal(SignalKind::hangup())?;
    let (alarm, clock) = (Alarm::new()?, ClockWatch::new()?);
    let (continuation_sender, mut continuations) = mpsc::unbounded_channel();

    let mut service = Service::new(bus.clone(), laptop, config, places, continuation_sender);
    service.start();
    let (mut caller, mut outcome) = (Some(caller), Ok(()));
    while outcome.is_ok() {
        service.step();
        // The first caller is to find the displays there, and the panel's level known.
        if let Some(caller) = caller.take_if(|_| service.devices.is_current() && !service.panel().is_reading()) {
            let served = bus::serve(caller, service.announcer.subscribe()).await;
            outcome = served
                .map(|()| notify(&[NotifyState::Ready]))
                .with_context(|| format!("cannot serve {}", bus::BUS_NAME));
            continue;
        }
        let wake = service.next_wake().and_then(|time| service.started.checked_add(time));
        tokio::select! {
            biased;
            _ = terminate.recv() => break,
            _ = interrupt.recv() => break,
            _ = hang_up.recv() => service.reload(),
            Some(continuation) = continuations.recv() => continuation(&mut service),
            Some(event) = events.recv() => service.on_device(event),
            Some((callee, call)) = calls.recv() => service.on_call(callee, call),
            rung = alarm.at(wake) => outcome = rung.context("the timer failed"),
            Ok(()) = clock.changed() => {
                service.after(tokio::time::sleep(ZONE_DELAY), |service, ()| service.follow_schedules());
            }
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
        let (state, saved) = KeptState::open(&places);
        let schedules = Schedules::new(&config, &saved);
        let State { memory, presets, preset, .. } = saved;
        Self {
            controller: Controller::new(Setup { settings: config.settings, memory, facts: Facts::default() }),
            devices: Devices::new(laptop.open_sysfs()),
            routes: Routes::new(&bus),
            holds: Holds::open(&places, &bus, preset.as_ref().map_or(0, |preset| preset.number)),
            presets: Presets::new(presets, preset),
            savings: Savings::open(&places),
            bus,
            laptop,
            places,
            config,
            config_problem: None,
            started: Instant::now(),
            time_asleep: time_asleep(),
            facts: Facts::default(),
            queued: VecDeque::new(),
            waiters: Vec::new(),
            continuations,
            displays: BTreeMap::new(),
            closed_loop: ClosedLoop::default(),
            recorders: Recorders::default(),
            history: History::default(),
            last_check: Vec::new(),
            watched: HashSet::new(),
            state,
            schedules,
            announcer: Announcer::default(),
            watchdog_at: sd_notify::watchdog_enabled().map(|_| Time::ZERO),
            is_stopping: false,
        }
    }

    fn now(&self) -> Time {
        self.started.elapsed()
    }

    fn panel(&self) -> DisplayView<'_> {
        self.controller.panel(self.now())
    }

    fn view(&self, id: &DisplayId) -> Result<DisplayView<'_>, BusError> {
        self.controller.display(self.now(), id).ok_or_else(|| gone(id))
    }

    fn tell(&mut self, id: &DisplayId, event: DisplayEvent) {
        self.queued.push_back(Event::Display(id.clone(), event));
    }

    fn start(&mut self) {
        // First, so that no display takes the schedule's temperature for a change.
        self.follow_schedules();
        let has_just_booted = self.places.runtime_dir.is_some() && clock_gettime(ClockId::Boottime).tv_sec < 120;
        self.queued.extend(has_just_booted.then_some(Event::Booting));
        self.queued.extend(self.places.age_of_state().map(|age| Event::Slept { seconds: age.as_secs() }));
        self.holds.clients().iter().for_each(|client| self.watch_client(client));
        self.configure_devices();
    }

    fn follow_schedules(&mut self) {
        self.queued.extend(self.schedules.follow_clock(self.now()));
    }

    fn reload(&mut self) {
        let Some(file) = &self.places.config_file else { return };
        notify(&[NotifyState::Reloading].into_iter().chain(NotifyState::monotonic_usec_now().ok()).collect::<Vec<_>>());
        self.config_problem = None;
        match read_config(file) {
            Ok(config) => {
                tracing::info!("reloaded {}", file.display());
                self.schedules.reconfigure(&config);
                self.queued.push_back(Event::Configure(config.settings));
                self.config = config;
                self.configure_devices();
            }
            Err(error) => self.config_problem = Some(Problem::BadConfig { why: format!("{error:#}") }),
        }
        self.when(|service| service.devices.is_current(), |_| notify(&[NotifyState::Ready]));
    }

    async fn stop(mut self) {
        notify(&[NotifyState::Stopping]);
        if self.give_desktop_lights_back() {
            tokio::time::sleep(TIME_FOR_AGENT).await;
        }
        self.dismiss_agent();
        self.dismiss_measurers(|_, _| true);
        self.step();
        let after_lights = self.give_everything_back();
        self.save_state();
        let lights = self
            .displays
            .values_mut()
            .filter_map(|link| link.light.take())
            .chain(self.devices.keyboard.take())
            .chain(self.devices.last_tried.take());
        futures_util::future::join_all(lights.map(LightLink::close)).await;
        after_lights.into_iter().for_each(|action| self.carry_out(action));
        let (savings, sysfs) =
            (self.savings.close(self.started.elapsed()), self.devices.sysfs.finish(Duration::from_secs(2)));
        tokio::join!(savings, sysfs, self.state.file.close(), self.laptop.close(), self.routes.close());
        self.state.restore.leave(Default::default());
        self.state.levels.leave(Default::default());
    }

    /// Follows each input. Callers read their replies only after it, so the properties show their change by then.
    fn step(&mut self) {
        self.run_timers();
        loop {
            if self.queued.is_empty() {
                self.queue_changed_facts();
            }
            if let Some(event) = self.queued.pop_front() {
                self.pass_to_controller(event);
            } else if let Some(index) = self.waiters.iter().position(|waiter| (waiter.is_ready)(self)) {
                (self.waiters.remove(index).then)(self);
            } else {
                break;
            }
        }
        self.scan_devices();
        self.pace_drift();
        self.ask_for_colour();
        self.publish();
    }

    fn run_timers(&mut self) {
        let now = self.now();
        let is_due = |time: Option<Time>| time.is_some_and(|time| time <= now);
        if is_due(self.watchdog_at) {
            notify(&[NotifyState::Watchdog]);
            self.watchdog_at = sd_notify::watchdog_enabled().map(|limit| now + limit / 2);
        }
        if is_due(self.state.due) {
            self.save_state();
        }
        if is_due(self.savings.note_due) {
            self.savings.leave_note(now);
        }
        if is_due(self.schedules.due) {
            self.follow_schedules();
        }
        if self.presets.time_left() == Some(Duration::ZERO) {
            self.presets.chosen = None;
            self.state.save_soon(now);
        }
        if is_due(self.devices.report_lapses_at) {
            self.end_reported_light();
        }
        self.queued.extend(is_due(self.controller.next_wake()).then_some(Event::Tick));
    }

    fn next_wake(&self) -> Option<Time> {
        let preset_end = self.presets.time_left().map(|left| self.now().saturating_add(left));
        let own = [self.state.due, self.schedules.due, self.watchdog_at, preset_end, self.devices.report_lapses_at];
        own.into_iter()
            .chain([self.savings.note_due, self.controller.next_wake(), self.agent_deadline()])
            .flatten()
            .min()
    }

    fn save_state(&mut self) {
        let state = State {
            memory: self.controller.memory(),
            schedule: self.schedules.to_save(),
            kept_temperature: self.schedules.kept_temperature(),
            last_schedule: self.schedules.last_kind,
            presets: self.presets.own.clone(),
            preset: self.presets.chosen.clone(),
        };
        if let Some(write) = self.state.save(state) {
            // The step that follows shows a failure.
            self.after(write, |_, _| {});
        }
    }

    /// Runs `work` beside the loop, and then `then` in it.
    fn after<T: Send + 'static>(
        &self,
        work: impl Future<Output = T> + Send + 'static,
        then: impl FnOnce(&mut Self, T) + Send + 'static,
    ) {
        let report = self.reporter(then);
        tokio::spawn(async move { report(work.await) });
    }

    /// What another thread calls to have `then` run in the loop.
    fn reporter<T: Send + 'static, F: FnOnce(&mut Self, T) + Send + 'static>(
        &self,
        then: F,
    ) -> impl FnOnce(T) + Send + use<L, T, F> {
        let continuations = self.continuations.clone();
        move |outcome| _ = continuations.send(Box::new(move |service| then(service, outcome)))
    }

    /// Runs `then` once the queued events have had their effect and the state `is_ready`.
    fn when(&mut self, is_ready: impl Fn(&Self) -> bool + 'static, then: impl FnOnce(&mut Self) + Send + 'static) {
        self.waiters.push(Waiter { is_ready: Box::new(is_ready), then: Box::new(then) });
    }

    /// The same for the state of a display, or its going.
    fn when_display(
        &mut self,
        id: &DisplayId,
        is_ready: impl Fn(DisplayView) -> bool + 'static,
        then: impl FnOnce(&mut Self, &DisplayId) + Send + 'static,
    ) {
        let (watched, id) = (id.clone(), id.clone());
        self.when(move |service| service.view(&watched).ok().is_none_or(&is_ready), move |service| then(service, &id));
    }
}
