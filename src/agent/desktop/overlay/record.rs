//! The user's ramp and fingerprints of ours, written to the runtime folder before each write of a LUT.
//!
//! Whoever finds the record after a crash can tell our ramp from one that the user has set since, and put theirs back.
//! A ramp can take megabytes, so each of the user's has a file of its own, which is written once.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use nitsd::children;
use optics::lut::{fingerprint, ramp_from_bytes};
use serde::{Deserialize, Serialize};

pub(crate) type Ramp = Vec<[u16; 3]>;

const VERSION: u32 = 2;
/// A desktop may go on reporting an earlier ramp of ours until its next frame.
const FINGERPRINTS: usize = 8;
/// How many programs' takeovers are remembered.
const TAKEOVERS: usize = 4;

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Record {
    #[serde(skip)]
    pub(super) file: PathBuf,
    version: u32,
    pub socket: PathBuf,
    pub output: String,
    #[serde(flatten)]
    present: Layers,
    /// As they were each time that another program took over, oldest first.
    /// It may have saved our ramp, to put it back when it leaves.
    displaced: Vec<Layers>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
struct Layers {
    /// Empty for the identity.
    #[serde(skip)]
    theirs: Ramp,
    /// Its fingerprint, which names its file.
    theirs_print: Option<u64>,
    /// Ramps that we have made on top of it, newest first.
    ours: Vec<u64>,
}

impl Record {
    /// The records that agents have left in this folder.
    pub fn all(folder: &Path) -> Vec<Self> {
        let is_record = |file: &&PathBuf| file.extension() == Some("ramp".as_ref());
        children(folder).iter().filter(is_record).filter_map(|file| Self::read(file)).collect()
    }

    pub(super) fn open(file: &Path, socket: &Path) -> Self {
        Self { file: file.into(), version: VERSION, socket: socket.into(), ..Self::read(file).unwrap_or_default() }
    }

    fn read(file: &Path) -> Option<Self> {
        let record = Self::parse(file, &std::fs::read(file).ok()?);
        if record.is_none() {
            tracing::warn!("ignoring {}, which is damaged or from another version", file.display());
        }
        record
    }

    fn parse(file: &Path, bytes: &[u8]) -> Option<Self> {
        let mut record = serde_json::from_slice::<Self>(bytes).ok().filter(|record| record.version == VERSION)?;
        for layers in std::iter::once(&mut record.present).chain(&mut record.displaced) {
            if let Some(print) = layers.theirs_print {
                layers.theirs = ramp_from_bytes(&std::fs::read(ramp_file(file, print)).ok()?, print)?;
            }
        }
        Some(Self { file: file.into(), ..record })
    }

    /// The user's ramp, if this is a ramp of ours on top of it by the record of another of the desktop's outputs.
    pub(super) fn beneath_another_outputs(&self, print: u64) -> Option<Ramp> {
        let mut records = Self::all(self.file.parent()?).into_iter();
        let maker =
            records.find(|other| other.file != self.file && other.socket == self.socket && other.is_ours(print))?;
        Some(maker.present.theirs)
    }

    pub(super) fn theirs(&self) -> &Ramp {
        &self.present.theirs
    }

    pub(super) fn is_ours(&self, print: u64) -> bool {
        self.present.ours.contains(&print)
    }

    pub(super) fn awaits_return(&self) -> bool {
        !self.displaced.is_empty()
    }

    /// Whether there is anything to undo.
    pub(super) fn is_needed(&self) -> bool {
        !self.present.ours.is_empty() || self.awaits_return()
    }

    pub(super) fn displace(&mut self) {
        self.displaced.drain(..self.displaced.len().saturating_sub(TAKEOVERS - 1));
        self.displaced.push(self.present.clone());
    }

    /// Says whether this is a ramp of ours that was displaced. What lay under it is then the user's again.
    pub(super) fn take_back(&mut self, print: u64) -> bool {
        let index = self.displaced.iter().position(|displaced| displaced.ours.contains(&print));
        let returned = index.and_then(|index| self.displaced.drain(index..).next());
        returned.map(|layers| self.present = layers).is_some()
    }

    pub(super) fn adopt(&mut self, theirs: Ramp) {
        // The identity is what a program that puts nothing back leaves.
        if theirs.is_empty() {
            self.displaced.clear();
        }
        self.present.theirs_print = (!theirs.is_empty()).then(|| fingerprint(&theirs));
        self.present.theirs = theirs;
    }

    pub(super) fn remember(&mut self, ramp: &Ramp) -> Result<()> {
        let (ours, print) = (&mut self.present.ours, fingerprint(ramp));
        if ours.first() == Some(&print) {
            return Ok(());
        }
        ours.insert(0, print);
        ours.truncate(FINGERPRINTS);
        self.save()
    }

    pub(super) fn forget_ours(&mut self) -> Result<()> {
        let had_ours = !std::mem::take(&mut self.present.ours).is_empty();
        if had_ours || !self.awaits_return() && self.file.exists() { self.save() } else { Ok(()) }
    }

    /// A record with nothing to undo is removed.
    fn save(&self) -> Result<()> {
        let is_needed = self.is_needed();
        let mut needed = Vec::new();
        for layers in std::iter::once(&self.present).chain(&self.displaced).filter(|_| is_needed) {
            if let Some(file) = layers.theirs_print.map(|print| ramp_file(&self.file, print)) {
                if !file.exists() {
                    replace(&file, bytemuck::cast_slice(&layers.theirs))?;
                }
                needed.push(file);
            }
        }
        if is_needed {
            replace(&self.file, &serde_json::to_vec(self)?)?;
            needed.push(self.file.clone());
        }
        let is_of_this_record = |file: &PathBuf| {
            *file == self.file
                || file.extension() == Some("lut".as_ref())
                    && file.with_extension("").with_extension("ramp") == self.file
        };
        // One that stays behind matches no ramp, and does no harm.
        let files = self.file.parent().into_iter().flat_map(children).filter(is_of_this_record);
        files.filter(|file| !needed.contains(file)).for_each(|file| _ = std::fs::remove_file(file));
        Ok(())
    }
}

fn ramp_file(record: &Path, print: u64) -> PathBuf {
    record.with_extension(format!("{print:016x}.lut"))
}

fn replace(file: &Path, bytes: &[u8]) -> Result<()> {
    let draft = file.with_extension("draft");
    let written = std::fs::write(&draft, bytes).and_then(|()| std::fs::rename(&draft, file));
    written.with_context(|| format!("cannot write {}", file.display()))
}
