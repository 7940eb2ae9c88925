//! `nitsctl preview`, which plays pictures through the daemon's own sampler and controller.

use std::path::Path;
use std::process::{Command, Output};

use image::{Rgb, RgbImage};
use serde_json::Value;

fn run(folder: &Path, arguments: &str) -> Output {
    let mut command = Command::new(env!("CARGO_BIN_EXE_nitsctl"));
    command.current_dir(folder).arg("preview").args(arguments.split_whitespace()).output().unwrap()
}

fn lines(folder: &Path, arguments: &str) -> Vec<Value> {
    let output = run(folder, &format!("{arguments} --json"));
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    serde_json::Deserializer::from_slice(&output.stdout).into_iter().map(Result::unwrap).collect()
}

/// The backlight, and the light of a code as a share of the user's white.
fn still(arguments: &str, code: usize) -> (f64, f64) {
    let [plan] = &lines(Path::new("."), arguments)[..] else { panic!("not one line") };
    assert_eq!(plan["lut"].as_array().unwrap().len(), 256);
    let backlight = plan["backlight"].as_f64().unwrap();
    (backlight, backlight * light(&plan["lut"], code))
}

fn light(lut: &Value, code: usize) -> f64 {
    0.001 + 0.999 * (lut[code][1].as_f64().unwrap() / 65535.0).powf(2.2)
}

/// Dark, with this many white rows in 200.
fn lit_rows(rows: u32) -> RgbImage {
    RgbImage::from_fn(16, 200, |_, y| Rgb([if y < rows { 255 } else { 25 }; 3]))
}

#[test]
fn each_level_saves_more_and_keeps_the_light_of_a_dark_grey() {
    let plans =
        ["off", "subtle", "balanced", "strong"].map(|level| still(&format!("--scene night --dimming {level}"), 64));
    assert!(plans[0].0 == 1.0 && plans.is_sorted_by(|a, b| a.0 > b.0 + 0.05), "{plans:?}");
    assert!(plans.iter().all(|plan| (plan.1 / plans[0].1 - 1.0).abs() < 1e-3));
}

#[test]
fn a_coarse_backlight_is_rounded_up_and_made_up_for() {
    let fine = still("--scene night --nits 400", 128);
    for steps in [15.0, 100.0] {
        let coarse = still(&format!("--scene night --nits 400 --steps {steps}"), 128);
        assert!((coarse.0 - (fine.0 * steps).ceil() / steps).abs() < 1e-9 && (coarse.1 / fine.1 - 1.0).abs() < 1e-3);
    }
}

#[test]
fn the_tone_options_reach_the_lut() {
    let shadow = |options: &str| still(&format!("--scene dusk --dimming off --nits 400 {options}"), 64).1;
    let plain = shadow("--tone off --lux 10000");
    assert_eq!([shadow(""), shadow("--lux 500"), shadow("--lux 10000 --strength 0")], [plain; 3]);
    assert!(shadow("--lux 10000") > 1.5 * plain && shadow("--lux 10000 --strength 2") > shadow("--lux 10000"));
    assert!(shadow("--tone perceptual --lux 300 --content-lux 0") < 0.8 * shadow("--tone perceptual --lux 300"));
    for options in ["--tone gsdf", "--tone vivid", "--temperature 3000"] {
        assert!((shadow(options) / plain - 1.0).abs() > 0.1, "{options}");
    }
    assert!(still("--scene document --nits 100 --fast-range 0-160", 0).0 > 2.7);
}

