//! What we have changed on the card, written down before each change so that it can be undone after a crash.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use anyhow::{Context, bail};
use serde::{Deserialize, Serialize};

use super::command::Output;
use super::crtc::Ramp;
use crate::device::files::{read_limited, write_atomically};

const VERSION: u32 = 1;
/// Room for the largest LUT known, Ice Lake's 262145 rows.
const LARGEST: usize = 8 << 20;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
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
    pub original: Option<Ramp>,
}

impl UndoRecord {
    pub fn path(runtime_dir: &Path) -> PathBuf {
        runtime_dir.join("direct-route.json")
    }

    pub fn new(output: Output) -> Self {
        Self { version: VERSION, output, lent: false, writeback: None, ours: Vec::new(), original: None }
    }

    pub fn load(path: &Path) -> anyhow::Result<Option<Self>> {
        #[derive(Deserialize)]
        struct Head {
            version: u32,
        }
        let read = || {
            let bytes = match read_limited(path, LARGEST) {
                Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
                bytes => bytes?,
            };
            match serde_json::from_slice::<Head>(&bytes)?.version {
                VERSION => Ok(Some(serde_json::from_slice(&bytes)?)),
                other => bail!("it has format version {other}, and this nitsd reads version {VERSION}"),
            }
        };
        read().with_context(|| format!("cannot read {}", path.display()))
    }

    /// A record with nothing to undo is removed.
    pub fn save(&self, path: &Path) -> std::io::Result<()> {
        if self.has_lut() || self.writeback.is_some() {
            return write_atomically(path, &serde_json::to_vec(self)?);
        }
        std::fs::remove_file(path)
            .or_else(|error| if error.kind() == ErrorKind::NotFound { Ok(()) } else { Err(error) })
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
        }
    }

    pub fn expect(&mut self, next: &Ramp) {
        self.ours.push(fingerprint(next));
    }

    pub fn forget_lut(&mut self) {
        self.ours.clear();
    }
}

/// FNV-1a over 16-bit words. The standard hasher may change between the version that writes and the one that reads.
fn fingerprint(ramp: &[[u16; 3]]) -> u64 {
    let mix = |hash: u64, &word: &u16| (hash ^ u64::from(word)).wrapping_mul(0x100_0000_01b3);
    ramp.as_flattened().iter().fold(0xcbf2_9ce4_8422_2325, mix)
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
    fn a_later_format_is_refused_by_name() {
        let folder = tempfile::tempdir().unwrap();
        let path = UndoRecord::path(folder.path());
        std::fs::write(&path, r#"{"version": 2}"#).unwrap();
        assert!(format!("{:#}", UndoRecord::load(&path).unwrap_err()).contains("format version 2"));
    }
}
