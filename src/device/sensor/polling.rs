//! Reading IIO sensors without waiting on them.

use std::future::pending;
use std::sync::mpsc;
use std::time::Duration;

use futures_util::future::{join_all, select_all};
use optics::units::Lux;
use tokio::sync::oneshot;
use tokio::time::{Instant, sleep_until, timeout_at};

use super::iio::IioSensor;

/// Leaves the room filter a second to confirm sunlight and still answer within two.
pub const PERIOD: Duration = Duration::from_millis(700);
/// For a sensor that has failed, while another stands in.
const RETRY_PERIOD: Duration = Duration::from_secs(3);
/// A HID read that times out after 5 s gives 0 and no error, so no answer that late may be believed.
const READ_LIMIT: Duration = Duration::from_secs(4);
/// Failures in a row that make a fault. One or two are a busy bus.
const FAULT: u32 = 3;

type Reading = Result<f64, String>;

/// One sensor with a thread of its own and at most one read under way.
///
/// The thread is detached: tokio's blocking pool would make the program's exit wait for a read that hangs.
pub struct Reader {
    pub sensor: IioSensor,
    read: fn(&IioSensor) -> Reading,
    thread: Option<mpsc::Sender<oneshot::Sender<Reading>>>,
    under_way: Option<(Instant, oneshot::Receiver<Reading>)>,
}

impl Reader {
    pub fn new(sensor: IioSensor) -> Self {
        Self::with(sensor, IioSensor::read)
    }

    pub fn with(sensor: IioSensor, read: fn(&IioSensor) -> Reading) -> Self {
        Self { sensor, read, thread: None, under_way: None }
    }

    /// May be cancelled: the next call takes up the same read.
    pub async fn read(&mut self) -> Reading {
        let (deadline, mut answer) = match &mut self.under_way {
            Some((deadline, answer)) => (*deadline, answer),
            None => {
                let answer = self.ask()?;
                let (deadline, answer) = self.under_way.insert((Instant::now() + READ_LIMIT, answer));
                (*deadline, answer)
            }
        };
        let outcome = timeout_at(deadline, &mut answer).await;
        if outcome.is_ok() {
            self.under_way = None;
        }
        match outcome {
            Ok(Ok(reading)) if Instant::now() <= deadline => reading,
            _ => Err(format!("{} does not answer", self.sensor)),
        }
    }

    fn ask(&mut self) -> Result<oneshot::Receiver<Reading>, String> {
        let thread = match self.thread.take() {
            Some(thread) => thread,
            None => self.start_thread().map_err(|error| format!("cannot start reading {}: {error}", self.sensor))?,
        };
        let (reply, answer) = oneshot::channel();
        self.thread = thread.send(reply).is_ok().then_some(thread);
        Ok(answer)
    }

    fn start_thread(&self) -> std::io::Result<mpsc::Sender<oneshot::Sender<Reading>>> {
        let (thread, requests) = mpsc::channel::<oneshot::Sender<Reading>>();
        let (sensor, read) = (self.sensor.clone(), self.read);
        let serve = move || requests.into_iter().try_for_each(|reply| reply.send(read(&sensor)));
        std::thread::Builder::new().name("light-sensor".into()).spawn(serve)?;
        Ok(thread)
    }
}

/// One of the room's sensors, and what polling it has shown.
struct Candidate {
    reader: Reader,
    due: Option<Instant>,
    light: Option<Lux>,
    failures: u32,
    problem: Option<String>,
    /// These two outlast a rest.
    first_reading: Option<f64>,
    has_varied: bool,
}

impl Candidate {
    fn new(reader: Reader) -> Self {
        Self { reader, due: None, light: None, failures: 0, problem: None, first_reading: None, has_varied: false }
    }

    fn rest(&mut self) {
        self.due = None;
        self.light = None;
        self.failures = 0;
        self.problem = None;
    }

    async fn read(&mut self) -> Reading {
        let light = self.reader.read().await?;
        self.has_varied |= *self.first_reading.get_or_insert(light) != light;
        Ok(light)
    }

