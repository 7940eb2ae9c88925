//! What the daemon keeps of its state: on disk for later runs, and under `/run` in case it is killed.

use std::path::PathBuf;
use std::time::Duration;

use control::Time;
use formats::state::{self, State};

use super::restore::{LEVELS_FILE, Levels, NoteFile, RESTORE_FILE, Restore};
use super::storage::StoredFile;
use crate::device::files::remove_temporary_files;

/// A burst of changes, such as a key held down, is saved once.
const SAVE_DELAY: Duration = Duration::from_secs(2);

const STATE_FILE: &str = "state.json";

pub struct Places {
    pub config_file: Option<PathBuf>,
    pub state_dir: PathBuf,
    /// `None` for the simulated laptop, which a crash takes with it.
    pub runtime_dir: Option<PathBuf>,
}

impl Places {
    /// The quirks that `nitsctl check` has found.
    pub fn checked_file(&self) -> PathBuf {
        self.state_dir.join("quirks.toml")
    }

    /// How long ago the state was last saved, which the stocks of writes have had to grow back.
    pub fn age_of_state(&self) -> Option<Duration> {
        self.state_dir.join(STATE_FILE).metadata().ok()?.modified().ok()?.elapsed().ok()
    }
}

pub struct KeptState {
    pub file: StoredFile,
    saved: State,
    pub due: Option<Time>,
    pub restore: NoteFile<Restore>,
    pub levels: NoteFile<Levels>,
}

impl KeptState {
    /// Gives the state to start from.
    pub fn open(Places { state_dir, runtime_dir, .. }: &Places) -> (Self, State) {
        let folders = [state_dir.clone(), state_dir.join("calibration")].into_iter().chain(runtime_dir.clone());
        folders.for_each(|folder| remove_temporary_files(&folder));
        let (file, saved) = StoredFile::open(state_dir.join(STATE_FILE), state::SIZE_LIMIT, state::parse, false);
        let kept = Self {
            file,
            saved: saved.unwrap_or_default(),
            due: None,
            restore: NoteFile::new(runtime_dir.as_deref(), RESTORE_FILE),
            levels: NoteFile::new(runtime_dir.as_deref(), LEVELS_FILE),
        };

        let mut state = kept.saved.clone();
        let Levels { panel, by_identity } = kept.levels.take().unwrap_or_default();
        state.memory.level = state.memory.level.map(|(level, max)| (panel.unwrap_or(level), max));
        for (identity, level) in by_identity {
            let display = state.memory.other_displays.iter_mut().find(|display| display.identity == identity);
            if let Some(display) = display {
                display.known = Some(control::KeptLevel { level, step: display.known.and_then(|known| known.step) });
            }
        }
        (kept, state)
    }

    pub fn save_soon(&mut self, now: Time) {
        self.due.get_or_insert(now + SAVE_DELAY);
    }

    /// Gives the write, if there is anything to write.
    pub fn save(&mut self, state: State) -> Option<impl Future<Output = Result<(), String>> + use<>> {
        self.due = None;
        let is_new = std::mem::replace(&mut self.saved, state) != self.saved || self.file.problem().is_some();
        is_new.then(|| self.file.write(state::to_bytes(&self.saved)))
    }
}
