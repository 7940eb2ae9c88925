//! The daemon's files on disk.

use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use anyhow::{Context, anyhow};
use control::Problem;
use formats::config::{self, Config};
use formats::state::StateError;
use tokio::sync::oneshot;

use super::worker::Worker;
use crate::device::files::{read_if_there, write_atomically};

pub const CONFIG_FILE: &str = "/etc/nitsd/config.toml";
pub const STATE_DIR: &str = "/var/lib/nitsd";

/// No file means the defaults.
pub fn read_config(file: &Path) -> anyhow::Result<Config> {
    let bytes = read_if_there(file, config::SIZE_LIMIT).with_context(|| file.display().to_string())?;
    config::parse(&bytes.unwrap_or_default()).map_err(|error| anyhow!("{}:{error}", file.display()))
}

/// Renames a file that cannot be used, so that nothing overwrites it, and gives its new name.
pub fn set_aside(file: &Path) -> io::Result<PathBuf> {
    let named = |number: u32| PathBuf::from(format!("{}.damaged-{number}", file.display()));
    let free = (1..=1000).map(named).find(|name| !name.exists()).ok_or(ErrorKind::AlreadyExists)?;
    std::fs::rename(file, &free).map(|()| free)
}

/// A JSON file that the daemon keeps.
pub struct StoredFile {
    /// `Err` says why the file must be left as it is.
    path: Result<PathBuf, String>,
    read_problem: Option<String>,
    /// Of the last write, set by the thread that made it.
    write_problem: Arc<Mutex<Option<String>>>,
    /// A sync to a busy disk can take seconds.
    writer: Worker<()>,
}

impl StoredFile {
    /// A file that cannot be read is set aside. If it `awaits_newer`, one of a later release stays for that to find.
    pub fn open<T>(
        path: PathBuf,
        limit: usize,
        parse: fn(&[u8]) -> Result<T, StateError>,
        awaits_newer: bool,
    ) -> (Self, Option<T>) {
        let name = path.display().to_string();
        let read = || anyhow::Ok(read_if_there(&path, limit)?.as_deref().map(parse).transpose()?);
        let (contents, outcome) = match read() {
            Ok(contents) => (contents, Ok(None)),
            Err(error) if awaits_newer && matches!(error.downcast_ref(), Some(StateError::Version { .. })) => {
                (None, Err(format!("{name} is left as it is, and nothing is saved: {error}")))
            }
            Err(error) => match set_aside(&path) {
                Ok(aside) => {
                    (None, Ok(Some(format!("{name} could not be read ({error}), and is kept as {}", aside.display()))))
                }
                Err(cause) => {
                    (None, Err(format!("{name} could not be read ({error}) or moved ({cause}), so nothing is saved")))
                }
            },
        };
        let (read_problem, path) = (outcome.clone().unwrap_or_else(Some), outcome.map(|_| path));
        (Self { path, read_problem, write_problem: Arc::default(), writer: Worker::start(()) }, contents)
    }

    pub fn problem(&self) -> Option<Problem> {
        let unsaved = self.write_problem.lock().unwrap_or_else(PoisonError::into_inner).clone();
        unsaved
            .map(|why| Problem::FileUnsaved { why })
            .or(self.read_problem.clone().map(|why| Problem::FileUnreadable { why }))
    }

    pub fn check_writable(&self) -> Result<(), String> {
        self.path.clone().map(drop)
    }

    /// The write goes on if its outcome is not awaited.
    pub fn write(&self, bytes: serde_json::Result<Vec<u8>>) -> impl Future<Output = Result<(), String>> + use<> {
        let (path, write_problem, (report, outcome)) =
            (self.path.clone(), self.write_problem.clone(), oneshot::channel());
        self.writer.run(move |()| {
            _ = report.send(path.and_then(|path| {
                let written = bytes.map_err(Into::into).and_then(|bytes| write_atomically(&path, &bytes));
                let written = written.map_err(|error| format!("cannot save {}: {error}", path.display()));
                *write_problem.lock().unwrap_or_else(PoisonError::into_inner) = written.clone().err();
                written
            }));
        });
        async { outcome.await.map_err(|error| error.to_string())? }
    }

    pub async fn close(self) {
        self.writer.finish(Duration::from_secs(60)).await;
    }
}
