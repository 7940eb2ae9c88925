//! Halftoning a 1080p frame on one core, against copying it.

use std::hint::black_box;
use std::process::ExitCode;
use std::time::Duration;

use nitsd::Scene;
use optics::halftone::{Halftone, Pattern, Recipe, RecipeError, Table};
use optics::lut::Lut;
use optics::panel::Panel;
use rustix::time::{ClockId, clock_gettime};

const WIDTH: u32 = 1920;
const HEIGHT: u32 = 1080;
/// The most copies that the default pair mode may cost.
const BUDGET: f64 = 10.0;
/// Half a minute. On a virtual machine another guest can take half of the core for seconds on end, which the copy
/// hardly feels.
const ROUNDS: usize = 300;

fn main() -> Result<ExitCode, RecipeError> {
    let build = |recipe| Halftone::new(&recipe, &Panel::default(), &Lut::identity());
    let pairs = Recipe::default();
    let warm = Lut::from_levels(|code, channel| (code as f64 / 255.0).powf([1.0, 1.05, 1.1][channel]));
    let cases = [
        ("pairs, the default", build(pairs)?),
        ("pairs, channels differ", Halftone::new(&pairs, &Panel::default(), &warm)?),
        ("pairs, staggered-4in7", build(Recipe { pattern: Pattern::Staggered4In7, ..pairs })?),
        ("pairs, subpixel-2x2", build(Recipe { pattern: Pattern::Subpixel2x2, ..pairs })?),
        ("quads", build(Recipe { table: Table::Quad, ..pairs })?),
    ];
    let input = Scene::Dusk.draw(WIDTH, HEIGHT).into_raw();
    let mut output = input.clone();

    // Every round times every case, so that a busy spell on the machine slows them alike.
    let (mut copy, mut times) = (Duration::MAX, cases.each_ref().map(|_| Duration::MAX));
    for _ in 0..ROUNDS {
        copy = copy.min(quickest(|| black_box(&mut output).copy_from_slice(black_box(&input))));
        for ((_, halftone), time) in cases.iter().zip(&mut times) {
            *time = quickest(|| halftone.apply(black_box(&input), black_box(&mut output), WIDTH as usize)).min(*time);
        }
    }
    let rows = cases.iter().map(|(name, _)| *name).zip(times);
    for (name, time) in std::iter::once(("copying the frame", copy)).chain(rows) {
        println!("{name:24} {:6.2} ms {:6.1} copies", time.as_secs_f64() * 1e3, time.div_duration_f64(copy));
    }
    if times[0].div_duration_f64(copy) > BUDGET {
        eprintln!("the pair mode costs more than {BUDGET} copies");
        return Ok(ExitCode::FAILURE);
    }
    Ok(ExitCode::SUCCESS)
}

fn quickest(mut work: impl FnMut()) -> Duration {
    let (mut least, mut spent) = (Duration::MAX, Duration::ZERO);
    while spent < Duration::from_millis(15) {
        let start = processor_time();
        work();
        let time = processor_time() - start;
        (least, spent) = (least.min(time), spent + time);
    }
    least
}

/// What this thread has used, which leaves out the time that others took from it.
fn processor_time() -> Duration {
    clock_gettime(ClockId::ThreadCPUTime).try_into().expect("the clock starts at zero")
}
