//! A sync file, which the kernel signals when part of a commit is done.

use std::os::fd::OwnedFd;
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::ioctl::{Opcode, Updater, ioctl, opcode};

pub struct Fence(pub OwnedFd);

/// `struct sync_file_info` of linux/sync_file.h.
#[repr(C)]
#[derive(Default)]
struct Info {
    name: [u8; 32],
    status: i32,
    flags: u32,
    fence_count: u32,
    pad: u32,
    fences: u64,
}

const SYNC_IOC_FILE_INFO: Opcode = opcode::read_write::<Info>(b'>', 4);

impl Fence {
    /// Whether the work is done; an error if it failed.
    pub fn is_done(&self) -> std::io::Result<bool> {
        let mut info = Info::default();
        // SAFETY: the opcode takes this structure, and with a count of 0 the kernel does not follow `fences`.
        unsafe { ioctl(&self.0, Updater::<SYNC_IOC_FILE_INFO, Info>::new(&mut info)) }?;
        match info.status {
            ..0 => Err(std::io::Error::from_raw_os_error(-info.status)),
            status => Ok(status > 0),
        }
    }

    /// Returns when the fence is signalled or the time is up.
    pub fn wait(&self, limit: Duration) {
        let limit = Timespec::try_from(limit).ok();
        let _ = rustix::io::retry_on_intr(|| poll(&mut [PollFd::new(&self.0, PollFlags::IN)], limit.as_ref()));
    }
}
