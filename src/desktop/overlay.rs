//! Our LUT on top of the user's ramp, where the last writer wins and a ramp outlives its writer: X11 and GNOME.
//!
//! Before each write, the user's ramp and a fingerprint of ours go into a record in the runtime folder. Whoever finds
//! that record after a crash can tell our ramp from one that the user has set since, and put theirs back.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};

use super::Ability;
use crate::optics::lut::Lut;

pub(super) type Ramp = Vec<[u16; 3]>;

const VERSION: u32 = 1;
/// A desktop may go on reporting an earlier ramp of ours until its next frame.
const FINGERPRINTS: usize = 8;
/// This many writes by another, within this time, are a program that wants the ramp for itself.
const RIVAL: (usize, Duration) = (3, Duration::from_secs(30));
/// A rival that keeps writing the same ramp cannot be seen while we stand aside, so each time we wait twice as long.
const FIRST_RETREAT: Duration = Duration::from_secs(60);
const LONGEST_RETREAT: Duration = Duration::from_secs(3600);

/// The gamma ramp of one CRTC.
pub(super) trait Slot {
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

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Record {
    version: u32,
    pub socket: PathBuf,
    pub output: String,
    /// Empty for the identity.
    theirs: Ramp,
    ours: Vec<u64>,
}

impl Record {
    /// The records that agents have left in this folder.
    pub fn all(folder: &Path) -> Vec<Self> {
        let files = std::fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path());
        files.filter(|file| file.extension() == Some("ramp".as_ref())).filter_map(|file| Self::read(&file)).collect()
    }

    fn read(file: &Path) -> Option<Self> {
        let record: Result<Self, _> = serde_json::from_slice(&std::fs::read(file).ok()?);
        let record = record.ok().filter(|record| record.version == VERSION);
        if record.is_none() {
            tracing::warn!("ignoring {}, which is damaged or from a newer version", file.display());
        }
        record
    }
}

pub(crate) struct Overlay {
    file: PathBuf,
    _lock: File,
    record: Record,
    shown: Option<Lut>,
    overwritten: Vec<Instant>,
    retreat: Option<(Instant, &'static str)>,
    next_retreat: Duration,
}

impl Overlay {
    /// Gives nothing while another process looks after the ramp of the desktop at this socket.
    pub fn open(folder: &Path, socket: &Path) -> Result<Option<Self>> {
        let name = socket.file_name().unwrap_or_default().display();
        let (file, lock) = (folder.join(format!("{name}.ramp")), folder.join(format!("{name}.lock")));
        let lock = File::create(&lock).with_context(|| format!("cannot create {}", lock.display()))?;
        if lock.try_lock().is_err() {
            return Ok(None);
        }
        let record = Record { version: VERSION, socket: socket.into(), ..Record::read(&file).unwrap_or_default() };
        let (shown, overwritten, retreat) = Default::default();
        Ok(Some(Self { file, _lock: lock, record, shown, overwritten, retreat, next_retreat: FIRST_RETREAT }))
    }

    pub(super) fn needs_watching(&self) -> bool {
        self.shown.is_some() || self.retreat.is_some()
    }

    pub(super) async fn show(
        &mut self,
        slot: &mut impl Slot,
        output: &str,
        lut: Option<&Lut>,
        expected: Expected,
        now: Instant,
    ) -> Result<Ability> {
        let found = slot.read().await?;
        if found.len() < 2 {
            return Ok(Err("the output has no gamma LUT".into()));
        }
        let intact = self.record.ours.contains(&fingerprint(&found));
        if !intact {
            self.adopt(&found, expected, now);
        }
        self.retreat.take_if(|(until, _)| now >= *until);
        match lut.filter(|_| self.retreat.is_none()) {
            Some(lut) if intact && self.shown.as_ref() == Some(lut) && expected != Expected::Reset => {}
            Some(lut) => {
                output.clone_into(&mut self.record.output);
                self.write_ours(slot, lut, found.len(), now).await?;
            }
            None => self.give_back(slot, intact, found.len()).await?,
        }
        Ok(self.retreat.map_or(Ok(()), |(_, reason)| Err(reason.into())))
    }

