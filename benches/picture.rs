//! From a frame in memory to a finished LUT, beside OpenCV's grey histogram and one plain read of the frame.
//!
//! Times are medians of thread CPU time. Fails if a frame allocates. Arguments are further images to try.

use std::alloc::{GlobalAlloc, Layout, System};
use std::hint::black_box;
use std::io::Write;
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use anyhow::{Context, ensure};
use control::content::{self, ContentFollower};
use image::{RgbImage, imageops};
use nitsd::Scene;
use optics::modes::DimmingLevel;
use optics::panel::Panel;
use optics::picture::{Appearance, Frame, PixelFormat, Sampler, Style, build_lut, pick_positions};
use optics::units::Nits;
use rustix::time::{ClockId, clock_gettime};

const SIZES: [(u32, u32); 3] = [(1920, 1080), (2880, 1800), (3840, 2160)];
/// Enough copies of a frame that none of the lines sampled from one is still cached when its turn comes again.
const COPIES: usize = 24;

static ALLOCATIONS: AtomicUsize = AtomicUsize::new(0);

struct Counting;

// SAFETY: every call is passed on to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.fetch_add(1, Relaxed);
        // SAFETY: the caller keeps the same contract.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: as above.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn main() -> anyhow::Result<()> {
    let mut pictures = vec![
        ("flat".to_owned(), Scene::Document.draw(1920, 1080)),
        ("photographic".to_owned(), grainy(Scene::Dusk.draw(1920, 1080), 24)),
        ("noise".to_owned(), grainy(RgbImage::new(1920, 1080), 255)),
    ];
    for path in std::env::args().skip(1).filter(|argument| argument != "--bench") {
        let name = path.rsplit('/').next().unwrap_or_default().to_owned();
        pictures.push((name, image::open(&path).with_context(|| format!("cannot read {path}"))?.into_rgb8()));
    }
    println!(
        "Microseconds a frame. Cold: it is in no cache. Warm: the same frame again. Baseline: warm, with no AVX2."
    );
    println!("Fetch: one byte from each cache line that is sampled, with nothing worked out. Read: the whole frame.");
    println!(
        "{:24} {:>7} {:>7} {:>8} {:>7} {:>7} {:>7}  OpenCV/cold  OpenCV/fetch",
        "", "cold", "warm", "baseline", "fetch", "read", "OpenCV"
    );
    for (name, picture) in &pictures {
        for (width, height) in SIZES {
            let scaled = imageops::resize(picture, width, height, imageops::Nearest);
            let bytes: Vec<u8> = scaled.pixels().flat_map(|pixel| [pixel[2], pixel[1], pixel[0], 255]).collect();
            let opencv = opencv(&bytes, width, height)?;
            let buffers: Vec<Vec<u8>> = (0..COPIES).map(|_| on_a_cache_line(&bytes)).collect();
            let copies: Vec<&[u8]> = buffers.iter().map(|buffer| &buffer[buffer.len() - bytes.len()..]).collect();
            let (w, h) = (width as usize, height as usize);
            let frames = copies.iter().map(|bytes| Frame::new(bytes, w, h, 4 * w, PixelFormat::Xrgb8888));
            let frames = frames.collect::<Result<Vec<_>, _>>()?;

            let before = ALLOCATIONS.load(Relaxed);
            let cold = median(|run| to_lut(&frames[run % COPIES], false));
            let [warm, baseline] = [false, true].map(|baseline| median(|_| to_lut(&frames[0], baseline)));
            ensure!(ALLOCATIONS.load(Relaxed) == before, "a frame allocated");
            let read = median(|run| {
                let words = copies[run % COPIES].as_chunks().0.iter();
                black_box(words.fold(0, |all, word| all | u64::from_le_bytes(*word)));
            });
            let places = pick_positions(width, height).step_by(2).map(|[column, row]| 4 * (row * width + column));
            let places: Vec<u32> = places.collect();
            let fetch = median(|run| {
                black_box(places.iter().fold(0, |all, &place| all | copies[run % COPIES][place as usize]));
            });
            let title = format!("{name:.14} {width}x{height}");
            println!(
                "{title:24} {cold:7.0} {warm:7.0} {baseline:8.0} {fetch:7.0} {read:7.0} {opencv:7.0}  {:11.1}  {:12.1}",
                opencv / cold,
                opencv / fetch
            );
        }
    }
    println!("No frame allocated.");
    Ok(())
}

/// The bytes after enough padding that they start a cache line, as a mapped frame buffer does.
fn on_a_cache_line(bytes: &[u8]) -> Vec<u8> {
    let mut buffer: Vec<u8> = Vec::with_capacity(bytes.len() + 64);
    buffer.resize(buffer.as_ptr().align_offset(64), 0);
    buffer.extend_from_slice(bytes);
    buffer
}

/// Every frame is a cut, which costs the most.
fn to_lut(frame: &Frame, baseline_only: bool) {
    let (panel, appearance) =
        (Panel::default(), Appearance { style: Style::default(), white: Nits(200.0), room: None });
    let scene = black_box(content::Scene {
        panel: &panel,
        appearance: &appearance,
        level: DimmingLevel::Balanced,
        least_scale: 0.0,
        genre: content::Genre::Film,
        is_held: false,
    });
    let mut follower = ContentFollower::default();
    follower.observe(Duration::ZERO, &Sampler { baseline_only }.sample(black_box(frame), None), scene);
    let shaping = follower.step(Duration::ZERO, scene);
    black_box(build_lut(scene.panel, scene.appearance, &shaping, Nits(appearance.white.0 * shaping.scale)));
}

/// In microseconds.
fn median(mut work: impl FnMut(usize)) -> f64 {
    let clock = || {
        let time = clock_gettime(ClockId::ThreadCPUTime);
        time.tv_sec as f64 * 1e6 + time.tv_nsec as f64 / 1e3
    };
    let mut times: [f64; 97] = std::array::from_fn(|run| {
        let start = clock();
        work(run);
        clock() - start
    });
    times.sort_unstable_by(f64::total_cmp);
    times[times.len() / 2]
}

fn opencv(bytes: &[u8], width: u32, height: u32) -> anyhow::Result<f64> {
    let mut python = Command::new("scripts/python")
        .args(["benches/picture.py", &width.to_string(), &height.to_string()])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()?;
    python.stdin.take().context("no pipe to Python")?.write_all(bytes)?;
    let printed = String::from_utf8(python.wait_with_output()?.stdout)?;
    Ok(1e6 * printed.trim().parse::<f64>().context("OpenCV gave no time")?)
}

fn grainy(mut picture: RgbImage, grain: u32) -> RgbImage {
    let mut seed = 1u32;
    for code in picture.iter_mut() {
        seed = seed.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        *code = code.saturating_add(((seed >> 16) % (grain + 1)) as u8);
    }
    picture
}
