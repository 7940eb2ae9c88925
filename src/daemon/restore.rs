//! The notes that undo what a killed daemon left behind.

use std::path::{Path, PathBuf};

use anyhow::Context;
use optics::units::{Nits, Steps};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::device::files::{read_if_there, write_atomically, write_attribute};
use crate::device::kms;

pub const RUNTIME_DIR: &str = "/run/nitsd";
pub const RESTORE_FILE: &str = "restore.json";
pub const LEVELS_FILE: &str = "levels.json";

/// For `nitsd --restore`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Restore {
    /// Each device and the user's step, while its backlight may be at another.
    pub backlights: Vec<(PathBuf, Steps)>,
    /// The `panel_power_savings` file, while its value is ours.
    pub hardware_dimming: Option<PathBuf>,
}

/// For the next daemon, which puts each display's level back and must not take that from an older state file.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Levels {
    pub panel: Option<Nits>,
    pub by_identity: Vec<(String, Nits)>,
}

/// Keeps a note on disk current. There is no file while the note is empty.
pub struct NoteFile<T> {
    /// `None` for the simulated laptop, which a crash takes with it.
    file: Option<PathBuf>,
    written: T,
}

impl<T: Default + PartialEq + Serialize + DeserializeOwned> NoteFile<T> {
    pub fn new(runtime_dir: Option<&Path>, name: &str) -> Self {
        Self { file: runtime_dir.map(|folder| folder.join(name)), written: T::default() }
    }

    pub fn leave(&mut self, note: T) {
        let Some(file) = self.file.as_ref().filter(|_| note != self.written) else { return };
        let outcome = match note == T::default() {
            true => std::fs::remove_file(file),
            false => serde_json::to_vec(&note).map_err(Into::into).and_then(|bytes| write_atomically(file, &bytes)),
        };
        if let Err(error) = outcome {
            tracing::warn!("cannot update {}: {error}", file.display());
        }
        self.written = note;
    }

    /// A note is used once, even in vain: at a later start it would undo what the user has set since.
    pub fn take(&self) -> anyhow::Result<T> {
        let Some(file) = &self.file else { return Ok(T::default()) };
        let Some(bytes) = read_if_there(file, 128 * 1024)? else { return Ok(T::default()) };
        std::fs::remove_file(file)?;
        Ok(serde_json::from_slice(&bytes)?)
    }
}

/// The backlight goes up before the LUT comes down, and neither waits on the other's success.
pub fn after_crash(runtime_dir: &Path) -> anyhow::Result<()> {
    let level = restore_level(runtime_dir).context("cannot put the user's level back");
    kms::restore_after_crash(runtime_dir).and(level)
}

fn restore_level(runtime_dir: &Path) -> anyhow::Result<()> {
    let Restore { backlights, hardware_dimming } = NoteFile::new(Some(runtime_dir), RESTORE_FILE).take()?;
    let backlights = backlights.into_iter().map(|(device, step)| (device.join("brightness"), step.0));
    let files = backlights.chain(hardware_dimming.map(|file| (file, 0)));
    let outcomes: Vec<_> = files.map(|(file, value)| write_attribute(&file, value)).collect();
    if !outcomes.is_empty() {
        tracing::info!("put back the user's level after a crash");
    }
    Ok(outcomes.into_iter().collect::<std::io::Result<()>>()?)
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
        let backlights = vec![(folder.path().into(), Steps(70)), (second, Steps(60))];
        let note = Restore { backlights, hardware_dimming: Some(files[2].clone()) };
        NoteFile::new(Some(folder.path()), RESTORE_FILE).leave(note);
        after_crash(folder.path()).unwrap();
        assert_eq!(read(), ["70", "60", "0"]);
        dim();
        after_crash(folder.path()).unwrap();
        assert_eq!(read(), ["2", "2", "2"]);
    }
}
