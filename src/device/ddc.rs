//! A monitor's brightness over DDC/CI, with the pauses that the standard asks for.
//!
//! Its capabilities are never asked for: that is slow, and upsets some monitors.

use std::io;
use std::thread::sleep;
use std::time::Duration;

use control::{LightAnswer, Problem, Reading};
use formats::ddc::{self, ADDRESS, Brightness, REPLY_LENGTH, ReplyError};
use optics::units::Steps;

/// The first is the standard's. Some monitors need longer.
const REPLY_WAITS_MS: [u64; 3] = [40, 100, 250];
const BETWEEN_COMMANDS: Duration = Duration::from_millis(50);
/// For a monitor that goes on reporting its old value for a moment.
const TIME_TO_TAKE: Duration = Duration::from_millis(400);

/// The range of nearly every monitor.
const USUAL_MAX: u16 = 100;

pub trait I2cBus {
    fn send(&mut self, address: u8, bytes: &[u8]) -> io::Result<()>;
    fn receive(&mut self, address: u8, bytes: &mut [u8]) -> io::Result<()>;
}

/// Some monitors obey, yet answer nonsense, so that gives a blind reading and no error.
pub fn read_brightness(bus: &mut impl I2cBus) -> LightAnswer {
    let mut answer = Err(Problem::DdcSilent);
    let blind = |max: u16| Ok(Reading { max: Steps(max.into()), is_blind: true, ..Reading::default() });
    for wait in REPLY_WAITS_MS.map(Duration::from_millis) {
        let reply = ask(bus, wait);
        sleep(BETWEEN_COMMANDS);
        match reply.map(|bytes| ddc::parse_reply(&bytes)) {
            Ok(Ok(Brightness { max, value })) => {
                return Ok(Reading { max: Steps(max.into()), value: Steps(value.into()), ..Reading::default() });
            }
            Ok(Err(error @ ReplyError::Unsupported)) => return Err(Problem::DdcBadReply { why: error.to_string() }),
            Ok(Err(ReplyError::AboveMaximum { max: max @ 1.. })) => answer = blind(max),
            Ok(Err(ReplyError::Nonsense(_))) => answer = blind(USUAL_MAX),
            Ok(Err(error)) => answer = Err(Problem::DdcBadReply { why: error.to_string() }),
            Err(error) => answer = Err(problem_of(&error)),
        }
    }
    answer
}

/// The command has no reply, so the monitor is read to see what it made of it. It is never written twice.
pub fn write_brightness(bus: &mut impl I2cBus, step: Steps) -> LightAnswer {
    let sent = bus.send(ADDRESS, &ddc::set_request(step.0.try_into().unwrap_or(u16::MAX)));
    sleep(BETWEEN_COMMANDS);
    sent.map_err(|error| problem_of(&error))?;
    let mut found = read_brightness(bus)?;
    if found.value != step && !found.is_blind {
        sleep(TIME_TO_TAKE);
        found = read_brightness(bus)?;
    }
    Ok(if found.is_blind { Reading { value: step, ..found } } else { found })
}

fn ask(bus: &mut impl I2cBus, wait: Duration) -> io::Result<[u8; REPLY_LENGTH]> {
    bus.send(ADDRESS, &ddc::get_request())?;
    sleep(wait);
    let mut reply = [0; REPLY_LENGTH];
    bus.receive(ADDRESS, &mut reply).map(|()| reply)
}

fn problem_of(error: &io::Error) -> Problem {
    tracing::debug!("DDC/CI failed: {error}");
    if error.kind() == io::ErrorKind::ResourceBusy { Problem::DdcTaken } else { Problem::DdcSilent }
}
