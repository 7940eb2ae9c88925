//! The frame buffer that writeback fills: from GBM, or a dumb buffer where GBM fails.

use std::io;
use std::os::fd::{AsFd, OwnedFd};
use std::rc::Rc;

use drm::buffer::{self, Buffer as _, DrmFourcc, DrmModifier, PlanarBuffer};
use drm::control::dumbbuffer::DumbBuffer;
use drm::control::{Device as _, FbCmd2Flags, framebuffer};
use memmap2::{Mmap, MmapOptions};
use optics::picture::{Frame, PixelFormat};
use rustix::ioctl::{Opcode, Setter, ioctl, opcode};

use super::allocator::DmaBuf;
use super::card::Card;

pub type Format = (DrmFourcc, PixelFormat);

/// The formats that we can read, best first. All have four bytes a pixel.
pub const FORMATS: [Format; 6] = [
    (DrmFourcc::Xrgb8888, PixelFormat::Xrgb8888),
    (DrmFourcc::Argb8888, PixelFormat::Xrgb8888),
    (DrmFourcc::Xbgr8888, PixelFormat::Xbgr8888),
    (DrmFourcc::Abgr8888, PixelFormat::Xbgr8888),
    (DrmFourcc::Xrgb2101010, PixelFormat::Xrgb2101010),
    (DrmFourcc::Xbgr2101010, PixelFormat::Xbgr2101010),
];

// From linux/dma-buf.h.
const DMA_BUF_IOCTL_SYNC: Opcode = opcode::write::<u64>(b'b', 0);
const START_READING: u64 = 1;
const END_READING: u64 = 1 | 4;

enum Memory {
    Gbm { fd: OwnedFd, pixels: Mmap },
    Dumb(DumbBuffer),
}

pub struct Buffer {
    card: Rc<Card>,
    memory: Memory,
    layout: Layout,
    format: PixelFormat,
    pub framebuffer: framebuffer::Handle,
}

impl Buffer {
    pub fn from_gbm(card: &Rc<Card>, size: (u32, u32), format: Format, made: DmaBuf) -> io::Result<Self> {
        let DmaBuf { fd, pitch } = made;
        // SAFETY: a dma-buf never shrinks, and the card writes it only during a job, when nothing reads it.
        let pixels = unsafe { MmapOptions::new().len(pitch as usize * size.1 as usize).map(&fd) }?;
        let layout = Layout { size, fourcc: format.0, pitch, handle: card.prime_fd_to_buffer(fd.as_fd())? };
        Self::register(card, Memory::Gbm { fd, pixels }, layout, format.1)
    }

    pub fn dumb(card: &Rc<Card>, size: (u32, u32), format: Format) -> io::Result<Self> {
        let dumb = card.create_dumb_buffer(size, format.0, 32)?;
        let layout = Layout { size, fourcc: format.0, pitch: dumb.pitch(), handle: dumb.handle() };
        Self::register(card, Memory::Dumb(dumb), layout, format.1)
    }

    fn register(card: &Rc<Card>, memory: Memory, layout: Layout, format: PixelFormat) -> io::Result<Self> {
        let framebuffer = card.add_planar_framebuffer(&layout, FbCmd2Flags::empty()).inspect_err(|_| {
            let _ = card.close_buffer(layout.handle);
        })?;
        let kind = if matches!(memory, Memory::Gbm { .. }) { "GBM" } else { "dumb" };
        tracing::info!("sampling the panel into a {kind} buffer of {}x{}", layout.size.0, layout.size.1);
        Ok(Self { card: Rc::clone(card), memory, layout, format, framebuffer })
    }

    pub fn size(&self) -> (u32, u32) {
        self.layout.size
    }

    pub fn read<T>(&mut self, reader: impl FnOnce(&Frame) -> T) -> io::Result<T> {
        let Layout { size: (width, height), pitch, .. } = self.layout;
        let read = |bytes: &[u8]| {
            let frame = Frame::new(bytes, width as usize, height as usize, pitch as usize, self.format);
            frame.map(|frame| reader(&frame)).map_err(io::Error::other)
        };
        match &mut self.memory {
            Memory::Gbm { fd, pixels } => {
                sync_caches(fd, START_READING)?;
                let outcome = read(pixels);
                sync_caches(fd, END_READING).and(outcome)
            }
            Memory::Dumb(dumb) => read(&self.card.map_dumb_buffer(dumb)?),
        }
    }
}

fn sync_caches(dma_buf: &OwnedFd, flags: u64) -> io::Result<()> {
    // SAFETY: the opcode takes a `struct dma_buf_sync`, which is one 64-bit word of flags.
    let sync = || unsafe { ioctl(dma_buf, Setter::<DMA_BUF_IOCTL_SYNC, u64>::new(flags)) };
    Ok(rustix::io::retry_on_intr(sync)?)
}

/// A lent card outlives us, so nothing may be left for its close to free.
impl Drop for Buffer {
    fn drop(&mut self) {
        let _ = self.card.destroy_framebuffer(self.framebuffer);
        let _ = self.card.close_buffer(self.layout.handle);
    }
}

/// One linear plane, as ADDFB2 wants it described.
struct Layout {
    size: (u32, u32),
    fourcc: DrmFourcc,
    pitch: u32,
    handle: buffer::Handle,
}

impl PlanarBuffer for Layout {
    fn size(&self) -> (u32, u32) {
        self.size
    }

    fn format(&self) -> DrmFourcc {
        self.fourcc
    }

    fn modifier(&self) -> Option<DrmModifier> {
        None
    }

    fn pitches(&self) -> [u32; 4] {
        [self.pitch, 0, 0, 0]
    }

    fn handles(&self) -> [Option<buffer::Handle>; 4] {
        [Some(self.handle), None, None, None]
    }

    fn offsets(&self) -> [u32; 4] {
        [0; 4]
    }
}
