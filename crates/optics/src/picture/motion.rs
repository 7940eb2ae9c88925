//! How much of the picture has changed between two samples. In a film nearly all of it does, and on a desktop little.

/// A smaller change of a channel is dither, or the noise of a LUT that is undone.
const NOISE: u8 = 2;
/// A film's bars are this black, and never change.
const BLACK: u8 = 8;
/// The share is taken of no less of the screen than this, or a few words on black would pass for all of it.
const LEAST_AREA: f64 = 0.4;

/// Compares the pixels of each sample with those of the last.
#[derive(Default)]
pub struct MotionMeter {
    last: Vec<u32>,
}

impl MotionMeter {
    /// The share that has changed, black apart. It is 0 unless the last sample had as many pixels.
    pub(super) fn measure(&mut self, pixels: Vec<u32>) -> f64 {
        let earlier = std::mem::replace(&mut self.last, pixels);
        if earlier.len() != self.last.len() {
            return 0.0;
        }
        let (mut lit, mut changed) = (0_u32, 0_u32);
        for (now, then) in self.last.iter().zip(&earlier) {
            let (now, then) = (now.to_le_bytes(), then.to_le_bytes());
            let is_lit = (0..3).fold(0, |peak, at| now[at].max(then[at]).max(peak)) > BLACK;
            let change = (0..3).fold(0, |most, at| now[at].abs_diff(then[at]).max(most));
            lit += u32::from(is_lit);
            changed += u32::from(is_lit && change > NOISE);
        }
        f64::from(changed) / f64::from(lit).max(LEAST_AREA * earlier.len() as f64)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn motion(before: impl Fn(u32) -> u32, after: impl Fn(u32) -> u32) -> f64 {
        let mut meter = MotionMeter::default();
        assert_eq!(meter.measure((0..1000).map(before).collect()), 0.0);
        meter.measure((0..1000).map(after).collect())
    }

    #[test]
    fn bars_and_dither_do_not_count_and_words_on_black_count_for_little() {
        let between_bars = |grey: u32| move |at| if (250..750).contains(&at) { grey << 8 } else { 0 };
        assert_eq!(motion(between_bars(90), between_bars(95)), 1.0);
        assert_eq!(motion(between_bars(90), between_bars(92)), 0.0);
        assert_eq!(motion(|_| 0, |at| if at < 20 { 0xff_ffff } else { 0 }), 0.05);
    }
}
