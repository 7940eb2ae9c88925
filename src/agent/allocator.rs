//! Makes a buffer for the daemon's direct route, as the daemon itself links no graphics library.

use std::io::{self, IoSlice};
use std::mem::MaybeUninit;
use std::os::fd::AsFd;

use anyhow::Context;
use gbm::BufferObjectFlags;
use rustix::net::{SendAncillaryBuffer, SendAncillaryMessage, SendFlags};

/// The card is the standard input, and the dma-buf goes back through the standard output.
pub fn send_buffer(width: u32, height: u32, fourcc: u32) -> anyhow::Result<()> {
    // The daemon shares our GEM handles, so the device and its object are gone before it hears of the buffer.
    let (fd, pitch) = {
        let device = gbm::Device::new(io::stdin()).context("GBM cannot use the card")?;
        let usage = BufferObjectFlags::LINEAR | BufferObjectFlags::SCANOUT;
        let object = device.create_buffer_object::<()>(width, height, fourcc.try_into()?, usage);
        let object = object.context("GBM cannot make the buffer")?;
        (object.fd().context("GBM cannot export the buffer")?, object.stride())
    };
    let fds = [fd.as_fd()];
    let mut space = [MaybeUninit::uninit(); rustix::cmsg_space!(ScmRights(1))];
    let mut control = SendAncillaryBuffer::new(&mut space);
    control.push(SendAncillaryMessage::ScmRights(&fds));
    let pitch = pitch.to_ne_bytes();
    rustix::net::sendmsg(io::stdout(), &[IoSlice::new(&pitch)], &mut control, SendFlags::NOSIGNAL)?;
    Ok(())
}