/// The frame of each write that moves a mid-grey by 1%, with its share, as white rows come and go over `ground`.
fn jumps_over(ground: impl Fn(u32, usize) -> u8) -> Vec<(u64, f64)> {
    let folder = tempfile::tempdir().unwrap();
    let frame = |(number, rows)| {
        RgbImage::from_fn(16, 200, |x, y| Rgb([if y < rows { 255 } else { ground(x, number) }; 3])).into_raw()
    };
    let rows = [(0, 5), (3, 40), (0, 60), (200, 5)].into_iter().flat_map(|(rows, count)| vec![rows; count]);
    let frames = rows.enumerate().flat_map(frame);
    std::fs::write(folder.path().join("film"), frames.collect::<Vec<u8>>()).unwrap();
    let (mut backlight, mut grey, mut jumps) = (1.0, 0.2203, Vec::new());
    for event in lines(folder.path(), "film --raw 16x200 --fps 5") {
        let before = backlight * grey;
        backlight = event["backlight"].as_f64().unwrap_or(backlight);
        grey = event.get("lut").map_or(grey, |lut| light(lut, 128));
        let share = (backlight * grey / before - 1.0).abs();
        jumps.extend((share >= 0.01).then(|| (event["frame"].as_u64().unwrap(), share)));
    }
    assert!(backlight > 0.95);
    jumps
}

#[test]
fn in_a_film_no_write_moves_a_mid_grey_by_one_percent_except_at_a_cut() {
    let jumps = jumps_over(|x, number| (10 + 6 * ((x as usize + number) % 16) + number % 4) as u8);
    let frames: Vec<_> = jumps.iter().map(|jump| jump.0).collect();
    // A long shot is sampled at every third frame.
    assert!((105..=107).any(|cut| frames == [0, 0, cut, cut]), "{frames:?}");
}

#[test]
fn over_the_flat_ground_of_a_window_a_rise_takes_a_few_steps_of_four_percent() {
    let rise: Vec<_> = jumps_over(|_, _| 25).into_iter().filter(|jump| (1..105).contains(&jump.0)).collect();
    assert!((10..80).contains(&rise.len()) && rise.iter().all(|jump| jump.0 < 45 && jump.1 < 0.055), "{rise:?}");
}

#[test]
fn writes_a_comparison_for_a_picture_and_a_timeline_for_several() {
    let folder = tempfile::tempdir().unwrap();
    lit_rows(0).save(folder.path().join("dark.png")).unwrap();
    lit_rows(200).save(folder.path().join("light.png")).unwrap();
    let printed = |arguments| String::from_utf8(run(folder.path(), arguments).stdout).unwrap();
    assert_eq!(printed("dark.png -o one.png"), "Backlight at 25.1% for a brightness of 200 nits\n");
    assert!(printed("dark.png light.png --fps 1 -o two.png").ends_with("on average over 2 frames\n"));
    let [one, two] = ["one.png", "two.png"].map(|name| image::open(folder.path().join(name)).unwrap().into_rgb8());
    assert!(one.pixels().filter(|pixel| pixel.0 == [25; 3]).count() >= 2 * 16 * 200 && one.height() > two.height());
}

#[test]
fn bad_input_is_named_and_nothing_is_lost() {
    let folder = tempfile::tempdir().unwrap();
    lit_rows(0).save(folder.path().join("dark.png")).unwrap();
    std::fs::write(folder.path().join("short"), [0; 20]).unwrap();
    std::fs::write(folder.path().join("empty"), []).unwrap();
    for (arguments, cause) in [
        ("missing.png", "missing.png"),
        ("short", "not a PNG, JPEG or WebP"),
        ("short --raw 2x2", "8 bytes into a 2x2 frame"),
        ("empty --raw 2x2", "no frames"),
        ("short --raw 0x2", "such as 1920x1080"),
        ("short --raw 99999x99999", "limit"),
        ("dark.png -o ./dark.png", "would be overwritten"),
        ("dark.png -o out.gif", ".png"),
        ("dark.png --dimming most", "subtle"),
        ("dark.png --lux NaN", "from 0 to"),
        ("dark.png --nits 500 --max-nits 300", "more than the panel's"),
        ("dark.png --fast-range 0-9", "64 codes"),
        ("dark.png --temperature 9", "kelvin"),
    ] {
        let output = run(folder.path(), arguments);
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(!output.status.success() && message.contains(cause), "{arguments}: {message}");
    }
    assert_eq!(image::open(folder.path().join("dark.png")).unwrap().into_rgb8(), lit_rows(0));
}
