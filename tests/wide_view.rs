//! `nitsctl wide-view` on files and pipes, with and without the daemon.

mod support;

use std::io::{Read, Write};
use std::process::Stdio;

use image::{ColorType, DynamicImage, GenericImageView, ImageBuffer, Rgb, RgbImage, Rgba};
use nitsd::Scene;
use support::{Laptop, Running, outcome};

/// Runs the command in the laptop's folder, and gives its standard error.
fn wide_view(laptop: &Laptop, words: &str) -> Result<String, String> {
    let output =
        laptop.nitsctl().current_dir(laptop.path("")).arg("wide-view").args(words.split(' ')).output().unwrap();
    let said = String::from_utf8_lossy(&output.stderr).into_owned();
    outcome(output).map(|_| said)
}

fn converted(laptop: &Laptop, picture: impl Into<DynamicImage>, options: &str) -> DynamicImage {
    picture.into().save(laptop.path("in.png")).unwrap();
    wide_view(laptop, format!("in.png out.png {options}").trim()).unwrap();
    image::open(laptop.path("out.png")).unwrap()
}

fn grey(code: u8) -> RgbImage {
    RgbImage::from_pixel(28, 28, Rgb([code; 3]))
}

/// The mean of `light` over the green values, which run from 0 to 1.
fn mean_light(picture: &DynamicImage, light: impl Fn(f64) -> f64) -> f64 {
    let sum: f64 = picture.to_rgb16().pixels().map(|pixel| light(f64::from(pixel[1]) / 65535.0)).sum();
    sum / f64::from(picture.width() * picture.height())
}

fn greens(picture: &DynamicImage) -> Vec<u8> {
    let distinct: std::collections::BTreeSet<u8> = picture.pixels().map(|(.., pixel)| pixel[1]).collect();
    distinct.into_iter().collect()
}

#[test]
fn each_option_reaches_the_picture() {
    let laptop = Laptop::without_daemon();
    for (options, codes) in [
        ("", &[0, 219][..]),
        ("--gamma 2", &[0, 226]),
        ("--table power", &[100, 201]),
        ("--table power --exponent 3", &[63, 213]),
        ("--table quad", &[0, 175, 255]),
        ("--strength 0.5", &[117, 192]),
        ("--strength 0", &[160]),
        ("--pattern staggered-3in7", &[0, 235]),
        ("--pattern pixel-2x2 --inversion row", &[0, 219]),
    ] {
        assert_eq!(greens(&converted(&laptop, grey(160), options)), codes, "{options}");
    }
}

#[test]
fn each_channel_follows_its_own_response_in_a_panel_file() {
    let laptop = Laptop::without_daemon();
    std::fs::write(laptop.path("panel.toml"), include_str!("wide-view/panel.toml")).unwrap();
    let shown = converted(&laptop, grey(128), "--panel panel.toml").into_rgb8();
    for (channel, gamma) in [1.8, 2.2, 2.8].into_iter().enumerate() {
        let bright = f64::from(shown.pixels().map(|pixel| pixel[channel]).max().unwrap());
        assert!((bright - 128.0 * 2f64.powf(1.0 / gamma)).abs() <= 1.0, "{channel}: {bright}");
    }
}

#[test]
fn depth_alpha_and_odd_sizes_are_kept() {
    let laptop = Laptop::without_daemon();
    // The left of it is translucent, and the value lies between two 8-bit codes.
    let pixel = |x, _| Rgba([33000, 33000, 33000, if x < 4 { 40000u16 } else { 65535 }]);
    let deep = DynamicImage::from(ImageBuffer::from_fn(37, 21, pixel));
    let kinds: [(DynamicImage, ColorType); 8] = [
        (deep.to_luma8().into(), ColorType::Rgb8),
        (deep.to_luma_alpha8().into(), ColorType::Rgba8),
        (deep.to_luma16().into(), ColorType::Rgb16),
        (deep.to_luma_alpha16().into(), ColorType::Rgba16),
        (deep.to_rgb8().into(), ColorType::Rgb8),
        (deep.to_rgba8().into(), ColorType::Rgba8),
        (deep.to_rgb16().into(), ColorType::Rgb16),
        (deep.clone(), ColorType::Rgba16),
    ];
    for (picture, in_colour) in kinds {
        let kind = picture.color();
        assert_eq!(converted(&laptop, picture.clone(), "").color(), in_colour);
        let shown = converted(&laptop, picture.clone(), "--pattern pixel-2x4");
        assert_eq!((shown.color(), shown.dimensions()), (kind, (37, 21)));
        let light = |picture| mean_light(picture, |level| level.powf(2.2));
        assert!((light(&shown) / light(&picture) - 1.0).abs() < 0.01, "{kind:?}");
        for ((x, y, before), after) in picture.to_rgba16().enumerate_pixels().zip(shown.to_rgba16().pixels()) {
            let alone = y == 20 || (kind.has_alpha() && x <= 4);
            assert!((before == after) == alone && before[3] == after[3], "{kind:?} at {x}, {y}");
        }
    }
    assert_eq!(converted(&laptop, RgbImage::from_pixel(1, 1, Rgb([90; 3])), "").as_bytes(), [90; 3]);
}

