//! `$XDG_RUNTIME_DIR/nitsd`: one agent for each user, and what an agent leaves for the next.

use std::fs::{DirBuilder, File, TryLockError};
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

use anyhow::{Context, Result};
use nitsd::wake::FileWatch;
use rustix::fs::inotify::WatchFlags;

use super::upgrade::{self, Program};
use crate::desktop::discover::{self, X11_SOCKETS};

const LOCK: &str = "agent.lock";
/// A link to the X authority file of the latest agent to be started with one.
const AUTHORITY: &str = "Xauthority";

pub struct Folder {
    runtime: PathBuf,
    pub ours: PathBuf,
    only_socket: Option<PathBuf>,
}

impl Folder {
    pub fn locate(only_socket: Option<PathBuf>) -> Self {
        let usual = || format!("/run/user/{}", rustix::process::getuid().as_raw()).into();
        let runtime =
            std::env::var_os("XDG_RUNTIME_DIR").filter(|folder| !folder.is_empty()).map_or_else(usual, PathBuf::from);
        Self { ours: runtime.join("nitsd"), runtime, only_socket }
    }

    /// Where desktops may be listening.
    pub fn sockets(&self) -> Vec<PathBuf> {
        self.only_socket.clone().map_or_else(|| discover::sockets(&self.runtime), |socket| vec![socket])
    }

    /// Gives the lock, or nothing if an up-to-date agent has it. Either way, the one that runs learns our X authority.
    pub fn claim(&self) -> Result<Option<File>> {
        let failed = || format!("cannot use {}: is XDG_RUNTIME_DIR right?", self.ours.display());
        match DirBuilder::new().mode(0o700).create(&self.ours) {
            Err(error) if error.kind() == std::io::ErrorKind::AlreadyExists => {}
            created => created.with_context(failed)?,
        }
        if let Some(authority) = std::env::var_os("XAUTHORITY").and_then(|file| std::path::absolute(file).ok()) {
            let draft = self.ours.join(format!("draft-{}", std::process::id()));
            std::os::unix::fs::symlink(authority, &draft).with_context(failed)?;
            std::fs::rename(draft, self.ours.join(AUTHORITY)).with_context(failed)?;
        }
        let lock = File::create(self.ours.join(LOCK)).with_context(failed)?;
        match lock.try_lock() {
            Ok(()) => Ok(Some(lock)),
            Err(TryLockError::WouldBlock) => Ok(upgrade::take_over(&lock, &self.ours.join(LOCK)).then_some(lock)),
            Err(TryLockError::Error(error)) => Err(error).with_context(failed),
        }
    }

    /// Where an X server's cookie may be. Sessions tell systemd theirs after we have started.
    pub async fn authorities(&self, session_bus: Option<&zbus::Connection>) -> Vec<PathBuf> {
        let mut files = vec![self.ours.join(AUTHORITY)];
        if let Some(bus) = session_bus {
            let systemd = ["org.freedesktop.systemd1", "/org/freedesktop/systemd1", "org.freedesktop.systemd1.Manager"];
            let environment: Vec<String> = bus::peer::property(bus, systemd, "Environment").await.unwrap_or_default();
            files.extend(environment.iter().filter_map(|entry| entry.strip_prefix("XAUTHORITY=")).map(PathBuf::from));
        }
        files.extend(std::env::home_dir().map(|home| home.join(".Xauthority")));
        files
    }

    pub fn watch(&self) -> Result<FileWatch> {
        let watch = FileWatch::new().context("cannot watch for desktops")?;
        watch.add(&self.runtime, WatchFlags::CREATE);
        watch.add(&self.ours, WatchFlags::MOVED_TO | WatchFlags::DELETE);
        watch.add(
            self.only_socket.as_deref().and_then(Path::parent).unwrap_or(X11_SOCKETS.as_ref()),
            WatchFlags::CREATE,
        );
        Ok(watch)
    }

    /// Whether a change to this file may mean a new desktop, a way into one, or that the folder is going.
    pub fn matters(name: &[u8]) -> bool {
        name.starts_with(b"wayland-") || name.starts_with(b"X") || name.is_empty() || name == LOCK.as_bytes()
    }

    /// The runtime folder goes with the user's last session.
    pub fn is_gone(&self) -> bool {
        !self.ours.join(LOCK).exists()
    }
}

/// Starts a shell that sleeps until our end of its pipe closes, however we die, and then runs `--restore`.
///
/// An agent that was started by an autostart entry has no service manager to do that.
pub fn start_guardian() -> std::io::Result<Child> {
    use std::os::unix::process::CommandExt;
    Command::new("/bin/sh")
        .args(["-c", r#"read -r _; exec "$0" --restore"#])
        .arg(Program::own()?.path)
        .stdin(Stdio::piped())
        .process_group(0)
        .spawn()
}
