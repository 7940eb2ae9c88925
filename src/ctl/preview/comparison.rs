//! The pictures that `preview` writes.

use image::{Rgb, RgbImage};
use optics::lut::Lut;
use optics::panel::Panel;
use optics::picture::Appearance;
use optics::units::Nits;

use super::player::histogram_of;
use crate::ctl::plot::{self, Axis, Chart, Mark};

const TILE: (u32, u32) = (640, 400);

/// The image on the bare panel, the image under `lut` and `backlight`, and its histogram with the curve.
///
/// Both include the room's reflection, and are scaled so that the bare panel's white is white.
pub fn comparison(image: &RgbImage, panel: &Panel, appearance: &Appearance, lut: &Lut, backlight: Nits) -> RgbImage {
    let glare = appearance.room.map_or(0.0, |room| room.reflected(panel.reflectance).0);
    // The monitor that shows this picture adds a black of its own.
    let black = appearance.white.0 * panel.black;
    let seen = |lut: &Lut, backlight: Nits| -> [[f64; 3]; 256] {
        std::array::from_fn(|code| {
            std::array::from_fn(|channel| {
                let light = panel.response[channel].light(lut.levels(code as u8)[channel]);
                let nits = backlight.0 * (panel.black + (1.0 - panel.black) * light) + glare;
                255.0 * ((nits - black) / (appearance.white.0 + glare - black)).clamp(0.0, 1.0).powf(1.0 / 2.2)
            })
        })
    };
    let (before, after) = (seen(&Lut::identity(), appearance.white), seen(lut, backlight));
    let tile = |caption: &str, codes: &[[f64; 3]; 256]| {
        let mut shown = image.clone();
        for Rgb(pixel) in shown.pixels_mut() {
            *pixel = std::array::from_fn(|channel| codes[usize::from(pixel[channel])][channel].round() as u8);
        }
        plot::captioned(caption, &plot::fitted(&shown, TILE.0, TILE.1))
    };

    let shares = histogram_of(image).map_or([0.0; 256], |histogram| histogram.shares());
    let most = shares.into_iter().fold(f64::MIN_POSITIVE, f64::max);
    let by_code = |value: &dyn Fn(usize) -> f64| (0..256).map(|code| (code as f64, value(code))).collect::<Vec<_>>();
    let [input, output] = ["code in the picture", "code"].map(|label| Axis::linear(label).range(0.0, 255.0));
    let chart = Chart::new("Histogram and curve", input, output)
        .with(Mark::Bars, "pixels (square root)", by_code(&|code| 255.0 * (shares[code] / most).sqrt()))
        .with(Mark::Line, "seen before", by_code(&|code| before[code][1]))
        .with(Mark::Line, "seen after", by_code(&|code| after[code][1]))
        .with(Mark::Line, "LUT", by_code(&|code| 255.0 * lut.levels(code as u8)[1]));

    let result = format!("As it would look, with the backlight at {:.0}%", 100.0 * backlight.0 / appearance.white.0);
    plot::grid(2, &[tile("Original", &before), tile(&result, &after), chart.draw(TILE.0 * 3 / 2, TILE.1)])
}

/// The backlight at the end of each frame.
pub fn timeline(scales: &[f64], fps: f64) -> RgbImage {
    let top = scales.iter().copied().fold(1.0, f64::max);
    let percentages = scales.iter().enumerate().map(|(frame, scale)| (frame as f64 / fps, 100.0 * scale));
    Chart::new("Backlight", Axis::linear("seconds"), Axis::linear("% of the user's level").range(0.0, 100.0 * top))
        .with(Mark::Steps, "", percentages)
        .draw(TILE.0 * 3 / 2, TILE.1)
}
