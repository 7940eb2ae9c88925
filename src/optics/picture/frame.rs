//! A borrowed frame buffer.

/// The pixels that a sampler reads of any frame.
pub(super) const PICKS: usize = 1 << 15;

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
}
