//! The frames of a sequence, read one at a time.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::{Context, bail};
use formats::picture::Size;
use image::RgbImage;

use crate::ctl::plot;

pub struct Pictures<'a> {
    paths: &'a [PathBuf],
    raw: Option<Size>,
    /// The first of `paths`, while raw frames are coming from it.
    stream: Option<Box<dyn Read>>,
}

impl<'a> Pictures<'a> {
    pub fn new(paths: &'a [PathBuf], raw: Option<Size>) -> Self {
        Self { paths, raw, stream: None }
    }

    pub fn next(&mut self) -> anyhow::Result<Option<RgbImage>> {
        while let [path, rest @ ..] = self.paths {
            let Some(size) = self.raw else {
                self.paths = rest;
                return plot::load_opaque(path).map(Some);
            };
            match self.read_raw(path, size).with_context(|| format!("cannot read {}", path.display()))? {
                None => (self.paths, self.stream) = (rest, None),
                frame => return Ok(frame),
            }
        }
        Ok(None)
    }

    fn read_raw(&mut self, path: &Path, Size { width, height }: Size) -> anyhow::Result<Option<RgbImage>> {
        let stream = match &mut self.stream {
            Some(stream) => stream,
            closed if path == Path::new("-") => closed.insert(Box::new(std::io::stdin())),
            closed => closed.insert(Box::new(File::open(path)?)),
        };
        let length = 3 * width as usize * height as usize;
        let mut bytes = Vec::with_capacity(length);
        let read = stream.take(length as u64).read_to_end(&mut bytes)?;
        if 0 < read && read < length {
            bail!("it ends {read} bytes into a {width}x{height} frame of {length}");
        }
        Ok(RgbImage::from_raw(width, height, bytes))
    }
}
