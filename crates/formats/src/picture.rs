//! PNG, JPEG and WebP files.

use std::io::Cursor;
use std::path::Path;

use image::codecs::jpeg::JpegEncoder;
use image::codecs::png::{CompressionType, FilterType, PngEncoder};
use image::metadata::Orientation;
use image::{DynamicImage, ImageDecoder, ImageError, ImageFormat, ImageReader, RgbImage};

/// The largest file that is read.
pub const MAX_BYTES: usize = 256 << 20;
/// The most pixels that are decoded: 8192x8192, or twice an 8K screen.
pub const MAX_PIXELS: u64 = 8192 * 8192;
/// The longest side, as in JPEG. A codec keeps several whole rows.
const MAX_SIDE: u32 = 65_535;
/// What working on a picture takes for each pixel, beyond the picture and the result.
const WORKING_BYTES: usize = 16;

const JPEG_QUALITY: u8 = 92;

#[derive(Debug, thiserror::Error)]
pub enum PictureError {
    #[error("the file is empty")]
    Empty,
    #[error("not a PNG, JPEG or WebP image")]
    NotAPicture,
    #[error("{width}x{height} is more than the limit of {MAX_PIXELS} pixels, or of {MAX_SIDE} on a side")]
    TooManyPixels { width: u32, height: u32 },
    #[error("there is not enough memory for an image of this size")]
    OutOfMemory,
    #[error("the image is damaged or cut short ({0})")]
    Damaged(ImageError),
    #[error("the image is cut short")]
    CutShort,
    #[error("expected a size such as 1920x1080")]
    NotASize,
    #[error("the name must end in .png, .jpg or .jpeg")]
    UnknownExtension,
    #[error("the image cannot be encoded ({0})")]
    Unencodable(ImageError),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encoding {
    Png,
    /// Lossy, with 8 bits and no alpha.
    Jpeg,
}

impl Encoding {
    /// The encoding that a file's extension asks for.
    pub fn of(path: &Path) -> Result<Self, PictureError> {
        match ImageFormat::from_path(path) {
            Ok(ImageFormat::Png) => Ok(Self::Png),
            Ok(ImageFormat::Jpeg) => Ok(Self::Jpeg),
            _ => Err(PictureError::UnknownExtension),
        }
    }
}

/// A failed allocation aborts, so the memory is asked for once beforehand, where a refusal can be reported.
fn check_size(width: u32, height: u32, bytes_per_pixel: usize) -> Result<(), PictureError> {
    if u64::from(width) * u64::from(height) > MAX_PIXELS || width.max(height) > MAX_SIDE {
        return Err(PictureError::TooManyPixels { width, height });
    }
    let mut trial = Vec::<u8>::new();
    let outcome = trial.try_reserve_exact(width as usize * height as usize * bytes_per_pixel);
    std::hint::black_box(trial);
    outcome.map_err(|_| PictureError::OutOfMemory)
}

/// The size of raw frames, written `WIDTHxHEIGHT`.
#[derive(Clone, Copy, Debug)]
pub struct Size {
    pub width: u32,
    pub height: u32,
}

impl std::str::FromStr for Size {
    type Err = PictureError;

    fn from_str(text: &str) -> Result<Self, PictureError> {
        let length = |text: &str| text.parse().ok().filter(|&length| length > 0);
        let lengths = text.split_once(['x', 'X']).and_then(|(width, height)| length(width).zip(length(height)));
        let (width, height) = lengths.ok_or(PictureError::NotASize)?;
        check_size(width, height, 2 * 3).map(|()| Self { width, height })
    }
}

/// The picture, upright, with the depth and channels that it was stored with. The size is checked before decoding.
pub fn decode(bytes: &[u8]) -> Result<DynamicImage, PictureError> {
    let format = match image::guess_format(bytes) {
        Ok(format @ (ImageFormat::Png | ImageFormat::Jpeg | ImageFormat::WebP)) => format,
        _ if bytes.is_empty() => return Err(PictureError::Empty),
        _ => return Err(PictureError::NotAPicture),
    };
    let mut decoder = ImageReader::with_format(Cursor::new(bytes), format).into_decoder().map_err(undecodable)?;
    let (width, height) = decoder.dimensions();
    check_size(width, height, 2 * usize::from(decoder.color_type().bytes_per_pixel()) + WORKING_BYTES)?;
    if format == ImageFormat::Jpeg && !reaches_end_of_image(bytes) {
        return Err(PictureError::CutShort);
    }
    let orientation = decoder.orientation().unwrap_or(Orientation::NoTransforms);
    let mut picture = DynamicImage::from_decoder(decoder).map_err(undecodable)?;
    picture.apply_orientation(orientation);
    Ok(picture)
}

fn undecodable(error: ImageError) -> PictureError {
    if matches!(error, ImageError::Limits(_)) { PictureError::OutOfMemory } else { PictureError::Damaged(error) }
}

/// The decoder fills the missing part of a JPEG with grey, and says nothing.
fn reaches_end_of_image(jpeg: &[u8]) -> bool {
    const START_OF_SCAN: u8 = 0xda;
    let mut rest = jpeg.get(2..).unwrap_or_default();
    // A thumbnail in one of the first segments has an end of its own.
    while let [0xff, marker @ 0xc0..=0xfe, high, low, ..] = *rest
        && marker != START_OF_SCAN
    {
        rest = rest.get(2 + usize::from(u16::from_be_bytes([high, low]))..).unwrap_or_default();
    }
    rest.windows(2).any(|marker| marker == [0xff, 0xd9])
}

/// The picture as a browser shows it on a white page, or `None` if all of it is opaque.
pub fn on_white(picture: &DynamicImage) -> Option<RgbImage> {
    let layer = picture.color().has_alpha().then(|| picture.to_rgba8())?;
    let blend = |code: u8, alpha: u8| 255 - ((u32::from(255 - code) * u32::from(alpha) + 127) / 255) as u8;
    layer.pixels().any(|pixel| pixel[3] < 255).then(|| {
        RgbImage::from_fn(layer.width(), layer.height(), |x, y| {
            let [red, green, blue, alpha] = layer[(x, y)].0;
            [red, green, blue].map(|code| blend(code, alpha)).into()
        })
    })
}

pub fn encode(picture: &DynamicImage, encoding: Encoding) -> Result<Vec<u8>, PictureError> {
    let mut bytes = Vec::new();
    match encoding {
        Encoding::Png => {
            let encoder = PngEncoder::new_with_quality(&mut bytes, CompressionType::Level(3), FilterType::Adaptive);
            picture.write_with_encoder(encoder)
        }
        Encoding::Jpeg => picture.to_rgb8().write_with_encoder(JpegEncoder::new_with_quality(&mut bytes, JPEG_QUALITY)),
    }
    .map_err(PictureError::Unencodable)?;
    Ok(bytes)
}

#[cfg(test)]
mod tests {
    use image::{ImageBuffer, ImageEncoder, LumaA};

