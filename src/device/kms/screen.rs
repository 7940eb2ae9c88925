//! The changes that we make to the panel's CRTC, each recorded first, and how they are undone.

use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::time::{Duration, Instant};

use drm::control::{Device as _, connector};
use optics::lut::Lut;

use super::card::{Card, Commit};
use super::command::Output;
use super::crtc::{Blob, Crtc, Ramp, find_connector};
use super::error::{Error, Result, cannot};
use super::fence::Fence;
use super::undo_record::UndoRecord;
use super::writeback::{self, Writeback};

/// How long a commit may take to be accepted or shown, and the pause between tries.
pub const COMMIT_TIMEOUT: Duration = Duration::from_millis(600);
pub const RETRY: Duration = Duration::from_millis(20);

pub struct Screen {
    pub card: Rc<Card>,
    panel: connector::Handle,
    undo: UndoRecord,
    undo_path: PathBuf,
}

impl Screen {
    /// Takes over whatever an earlier run or claim had to leave on the card.
    pub fn new(card: Rc<Card>, output: &Output, runtime_dir: &Path) -> Result<Self> {
        let undo_path = UndoRecord::path(runtime_dir);
        let earlier = UndoRecord::load(&undo_path).inspect_err(|error| tracing::warn!("{error:#}")).ok().flatten();
        let mut undo = earlier.filter(|undo| undo.output == *output).unwrap_or_else(|| UndoRecord::new(output.clone()));
        undo.lent = card.lent;
        Ok(Self { panel: find_connector(&card, &output.connector)?, card, undo, undo_path })
    }

    /// The CRTC as it is now. Fails once if our LUT has been replaced.
    pub fn look(&mut self) -> Result<Crtc> {
        let crtc = Crtc::read(&self.card, self.panel)?;
        let had_lut = self.undo.has_lut();
        self.undo.observe(crtc.ramp.as_ref());
        if had_lut && !self.undo.has_lut() { Err(Error::LutChanged) } else { Ok(crtc) }
    }

    pub fn attached_writeback(&self) -> Option<connector::Handle> {
        self.undo.writeback.and_then(drm::control::from_u32)
    }

    /// Commits `lut` on top of the original, or the original alone. It is in force once the fences are done.
    pub fn set_lut(&mut self, crtc: &Crtc, lut: Option<&Lut>) -> Result<Vec<Fence>> {
        let Some(lut) = lut else {
            return self.undo(crtc, true, false);
        };
        let ramp = lut.resampled(crtc.gamma_size, self.undo.original.as_deref());
        if crtc.ramp.as_ref() == Some(&ramp) {
            return Ok(Vec::new());
        }
        let mut next = self.undo.clone();
        next.expect(&ramp);
        self.save(&next)?;
        let fences = self.commit(crtc, Some(Some(&ramp)), Commit::default())?;
        self.undo = next;
        Ok(fences)
    }

    /// Flips each plane to the buffer that it shows. A kiosk flips its own, and ours could bring an old one back.
    pub fn repaint(&self, crtc: &Crtc) -> Result<Vec<Fence>> {
        let mut commit = Commit::default();
        let planes = self.card.plane_handles().map_err(cannot("list the card's planes"))?;
        for plane in planes.into_iter().filter(|_| !self.card.lent && crtc.picture.is_some()) {
            let properties = self.card.properties(plane)?;
            if properties.get("CRTC_ID")?.value == u64::from(u32::from(crtc.handle)) {
                let buffer = properties.get("FB_ID")?;
                commit.values.push((buffer, buffer.value));
            }
        }
        self.commit(crtc, None, commit)
    }

    /// `None` if it is attached already.
    pub fn attach_writeback(&mut self, crtc: &Crtc, writeback: &Writeback) -> Result<Option<Vec<Fence>>> {
        if self.undo.writeback.replace(writeback.connector.into()).is_none() {
            self.save(&self.undo)?;
        }
        writeback.attachment(&self.card, crtc)?.map(|commit| self.card.commit(&commit)).transpose()
    }

    pub fn detach_writeback(&mut self, crtc: &Crtc) -> Result<Vec<Fence>> {
        self.undo(crtc, false, true)
    }

    /// Undoes everything in one commit, and waits for it. What cannot be undone stays in the undo record.
    pub fn restore(&mut self) -> Result<()> {
        let give_up = Instant::now() + COMMIT_TIMEOUT;
        loop {
            let crtc = Crtc::read(&self.card, self.panel)?;
            self.undo.observe(crtc.ramp.as_ref());
            match self.undo(&crtc, true, true) {
                Err(error) if error.may_pass() && Instant::now() < give_up => std::thread::sleep(RETRY),
                fences => return fences.map(|fences| fences.iter().for_each(|fence| fence.wait(COMMIT_TIMEOUT))),
            }
        }
    }

    fn undo(&mut self, crtc: &Crtc, lut: bool, writeback: bool) -> Result<Vec<Fence>> {
        let mut commit = Commit::default();
        if let Some(connector) = self.attached_writeback().filter(|_| writeback) {
            writeback::detach(&self.card, connector, &mut commit)?;
        }
        let original = (lut && self.undo.is_ours(crtc.ramp.as_ref())).then_some(self.undo.original.as_ref());
        let fences = self.commit(crtc, original, commit)?;
        if lut {
            self.undo.forget_lut();
        }
        if writeback {
            self.undo.writeback = None;
        }
        self.save(&self.undo)?;
        Ok(fences)
    }

    /// Adds a change of LUT, if there is one, and commits unless there is nothing to do.
    fn commit(&self, crtc: &Crtc, change: Option<Option<&Ramp>>, mut commit: Commit) -> Result<Vec<Fence>> {
        let blob = change.map(|ramp| Blob::new(&self.card, ramp)).transpose()?;
        commit.values.extend(blob.as_ref().map(|blob| (crtc.gamma, blob.id)));
        if commit.values.is_empty() {
            return Ok(Vec::new());
        }
        commit.fences = crtc.shown_fence();
        self.card.commit(&commit)
    }

    fn save(&self, undo: &UndoRecord) -> Result<()> {
        undo.save(&self.undo_path).map_err(cannot("write down the original gamma LUT"))
    }
}