    /// Takes note of a ramp that is not ours.
    fn adopt(&mut self, found: &Ramp, expected: Expected, now: Instant) {
        let theirs = if is_identity(found) { Ramp::new() } else { found.clone() };
        if self.shown.take().is_some() {
            if expected == Expected::Reset && theirs.is_empty() {
                return;
            }
            if expected != Expected::NewRamp {
                self.overwritten.retain(|&time| now - time < RIVAL.1);
                self.overwritten.push(now);
            }
            if self.overwritten.len() >= RIVAL.0 {
                self.stand_aside("another program, such as redshift, keeps rewriting the gamma LUT", now);
            }
        } else if theirs.is_empty() && !self.record.theirs.is_empty() {
            // Such programs load the identity as they leave.
            (self.retreat, self.next_retreat) = (None, FIRST_RETREAT);
        }
        self.record.theirs = theirs;
    }

    fn stand_aside(&mut self, reason: &'static str, now: Instant) {
        self.retreat = Some((now + self.next_retreat, reason));
        self.next_retreat = LONGEST_RETREAT.min(self.next_retreat * 2);
        self.overwritten.clear();
    }

    async fn write_ours(&mut self, slot: &mut impl Slot, lut: &Lut, rows: usize, now: Instant) -> Result<()> {
        let ramp = lut.resampled(rows, Some(&self.record.theirs));
        self.remember(&ramp)?;
        self.shown = None;
        match slot.write(&ramp).await? {
            Some(taken) => {
                self.shown = Some(lut.clone());
                self.remember(&taken)
            }
            None => {
                self.stand_aside("the desktop does not apply the gamma LUT", now);
                self.give_back(slot, true, rows).await
            }
        }
    }

    async fn give_back(&mut self, slot: &mut impl Slot, ours_is_there: bool, rows: usize) -> Result<()> {
        self.shown = None;
        let theirs = &self.record.theirs;
        if ours_is_there {
            let ramp =
                if theirs.len() == rows { theirs.clone() } else { Lut::identity().resampled(rows, Some(theirs)) };
            if slot.write(&ramp).await?.is_none() {
                return Ok(());
            }
        }
        if !std::mem::take(&mut self.record.ours).is_empty() {
            // A record that stays behind matches no ramp, and does no harm.
            let _ = std::fs::remove_file(&self.file);
        }
        Ok(())
    }

    fn remember(&mut self, ramp: &Ramp) -> Result<()> {
        let (ours, print) = (&mut self.record.ours, fingerprint(ramp));
        if ours.first() == Some(&print) {
            return Ok(());
        }
        ours.insert(0, print);
        ours.truncate(FINGERPRINTS);
        let draft = self.file.with_extension("draft");
        std::fs::write(&draft, serde_json::to_vec(&self.record)?)
            .and_then(|()| std::fs::rename(&draft, &self.file))
            .with_context(|| format!("cannot write {}", self.file.display()))
    }
}

/// Servers differ in how they round it, by up to one 8-bit step.
fn is_identity(ramp: &Ramp) -> bool {
    let straight = |row: usize| row as u64 * 65535 / (ramp.len() as u64 - 1);
    ramp.iter().enumerate().all(|(row, levels)| levels.iter().all(|&level| straight(row).abs_diff(level.into()) <= 256))
}

/// FNV-1a, which unlike the standard library's hasher stays the same from one build to the next.
fn fingerprint(ramp: &Ramp) -> u64 {
    let mix = |hash: u64, &level: &u16| (hash ^ u64::from(level)).wrapping_mul(0x100_0000_01b3);
    ramp.as_flattened().iter().fold(0xcbf2_9ce4_8422_2325, mix)
}

/// Red, green and blue apart, as the protocols carry them.
pub(super) fn planes(ramp: &Ramp) -> [Vec<u16>; 3] {
    std::array::from_fn(|channel| ramp.iter().map(|row| row[channel]).collect())
}

pub(super) fn rows(red: &[u16], green: &[u16], blue: &[u16]) -> Ramp {
    red.iter().zip(green).zip(blue).map(|((&red, &green), &blue)| [red, green, blue]).collect()
}

#[cfg(test)]
mod tests {
    use futures_util::FutureExt;

    use super::*;

    struct Crtc {
        ramp: Ramp,
        writes: u32,
        deaf: bool,
    }

    impl Slot for Crtc {
        async fn read(&mut self) -> Result<Ramp> {
            Ok(self.ramp.clone())
        }

        async fn write(&mut self, ramp: &Ramp) -> Result<Option<Ramp>> {
            self.writes += 1;
            Ok((!self.deaf).then(|| {
                self.ramp = ramp.clone();
                ramp.clone()
            }))
        }
    }

