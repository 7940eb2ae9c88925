//! `savings.json`, beside the state file.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use formats::savings;
use formats::state::StateError;
use optics::power::account::Account;
use tokio::sync::oneshot;

use crate::daemon::storage::{keep_damaged, read_if_there};
use crate::device::files::write_atomically;

pub struct SavingsFile {
    /// `None` when the file must be left as it is.
    path: Option<PathBuf>,
    /// Closed when the last write has ended.
    writing: Option<oneshot::Receiver<()>>,
    read_problem: Option<String>,
    /// Of the last write, set by the thread that made it.
    write_problem: Arc<Mutex<Option<String>>>,
}

impl SavingsFile {
    pub fn open(state_dir: &Path) -> (Self, Option<Account>) {
        let path = state_dir.join("savings.json");
        let read = read_if_there(&path, savings::SIZE_LIMIT).map_err(anyhow::Error::from);
        let read = read.and_then(|bytes| Ok(bytes.as_deref().map(savings::parse).transpose()?));
        let (may_write, problem) = match read {
            Ok(account) => return (Self::new(Some(path), None), account),
            // The release that wrote it finds its totals again.
            Err(error) if matches!(error.downcast_ref(), Some(StateError::Version { .. })) => {
                (false, format!("{} is left as it is, and nothing is saved: {error}", path.display()))
            }
            Err(error) => keep_damaged(&path, &error),
        };
        (Self::new(may_write.then_some(path), Some(problem)), None)
    }

    fn new(path: Option<PathBuf>, read_problem: Option<String>) -> Self {
        Self { path, writing: None, read_problem, write_problem: Arc::default() }
    }

    pub fn problem(&self) -> Option<String> {
        self.write_problem.lock().unwrap_or_else(PoisonError::into_inner).clone().or(self.read_problem.clone())
    }

    pub fn check_writable(&self) -> Result<&Path, String> {
        self.path.as_deref().ok_or_else(|| self.read_problem.clone().unwrap_or_default())
    }

    /// Writes on another thread, after the writes before it. The write goes on if its outcome is not awaited.
    pub fn write(&mut self, account: &Account) -> impl Future<Output = Result<(), String>> + use<> {
        let (path, bytes) = (self.check_writable().map(Path::to_owned), savings::to_bytes(account));
        let (in_progress, ended) = oneshot::channel();
        let (earlier, write_problem) = (self.writing.replace(ended), self.write_problem.clone());
        let write = tokio::task::spawn_blocking(move || {
            let (_in_progress, _) = (in_progress, earlier.map(oneshot::Receiver::blocking_recv));
            let path = path?;
            let written = bytes.map_err(Into::into).and_then(|bytes| write_atomically(&path, &bytes));
            let written = written.map_err(|error| format!("cannot save {}: {error}", path.display()));
            *write_problem.lock().unwrap_or_else(PoisonError::into_inner) = written.clone().err();
            written.inspect_err(|problem| tracing::warn!("{problem}"))
        });
        async { write.await.map_err(|error| error.to_string())? }
    }
}
