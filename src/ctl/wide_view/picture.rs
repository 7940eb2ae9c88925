//! Halftoning a picture of any depth and channels.

use image::{ColorType, DynamicImage, Rgba};
use optics::halftone::Halftone;

/// Depth and alpha are kept. Grey stays grey unless the pattern or the panel treats the channels differently.
pub fn halftoned(halftone: &Halftone, picture: &DynamicImage) -> DynamicImage {
    let mut deep = picture.to_rgba16();
    // What shows through a pixel is unknown. As black, it and its neighbours are left alone.
    let codes =
        |&Rgba([red, green, blue, alpha])| if alpha == u16::MAX { [red, green, blue].map(code_of) } else { [0; 3] };
    let before: Vec<u8> = deep.pixels().flat_map(codes).collect();
    let mut after = vec![0; before.len()];
    halftone.apply(&before, &mut after, picture.width() as usize);

    for (pixel, (before, after)) in deep.pixels_mut().zip(before.chunks_exact(3).zip(after.chunks_exact(3))) {
        for channel in (0..3).filter(|&channel| before[channel] != after[channel]) {
            // Scaling, rather than replacing, keeps what a 16-bit value holds between two codes.
            let scaled = u32::from(pixel[channel]) * u32::from(after[channel]) / u32::from(before[channel]);
            pixel[channel] = scaled.try_into().unwrap_or(u16::MAX);
        }
    }
    let kind = picture.color();
    let grey = !kind.has_color() && deep.pixels().all(|&Rgba([red, green, blue, _])| red == green && green == blue);
    let deep = DynamicImage::from(deep);
    match kind {
        ColorType::L8 if grey => deep.into_luma8().into(),
        ColorType::La8 if grey => deep.into_luma_alpha8().into(),
        ColorType::L16 if grey => deep.into_luma16().into(),
        ColorType::La16 if grey => deep.into_luma_alpha16().into(),
        ColorType::L8 | ColorType::Rgb8 => deep.into_rgb8().into(),
        ColorType::La8 | ColorType::Rgba8 => deep.into_rgba8().into(),
        ColorType::L16 | ColorType::Rgb16 => deep.into_rgb16().into(),
        _ => deep,
    }
}

fn code_of(value: u16) -> u8 {
    ((u32::from(value) + 128) / 257) as u8
}
