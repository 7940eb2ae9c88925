//! Scenes of text. Strokes stay one pixel wide up to 1440 rows, as on a real screen.

use std::convert::Infallible;

use embedded_graphics::mono_font::ascii::{FONT_6X12, FONT_9X18, FONT_9X18_BOLD};
use embedded_graphics::mono_font::{MonoFont, MonoTextStyle};
use embedded_graphics::pixelcolor::Rgb888;
use embedded_graphics::prelude::*;
use embedded_graphics::primitives::Rectangle;
use embedded_graphics::text::{Baseline, Text};
use image::{Rgb, RgbImage};

const SESSION: [(&str, &str); 4] = [
    ("ls /sys/class/backlight /sys/bus/iio/devices", "/sys/class/backlight: panel0\n/sys/bus/iio/devices: iio:device0"),
    ("cat /sys/class/backlight/panel0/{brightness,max_brightness,type}", "9600\n24000\nraw"),
    (
        "cat light.rs",
        "/// The light of one code, as a share of white.\nfn light(code: u8, gamma: f64) -> f64 {\n    \
         (f64::from(code) / 255.0).powf(gamma)\n}",
    ),
    ("echo 'half of white is code 186, and code 128 is about a fifth of it' | wc -w", "15"),
];

const PROSE: &str = "A liquid crystal panel makes no light of its own. A lamp behind it shines all the time, and each \
    pixel is a shutter that lets some of that light through. When the picture is dark the shutters are nearly closed, \
    and most of what the lamp gives is turned into heat. Open them further and turn the lamp down, and the eye sees \
    the same picture. The room matters as much as the picture does: a page that is pleasant at noon is a glare at \
    midnight, and shadows that are plain at midnight are lost at noon.";

/// An image that is drawn on in dots of `zoom` pixels.
struct Page {
    image: RgbImage,
    zoom: u32,
    font: &'static MonoFont<'static>,
}

impl Page {
    fn new(width: u32, height: u32, ground: [u8; 3]) -> Self {
        let font = if height < 600 { &FONT_6X12 } else { &FONT_9X18 };
        Self { image: RgbImage::from_pixel(width, height, Rgb(ground)), zoom: height.div_ceil(1440).max(1), font }
    }

    /// Gives where the text ends.
    fn write(&mut self, text: &str, at: Point, [red, green, blue]: [u8; 3]) -> Point {
        let style = MonoTextStyle::new(self.font, Rgb888::new(red, green, blue));
        let Ok(end) = Text::with_baseline(text, at, style, Baseline::Top).draw(self);
        end
    }

    fn fill(&mut self, corner: Point, size: Size, [red, green, blue]: [u8; 3]) {
        let Ok(()) = self.fill_solid(&Rectangle::new(corner, size), Rgb888::new(red, green, blue));
    }

    /// The top of each line of text, from `first` to the foot of the page.
    fn lines(&self, first: i32, leading: u32) -> impl Iterator<Item = i32> + use<> {
        (first..self.size().height as i32).step_by((self.font.character_size.height + leading) as usize)
    }
}

impl OriginDimensions for Page {
    fn size(&self) -> Size {
        Size::from(self.image.dimensions()) / self.zoom
    }
}

impl DrawTarget for Page {
    type Color = Rgb888;
    type Error = Infallible;

    fn draw_iter<I: IntoIterator<Item = Pixel<Rgb888>>>(&mut self, dots: I) -> Result<(), Infallible> {
        let (bounds, zoom) = (self.bounding_box(), self.zoom);
        for Pixel(at, ink) in dots.into_iter().filter(|dot| bounds.contains(dot.0)) {
            for part in 0..zoom * zoom {
                let (x, y) = (at.x as u32 * zoom + part % zoom, at.y as u32 * zoom + part / zoom);
                self.image.put_pixel(x, y, Rgb([ink.r(), ink.g(), ink.b()]));
            }
        }
        Ok(())
    }
}

pub fn terminal(width: u32, height: u32) -> RgbImage {
    let mut page = Page::new(width, height, [22, 24, 30]);
    let Size { width, height } = page.size();
    page.fill(Point::zero(), Size::new(width, 22), [40, 44, 54]);
    page.write("1:shell  2:editor  3:logs", Point::new(10, 3), [170, 178, 192]);
    let panes = (width / (100 * page.font.character_size.width)).max(1);
    let typed = |(command, output): (&'static str, &'static str)| {
        std::iter::once((true, command)).chain(output.lines().map(|line| (false, line)))
    };
    let mut session = SESSION.into_iter().flat_map(typed).cycle();
    for left in (0..panes).map(|pane| (pane * width / panes) as i32) {
        page.fill(Point::new(left - 1, 22), Size::new(1, height), [60, 66, 80]);
        for (top, (is_command, line)) in page.lines(30, 2).zip(&mut session) {
            let start = Point::new(left + 10, top);
            if is_command {
                let end = page.write("laptop", start, [126, 214, 140]);
                let end = page.write(" ~ $ ", end, [112, 172, 250]);
                page.write(line, end, [255; 3]);
            } else {
                page.write(line, start, [204, 208, 216]);
            }
        }
    }
    page.image
}

pub fn document(width: u32, height: u32) -> RgbImage {
    let mut page = Page::new(width, height, [232, 234, 238]);
    let Size { width, height } = page.size();
    page.fill(Point::new(width as i32 / 8, 14), Size::new(width * 3 / 4, height), [255; 3]);
    let (left, column) = (width as i32 / 5, width * 3 / 5);
    let body = std::mem::replace(&mut page.font, &FONT_9X18_BOLD);
    page.write("The lamp and the shutters", Point::new(left, 40), [24, 62, 128]);
    page.fill(Point::new(left, 64), Size::new(column, 1), [170, 180, 198]);
    page.font = body;

    let letters = (column / body.character_size.width) as usize;
    let mut paragraph = vec![String::new()];
    for word in PROSE.split(' ') {
        match paragraph.last_mut() {
            Some(line) if line.len() + word.len() <= letters => *line += &format!("{word} "),
            _ => paragraph.push(format!("{word} ")),
        }
    }
    paragraph.push(String::new());
    for (top, line) in page.lines(78, 6).zip(paragraph.iter().cycle()) {
        page.write(line, Point::new(left, top), [20, 20, 24]);
    }
    page.image
}
