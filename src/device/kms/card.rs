//! An open card, and the right to commit on it.
//!
//! logind asks to be master once, and a desktop that is refused does not start. So a card that we opened is master
//! only around the start of each commit. A lent card shares the kiosk's open file, whose master state we never touch.

use std::collections::HashMap;
use std::fs::File;
use std::io;
use std::os::fd::{AsFd, BorrowedFd, FromRawFd, OwnedFd};
use std::path::Path;
use std::sync::atomic::{AtomicI32, Ordering};
use std::sync::mpsc;
use std::time::Duration;

use drm::control::atomic::AtomicModeReq;
use drm::control::{AtomicCommitFlags, Device as _, RawResourceHandle, ResourceHandle, property};
use drm::{ClientCapability, Device as _};
use rustix::fs::FileType;
use rustix::io::Errno;

use super::console;
use super::error::{Error, Result, cannot};
use super::fence::Fence;

/// How long we stay master for a commit that the driver keeps waiting.
const LONGEST_HOLD: Duration = Duration::from_millis(1);

pub struct Card {
    fd: OwnedFd,
    pub lent: bool,
}

impl AsFd for Card {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.fd.as_fd()
    }
}

impl drm::Device for Card {}
impl drm::control::Device for Card {}

/// One property of one object, and the value that it had when it was read.
#[derive(Clone, Copy)]
pub struct Property {
    object: RawResourceHandle,
    handle: property::Handle,
    pub value: u64,
}

pub struct Properties(HashMap<String, Property>);

impl Properties {
    pub fn get(&self, name: &str) -> Result<Property> {
        self.0.get(name).copied().ok_or_else(|| Error::Unfit(format!("the graphics driver has no {name} property")))
    }
}

#[derive(Default)]
pub struct Commit {
    pub values: Vec<(Property, u64)>,
    /// Properties that hand back a fence.
    pub fences: Vec<Property>,
    pub modeset: bool,
}

impl Card {
    pub fn open(path: &Path) -> Result<Self> {
        if console::is_taken() {
            return Err(Error::ConsoleTaken);
        }
        let file = File::options().read(true).write(true).open(path).map_err(cannot("open the graphics card"))?;
        let card = Self { fd: file.into(), lent: false };
        // Opening a free card made us master. Without capabilities, only such a file may become master again.
        card.release_master_lock().map_err(|_| Error::Taken)?;
        card.go_atomic()
    }

    /// Accepts the descriptor only if it is master of the card at `path`.
    pub fn borrow(fd: OwnedFd, path: &Path) -> Result<Self> {
        let lent = rustix::fs::fstat(&fd).map_err(cannot("inspect the descriptor"))?;
        let ours = rustix::fs::stat(path).map_err(cannot("inspect the graphics card"))?;
        if FileType::from_raw_mode(lent.st_mode) != FileType::CharacterDevice || lent.st_rdev != ours.st_rdev {
            return Err(Error::Unfit(format!("the descriptor is not {}, the panel's card", path.display())));
        }
        let card = Self { fd, lent: true };
        card.check_master().map_err(|_| Error::Unfit("the descriptor is not DRM master".into()))?;
        card.go_atomic()
    }

    fn go_atomic(self) -> Result<Self> {
        self.set_client_capability(ClientCapability::Atomic, true).map_err(cannot("use atomic mode setting"))?;
        Ok(self)
    }

    /// Whether a commit would be allowed now.
    pub fn check_master(&self) -> Result<()> {
        if !self.lent {
            self.take_master()?;
            return self.drop_master();
        }
        // The kernel checks for master before it looks at the request.
        match self.atomic_commit(AtomicCommitFlags::TEST_ONLY, AtomicModeReq::new()) {
            Err(error) if Errno::from_io_error(&error) == Some(Errno::ACCESS) => Err(Error::Taken),
            _ => Ok(()),
        }
    }

    fn take_master(&self) -> Result<()> {
        if console::is_taken() {
            return Err(Error::ConsoleTaken);
        }
        self.acquire_master_lock().map_err(|error| match Errno::from_io_error(&error) {
            Some(Errno::BUSY) => Error::Taken,
            _ => Error::Io("become DRM master", error),
        })
    }

    fn drop_master(&self) -> Result<()> {
        self.release_master_lock().map_err(cannot("give up DRM master"))
    }

    pub fn properties(&self, object: impl ResourceHandle) -> Result<Properties> {
        let read = || -> io::Result<_> {
            let named = |(&handle, &value)| {
                let name = self.get_property(handle)?.name().to_string_lossy().into_owned();
                Ok((name, Property { object: object.into(), handle, value }))
            };
            self.get_properties(object)?.iter().map(named).collect()
        };
        read().map(Properties).map_err(cannot("read the card's properties"))
    }

    /// Gives the fences in the order asked for.
    pub fn commit(&self, commit: &Commit) -> Result<Vec<Fence>> {
        let slots: Vec<_> = commit.fences.iter().map(|_| AtomicI32::new(-1)).collect();
        let addresses = slots.iter().map(|slot| slot.as_ptr().expose_provenance() as u64);
        let mut request = AtomicModeReq::new();
        for (property, value) in commit.values.iter().copied().chain(commit.fences.iter().copied().zip(addresses)) {
            request.add_raw_property(property.object, property.handle, value);
        }
        let flags = if commit.modeset { AtomicCommitFlags::ALLOW_MODESET } else { AtomicCommitFlags::empty() };

        // A pending commit of ours would make the kiosk's page flip fail with EBUSY. A blocking one only delays it.
        let outcome = if self.lent {
            self.atomic_commit(flags, request)
        } else {
            self.briefly_as_master(|| self.atomic_commit(flags | AtomicCommitFlags::NONBLOCK, request))?
        };
        outcome.map_err(|error| match Errno::from_io_error(&error) {
            Some(Errno::BUSY) => Error::Busy,
            Some(Errno::ACCESS) => Error::Taken,
            _ => Error::Io("commit to the graphics card", error),
        })?;
        let adopt = |slot: AtomicI32| match slot.load(Ordering::Acquire) {
            ..0 => Err(Error::Unfit("the graphics driver returned no fence".into())),
            // SAFETY: the commit succeeded, so the kernel made this descriptor for us alone.
            fd => Ok(Fence(unsafe { OwnedFd::from_raw_fd(fd) })),
        };
        slots.into_iter().map(adopt).collect()
    }

    /// Even a non-blocking commit can wait long for an earlier one, but the kernel checks for master only as the call
    /// begins. So the call runs on a thread of its own, while this one lets go on time.
    fn briefly_as_master<T: Send>(&self, call: impl FnOnce() -> T + Send) -> Result<T> {
        std::thread::scope(|scope| {
            let (go, wait_for_go) = mpsc::sync_channel(0);
            let (done, outcome) = mpsc::channel();
            let caller = move || wait_for_go.recv().is_ok() && done.send(call()).is_ok();
            std::thread::Builder::new().spawn_scoped(scope, caller).map_err(cannot("start a thread"))?;
            self.take_master()?;
            let early = go.send(()).ok().and_then(|()| outcome.recv_timeout(LONGEST_HOLD).ok());
            self.drop_master()?;
            early.or_else(|| outcome.recv().ok()).ok_or(Error::Busy)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_panels_card_can_be_lent() {
        for other in [tempfile::tempfile().unwrap(), File::open("/dev/zero").unwrap()] {
            let refusal = Card::borrow(other.into(), Path::new("/dev/null")).err().unwrap();
            assert_eq!(refusal.to_string(), "the descriptor is not /dev/null, the panel's card");
        }
    }
}
