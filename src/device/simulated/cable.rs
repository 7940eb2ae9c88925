//! The simulated monitor's end of the I2C bus.

use std::io;
use std::time::Duration;

use control::{LightAnswer, Problem};
use formats::ddc::{Brightness, get_request, reply, set_request};
use optics::units::Steps;

use super::monitor::{Fault, MAX};
use super::{Cable, Part};
use crate::device::ddc::{self, I2cBus};
use crate::device::light::Light;

const SLOW_ANSWER: Duration = Duration::from_secs(8);

impl I2cBus for Cable {
    fn send(&mut self, _address: u8, bytes: &[u8]) -> io::Result<()> {
        let mut machine = self.0.machine();
        let (is_plugged, monitor) = (machine.has(Part::Monitor), &mut machine.monitor);
        monitor.commands = monitor.commands.wrapping_add(1);
        if !is_plugged || matches!(monitor.fault, Fault::Asleep | Fault::Deaf | Fault::NoDriver) {
            return Err(rustix::io::Errno::NXIO.into());
        }
        if bytes == get_request() || monitor.fault == Fault::Locked {
            return Ok(());
        }
        monitor.value = (0..=MAX).find(|&value| bytes == set_request(value)).ok_or(io::ErrorKind::InvalidInput)?;
        monitor.writes = monitor.writes.wrapping_add(1);
        if monitor.fault == Fault::Loose {
            monitor.fault = Fault::None;
            machine.plug(Part::Monitor, false);
        }
        Ok(())
    }

    fn receive(&mut self, _address: u8, bytes: &mut [u8]) -> io::Result<()> {
        let fault = self.0.machine().monitor.fault;
        if fault == Fault::Slow {
            std::thread::sleep(SLOW_ANSWER);
        }
        let answer = reply(Brightness { max: MAX, value: self.0.machine().monitor.value });
        let noise = if fault == Fault::Nonsense { 0x5a } else { 0 };
        bytes.iter_mut().zip(answer).for_each(|(byte, answer)| *byte = answer ^ noise);
        Ok(())
    }
}

impl Light for Cable {
    fn read(&mut self, even_if_off: bool) -> LightAnswer {
        let fault = self.0.machine().monitor.fault;
        match fault {
            Fault::Asleep if !even_if_off => Err(Problem::MonitorAsleep),
            Fault::NoDriver => Err(Problem::NoI2cDev { node: "/dev/i2c-4".into() }),
            _ => ddc::read_brightness(self),
        }
    }

    fn write(&mut self, step: Steps) -> LightAnswer {
        ddc::write_brightness(self, step)
    }
}