#[test]
fn no_pixel_of_text_changes() {
    let laptop = Laptop::without_daemon();
    let is_ink_on_dark = |pixel: &Rgb<u8>| pixel.0.iter().all(|&code| code > 160);
    let is_ink_on_white = |pixel: &Rgb<u8>| pixel.0.iter().all(|&code| code < 160);
    for (scene, is_ink) in
        [(Scene::Terminal, is_ink_on_dark as fn(&Rgb<u8>) -> bool), (Scene::Document, is_ink_on_white)]
    {
        let page = scene.draw(800, 600);
        let shown = converted(&laptop, page.clone(), "").into_rgb8();
        let ink: Vec<_> = page.pixels().zip(shown.pixels()).filter(|(before, _)| is_ink(before)).collect();
        assert!(ink.len() > 5000 && ink.iter().all(|(before, after)| before == after), "{scene}");
    }
}

#[test]
fn raw_frames_come_out_one_by_one_as_the_picture_does() {
    let laptop = Laptop::without_daemon();
    let frame = Scene::Dusk.draw(71, 33);
    let expected = converted(&laptop, frame.clone(), "").into_bytes();
    let mut command = laptop.nitsctl();
    command.args(["wide-view", "--raw", "71x33", "-", "-"]);
    let mut pipe = Running::start(command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()));
    let (mut input, mut output) = (pipe.0.stdin.take().unwrap(), pipe.0.stdout.take().unwrap());
    for _ in 0..3 {
        input.write_all(&frame).unwrap();
        let mut shown = vec![0; expected.len()];
        output.read_exact(&mut shown).unwrap();
        assert!(shown == expected && shown != *frame);
    }
    input.write_all(&frame.as_raw()[..100]).unwrap();
    drop(input);
    let said = std::io::read_to_string(pipe.0.stderr.take().unwrap()).unwrap();
    assert!(!pipe.0.wait().unwrap().success() && said.contains("100 bytes into a 71x33 frame"), "{said}");
}

#[test]
fn a_picture_passes_through_a_pipe() {
    let laptop = Laptop::without_daemon();
    let expected = converted(&laptop, grey(120), "");
    let input = std::fs::File::open(laptop.path("in.png")).unwrap();
    let output = laptop.nitsctl().args(["wide-view", "-", "-"]).stdin(input).output().unwrap();
    assert_eq!(image::load_from_memory(&output.stdout).unwrap(), expected);
}

#[test]
fn a_refusal_names_its_cause_and_costs_no_file() {
    let laptop = Laptop::without_daemon();
    grey(120).save(laptop.path("in.png")).unwrap();
    std::fs::write(laptop.path("notes.png"), "some text").unwrap();
    std::fs::File::create(laptop.path("huge.png")).unwrap().set_len(1 << 40).unwrap();
    std::fs::write(laptop.path("out.png"), "earlier").unwrap();
    for (words, cause) in [
        ("notes.png out.png", "notes.png: not a PNG, JPEG or WebP image"),
        ("huge.png out.png", "larger than the limit of 268435456 bytes"),
        ("absent.png out.png", "absent.png: No such file"),
        ("absent.rgb out.png --raw 4x4", "absent.rgb: No such file"),
        ("- out.png --raw 9000x9000", "more than the limit of 67108864 pixels"),
        ("- out.png --raw 4x4", "the input has no frames"),
        ("- out.png --raw 0x4", "expected a size"),
        ("in.png out.gif", "must end in .png"),
        ("out.png ./out.png --raw 1x1", "is the input"),
        ("in.png out.png --pattern pixel-2x2", "would flicker under dot inversion"),
        ("in.png out.png --pattern staggered-4in7 --table quad", "needs a pattern that is half bright"),
        ("in.png out.png --strength NaN", "from 0 to 1"),
        ("in.png out.png --exponent 3", "goes with --table power"),
        ("in.png out.png --panel notes.png", "notes.png: "),
        ("in.png out.png --daemon", "nitsd is not running"),
    ] {
        let refusal = wide_view(&laptop, words).unwrap_err();
        assert!(refusal.contains(cause), "{words}: {refusal}");
        assert_eq!(std::fs::read(laptop.path("out.png")).unwrap(), b"earlier");
    }
    assert!(wide_view(&laptop, "in.png out.png").unwrap().contains("gamma 2.2, as nitsd is not running"));
}

#[test]
fn a_picture_too_large_for_the_memory_is_refused() {
    let laptop = Laptop::without_daemon();
    for (width, height, cause) in [(1 << 26, 1, "65535 on a side"), (8192, 8192, "not enough memory")] {
        image::GrayImage::new(width, height).save(laptop.path("in.png")).unwrap();
        let mut limited = laptop.command("sh");
        limited.args(["-c", "ulimit -v 1000000; exec \"$0\" wide-view in.png out.png", env!("CARGO_BIN_EXE_nitsctl")]);
        let output = limited.current_dir(laptop.path("")).output().unwrap();
        assert!(
            output.status.code() == Some(1) && String::from_utf8_lossy(&output.stderr).contains(cause),
            "{output:?}"
        );
    }
}

#[test]
fn the_light_is_kept_behind_the_lut_that_the_daemon_has_set() {
    let laptop = Laptop::manual();
    laptop.ctl("tone gsdf");
    laptop.busctl(&format!("call {} {} {} Settle", support::NAME, support::DISPLAY_PATH, support::DISPLAY)).unwrap();
    let panel = laptop.panel();
    assert!(panel.level(128, 1) < 0.48, "{panel:?}");
    let error = |options| {
        let shown = converted(&laptop, grey(128), options);
        (mean_light(&shown, |level| panel.light((level * 255.0).round() as usize)) / panel.light(128) - 1.0).abs()
    };
    assert!(error("") < 0.01 && error("--daemon") < 0.01, "{}", error(""));
    assert!(error("--gamma 2.2") > 0.05, "{}", error("--gamma 2.2"));
    assert!(wide_view(&laptop, "--shader mpv").unwrap().contains("tone gsdf at 200 nits"));
}
