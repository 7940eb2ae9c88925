//! Text, blocks and smooth lines on an image.

use std::collections::HashMap;
use std::convert::Infallible;

use embedded_graphics::mono_font::MonoTextStyle;
use embedded_graphics::mono_font::iso_8859_1::{FONT_7X13, FONT_9X15_BOLD};
use embedded_graphics::pixelcolor::Rgb888;
use embedded_graphics::prelude::*;
use embedded_graphics::text::{Alignment, Baseline, Text, TextStyleBuilder};
use image::{Rgb, RgbImage};

pub type Colour = [u8; 3];
/// Right and down, in pixels. Whole numbers are pixel centres.
pub type Position = (f64, f64);

type Lettering = MonoTextStyle<'static, Rgb888>;
pub const TITLE: Lettering = Lettering::new(&FONT_9X15_BOLD, Rgb888::new(33, 37, 43));
pub const LABEL: Lettering = Lettering::new(&FONT_7X13, Rgb888::new(74, 81, 92));

pub fn text_width(text: &str, lettering: Lettering) -> u32 {
    lettering.font.character_size.width * text.chars().count() as u32
}

/// White paper. Whatever falls outside it is dropped.
pub struct Canvas(pub RgbImage);

impl Canvas {
    pub fn new(width: u32, height: u32) -> Self {
        Self(RgbImage::from_pixel(width, height, Rgb([255; 3])))
    }

    /// One line of Latin-1 text, centred on `y`.
    pub fn text(&mut self, text: &str, (x, y): Position, lettering: Lettering, alignment: Alignment) {
        let layout = TextStyleBuilder::new().alignment(alignment).baseline(Baseline::Middle).build();
        let at = Point::new(x.round() as i32, y.round() as i32);
        let Ok(_) = Text::with_text_style(text, at, lettering, layout).draw(self);
    }

    /// Fills whole pixels from one corner to the other, both included.
    pub fn block(&mut self, from: Position, to: Position, colour: Colour) {
        let between = |a: f64, b: f64| a.min(b).round() as i32..=a.max(b).round() as i32;
        for y in between(from.1, to.1) {
            between(from.0, to.0).for_each(|x| self.blend(x, y, colour, 1.0));
        }
    }

    /// A line with round ends through the positions; a dot if there is only one.
    pub fn stroke(&mut self, path: &[Position], radius: f64, colour: Colour) {
        // Each pixel is inked once, or the joins of a dense line would build up and look ragged.
        let mut cover = HashMap::<(i32, i32), f64>::new();
        let reach = radius.ceil() as i32 + 1;
        for (index, &to) in path.iter().enumerate() {
            let from = path[index.saturating_sub(1)];
            let steps = (2.0 * (to.0 - from.0).hypot(to.1 - from.1)).ceil().max(1.0);
            for along in (1..=steps as u32).map(|step| f64::from(step) / steps) {
                let centre = (from.0 + (to.0 - from.0) * along, from.1 + (to.1 - from.1) * along);
                for (right, down) in (-reach..=reach).flat_map(|right| (-reach..=reach).map(move |down| (right, down)))
                {
                    let (x, y) = (centre.0 as i32 + right, centre.1 as i32 + down);
                    let ink = radius + 0.5 - (f64::from(x) - centre.0).hypot(f64::from(y) - centre.1);
                    if ink > 0.0 {
                        cover.entry((x, y)).and_modify(|most| *most = most.max(ink)).or_insert(ink);
                    }
                }
            }
        }
        cover.into_iter().for_each(|((x, y), ink)| self.blend(x, y, colour, ink.min(1.0)));
    }

    fn blend(&mut self, x: i32, y: i32, colour: Colour, opacity: f64) {
        // A negative coordinate wraps to one far outside.
        if let Some(Rgb(pixel)) = self.0.get_pixel_mut_checked(x as u32, y as u32) {
            for (under, over) in pixel.iter_mut().zip(colour) {
                *under = (f64::from(*under) * (1.0 - opacity) + f64::from(over) * opacity).round() as u8;
            }
        }
    }
}

impl OriginDimensions for Canvas {
    fn size(&self) -> Size {
        self.0.dimensions().into()
    }
}

impl DrawTarget for Canvas {
    type Color = Rgb888;
    type Error = Infallible;

    fn draw_iter<I: IntoIterator<Item = Pixel<Rgb888>>>(&mut self, pixels: I) -> Result<(), Infallible> {
        pixels.into_iter().for_each(|Pixel(at, ink)| self.blend(at.x, at.y, [ink.r(), ink.g(), ink.b()], 1.0));
        Ok(())
    }
}
