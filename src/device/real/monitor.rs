//! A monitor behind `/dev/i2c-N`. The bus is opened and locked for each exchange, as `ddcutil` does it.

use std::fs::{File, TryLockError};
use std::io::{self, ErrorKind, Read, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use control::{LightAnswer, Problem};
use optics::units::Steps;
use rustix::ioctl::{IntegerSetter, Opcode, ioctl};

use super::ddcci::Ddcci;
use super::discovery;
use crate::device::ddc::{self, I2cBus};
use crate::device::laptop::MonitorLink;
use crate::device::light::Light;

/// From `linux/i2c-dev.h`. Unlike `I2C_SLAVE_FORCE`, it is refused for an address that a kernel driver has.
const I2C_SLAVE: Opcode = 0x0703;
const EDID_ADDRESS: u8 = 0x50;
const EDID_BLOCK: usize = 128;
const LOCK_TIMEOUT: Duration = Duration::from_secs(3);
const LOCK_INTERVAL: Duration = Duration::from_millis(50);

struct LockedBus(File);

impl LockedBus {
    fn open(node: &Path) -> Result<Self, Problem> {
        let name = node.display().to_string();
        let file = File::options().read(true).write(true).open(node).map_err(|error| match error.kind() {
            ErrorKind::NotFound => Problem::NoI2cDev { node: name.clone() },
            _ => Problem::I2cFailed { why: format!("cannot open {name}: {error}") },
        })?;
        let start = Instant::now();
        loop {
            match file.try_lock() {
                Ok(()) => return Ok(Self(file)),
                Err(TryLockError::WouldBlock) if start.elapsed() < LOCK_TIMEOUT => std::thread::sleep(LOCK_INTERVAL),
                Err(TryLockError::WouldBlock) => return Err(Problem::I2cBusy { node: name }),
                Err(TryLockError::Error(error)) => {
                    return Err(Problem::I2cFailed { why: format!("cannot lock {name}: {error}") });
                }
            }
        }
    }

    fn address(&mut self, address: u8) -> io::Result<&mut File> {
        // SAFETY: this request takes its argument as a number, and touches no memory of ours.
        unsafe { ioctl(&self.0, IntegerSetter::<I2C_SLAVE>::new_usize(address.into())) }?;
        Ok(&mut self.0)
    }

    fn leads_to(&mut self, edid: &[u8]) -> bool {
        let mut block = [0; EDID_BLOCK];
        let read = self.send(EDID_ADDRESS, &[0]).and_then(|()| self.receive(EDID_ADDRESS, &mut block));
        read.is_ok() && edid.starts_with(&block)
    }
}

impl I2cBus for LockedBus {
    fn send(&mut self, address: u8, bytes: &[u8]) -> io::Result<()> {
        self.address(address)?.write_all(bytes)
    }

    fn receive(&mut self, address: u8, bytes: &mut [u8]) -> io::Result<()> {
        self.address(address)?.read_exact(bytes)
    }
}

impl Light for LockedBus {
    fn read(&mut self, _even_if_off: bool) -> LightAnswer {
        ddc::read_brightness(self)
    }

    fn write(&mut self, step: Steps) -> LightAnswer {
        ddc::write_brightness(self, step)
    }
}

pub struct Monitor {
    connector: PathBuf,
    edid: Vec<u8>,
    node: Option<PathBuf>,
    ddcci: Option<Ddcci>,
}

impl Monitor {
    pub fn new(link: &MonitorLink, edid: &[u8]) -> Self {
        Self { connector: link.connector.clone(), edid: edid.into(), node: None, ddcci: None }
    }

    fn exchange(&mut self, talk: impl FnOnce(&mut dyn Light) -> LightAnswer) -> LightAnswer {
        // A dock's buses get new numbers when it comes back, and an old one may then be another monitor's.
        let still_leads_here = |node: &PathBuf| {
            !discovery::own_buses(&self.connector).is_empty()
                || LockedBus::open(node).is_ok_and(|mut bus| bus.leads_to(&self.edid))
        };
        let node = self.node.clone().filter(still_leads_here).map_or_else(|| self.find_bus(), Ok)?;
        self.node = None;
        let answer = match Ddcci::folder_for(&node, "/sys/class/backlight".as_ref()) {
            Some(folder) => {
                self.ddcci.take_if(|known| !known.is_at(&folder));
                talk(self.ddcci.get_or_insert_with(|| Ddcci::new(folder)))
            }
            None => talk(&mut LockedBus::open(&node)?),
        };
        self.node = answer.is_ok().then_some(node);
        answer
    }

    fn find_bus(&self) -> Result<PathBuf, Problem> {
        let nodes = |names: Vec<String>| names.into_iter().map(|name| Path::new("/dev").join(name)).collect::<Vec<_>>();
        let own = nodes(discovery::own_buses(&self.connector));
        let is_own = !own.is_empty();
        if let [only] = &own[..] {
            return Ok(only.clone());
        }
        let (mut matches, mut problem) = (Vec::new(), None);
        for node in if is_own { own } else { nodes(discovery::spare_buses(&self.connector)) } {
            match LockedBus::open(&node) {
                Ok(mut bus) => matches.extend(bus.leads_to(&self.edid).then_some(node)),
                Err(why) => problem = Some(why),
            }
        }
        match &matches[..] {
            [] => Err(problem.unwrap_or(Problem::NoI2cBus)),
            [_, _, ..] if !is_own => Err(Problem::TwinMonitors),
            [first, ..] => Ok(first.clone()),
        }
    }
}

impl Light for Monitor {
    fn read(&mut self, even_if_off: bool) -> LightAnswer {
        if !even_if_off && !discovery::is_lit(&self.connector) {
            return Err(Problem::MonitorAsleep);
        }
        self.exchange(|monitor| monitor.read(true))
    }

    fn write(&mut self, step: Steps) -> LightAnswer {
        self.exchange(|monitor| monitor.write(step))
    }
}