    /// A dead sensor answers too: most with 0, and an ACPI one with any constant.
    fn seems_alive(&self) -> bool {
        self.has_varied || (self.first_reading.is_some_and(|light| light > 0.0) && !self.reader.sensor.may_be_a_dummy())
    }

    fn has_said_only_zero(&self) -> bool {
        self.first_reading == Some(0.0) && !self.has_varied
    }

    async fn poll(&mut self, period: Duration) {
        if let Some(due) = self.due {
            sleep_until(due).await;
        }
        match self.read().await {
            Ok(light) => {
                self.light = Some(Lux(light));
                self.failures = 0;
                self.problem = None;
            }
            Err(_) if self.failures + 1 < FAULT => self.failures += 1,
            Err(problem) => {
                self.problem.get_or_insert(problem);
                self.light = None;
            }
        }
        self.due = Some(Instant::now() + period);
    }
}

/// Polls the best of the room's sensors. While that one fails or has said only 0, the next that seems alive stands in.
#[derive(Default)]
pub struct Poller {
    /// Best first.
    candidates: Vec<Candidate>,
}

impl Poller {
    /// Best first. A sensor that was already here keeps its reader and its record.
    pub fn set_sensors(&mut self, sensors: Vec<IioSensor>) {
        let mut known = std::mem::take(&mut self.candidates);
        let candidate = |sensor| match known.iter().position(|known| known.reader.sensor == sensor) {
            Some(index) => known.swap_remove(index),
            None => Candidate::new(Reader::new(sensor)),
        };
        self.candidates = sensors.into_iter().map(candidate).collect();
    }

    /// The place of the sensor whose readings count.
    fn serving(&self) -> Option<usize> {
        let stands_in = |candidate: &Candidate| candidate.light.is_some() && candidate.seems_alive();
        let best = self.candidates.first()?;
        if best.problem.is_none() && !best.has_said_only_zero() {
            Some(0)
        } else {
            self.candidates.iter().position(stands_in)
        }
    }

    /// The sensor that serves, or else the best one.
    fn current(&self) -> Option<&Candidate> {
        self.candidates.get(self.serving().unwrap_or(0))
    }

    pub fn sensor(&self) -> Option<&IioSensor> {
        Some(&self.current()?.reader.sensor)
    }

    pub fn light(&self) -> Option<Lux> {
        self.current()?.light
    }

    pub fn problem(&self) -> Option<&str> {
        self.current()?.problem.as_deref()
    }

    /// Polling has stopped, so what it found is going stale.
    pub fn rest(&mut self) {
        self.candidates.iter_mut().for_each(Candidate::rest);
    }

    /// Takes the next reading due, of the sensor that serves or of a better one that may be back. May be cancelled.
    pub async fn poll(&mut self) {
        let serving = self.serving();
        let count = serving.map_or(self.candidates.len(), |index| index + 1);
        let (polled, spare) = self.candidates.split_at_mut(count);
        spare.iter_mut().for_each(Candidate::rest);
        if polled.is_empty() {
            return pending().await;
        }
        let period = |index| if serving.is_some_and(|serving| index < serving) { RETRY_PERIOD } else { PERIOD };
        select_all(polled.iter_mut().enumerate().map(|(index, candidate)| Box::pin(candidate.poll(period(index)))))
            .await;
    }

    /// One reading of each that answers, by a name that tells it from the others.
    pub async fn survey(&mut self) -> Vec<(String, Lux)> {
        let readings = join_all(self.candidates.iter_mut().map(Candidate::read)).await;
        let sensors = self.candidates.iter().map(|candidate| &candidate.reader.sensor);
        let named =
            |(sensor, light): (&IioSensor, Reading)| Some((sensor.key_among(sensors.clone()), Lux(light.ok()?)));
        sensors.clone().zip(readings).filter_map(named).collect()
    }

    /// One reading of the best sensor, unless it may be a dummy beside the real one. May be cancelled.
    pub async fn spot_check(&mut self) -> Option<Lux> {
        let is_alone = self.candidates.len() == 1;
        let best = self.candidates.first_mut()?;
        let light = best.read().await.ok()?;
        (is_alone || best.seems_alive()).then_some(Lux(light))
    }
}
