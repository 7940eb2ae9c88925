//! Input through alarms on the SYNC extension's IDLETIME counter.

use std::os::fd::OwnedFd;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use tokio::io::unix::AsyncFd;
use x11rb::connection::Connection;
use x11rb::protocol::Event;
use x11rb::protocol::sync::{
    ALARMSTATE, Alarm, ChangeAlarmAux, ConnectionExt, Counter, CreateAlarmAux, Int64, TESTTYPE,
};
use x11rb::rust_connection::RustConnection;

use super::connect::connect;
use crate::desktop::input::{InputWatch, PAUSE};
use nitsd::wake;

const PAUSE_MS: u32 = PAUSE.as_millis() as u32;

/// Each alarm rings once and then sets the other. One that is set late rings at once, so no change is missed.
pub(crate) struct IdleAlarms {
    server: RustConnection,
    socket: AsyncFd<OwnedFd>,
    counter: Counter,
    input: Alarm,
    pause: Alarm,
}

impl IdleAlarms {
    pub fn new(socket: &Path, authorities: &[PathBuf]) -> Result<Self> {
        let server = connect(socket, authorities)?;
        server.sync_initialize(3, 1).context("the X server lacks the SYNC extension")?.reply()?;
        let mut counters = server.sync_list_system_counters()?.reply()?.counters.into_iter();
        let idle_time = counters.find(|counter| counter.name == b"IDLETIME");
        let counter = idle_time.context("the X server has no IDLETIME counter")?.counter;
        let [input, pause] = [server.generate_id()?, server.generate_id()?];
        for alarm in [input, pause] {
            // With no step to move on by, an alarm that has rung stays silent until it is set again.
            server.sync_create_alarm(alarm, &CreateAlarmAux::new().delta(Int64::default()).events(1))?.check()?;
        }
        let idle = server.sync_query_counter(counter)?.reply()?.counter_value;
        let alarms = Self { socket: wake::readable(server.stream())?, server, counter, input, pause };
        alarms.ring_below(if idle.hi == 0 { idle.lo.min(PAUSE_MS) } else { PAUSE_MS })?;
        alarms.ring_at_pause()?;
        Ok(alarms)
    }

    /// Only input makes the counter fall.
    fn ring_below(&self, idle_ms: u32) -> Result<()> {
        self.set(self.input, TESTTYPE::NEGATIVE_COMPARISON, idle_ms.saturating_sub(1))
    }

    fn ring_at_pause(&self) -> Result<()> {
        self.set(self.pause, TESTTYPE::POSITIVE_COMPARISON, PAUSE_MS)
    }

    fn set(&self, alarm: Alarm, test: TESTTYPE, idle_ms: u32) -> Result<()> {
        let trigger = ChangeAlarmAux::new().counter(self.counter).test_type(test).value(Int64 { hi: 0, lo: idle_ms });
        Ok(self.server.sync_change_alarm(alarm, &trigger)?.check()?)
    }
}

impl InputWatch for IdleAlarms {
    async fn next(&mut self) -> Result<bool> {
        loop {
            match self.server.poll_for_event().context("the X server closed the connection")? {
                Some(Event::SyncAlarmNotify(rung)) if rung.state != ALARMSTATE::DESTROYED => {
                    let active = rung.alarm == self.input;
                    if active { self.ring_at_pause() } else { self.ring_below(PAUSE_MS) }?;
                    return Ok(active);
                }
                Some(_) => {}
                None => self.socket.readable().await?.clear_ready(),
            }
        }
    }
}
