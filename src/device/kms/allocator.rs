//! Gets a buffer from GBM through a short-lived copy of the daemon.
//!
//! GBM loads Mesa and LLVM, which take some 100 MB, are never unloaded, and can take seconds to load or crash in doing
//! so. The copy has the card as its standard input, and sends a dma-buf back through its standard output.

use std::io::{self, IoSlice, IoSliceMut};
use std::mem::MaybeUninit;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command};
use std::time::{Duration, Instant};

use anyhow::Context;
use drm::buffer::DrmFourcc;
use gbm::BufferObjectFlags;
use rustix::io::Errno;
use rustix::net::{
    RecvAncillaryBuffer, RecvAncillaryMessage, RecvFlags, SendAncillaryBuffer, SendAncillaryMessage, SendFlags,
};

use super::card::Card;

const PATIENCE: Duration = Duration::from_secs(30);

/// One linear plane.
pub struct DmaBuf {
    pub fd: OwnedFd,
    pub pitch: u32,
}

/// A buffer that is being made. It polls as readable once there is an answer.
pub struct Order {
    child: Child,
    socket: UnixStream,
    pub size: (u32, u32),
    pub deadline: Instant,
}

impl Order {
    pub fn place(card: &Card, size: (u32, u32), fourcc: DrmFourcc) -> io::Result<Self> {
        let (socket, theirs) = UnixStream::pair()?;
        let child = Command::new("/proc/self/exe")
            .arg0("nitsd")
            .arg("--allocate-buffer")
            .args([size.0, size.1, fourcc as u32].map(|number| number.to_string()))
            .stdin(card.as_fd().try_clone_to_owned()?)
            .stdout(OwnedFd::from(theirs))
            .spawn()?;
        Ok(Self { child, socket, size, deadline: Instant::now() + PATIENCE })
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

impl AsFd for Order {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.socket.as_fd()
    }
}

impl Drop for Order {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// What `nitsd --allocate-buffer` runs.
pub fn allocate_buffer(width: u32, height: u32, fourcc: u32) -> anyhow::Result<()> {
    // The daemon shares our GEM handles, so the device and its object are gone before it hears of the buffer.
    let buffer = {
        let device = gbm::Device::new(io::stdin()).context("GBM cannot use the card")?;
        let usage = BufferObjectFlags::LINEAR | BufferObjectFlags::SCANOUT;
        let object = device.create_buffer_object::<()>(width, height, fourcc.try_into()?, usage);
        let object = object.context("GBM cannot make the buffer")?;
        DmaBuf { fd: object.fd().context("GBM cannot export the buffer")?, pitch: object.stride() }
    };
    let fds = [buffer.fd.as_fd()];
    let mut space = [MaybeUninit::uninit(); rustix::cmsg_space!(ScmRights(1))];
    let mut control = SendAncillaryBuffer::new(&mut space);
    control.push(SendAncillaryMessage::ScmRights(&fds));
    let pitch = buffer.pitch.to_ne_bytes();
    rustix::net::sendmsg(io::stdout(), &[IoSlice::new(&pitch)], &mut control, SendFlags::NOSIGNAL)?;
    Ok(())
}
