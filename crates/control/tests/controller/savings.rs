//! What dimming saves on real screens behind real backlights. `tests/data-checks/backlights` runs it with the data.

use std::path::{Path, PathBuf};

use formats::panel_data::{Calibration, Hardware, resolve};
use optics::curve::Curve;
use optics::picture::{Frame, Histogram, PixelFormat, Sampler};

use crate::backlights::{AMDGPU_FLOOR, AMDGPU_MAX};
use crate::rig::{Laptop, MAX_NITS, Rig, broken, laptop};

fn files_under(folder: &Path) -> Vec<PathBuf> {
    let mut paths: Vec<_> = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    paths.into_iter().flat_map(|path| if path.is_dir() { files_under(&path) } else { vec![path] }).collect()
}

fn histogram(file: &Path) -> Histogram {
    let picture = image::open(file).unwrap().into_rgb8();
    let (width, height) = (picture.width() as usize, picture.height() as usize);
    Sampler::default().sample(&Frame::new(&picture, width, height, 3 * width, PixelFormat::Bgr888).unwrap(), None)
}

/// The mean share of the true light that is saved at half of the raw range, once dark levels have been visited.
fn saved(driver: &str, points: &[(f64, f64)], is_calibrated: bool, screens: &[Histogram]) -> f64 {
    let shares: Vec<_> = points.iter().map(|&(setting, nits)| (setting, nits / MAX_NITS)).collect();
    let law = Curve::try_from(shares).unwrap();
    let (backlight, max) = match driver {
        "i915" => ("intel_backlight", 19_200),
        "amdgpu" => ("amdgpu_bl1", AMDGPU_MAX),
        _ => ("acpi_video0", 100),
    };
    let hardware = Hardware { backlight, max_brightness: max, ..Hardware::default() };
    let meter = Calibration { measured: points.iter().copied().step_by(10).collect(), ..Calibration::default() };
    let model = resolve(&hardware, &[], is_calibrated.then_some(&meter));
    assert_eq!(model.warnings, [""; 0]);

    let mut rig = Rig::new(Laptop { panel: model.panel, ..laptop(max, max / 2) });
    let duty = law.clone();
    rig.read_back = Box::new(move |setting| Some((duty.at(setting) - AMDGPU_FLOOR) / (1.0 - AMDGPU_FLOOR)));
    (rig.law, rig.tolerance) = (Box::new(move |setting| law.at(setting)), 0.05);
    let undimmed = rig.nits();
    rig.wait(1.0);
    rig.show(0);
    rig.wait(60.0);
    let savings = screens.iter().map(|screen| {
        // So that each screen is the first that dimming sees.
        rig.output(|output| output.frames_problem = broken());
        rig.show_picture(screen.clone());
        rig.wait(1.0);
        rig.output(|output| output.frames_problem = None);
        rig.wait(30.0);
        1.0 - rig.nits() / undimmed
    });
    savings.sum::<f64>() / screens.len() as f64
}

#[test]
#[ignore = "needs the data folder; `make test-data` runs it"]
fn real_screens_save_nearly_as_much_on_intel_and_amd_without_a_calibration() {
    let data = PathBuf::from(std::env::var_os("DATA").unwrap());
    let is_picture =
        |file: &PathBuf| file.extension().is_some_and(|it| ["png", "jpg", "jpeg"].iter().any(|kind| it == *kind));
    let screens: Vec<_> =
        files_under(&data.join("frames")).into_iter().filter(is_picture).map(|file| histogram(&file)).collect();
    let mut scored = 0;
    for file in files_under(&data.join("backlights")) {
        let name = file.file_stem().unwrap().to_str().unwrap();
        let Some((driver, _)) = name.split_once("--") else { continue };
        let points: Vec<_> = csv::Reader::from_path(&file).unwrap().into_deserialize().map(Result::unwrap).collect();
        let [plain, calibrated] =
            [false, true].map(|is_calibrated| 100.0 * saved(driver, &points, is_calibrated, &screens));
        println!("{name:24} {} screens: saved {plain:4.1}%, calibrated {calibrated:4.1}%", screens.len());
        assert!(calibrated > 20.0 && (driver == "acpi" || plain > 0.75 * calibrated));
        scored += 1;
    }
    assert!(scored > 0);
}
