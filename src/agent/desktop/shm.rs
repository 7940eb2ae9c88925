//! The memory that a display server copies a frame into.

use std::fs::File;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use memmap2::{Advice, Mmap};
use optics::picture::{Frame, FrameError, PixelFormat};
use rustix::fs::{MemfdFlags, SealFlags};

const LENGTHS: std::ops::Range<u64> = 1..1 << 30;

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

    /// In bytes.
    pub fn length(self) -> Result<usize> {
        let (Self { width, height, .. }, length) = (self, u64::from(self.stride) * u64::from(self.height));
        ensure!(LENGTHS.contains(&length), "the desktop offers a {width}x{height} frame of {length} bytes");
        Ok(length as usize)
    }

    /// What the copy costs a compositor, which does not say. The rates are sway's in `benches/capture.sh`.
    pub fn copy_time(self) -> Duration {
        const EACH_REQUEST: Duration = Duration::from_micros(25);
        const NANOSECONDS_A_PIXEL: f64 = 0.6;
        let pixels = f64::from(self.width) * f64::from(self.height);
        EACH_REQUEST + Duration::from_nanos((NANOSECONDS_A_PIXEL * pixels) as u64)
    }

    pub fn frame(self, bytes: &[u8]) -> Result<Frame<'_>, FrameError> {
        Frame::new(bytes, self.width as usize, self.height as usize, self.stride as usize, self.format)
    }
}

/// Gives the file to hand to the server, too.
pub(super) fn shared_memory(length: usize) -> Result<(Mmap, File)> {
    ensure!(LENGTHS.contains(&(length as u64)), "the desktop asks for {length} bytes of shared memory");
    let file = File::from(rustix::fs::memfd_create("nitsd-frame", MemfdFlags::CLOEXEC | MemfdFlags::ALLOW_SEALING)?);
    file.set_len(length as u64)?;
    rustix::fs::fcntl_add_seals(&file, SealFlags::SHRINK | SealFlags::SEAL)?;
    // SAFETY: the seal keeps every page in being, and the server writes only between a request and its answer,
    // when we do not read.
    let bytes = unsafe { Mmap::map(&file) }.context("cannot map a frame")?;
    // Pixels are never stored, not even by a crash.
    bytes.advise(Advice::DontDump)?;
    Ok((bytes, file))
}
