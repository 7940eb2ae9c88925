//! What we have changed on the card, written down before each change so that it can be undone after a crash.
//!
//! The original LUT can take megabytes, so it has a file of its own, which is written once.

use std::path::{Path, PathBuf};

use anyhow::{Context, bail};
use optics::lut::{fingerprint, ramp_from_bytes};
use serde::{Deserialize, Serialize};

use super::command::Output;
use super::crtc::Ramp;
use crate::device::files::{children, read_if_there, read_limited, write_atomically};

const VERSION: u32 = 2;
/// Room for the largest LUT known, Ice Lake's 262145 rows.
const LARGEST: usize = 8 << 20;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct UndoRecord {
    version: u32,
    pub output: Output,
    /// The card was a kiosk's, so we may not open it ourselves.
    pub lent: bool,
    /// The id of the writeback connector that we attached.
    pub writeback: Option<u32>,
    /// Fingerprints of our LUT in force and of the next, since a crash can come before or after its commit.
    ours: Vec<u64>,
    /// The LUT from before ours; `None` if it was bypassed.
    #[serde(skip)]
    pub original: Option<Ramp>,
    /// Its fingerprint, which names its file.
    original_print: Option<u64>,
}

impl UndoRecord {
    pub fn path(runtime_dir: &Path) -> PathBuf {
        runtime_dir.join("direct-route.json")
    }

    pub fn new(output: Output) -> Self {
        Self { version: VERSION, output, ..Self::default() }
    }

    pub fn load(path: &Path) -> anyhow::Result<Option<Self>> {
        #[derive(Deserialize)]
        struct Head {
            version: u32,
        }
        let read = || {
            let Some(bytes) = read_if_there(path, LARGEST)? else { return Ok(None) };
            match serde_json::from_slice::<Head>(&bytes)?.version {
                VERSION => Ok(Some(serde_json::from_slice::<Self>(&bytes)?.with_original(path)?)),
                other => bail!("it has format version {other}, and this nitsd reads version {VERSION}"),
            }
        };
        read().with_context(|| format!("cannot read {}", path.display()))
    }

    fn with_original(mut self, path: &Path) -> anyhow::Result<Self> {
        if let Some(print) = self.original_print {
            let bytes = read_limited(&original_path(path, print), LARGEST)?;
            self.original = Some(ramp_from_bytes(&bytes, print).context("the original LUT is damaged")?);
        }
        Ok(self)
    }

    /// A record with nothing to undo is removed.
    pub fn save(&self, path: &Path) -> std::io::Result<()> {
        let is_needed = self.has_lut() || self.writeback.is_some();
        let original = self.original_print.filter(|_| is_needed).map(|print| original_path(path, print));
        if let Some((file, ramp)) = original.as_ref().zip(self.original.as_ref()).filter(|(file, _)| !file.exists()) {
            write_atomically(file, bytemuck::cast_slice(ramp))?;
        }
        if is_needed {
            write_atomically(path, &serde_json::to_vec(self)?)?;
        } else if path.exists() {
            std::fs::remove_file(path)?;
        }
        let originals =
            path.parent().into_iter().flat_map(children).filter(|file| file.extension() == Some("lut".as_ref()));
        originals.filter(|file| Some(file) != original.as_ref()).try_for_each(std::fs::remove_file)
    }

    pub fn has_lut(&self) -> bool {
        !self.ours.is_empty()
    }

    pub fn is_ours(&self, ramp: Option<&Ramp>) -> bool {
        ramp.is_some_and(|ramp| self.ours.contains(&fingerprint(ramp)))
    }

    /// Takes in the LUT found on the card. One that is not ours is the one to build on and to go back to.
    pub fn observe(&mut self, found: Option<&Ramp>) {
        let found_print = found.map(|ramp| fingerprint(ramp));
        self.ours.retain(|&print| Some(print) == found_print);
        self.ours.dedup();
        if !self.has_lut() {
            self.original = found.cloned();
            self.original_print = found_print;
        }
    }

    pub fn expect(&mut self, next: &Ramp) {
        self.ours.push(fingerprint(next));
    }

    pub fn forget_lut(&mut self) {
        self.ours.clear();
    }
}

fn original_path(record: &Path, print: u64) -> PathBuf {
    record.with_extension(format!("{print:016x}.lut"))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ramp(top: u16) -> Ramp {
        vec![[0; 3], [top; 3]]
    }

    /// The original is 1, our 2 is in force, and our 3 is about to be committed.
    fn in_mid_change() -> UndoRecord {
        let mut undo = UndoRecord::new(Output { card: "/dev/dri/card0".into(), connector: "eDP-1".into() });
        undo.observe(Some(&ramp(1)));
        undo.expect(&ramp(2));
        undo.observe(Some(&ramp(2)));
        undo.expect(&ramp(3));
        undo
    }

    #[test]
    fn the_original_survives_a_crash_on_either_side_of_a_commit() {
        let folder = tempfile::tempdir().unwrap();
        let path = UndoRecord::path(folder.path());
        in_mid_change().save(&path).unwrap();
        for found in [2, 3] {
            let mut undo = UndoRecord::load(&path).unwrap().unwrap();
            undo.observe(Some(&ramp(found)));
            assert_eq!((undo.has_lut(), undo.original), (true, Some(ramp(1))));
        }
    }

    #[test]
    fn another_programs_lut_is_not_undone() {
        let folder = tempfile::tempdir().unwrap();
        let path = UndoRecord::path(folder.path());
        for found in [Some(ramp(9)), None] {
            let mut undo = in_mid_change();
            undo.save(&path).unwrap();
            undo.observe(found.as_ref());
            undo.save(&path).unwrap();
            assert_eq!((undo.original, UndoRecord::load(&path).unwrap()), (found, None));
        }
    }

    #[test]
    fn a_huge_original_is_written_once_and_removed_with_the_record() {
        use std::os::unix::fs::MetadataExt;
        let folder = tempfile::tempdir().unwrap();
        let (path, mut undo, original) = (UndoRecord::path(folder.path()), in_mid_change(), vec![[40_000; 3]; 262_145]);
        undo.observe(Some(&original));
        let inodes = [4, 5].map(|top| {
            undo.expect(&ramp(top));
            undo.save(&path).unwrap();
            assert!(path.metadata().unwrap().len() < 300);
            original_path(&path, fingerprint(&original)).metadata().unwrap().ino()
        });
        assert!(inodes[0] == inodes[1] && UndoRecord::load(&path).unwrap().unwrap().original == Some(original));
        undo.forget_lut();
        undo.save(&path).unwrap();
        assert_eq!(folder.path().read_dir().unwrap().count(), 0);
    }

    #[test]
    fn a_later_format_is_refused_by_name() {
        let folder = tempfile::tempdir().unwrap();
        let path = UndoRecord::path(folder.path());
        std::fs::write(&path, r#"{"version": 3}"#).unwrap();
        assert!(format!("{:#}", UndoRecord::load(&path).unwrap_err()).contains("format version 3"));
    }
}
