//! Reading IIO sensors without waiting on them.

use std::sync::mpsc;
use std::time::Duration;

use tokio::sync::oneshot;
use tokio::time::{Instant, sleep_until, timeout_at};

use super::iio::IioSensor;
use crate::optics::units::Lux;

/// Leaves the room filter a second to confirm sunlight and still answer within two.
const PERIOD: Duration = Duration::from_millis(700);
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
    thread: Option<mpsc::Sender<oneshot::Sender<Reading>>>,
    under_way: Option<(Instant, oneshot::Receiver<Reading>)>,
}

impl Reader {
    pub fn new(sensor: IioSensor) -> Self {
        Self { sensor, thread: None, under_way: None }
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
        let sensor = self.sensor.clone();
        let serve = move || requests.into_iter().try_for_each(|reply| reply.send(sensor.read()));
        std::thread::Builder::new().name("light-sensor".into()).spawn(serve)?;
        Ok(thread)
    }
}

/// Polls the first of the room's sensors, and goes on to the next if that one fails.
#[derive(Default)]
pub struct Poller {
    readers: Vec<Reader>,
    /// The sensor that the fields below are about.
    current: Option<IioSensor>,
    due: Option<Instant>,
    light: Option<Lux>,
    failures: u32,
    problem: Option<String>,
}

impl Poller {
    pub fn take_readers(&mut self) -> Vec<Reader> {
        std::mem::take(&mut self.readers)
    }

    /// Best first.
    pub fn give_readers(&mut self, readers: Vec<Reader>) {
        let best = readers.first().map(|reader| reader.sensor.clone());
        if best != self.current {
            *self = Self { current: best, ..Self::default() };
        }
        self.readers = readers;
    }

    pub fn sensor(&self) -> Option<&IioSensor> {
        self.current.as_ref()
    }

    pub fn light(&self) -> Option<Lux> {
        self.light
    }

    pub fn problem(&self) -> Option<&str> {
        self.problem.as_deref()
    }

    /// Polling has stopped, so what it found is going stale.
    pub fn rest(&mut self) {
        (self.due, self.light, self.failures, self.problem) = (None, None, 0, None);
    }

    /// Takes one reading when it is due. May be cancelled.
    pub async fn poll(&mut self) {
        let Some(reader) = self.readers.first_mut() else { return std::future::pending().await };
        if let Some(due) = self.due {
            sleep_until(due).await;
        }
        match reader.read().await {
            Ok(light) => (self.light, self.failures, self.problem) = (Some(Lux(light)), 0, None),
            Err(_) if self.failures + 1 < FAULT => self.failures += 1,
            Err(problem) => {
                self.problem.get_or_insert(problem);
                self.readers.rotate_left(1);
                (self.current, self.light) = (Some(self.readers[0].sensor.clone()), None);
            }
        }
        self.due = Some(Instant::now() + PERIOD);
    }
}
