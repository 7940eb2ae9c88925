//! Screens of the project's own, drawn at any size, for the demo, tests, benchmarks and docs.

mod outdoors;
mod pages;

use image::RgbImage;
use optics::modes::named_enum;

named_enum! {
    Scene, "scene" {
        /// Thin bright text on a dark ground.
        Terminal = "terminal",
        /// Black text on a white page.
        Document = "document",
        /// Like a photograph: hills and a lake at dusk, mostly mid-tones, with a few highlights.
        Dusk = "dusk",
        /// Like a film: a dim street of towers under the moon, between black bars.
        Night = "night",
    }
}

impl Scene {
    pub const ALL: [Self; 4] = [Self::Terminal, Self::Document, Self::Dusk, Self::Night];

    /// The same size always gives the same pixels.
    pub fn draw(self, width: u32, height: u32) -> RgbImage {
        match self {
            Self::Terminal => pages::terminal(width, height),
            Self::Document => pages::document(width, height),
            Self::Dusk => outdoors::dusk(width, height),
            Self::Night => outdoors::night(width, height),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_scene_has_the_tones_that_its_name_promises() {
        let share = |scene: Scene, codes: std::ops::RangeInclusive<u8>| {
            let picture = scene.draw(640, 360);
            let peaks = picture.pixels().filter_map(|pixel| pixel.0.into_iter().max());
            peaks.filter(|peak| codes.contains(peak)).count() as f64 / (640.0 * 360.0)
        };
        assert!(share(Scene::Terminal, 0..=48) > 0.85 && share(Scene::Terminal, 190..=255) > 0.01);
        assert!(share(Scene::Document, 225..=255) > 0.8);
        assert!(share(Scene::Dusk, 64..=200) > 0.5 && (0.0005..0.05).contains(&share(Scene::Dusk, 245..=255)));
        assert!(share(Scene::Night, 0..=90) > 0.9);
    }

    #[test]
    fn any_size_can_be_drawn() {
        for scene in Scene::ALL {
            for size in [(0, 0), (1, 1), (3, 200), (201, 2)] {
                assert_eq!(scene.draw(size.0, size.1).dimensions(), size);
            }
        }
    }
}