    use super::*;

    fn sample() -> DynamicImage {
        ImageBuffer::from_fn(37, 21, |x, y| LumaA([(x * 1700 + y) as u16, (y * 3000) as u16])).into()
    }

    #[test]
    fn png_keeps_depth_and_alpha_and_jpeg_keeps_the_size() {
        let through = |name: &str| decode(&encode(&sample(), Encoding::of(Path::new(name)).unwrap()).unwrap()).unwrap();
        assert_eq!(through("a.PNG"), sample());
        assert_eq!(through("a.jpeg").to_rgb8().dimensions(), (37, 21));
        assert!(matches!(Encoding::of(Path::new("a.gif")), Err(PictureError::UnknownExtension)));
    }

    #[test]
    fn each_kind_of_bad_file_is_named() {
        let png = encode(&sample(), Encoding::Png).unwrap();
        assert!(matches!(decode(b""), Err(PictureError::Empty)));
        assert!(matches!(decode(b"GIF89a"), Err(PictureError::NotAPicture)));
        assert!(matches!(decode(&png[..png.len() / 2]), Err(PictureError::Damaged(_))));
    }

    #[test]
    fn a_jpeg_may_have_more_after_its_end_but_must_have_one() {
        let mut jpeg = Vec::new();
        let mut encoder = JpegEncoder::new(&mut jpeg);
        encoder.set_exif_metadata(b"MM\0\x2a a thumbnail's end: \xff\xd9".to_vec()).unwrap();
        sample().to_rgb8().write_with_encoder(encoder).unwrap();
        assert!(decode(&[&jpeg[..], b"a motion photo's film"].concat()).is_ok());
        assert!((1..jpeg.len()).all(|length| decode(&jpeg[..length]).is_err()));
    }

    #[test]
    fn webp_is_read_and_what_is_transparent_is_white() {
        let layer = image::RgbaImage::from_fn(3, 1, |x, _| [0, 100, 255, [0, 128, 255][x as usize]].into());
        let mut webp = Vec::new();
        layer.write_with_encoder(image::codecs::webp::WebPEncoder::new_lossless(&mut webp)).unwrap();
        assert_eq!(on_white(&decode(&webp).unwrap()).unwrap().into_raw(), [255, 255, 255, 127, 177, 255, 0, 100, 255]);
        assert_eq!(on_white(&DynamicImage::from(sample().to_rgb8()).to_rgba8().into()), None);
    }

    #[test]
    fn a_huge_picture_is_refused_from_its_header() {
        let mut jpeg = encode(&sample(), Encoding::Jpeg).unwrap();
        let frame_header = jpeg.windows(2).position(|marker| marker == [0xff, 0xc0]).unwrap();
        jpeg[frame_header + 5..][..4].copy_from_slice(&[0x30, 0, 0x30, 0]);
        assert!(matches!(decode(&jpeg), Err(PictureError::TooManyPixels { width: 0x3000, height: 0x3000 })));
    }

    #[test]
    fn a_photo_taken_sideways_comes_out_upright() {
        let quarter_turn = b"MM\0\x2a\0\0\0\x08\0\x01\x01\x12\0\x03\0\0\0\x01\0\x06\0\0\0\0\0\0";
        let mut jpeg = Vec::new();
        let mut encoder = JpegEncoder::new(&mut jpeg);
        encoder.set_exif_metadata(quarter_turn.to_vec()).unwrap();
        sample().to_rgb8().write_with_encoder(encoder).unwrap();
        assert_eq!(decode(&jpeg).unwrap().to_rgb8().dimensions(), (21, 37));
    }
}
