//! Our LUT on top of the user's ramp, where the last writer wins and a ramp outlives its writer: X11 and GNOME.

mod record;
#[cfg(test)]
mod tests;

use std::fs::File;
use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use control::Problem;
use optics::lut::{Lut, fingerprint};

pub(crate) use self::record::{Ramp, Record};
use super::Ability;
use super::target::Target;

/// This many writes by another, within this time, are a program that wants the ramp for itself.
const RIVAL: (usize, Duration) = (3, Duration::from_secs(30));
/// A rival that keeps writing the same ramp cannot be seen while we back off, so each time we wait twice as long.
const FIRST_BACK_OFF: Duration = Duration::from_secs(60);
const LONGEST_BACK_OFF: Duration = Duration::from_secs(3600);

/// The gamma ramp of one CRTC.
pub(super) trait Slot {
    /// Whether programs such as redshift reach it, which put back the ramp that they found.
    const MAY_BE_PUT_BACK: bool = false;

    async fn read(&mut self) -> Result<Ramp>;
    /// Gives what `read` will say from now on, or nothing if the desktop has not taken it.
    async fn write(&mut self, ramp: &Ramp) -> Result<Option<Ramp>>;
}

/// What the desktop has announced since the last look.
#[derive(Clone, Copy, Default, PartialEq, PartialOrd)]
pub(super) enum Expected {
    #[default]
    Nothing,
    /// Some drivers load the identity when the backlight is written, with or without telling the server.
    Reset,
    /// The desktop's own night light or profile.
    NewRamp,
}

pub(crate) struct Overlay {
    lock: File,
    record: Record,
    shown: Option<Lut>,
    overwritten: Vec<Instant>,
    back_off: Option<(Instant, Problem)>,
    next_back_off: Duration,
    /// Whether the ramp is read even while there is no LUT to show or to take back.
    probes: bool,
    lacks_ramp: bool,
}

impl Drop for Overlay {
    /// Closing is not enough while a child that is being started has a copy of the descriptor.
    fn drop(&mut self) {
        _ = self.lock.unlock();
    }
}

impl Overlay {
    /// Gives nothing while another process looks after this output's ramp on the desktop at this socket.
    pub fn open(folder: &Path, socket: &Path, target: &Target) -> Result<Option<Self>> {
        let suffix = match target {
            Target::Other(name) => name.bytes().fold("-".into(), |suffix, byte| format!("{suffix}{byte:02x}")),
            _ => String::new(),
        };
        let file = folder.join(format!("{}{suffix}.ramp", socket.file_name().unwrap_or_default().display()));
        Self::at(&file, socket, target.is_panel())
    }

    /// The same for whichever output this record is of.
    pub fn reopen(record: &Record) -> Result<Option<Self>> {
        Self::at(&record.file, &record.socket, false)
    }

    fn at(file: &Path, socket: &Path, probes: bool) -> Result<Option<Self>> {
        let lock = file.with_extension("lock");
        let lock = File::create(&lock).with_context(|| format!("cannot create {}", lock.display()))?;
        if lock.try_lock().is_err() {
            return Ok(None);
        }
        Ok(Some(Self {
            lock,
            record: Record::open(file, socket),
            shown: None,
            overwritten: Vec::new(),
            back_off: None,
            next_back_off: FIRST_BACK_OFF,
            probes,
            lacks_ramp: false,
        }))
    }

    pub(super) fn needs_watching(&self) -> bool {
        self.shown.is_some()
            || self.back_off.is_some()
            || self.record.awaits_return()
            || self.lacks_ramp && !self.probes
    }

    /// Whether the ramp is left alone until there is a LUT. A ramp can take megabytes, so none is then kept.
    pub(super) fn is_idle(&self) -> bool {
        !self.probes && !self.lacks_ramp && self.back_off.is_none() && !self.record.is_needed()
    }