    struct Rig {
        folder: tempfile::TempDir,
        overlay: Option<Overlay>,
        crtc: Crtc,
        now: Instant,
    }

    impl Rig {
        fn new(ramp: Ramp) -> Self {
            let crtc = Crtc { ramp, writes: 0, deaf: false };
            Self { folder: tempfile::tempdir().unwrap(), overlay: None, crtc, now: Instant::now() }
        }

        fn open(&self) -> Option<Overlay> {
            Overlay::open(self.folder.path(), Path::new("/tmp/.X11-unix/X0")).unwrap()
        }

        fn show(&mut self, lut: Option<&Lut>, expected: Expected) -> Ability {
            self.overlay = self.overlay.take().or_else(|| self.open());
            let overlay = self.overlay.as_mut().unwrap();
            overlay.show(&mut self.crtc, "eDP-1", lut, expected, self.now).now_or_never().unwrap().unwrap()
        }
    }

    fn lift() -> Lut {
        Lut::from_levels(|code, _| (code as f64 / 200.0).min(1.0))
    }

    fn tinted(blue: u16) -> Ramp {
        Lut::identity().resampled(1024, Some(&[[0; 3], [65535, 65535, blue]]))
    }

    #[test]
    fn composes_once_and_gives_the_users_ramp_back() {
        let mut rig = Rig::new(tinted(30000));
        for _ in 0..3 {
            assert_eq!(rig.show(Some(&lift()), Expected::Nothing), Ok(()));
        }
        assert_eq!((&rig.crtc.ramp, rig.crtc.writes), (&lift().resampled(1024, Some(&tinted(30000))), 1));
        assert!(rig.open().is_none(), "a second process keeps out");
        rig.show(None, Expected::Nothing).unwrap();
        assert_eq!((rig.crtc.ramp, Record::all(rig.folder.path()).len()), (tinted(30000), 0));
    }

    #[test]
    fn after_a_crash_tells_its_own_ramp_from_a_newer_one() {
        for (set_since, restored) in [(None, tinted(30000)), (Some(tinted(40000)), tinted(40000))] {
            let mut rig = Rig::new(tinted(30000));
            for _ in 0..2 {
                rig.show(Some(&lift()), Expected::Nothing).unwrap();
                rig.overlay = None;
            }
            rig.crtc.ramp = set_since.unwrap_or(rig.crtc.ramp);
            rig.show(None, Expected::Nothing).unwrap();
            assert_eq!(rig.crtc.ramp, restored);
        }
    }

    #[test]
    fn a_reset_by_the_driver_loses_neither_ramp() {
        let mut rig = Rig::new(tinted(30000));
        rig.show(Some(&lift()), Expected::Nothing).unwrap();
        let composed = rig.crtc.ramp.clone();
        for _ in 0..5 {
            rig.crtc.ramp = tinted(65535);
            assert_eq!((rig.show(Some(&lift()), Expected::Reset), &rig.crtc.ramp), (Ok(()), &composed));
        }
        rig.show(Some(&lift()), Expected::Reset).unwrap();
        assert_eq!(rig.crtc.writes, 7, "also when the server knows nothing of it");
    }

    #[test]
    fn follows_the_night_light_but_yields_to_a_rival_until_it_leaves() {
        let mut rig = Rig::new(tinted(65535));
        let mut overwrite = |blue, expected| {
            rig.crtc.ramp = tinted(blue);
            (rig.show(Some(&lift()), expected).is_ok(), rig.crtc.ramp[900][2] == blue)
        };
        for blue in [60000, 50000, 40000, 30000] {
            assert_eq!(overwrite(blue, Expected::NewRamp), (true, true));
        }
        let rivalry = [20000, 20000, 20000, 20000, 65535].map(|blue| overwrite(blue, Expected::Nothing));
        assert_eq!(rivalry, [(true, true), (true, true), (false, false), (false, false), (true, true)]);
    }

    #[test]
    fn a_lut_that_is_not_taken_is_reported_and_tried_again_later() {
        let mut rig = Rig::new(tinted(65535));
        rig.crtc.deaf = true;
        assert!(rig.show(Some(&lift()), Expected::Nothing).is_err());
        rig.crtc.deaf = false;
        assert!(rig.show(Some(&lift()), Expected::Nothing).is_err());
        rig.now += FIRST_RETREAT;
        assert_eq!((rig.show(Some(&lift()), Expected::Nothing), rig.crtc.ramp[900]), (Ok(()), [65535; 3]));
    }
}
