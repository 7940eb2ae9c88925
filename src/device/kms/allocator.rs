//! Gets a buffer from GBM through a short-lived `nitsd-agent`.
//!
//! GBM loads Mesa and LLVM, which take some 100 MB, are never unloaded, and can take seconds to load or crash in doing
//! so. It has the card as its standard input, and sends a dma-buf back through its standard output.

use std::io::{self, IoSliceMut};
use std::mem::MaybeUninit;
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::net::UnixStream;
use std::process::{Child, Command};
use std::time::{Duration, Instant};

use drm::buffer::DrmFourcc;
use rustix::io::Errno;
use rustix::net::{RecvAncillaryBuffer, RecvAncillaryMessage, RecvFlags};

use super::card::Card;

const TIMEOUT: Duration = Duration::from_secs(30);

/// One linear plane.
pub struct DmaBuf {
    pub fd: OwnedFd,
    pub pitch: u32,
}

/// A buffer that is being made.
pub struct Order {
    child: Child,
    /// Polls as readable once there is an answer.
    pub socket: UnixStream,
    pub size: (u32, u32),
    pub deadline: Instant,
}

impl Order {
    pub fn place(card: &Card, size: (u32, u32), fourcc: DrmFourcc) -> io::Result<Self> {
        let (socket, theirs) = UnixStream::pair()?;
        let child = Command::new(std::env::current_exe()?.with_file_name("nitsd-agent"))
            .arg("--allocate-buffer")
            .args([size.0, size.1, fourcc as u32].map(|number| number.to_string()))
            .stdin(card.as_fd().try_clone_to_owned()?)
            .stdout(OwnedFd::from(theirs))
            .spawn()?;
        Ok(Self { child, socket, size, deadline: Instant::now() + TIMEOUT })
    }

    /// `None` while there is no answer yet.
    pub fn collect(&self) -> io::Result<Option<DmaBuf>> {
        let mut pitch = [0; 4];
        let mut space = [MaybeUninit::uninit(); rustix::cmsg_space!(ScmRights(1))];
        let mut control = RecvAncillaryBuffer::new(&mut space);
        let flags = RecvFlags::DONTWAIT | RecvFlags::CMSG_CLOEXEC;
        match rustix::net::recvmsg(&self.socket, &mut [IoSliceMut::new(&mut pitch)], &mut control, flags) {
            Err(Errno::AGAIN) if Instant::now() < self.deadline => return Ok(None),
            Err(Errno::AGAIN) => return Err(io::ErrorKind::TimedOut.into()),
            received => received?,
        };
        let fd = control.drain().find_map(|message| match message {
            RecvAncillaryMessage::ScmRights(mut fds) => fds.next(),
            _ => None,
        });
        let fd = fd.ok_or_else(|| io::Error::other("the allocation failed"))?;
        Ok(Some(DmaBuf { fd, pitch: u32::from_ne_bytes(pitch) }))
    }
}

impl Drop for Order {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
