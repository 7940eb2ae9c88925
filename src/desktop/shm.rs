//! The memory that a display server copies a frame into.

use std::fs::File;

use anyhow::{Context, Result, ensure};
use memmap2::{Advice, Mmap};
use rustix::fs::{MemfdFlags, SealFlags};

use super::News;
use crate::optics::picture::{Frame, PixelFormat, Sampler};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Layout {
    pub width: u32,
    pub height: u32,
    pub stride: u32,
    pub format: PixelFormat,
}

impl Layout {
    /// With rows padded to whole 32-bit words.
    pub fn packed(width: u32, height: u32, format: PixelFormat) -> Self {
        Self { width, height, stride: width.saturating_mul(format.bytes() as u32).saturating_add(3) & !3, format }
    }

    pub fn sample(self, bytes: &[u8], sampler: &mut Sampler) -> News {
        match Frame::new(bytes, self.width as usize, self.height as usize, self.stride as usize, self.format) {
            Ok(frame) => News::Frame(Box::new(sampler.sample(&frame, None))),
            Err(error) => News::CaptureFailed(error.to_string()),
        }
    }
}

pub(super) struct SharedFrame {
    pub layout: Layout,
    pub bytes: Mmap,
}

impl SharedFrame {
    /// Gives the file to hand to the server, too.
    pub fn new(layout: Layout) -> Result<(Self, File)> {
        let Layout { width, height, stride, .. } = layout;
        let length = u64::from(stride) * u64::from(height);
        ensure!((1..1 << 30).contains(&length), "the desktop offers a {width}x{height} frame of {length} bytes");
        let file =
            File::from(rustix::fs::memfd_create("nitsd-frame", MemfdFlags::CLOEXEC | MemfdFlags::ALLOW_SEALING)?);
        file.set_len(length)?;
        rustix::fs::fcntl_add_seals(&file, SealFlags::SHRINK | SealFlags::SEAL)?;
        // SAFETY: the seal keeps every page in being, and the server writes only between a request and its answer,
        // when we do not read.
        let bytes = unsafe { Mmap::map(&file) }.context("cannot map a frame")?;
        // Pixels are never stored, not even by a crash.
        bytes.advise(Advice::DontDump)?;
        Ok((Self { layout, bytes }, file))
    }

    pub fn sample(&self, sampler: &mut Sampler) -> News {
        self.layout.sample(&self.bytes, sampler)
    }
}
