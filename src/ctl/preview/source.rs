//! The frames of a sequence, read one at a time.

use std::io::Read;
use std::path::PathBuf;

use anyhow::{Context, ensure};
use formats::picture::Size;
use image::RgbImage;

use crate::ctl::plot;

/// Each file is one picture, or with `raw` a stream of frames of that size.
pub fn for_each_picture(
    paths: &[PathBuf],
    raw: Option<Size>,
    mut show: impl FnMut(RgbImage) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    let Some(size) = raw else {
        return paths.iter().try_for_each(|path| show(plot::load_opaque(path)?));
    };
    for path in paths {
        let cannot_read = || format!("cannot read {}", path.display());
        let mut stream = plot::open_stream(path).with_context(cannot_read)?;
        while let Some(frame) = read_frame(&mut stream, size).with_context(cannot_read)? {
            show(frame)?;
        }
    }
    Ok(())
}

fn read_frame(stream: impl Read, Size { width, height }: Size) -> anyhow::Result<Option<RgbImage>> {
    let length = 3 * width as usize * height as usize;
    let mut bytes = Vec::with_capacity(length);
    let read = stream.take(length as u64).read_to_end(&mut bytes)?;
    ensure!(read % length == 0, "it ends {read} bytes into a {width}x{height} frame of {length}");
    Ok(RgbImage::from_raw(width, height, bytes))
}
