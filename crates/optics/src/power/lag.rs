//! How a battery's gauge trails the power that is really drawn. No gauge says, so it has to be fitted.

/// The first search covers these, in seconds.
const TIME_CONSTANTS: [f64; 10] = [0.0, 3.0, 8.0, 15.0, 25.0, 35.0, 50.0, 70.0, 95.0, 130.0];
const WINDOWS: [f64; 6] = [1.0, 8.0, 16.0, 32.0, 60.0, 100.0];
const DELAYS: [f64; 9] = [0.0, 4.0, 8.0, 16.0, 24.0, 32.0, 42.0, 52.0, 62.0];
/// The best of those is then moved by steps of these sizes, each for as long as that helps.
const STEPS: [f64; 4] = [8.0, 4.0, 2.0, 1.0];
const MOST_MOVES: usize = 10;

/// Exponential smoothing, a plain mean over a window, and a delay, one after the other. All are in seconds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Lag {
    pub time_constant: f64,
    pub window: f64,
    pub delay: f64,
}

impl Lag {
    /// The lag with the least misfit.
    pub fn fit(misfit: impl Fn(Self) -> f64) -> Self {
        let scored = |lag| (misfit(lag), lag);
        let better = |a: (f64, Self), b: (f64, Self)| if b.0 < a.0 { b } else { a };
        let none = Self { time_constant: 0.0, window: 1.0, delay: 0.0 };
        let grid = combinations(&TIME_CONSTANTS, &WINDOWS, &DELAYS);
        let grid = grid.map(|[time_constant, window, delay]| Self { time_constant, window, delay });
        let mut best = grid.map(scored).fold(scored(none), better);
        for step in STEPS {
            for _ in 0..MOST_MOVES {
                let (from, ways) = (best.1, [-step, 0.0, step]);
                best = combinations(&ways, &ways, &ways).map(|by| scored(from.moved(by))).fold(best, better);
                if best.1 == from {
                    break;
                }
            }
        }
        best.1
    }

    /// With each part longer by so many seconds, as far as it can be.
    pub fn moved(self, [time_constant, window, delay]: [f64; 3]) -> Self {
        Self {
            time_constant: (self.time_constant + time_constant).max(0.0),
            window: (self.window + window).max(1.0),
            delay: (self.delay + delay).max(0.0),
        }
    }

    /// The share of a sudden change that the gauge shows this many seconds after it.
    pub fn shown_after(self, seconds: f64) -> f64 {
        // The integral of the exponential's step response.
        let area = |seconds: f64| match seconds {
            ..=0.0 => 0.0,
            _ if seconds > 20.0 * self.time_constant => seconds - self.time_constant,
            _ => seconds - self.time_constant * (1.0 - (-seconds / self.time_constant).exp()),
        };
        (area(seconds - self.delay) - area(seconds - self.delay - self.window)) / self.window
    }

    /// The mean age of what a reading shows.
    pub fn seconds(self) -> f64 {
        self.time_constant + self.window / 2.0 + self.delay
    }
}

fn combinations(first: &[f64], second: &[f64], third: &[f64]) -> impl Iterator<Item = [f64; 3]> {
    first.iter().flat_map(move |&a| second.iter().flat_map(move |&b| third.iter().map(move |&c| [a, b, c])))
}
