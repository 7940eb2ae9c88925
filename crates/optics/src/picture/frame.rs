//! A borrowed frame buffer.

use super::lattice::PICKS;

/// Named as DRM and `wl_shm` name them: the fields of a little-endian word, highest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PixelFormat {
    Xrgb8888,
    Xbgr8888,
    Xrgb2101010,
    Xbgr2101010,
    Rgb888,
    /// Red first in memory, as in an image file.
    Bgr888,
}

impl PixelFormat {
    pub fn bytes(self) -> usize {
        match self {
            Self::Rgb888 | Self::Bgr888 => 3,
            _ => 4,
        }
    }

    /// Where the top 8 bits of red, green and blue start in the little-endian word.
    pub(super) fn shifts(self) -> [u32; 3] {
        match self {
            Self::Xrgb8888 | Self::Rgb888 => [16, 8, 0],
            Self::Xbgr8888 | Self::Bgr888 => [0, 8, 16],
            Self::Xrgb2101010 => [22, 12, 2],
            Self::Xbgr2101010 => [2, 12, 22],
        }
    }
}

#[derive(Debug, PartialEq, thiserror::Error)]
#[error("{length} bytes cannot hold a {width}x{height} frame with rows {stride} bytes apart")]
pub struct FrameError {
    length: usize,
    width: usize,
    height: usize,
    stride: usize,
}

/// Less than 4 GiB, so that offsets fit the lanes of a vector.
#[derive(Clone, Copy)]
pub struct Frame<'a> {
    pub(super) bytes: &'a [u8],
    pub(super) width: u32,
    pub(super) height: u32,
    pub(super) stride: u32,
    pub(super) format: PixelFormat,
    pub(super) is_picked: bool,
}

impl<'a> Frame<'a> {
    pub fn new(
        bytes: &'a [u8],
        width: usize,
        height: usize,
        stride: usize,
        format: PixelFormat,
    ) -> Result<Self, FrameError> {
        let row = width.saturating_mul(format.bytes());
        let needed = stride.saturating_mul(height.saturating_sub(1)).saturating_add(row);
        if width == 0 || height == 0 || stride < row || bytes.len() < needed || needed > u32::MAX as usize {
            return Err(FrameError { length: bytes.len(), width, height, stride });
        }
        Ok(Self { bytes, width: width as u32, height: height as u32, stride: stride as u32, format, is_picked: false })
    }

    /// Pixels that a compositor has picked evenly from all over its screen. A sampler counts every one.
    pub fn picked(bytes: &'a [u8], format: PixelFormat) -> Result<Self, FrameError> {
        Ok(Self { is_picked: true, ..Self::new(bytes, PICKS, 1, PICKS * format.bytes(), format)? })
    }

    /// The same picks, of a screen of this width and height.
    pub fn picked_from(self, [width, height]: [u32; 2]) -> Self {
        if self.is_picked { Self { width: width.max(1), height: height.max(1), ..self } } else { self }
    }

    #[inline(always)]
    #[cfg_attr(not(target_arch = "x86_64"), expect(unused_variables))]
    pub(super) fn prefetch(&self, offset: usize) {
        #[cfg(target_arch = "x86_64")]
        {
            use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
            // SAFETY: every x86-64 has SSE, and a prefetch cannot fault.
            unsafe { _mm_prefetch::<_MM_HINT_T1>(self.bytes.as_ptr().wrapping_add(offset).cast()) }
        }
    }

    /// The pixel at this offset, as a little-endian word. One of three bytes comes with the next one's first.
    #[inline(always)]
    pub(super) fn word_at(&self, offset: usize) -> u32 {
        #[cold]
        fn last_of_three_byte_pixels(pixel: &[u8]) -> u32 {
            u32::from_le_bytes([pixel[0], pixel[1], pixel[2], 0])
        }
        let pixel = &self.bytes[offset..];
        pixel.first_chunk().map_or_else(|| last_of_three_byte_pixels(pixel), |word| u32::from_le_bytes(*word))
    }

    /// The pixel at this offset, as [`PixelFormat::Xrgb8888`] with the spare byte clear.
    #[inline(always)]
    pub(super) fn colour_at(&self, offset: usize) -> u32 {
        let (word, [red, green, blue]) = (self.word_at(offset), self.format.shifts());
        (word >> red & 255) << 16 | (word >> green & 255) << 8 | word >> blue & 255
    }
}
