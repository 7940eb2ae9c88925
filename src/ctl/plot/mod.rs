//! The pictures that commands read and write: files, charts, and sheets of captioned tiles.

mod axis;
mod canvas;
mod chart;

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use anyhow::Context;
use embedded_graphics::text::Alignment;
use image::{DynamicImage, RgbImage, imageops};

pub use self::axis::Axis;
use self::canvas::{Canvas, TITLE, text_width};
pub use self::chart::{Chart, Mark};
use crate::device::files;
use bus::text::printable;
use formats::picture::{self, Encoding};

pub fn load(path: &Path) -> anyhow::Result<DynamicImage> {
    let read = || anyhow::Ok(picture::decode(&files::read_limited(path, picture::MAX_BYTES)?)?);
    read().with_context(|| format!("cannot read {}", path.display()))
}

/// A file of raw frames, or standard input for "-".
pub fn open_stream(path: &Path) -> io::Result<Box<dyn Read>> {
    Ok(if path == Path::new("-") { Box::new(io::stdin().lock()) } else { Box::new(File::open(path)?) })
}

/// The picture as a screen would show it.
pub fn load_opaque(path: &Path) -> anyhow::Result<RgbImage> {
    let picture = load(path)?;
    let name = printable(&path.display().to_string(), usize::MAX);
    let composed =
        picture::on_white(&picture).inspect(|_| eprintln!("nitsctl: {name} has transparency, and was put on white"));
    Ok(composed.unwrap_or_else(|| picture.into_rgb8()))
}

/// Writes a PNG or a JPEG, as the extension says.
pub fn save(path: &Path, picture: impl Into<DynamicImage>) -> anyhow::Result<()> {
    let write = || anyhow::Ok(files::write_atomically(path, &picture::encode(&picture.into(), Encoding::of(path)?)?)?);
    write().with_context(|| format!("cannot write {}", path.display()))
}

/// The picture, shrunk if need be to fit within this size.
pub fn fitted(picture: &RgbImage, width: u32, height: u32) -> RgbImage {
    let scale = (f64::from(width) / f64::from(picture.width())).min(f64::from(height) / f64::from(picture.height()));
    let scaled = |length: u32| ((f64::from(length) * scale.min(1.0)).round() as u32).max(1);
    imageops::thumbnail(picture, scaled(picture.width()), scaled(picture.height()))
}

/// The picture under a line of text. A picture narrower than its caption is centred.
pub fn captioned(caption: &str, picture: &RgbImage) -> RgbImage {
    const BAND: u32 = 24;
    let width = picture.width().max(text_width(caption, TITLE));
    let mut canvas = Canvas::new(width, picture.height() + BAND);
    canvas.text(caption, (0.0, f64::from(BAND) / 2.0 - 2.0), TITLE, Alignment::Left);
    imageops::replace(&mut canvas.0, picture, ((width - picture.width()) / 2).into(), BAND.into());
    canvas.0
}

/// The tiles in rows of `columns`, each row centred. Tiles may differ in size.
pub fn grid(columns: usize, tiles: &[RgbImage]) -> RgbImage {
    const GAP: u32 = 12;
    let rows = tiles.chunks(columns.max(1));
    let row_width = |row: &[RgbImage]| row.iter().map(|tile| tile.width() + GAP).sum::<u32>();
    let row_height = |row: &[RgbImage]| row.iter().map(|tile| tile.height() + GAP).max().unwrap_or(0);
    let width = rows.clone().map(row_width).max().unwrap_or(0);
    let mut sheet = Canvas::new(width + GAP, rows.clone().map(row_height).sum::<u32>() + GAP).0;
    let mut top = GAP;
    for row in rows {
        let mut left = GAP + (width - row_width(row)) / 2;
        for tile in row {
            imageops::replace(&mut sheet, tile, left.into(), top.into());
            left += tile.width() + GAP;
        }
        top += row_height(row);
    }
    sheet
}

#[cfg(test)]
mod tests {
    use image::Rgb;

    use super::*;

    #[test]
    fn a_grid_holds_every_pixel_of_tiles_of_any_size() {
        let red = Rgb([255, 0, 0]);
        let tile = |width, height| RgbImage::from_pixel(width, height, red);
        let sheet = grid(2, &[captioned("a long caption", &tile(3, 5)), tile(40, 9), fitted(&tile(400, 100), 80, 80)]);
        assert_eq!(sheet.pixels().filter(|&&pixel| pixel == red).count(), 3 * 5 + 40 * 9 + 80 * 20);
    }
}