    pub(super) async fn show<S: Slot>(
        &mut self,
        slot: &mut S,
        output: &str,
        lut: Option<&Lut>,
        expected: Expected,
        now: Instant,
    ) -> Result<Ability> {
        if lut.is_none() && self.is_idle() {
            return Ok(Ok(()));
        }
        let found = slot.read().await?;
        self.lacks_ramp = found.len() < 2;
        if self.lacks_ramp {
            return Ok(Err(Problem::NoGammaLut));
        }
        let print = fingerprint(&found);
        if self.record.take_back(print) {
            self.shown = None;
            self.back_off = None;
            self.next_back_off = FIRST_BACK_OFF;
            self.overwritten.clear();
        }
        let intact = self.record.is_ours(print);
        if !intact {
            self.adopt(&found, expected, now, S::MAY_BE_PUT_BACK);
        }
        self.back_off.take_if(|(until, _)| now >= *until);
        match lut.filter(|_| self.back_off.is_none()) {
            Some(lut) if intact && self.shown.as_ref() == Some(lut) && expected != Expected::Reset => {}
            Some(lut) => {
                output.clone_into(&mut self.record.output);
                self.write_ours(slot, lut, found.len(), now).await?;
            }
            None => self.give_back(slot, intact, found.len()).await?,
        }
        if self.is_idle() {
            self.record.adopt(Ramp::new());
        }
        Ok(self.back_off.clone().map_or(Ok(()), |(_, problem)| Err(problem)))
    }

    /// Takes note of a ramp that is not ours.
    fn adopt(&mut self, found: &Ramp, expected: Expected, now: Instant, may_be_put_back: bool) {
        let theirs = match found {
            found if is_identity(found) => Ramp::new(),
            found if found == self.record.theirs() => found.clone(),
            // A ramp stays with its CRTC, so this may be what we put on the output that had the CRTC before.
            found => self.record.beneath_another_outputs(fingerprint(found)).unwrap_or_else(|| found.clone()),
        };
        if self.shown.take().is_some() {
            if expected == Expected::Reset && theirs.is_empty() {
                return;
            }
            self.overwritten.retain(|&time| now - time < RIVAL.1);
            // Only a program's first write counts: that is when it starts, and saves what it finds.
            let is_newcomer = self.overwritten.is_empty() && self.next_back_off == FIRST_BACK_OFF;
            if may_be_put_back && (is_newcomer || !self.record.awaits_return()) {
                self.record.displace();
            }
            if expected != Expected::NewRamp {
                self.overwritten.push(now);
            }
            if self.overwritten.len() >= RIVAL.0 {
                self.start_back_off(Problem::GammaOverwritten, now);
            }
        } else if theirs.is_empty() && !self.record.theirs().is_empty() {
            // Such programs load the identity as they leave.
            self.back_off = None;
            self.next_back_off = FIRST_BACK_OFF;
        }
        self.record.adopt(theirs);
    }

    fn start_back_off(&mut self, problem: Problem, now: Instant) {
        self.back_off = Some((now + self.next_back_off, problem));
        self.next_back_off = LONGEST_BACK_OFF.min(self.next_back_off * 2);
        self.overwritten.clear();
    }

    async fn write_ours(&mut self, slot: &mut impl Slot, lut: &Lut, rows: usize, now: Instant) -> Result<()> {
        let ramp = lut.resampled(rows, Some(self.record.theirs()));
        self.record.remember(&ramp)?;
        self.shown = None;
        match slot.write(&ramp).await? {
            Some(taken) => {
                self.shown = Some(lut.clone());
                self.record.remember(&taken)
            }
            None => {
                self.start_back_off(Problem::GammaIgnored, now);
                self.give_back(slot, true, rows).await
            }
        }
    }

    async fn give_back(&mut self, slot: &mut impl Slot, ours_is_there: bool, rows: usize) -> Result<()> {
        self.shown = None;
        let theirs = self.record.theirs();
        if ours_is_there {
            let ramp =
                if theirs.len() == rows { theirs.clone() } else { Lut::identity().resampled(rows, Some(theirs)) };
            if slot.write(&ramp).await?.is_none() {
                return Ok(());
            }
        }
        self.record.forget_ours()
    }
}

/// Servers differ in how they round it, by up to one 8-bit step.
fn is_identity(ramp: &Ramp) -> bool {
    let straight = |row: usize| row as u64 * 65535 / (ramp.len() as u64 - 1);
    ramp.iter().enumerate().all(|(row, levels)| levels.iter().all(|&level| straight(row).abs_diff(level.into()) <= 256))
}

/// Red, green and blue apart, as the protocols carry them.
pub(super) fn planes(ramp: &Ramp) -> [Vec<u16>; 3] {
    std::array::from_fn(|channel| ramp.iter().map(|row| row[channel]).collect())
}

pub(super) fn rows(red: &[u16], green: &[u16], blue: &[u16]) -> Ramp {
    red.iter().zip(green).zip(blue).map(|((&red, &green), &blue)| [red, green, blue]).collect()
}
