//! The daemon's files on disk.

use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use anyhow::{Context, anyhow};
use formats::config::{self, Config};
use formats::state::{self, State};
use tokio::sync::oneshot;
use tokio::task::JoinHandle;

use crate::device::files::{read_limited, write_atomically};

pub const CONFIG_FILE: &str = "/etc/nitsd/config.toml";
pub const STATE_DIR: &str = "/var/lib/nitsd";

/// No file means the defaults.
pub fn read_config(file: &Path) -> anyhow::Result<Config> {
    let bytes = read_if_there(file, config::SIZE_LIMIT).with_context(|| file.display().to_string())?;
    config::parse(&bytes.unwrap_or_default()).map_err(|error| anyhow!("{}:{error}", file.display()))
}

pub fn read_if_there(file: &Path, limit: usize) -> io::Result<Option<Vec<u8>>> {
    match read_limited(file, limit) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        outcome => outcome.map(Some),
    }
}

/// Renames a file that cannot be used, so that nothing overwrites it, and gives its new name.
pub fn set_aside(file: &Path) -> io::Result<PathBuf> {
    let named = |number: u32| PathBuf::from(format!("{}.damaged-{number}", file.display()));
    let free = (1..=1000).map(named).find(|name| !name.exists()).ok_or(ErrorKind::AlreadyExists)?;
    std::fs::rename(file, &free).map(|()| free)
}

/// Sets aside a file that could not be read. Gives whether a new one may take its place, and what to tell the user.
pub fn keep_damaged(file: &Path, error: &anyhow::Error) -> (bool, String) {
    let unread = format!("{} could not be read ({error})", file.display());
    match set_aside(file) {
        Ok(aside) => (true, format!("{unread}, and is kept as {}", aside.display())),
        Err(cause) => (false, format!("{unread} or moved ({cause}), so nothing is saved")),
    }
}

pub struct StateFile {
    /// `None` when the file must be left as it is.
    path: Option<PathBuf>,
    saved: State,
    writing: Option<JoinHandle<()>>,
    read_problem: Option<String>,
    write_problem: Option<String>,
}

impl StateFile {
    pub fn open(state_dir: &Path) -> Self {
        let path = state_dir.join("state.json");
        let read =
            || anyhow::Ok(read_if_there(&path, state::SIZE_LIMIT)?.map(|bytes| state::parse(&bytes)).transpose()?);
        let error = match read() {
            Ok(state) => return Self::new(Some(path), state.unwrap_or_default(), None),
            Err(error) => error,
        };
        let (may_write, problem) = keep_damaged(&path, &error);
        tracing::warn!("{problem}");
        Self::new(may_write.then_some(path), State::default(), Some(problem))
    }

    fn new(path: Option<PathBuf>, saved: State, read_problem: Option<String>) -> Self {
        Self { path, saved, writing: None, read_problem, write_problem: None }
    }

    pub fn problem(&self) -> Option<String> {
        self.write_problem.clone().or(self.read_problem.clone())
    }

    pub fn saved(&self) -> &State {
        &self.saved
    }

    /// Writes on another thread, since a sync to a busy disk can take seconds.
    ///
    /// What comes back, if there was anything to write, is for [`Self::saving_ended`].
    pub fn save(&mut self, state: State) -> Option<oneshot::Receiver<Option<String>>> {
        let path = self.path.clone().filter(|_| state != self.saved || self.write_problem.is_some())?;
        self.saved = state.clone();
        let (earlier, (report, problem)) = (self.writing.take(), oneshot::channel());
        self.writing = Some(tokio::spawn(async move {
            if let Some(earlier) = earlier {
                _ = earlier.await;
            }
            let write = move || {
                let bytes = state::to_bytes(&state).map_err(Into::into);
                let error = bytes.and_then(|bytes| write_atomically(&path, &bytes)).err();
                let problem = error.map(|error| format!("cannot save {}: {error}", path.display()));
                _ = report.send(problem.inspect(|problem| tracing::warn!("{problem}")));
            };
            _ = tokio::task::spawn_blocking(write).await;
        }));
        Some(problem)
    }

    pub fn saving_ended(&mut self, problem: Option<String>) {
        self.write_problem = problem;
    }

    pub async fn close(self) {
        if let Some(writing) = self.writing {
            _ = writing.await;
        }
    }
}
