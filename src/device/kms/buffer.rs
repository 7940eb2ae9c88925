//! The frame buffer that writeback fills: from GBM, or a dumb buffer where GBM fails.

use std::io;
use std::rc::Rc;

use drm::buffer::{self, Buffer as _, DrmFourcc, DrmModifier, PlanarBuffer};
use drm::control::dumbbuffer::DumbBuffer;
use drm::control::{Device as _, FbCmd2Flags, framebuffer};
use gbm::{BufferObject, BufferObjectFlags};

use super::card::Card;
use crate::optics::picture::{Frame, PixelFormat};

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

enum Memory {
    /// The object keeps its GBM device, and with it Mesa's driver, loaded.
    Gbm(BufferObject<()>),
    Dumb(DumbBuffer),
}

pub struct Buffer {
    card: Rc<Card>,
    memory: Memory,
    format: PixelFormat,
    pub size: (u32, u32),
    pub framebuffer: framebuffer::Handle,
}

impl Buffer {
    pub fn new(card: &Rc<Card>, size: (u32, u32), format: Format) -> io::Result<Self> {
        // On a lent card, our Mesa and the kiosk's would hand out the same GPU addresses.
        if !card.lent {
            match Self::from_gbm(card, size, format) {
                Ok(buffer) => return Ok(buffer),
                Err(error) => tracing::info!("GBM gave no buffer that can be read ({error}); using a dumb buffer"),
            }
        }
        let dumb = card.create_dumb_buffer(size, format.0, 32)?;
        let layout = Layout { size, fourcc: format.0, pitch: dumb.pitch(), handle: Some(dumb.handle()) };
        Self::register(card, Memory::Dumb(dumb), &layout, format.1).inspect_err(|_| {
            let _ = card.destroy_dumb_buffer(dumb);
        })
    }

    fn from_gbm(card: &Rc<Card>, size: (u32, u32), format: Format) -> io::Result<Self> {
        let usage = BufferObjectFlags::LINEAR | BufferObjectFlags::SCANOUT;
        let object = gbm::Device::new(Rc::clone(card))?.create_buffer_object::<()>(size.0, size.1, format.0, usage)?;
        object.map(0, 0, 1, 1, |_| ())?;
        // SAFETY: on a DRM device the union holds a 32-bit GEM handle.
        let handle = drm::control::from_u32(unsafe { object.handle().u32_ });
        let layout = Layout { size, fourcc: format.0, pitch: object.stride(), handle };
        Self::register(card, Memory::Gbm(object), &layout, format.1)
    }

    fn register(card: &Rc<Card>, memory: Memory, layout: &Layout, format: PixelFormat) -> io::Result<Self> {
        let framebuffer = card.add_planar_framebuffer(layout, FbCmd2Flags::empty())?;
        let kind = if matches!(memory, Memory::Gbm(_)) { "GBM" } else { "dumb" };
        tracing::info!("sampling the panel into a {kind} buffer of {}x{}", layout.size.0, layout.size.1);
        Ok(Self { card: Rc::clone(card), memory, format, size: layout.size, framebuffer })
    }

    pub fn read<T>(&mut self, reader: impl FnOnce(&Frame) -> T) -> io::Result<T> {
        let ((width, height), format) = (self.size, self.format);
        let read = |bytes: &[u8], stride: u32| {
            let frame = Frame::new(bytes, width as usize, height as usize, stride as usize, format);
            frame.map(|frame| reader(&frame)).map_err(io::Error::other)
        };
        match &mut self.memory {
            Memory::Gbm(object) => object.map(0, 0, width, height, |mapped| read(mapped.buffer(), mapped.stride()))?,
            Memory::Dumb(dumb) => {
                let stride = dumb.pitch();
                read(&self.card.map_dumb_buffer(dumb)?, stride)
            }
        }
    }
}

/// A lent card outlives us, so nothing may be left for its close to free.
impl Drop for Buffer {
    fn drop(&mut self) {
        let _ = self.card.destroy_framebuffer(self.framebuffer);
        if let Memory::Dumb(dumb) = self.memory {
            let _ = self.card.destroy_dumb_buffer(dumb);
        }
    }
}

/// One linear plane, as ADDFB2 wants it described.
struct Layout {
    size: (u32, u32),
    fourcc: DrmFourcc,
    pitch: u32,
    handle: Option<buffer::Handle>,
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
        [self.handle, None, None, None]
    }

    fn offsets(&self) -> [u32; 4] {
        [0; 4]
    }
}
