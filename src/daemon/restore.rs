//! The note that lets `nitsd --restore` undo what a killed daemon left behind.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use anyhow::Context;
use optics::units::Steps;
use serde::{Deserialize, Serialize};

use crate::device::backlight::{Backlight, SysfsBacklight};
use crate::device::files::{read_limited, write_atomically, write_attribute};
use crate::device::kms;

pub const RUNTIME_DIR: &str = "/run/nitsd";
const FILE: &str = "restore.json";
const VERSION: u32 = 1;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Note {
    version: u32,
    /// The device and the user's step, while the backlight may be at another.
    backlight: Option<(PathBuf, Steps)>,
    /// The same for further built-in screens.
    #[serde(default)]
    other_backlights: Vec<(PathBuf, Steps)>,
    /// The `panel_power_savings` file, while its value is ours.
    hardware_dimming: Option<PathBuf>,
}

impl Note {
    /// `None` when there is nothing to undo.
    pub fn new(
        backlight: Option<(PathBuf, Steps)>,
        other_backlights: Vec<(PathBuf, Steps)>,
        hardware_dimming: Option<PathBuf>,
    ) -> Option<Self> {
        let is_needed = backlight.is_some() || !other_backlights.is_empty() || hardware_dimming.is_some();
        is_needed.then_some(Self { version: VERSION, backlight, other_backlights, hardware_dimming })
    }
}

/// Keeps the note on disk current.
pub struct NoteFile {
    /// `None` for the simulated laptop, which a crash takes with it.
    runtime_dir: Option<PathBuf>,
    written: Option<Note>,
}

impl NoteFile {
    pub fn new(runtime_dir: Option<PathBuf>) -> Self {
        Self { runtime_dir, written: None }
    }

    pub fn leave(&mut self, note: Option<Note>) {
        let Some(file) = self.runtime_dir.as_ref().filter(|_| note != self.written).map(|dir| dir.join(FILE)) else {
            return;
        };
        let outcome = match &note {
            Some(note) => {
                serde_json::to_vec(note).map_err(Into::into).and_then(|bytes| write_atomically(&file, &bytes))
            }
            None => std::fs::remove_file(&file),
        };
        if let Err(error) = outcome {
            tracing::warn!("cannot update {}: {error}", file.display());
        }
        self.written = note;
    }
}

/// The backlight goes up before the LUT comes down, and neither waits on the other's success.
pub fn after_crash(runtime_dir: &Path) -> anyhow::Result<()> {
    let level = restore_level(&runtime_dir.join(FILE)).context("cannot put the user's level back");
    kms::restore_after_crash(runtime_dir).and(level)
}

fn restore_level(file: &Path) -> anyhow::Result<()> {
    let bytes = match read_limited(file, 16 * 1024) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(()),
        outcome => outcome?,
    };
    // Used once, even in vain: at a later start it would undo what the user has set since.
    std::fs::remove_file(file)?;
    let note: Note = serde_json::from_slice(&bytes)?;
    anyhow::ensure!(note.version == VERSION, "{} has format version {}", file.display(), note.version);
    let backlights = note.backlight.into_iter().chain(note.other_backlights);
    let backlights: Vec<_> = backlights.map(|(device, step)| SysfsBacklight(device).write(step)).collect();
    let hardware_dimming = note.hardware_dimming.map(|file| write_attribute(&file, 0));
    tracing::info!("put back the user's level after a crash");
    Ok(backlights.into_iter().chain(hardware_dimming).collect::<std::io::Result<()>>()?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_note_is_carried_out_once() {
        let folder = tempfile::tempdir().unwrap();
        let second = folder.path().join("second");
        std::fs::create_dir(&second).unwrap();
        let files = ["brightness", "second/brightness", "panel_power_savings"].map(|name| folder.path().join(name));
        let dim = || files.each_ref().map(|file| std::fs::write(file, "2").unwrap());
        let read = || files.each_ref().map(|file| std::fs::read_to_string(file).unwrap());
        dim();
        let note =
            Note::new(Some((folder.path().into(), Steps(70))), vec![(second, Steps(60))], Some(files[2].clone()));
        NoteFile::new(Some(folder.path().into())).leave(note);
        after_crash(folder.path()).unwrap();
        assert_eq!(read(), ["70", "60", "0"]);
        dim();
        after_crash(folder.path()).unwrap();
        assert_eq!(read(), ["2", "2", "2"]);
    }
}
