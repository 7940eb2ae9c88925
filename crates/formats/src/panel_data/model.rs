//! One panel model from all its sources: assumptions, the EDID, quirks, the configuration and then the calibration.

use optics::curve::Curve;
use optics::knowledge::{CurveKnowledge, CurveSource};
use optics::modes::NitsSource;
use optics::panel::Panel;

use super::hardware::Hardware;
use super::stored::Calibration;
use super::{driver, edid, quirks};

#[derive(Clone, Debug, PartialEq)]
pub struct Model {
    pub panel: Panel,
    /// Safe as a file name.
    pub identity: String,
    /// What the sensor that watches the backlight read at calibration, against nits.
    pub sensor: Option<Curve>,
    /// Why a monitor must be sent nothing over DDC/CI.
    pub ddc_hazard: Option<String>,
    pub lut_fails: bool,
    pub needs_repaint: bool,
    pub warnings: Vec<String>,
}

/// Never fails: a source that cannot be used is left out with a warning.
///
/// Each of `quirk_files` is a name and a text. Later quirks override earlier ones, and all the built-in ones.
pub fn resolve(hardware: &Hardware, quirk_files: &[(String, String)], calibration: Option<&Calibration>) -> Model {
    let mut edid = hardware.edid.filter(|bytes| !bytes.is_empty()).map_or_else(edid::Edid::absent, edid::parse);
    edid.handle_driver_verdict(hardware.technology);
    let mut model = Model {
        panel: edid.panel(),
        identity: edid.identity.clone(),
        sensor: None,
        ddc_hazard: None,
        lut_fails: false,
        needs_repaint: false,
        warnings: edid.warnings.clone(),
    };
    let (mut ceiling, mut is_curve_stated, mut trusts_curve) = (1.0, false, true);

    let added = quirk_files.iter().map(|(name, text)| (name.as_str(), text.as_str()));
    for (index, (name, text)) in quirks::BUILT_IN.map(|text| ("built in", text)).into_iter().chain(added).enumerate() {
        let quirks = quirks::parse(text).unwrap_or_else(|problem| {
            model.warnings.push(format!("the quirks in {name} are ignored: {problem}"));
            Vec::new()
        });
        for quirk in quirks.iter().filter(|quirk| quirk.matches(&edid, hardware)) {
            quirk.apply(&mut model.panel);
            // The built-in curves are guesses for a whole class of devices.
            is_curve_stated |= index >= quirks::BUILT_IN.len() && quirk.states_curve();
            ceiling = quirk.ceiling.unwrap_or(ceiling);
            trusts_curve = quirk.trust_curve.unwrap_or(trusts_curve);
            model.lut_fails = quirk.gamma_lut.map_or(model.lut_fails, |works| !works);
            model.needs_repaint = quirk.repaint.unwrap_or(model.needs_repaint);
            if let Some(is_safe) = quirk.ddc {
                // A user's own words must not reach a report.
                let why = if index < quirks::BUILT_IN.len() { &quirk.why } else { "a quirk in quirks.d forbids it" };
                model.ddc_hazard = (!is_safe).then(|| why.into());
            }
        }
    }

    if let Some(config) = hardware.config {
        config.apply(&mut model.panel);
    }
    if is_curve_stated {
        model.panel.knowledge = CurveKnowledge::exact(CurveSource::Quirk);
    } else {
        driver::apply(hardware, model.panel.source != NitsSource::Assumed || calibration.is_some(), &mut model.panel);
        if !trusts_curve {
            model.panel.knowledge = CurveKnowledge::exact(CurveSource::Unknown);
        }
    }
    if let Some(calibration) = calibration {
        let mut corrected = model.panel.clone();
        if let Some(source) = calibration.shape_source() {
            corrected.knowledge = CurveKnowledge::exact(source);
        }
        match calibration.apply(&mut corrected) {
            Ok(sensor) => {
                model.panel = corrected;
                model.sensor = sensor;
            }
            Err(problem) => model.warnings.push(format!("the calibration is ignored: {problem}")),
        }
    }
    if ceiling < 1.0 {
        stop_at(ceiling, &mut model.panel);
    }
    // A calibration may have found no light there.
    model.panel.is_lit_at_zero = hardware.is_monitor && model.panel.nits_at(0.0).0 > 0.0;
    model
}

/// Makes the curve flat above `ceiling`, so that no request in nits leads there.
fn stop_at(ceiling: f64, panel: &mut Panel) {
    let white = panel.nits_at(ceiling);
    let points = panel.backlight.as_ref().map_or(&[(0.0, 0.0)][..], Curve::points);
    let below = points.iter().filter(|point| point.0 < ceiling).map(|p| (p.0, p.1 * panel.max_nits.0 / white.0));
    if let Ok(curve) = below.chain([(ceiling, 1.0)]).collect::<Vec<_>>().try_into() {
        let gain = panel.max_nits.0 / white.0;
        if let Some(scale) = &mut panel.knowledge.read_back {
            scale.darkest *= gain;
            scale.brightest *= gain;
        }
        panel.backlight = Some(curve);
        panel.max_nits = white;
    }
}

#[cfg(test)]
mod tests {
    use super::super::edid::tests::{HDR, cta, edid_with};
    use super::super::stored::tests::complete;
    use super::*;
    use optics::backlight::StepMap;
    use optics::units::{Nits, Steps};

    fn quirk(body: &str) -> [(String, String); 1] {
        [("mine.toml".into(), format!("version = 1\n[[quirk]]\nwhy = 'seen'\n{body}"))]
    }

    #[test]
    fn each_source_overrides_the_less_trusted() {
        let edid = edid_with(&[cta(&HDR)]);
        let hardware = Hardware { edid: Some(&edid), ..Hardware::default() };
        let at_least = |nits| Calibration { at_least: Some(Nits(nits)), ..Calibration::default() };
        let stated = Calibration { stated: Some((0.5, 100.0)), ..Calibration::default() };
        for (model, source, nits) in [
            (resolve(&Hardware::default(), &[], None), NitsSource::Assumed, 300.0),
            (resolve(&hardware, &quirk("match.panel = 'AUO*'\nmax_nits = 250"), None), NitsSource::Edid, 400.0),
            (resolve(&hardware, &quirk("match.panel = 'TST0001'\nmax_nits = 250"), None), NitsSource::Profile, 250.0),
            (resolve(&hardware, &[], Some(&at_least(120.0))), NitsSource::Edid, 400.0),
            (resolve(&hardware, &[], Some(&at_least(450.0))), NitsSource::Profile, 450.0),
            (resolve(&hardware, &[], Some(&stated)), NitsSource::Profile, 200.0),
            (resolve(&hardware, &[], Some(&complete())), NitsSource::Measured, 420.0),
        ] {
            assert_eq!((model.panel.source, model.panel.max_nits.0.round(), model.warnings), (source, nits, vec![]));
        }
    }

    #[test]
    fn built_in_quirks_bend_the_curve_and_keep_off_the_top() {
        let model = |backlight, scale, calibration| {
            resolve(&Hardware { backlight, scale, ..Hardware::default() }, &[], calibration).panel
        };
        assert_eq!(model("intel_backlight", "unknown", None).backlight, None);
        assert_eq!(model("backlight", "non-linear\n", None).nits_at(0.5).0.round(), 55.0);
        assert_eq!(model("amdgpu_bl1", "non-linear", None).nits_at(0.5).0.round(), 115.0);
        for panel in [model("amdgpu_bl1", "linear", None), model("amdgpu_bl0", "non-linear", Some(&complete()))] {
            assert_eq!(StepMap::new(&panel, Steps(10_000)).at_least(Nits(1e4)), Steps(9700));
        }
    }

    #[test]
    fn each_driver_tells_what_it_can_of_its_curve() {
        let edid = edid_with(&[cta(&HDR)]);
        let hardware = |backlight, max_brightness| Hardware {
            edid: Some(&edid),
            backlight,
            max_brightness,
            ..Hardware::default()
        };
        let (intel, acpi) = (hardware("intel_backlight", 19_200), hardware("acpi_video0", 100));
        let known = |hardware: Hardware, quirks: &[(String, String)], calibration: Option<&Calibration>| {
            let Panel { knowledge, .. } = resolve(&hardware, quirks, calibration).panel;
            (knowledge.source, knowledge.floor.is_some(), knowledge.read_back.is_some())
        };
        for (hardware, source, has_doubt, darkest) in [
            (intel, CurveSource::UsualFloor, true, 9.0),
            (Hardware { vbt_minimum: Some(15), ..intel }, CurveSource::VideoBios, false, 24.0),
            (Hardware { vbt_minimum: Some(15), max_brightness: 400, ..intel }, CurveSource::DriverNits, true, 0.0),
            (hardware("apple-panel-bl", 509), CurveSource::DriverNits, false, 0.0),
            (hardware("amdgpu_bl1", 0xffff - 20 * 257), CurveSource::ReadBack, false, 31.0),
            (hardware("amdgpu_bl1", 400_000), CurveSource::ReadBack, false, 0.0),
            (hardware("amdgpu_bl1", 255), CurveSource::ReadBack, true, 19.0),
            (hardware("amdgpu_bl1", 0xffff), CurveSource::ReadBack, true, 19.0),
            (acpi, CurveSource::Unknown, false, 0.0),
            (hardware("nvidia_0", 100), CurveSource::Unknown, false, 0.0),
        ] {
            assert_eq!(
                known(hardware, &[], None),
                (source, has_doubt, source == CurveSource::ReadBack),
                "{hardware:?}"
            );
            assert_eq!(resolve(&hardware, &[], None).panel.nits_at(0.0).0.round(), darkest, "{hardware:?}");
            assert_eq!(known(hardware, &quirk("exponent = 2"), None), (CurveSource::Quirk, false, false));
            assert_eq!(known(hardware, &[], Some(&complete())), (CurveSource::Meter, false, false));
        }
        let only_white = Calibration { stated: Some((1.0, 350.0)), ..Calibration::default() };
        assert_eq!(known(acpi, &quirk("max_nits = 250"), Some(&only_white)).0, CurveSource::Unknown);
        let apple = resolve(&hardware("apple-panel-bl", 509), &[], None).panel;
        assert_eq!((apple.max_nits, apple.source), (Nits(509.0), NitsSource::Driver));
    }

    #[test]
    fn intels_range_is_known_for_nits_as_the_kernel_works_it_out() {
        // The kernel's table has 65 for the 12th code and 71 for the 16th, where the formula gives 64.8 and 70.7.
        for (frame_average, max_brightness) in [(96, 400), (108, 520), (112, 568), (127, 784), (140, 1040)] {
            let edid = edid_with(&[cta(&[0xe6, 6, 1, 1, 150, frame_average, 80])]);
            let intel = Hardware { edid: Some(&edid), backlight: "intel_backlight", ..Hardware::default() };
            let panel = |max_brightness| resolve(&Hardware { max_brightness, ..intel }, &[], None).panel;
            let Panel { knowledge, max_nits, .. } = panel(max_brightness);
            assert_eq!((knowledge.source, max_nits.0), (CurveSource::DriverNits, max_brightness.into()));
            assert_eq!(panel(max_brightness + 1).knowledge.source, CurveSource::UsualFloor);
        }
        // With a code missing, or no metadata of type 1, the range is 512.
        for block in [&[0xe5, 6, 1, 1, 96, 96][..], &[0xe6, 6, 1, 0, 96, 96, 80]] {
            let edid = edid_with(&[cta(block)]);
            let intel = Hardware { edid: Some(&edid), backlight: "intel_backlight", ..Hardware::default() };
            let source =
                |max_brightness| resolve(&Hardware { max_brightness, ..intel }, &[], None).panel.knowledge.source;
            assert_eq!([512, 400].map(source), [CurveSource::DriverNits, CurveSource::UsualFloor]);
        }
    }

    #[test]
    fn monitors_that_ddc_harms_are_known_by_maker_and_name() {
        let hazard = |maker: [u8; 2], product: u16, name: &str, quirks: &[(String, String)]| {
            let mut edid = edid_with(&[]);
            edid[8..12].copy_from_slice(&[maker, product.to_le_bytes()].concat());
            edid[54..72].copy_from_slice(format!("\0\0\0\0\0{:13}", format!("{name}\n")).as_bytes());
            edid[57] = 0xfc;
            edid[127] = edid[..127].iter().fold(0, |sum: u8, &byte| sum.wrapping_sub(byte));
            resolve(&Hardware { edid: Some(&edid), is_monitor: true, ..Hardware::default() }, quirks, None).ddc_hazard
        };
        let (samsung, xiaomi) = ([0x4c, 0x2d], [0x61, 0xa9]);
        for (maker, product, name, is_harmed) in [
            (samsung, 0x7055, "Odyssey G5", true),
            (samsung, 0x7600, "LS24D60xU", true),
            (xiaomi, 13380, "Mi Monitor", true),
            (samsung, 0x7056, "Odyssey G7", false),
            (xiaomi, 1, "Odyssey G5", false),
        ] {
            assert_eq!(hazard(maker, product, name, &[]).is_some(), is_harmed, "{name}");
        }
        assert_eq!(hazard(samsung, 1, "Odyssey G5", &quirk("match.name = 'Odyssey*'\nddc = true")), None);
    }

    #[test]
    fn a_faulty_quirk_file_is_named_and_left_out() {
        for (body, message) in [
            ("exponent = 40", "quirk 1: `exponent` must be"),
            ("ceiling = nan", "`ceiling` must be"),
            ("curve = [[0, 0], [0.5, 1]]", "`curve` must run"),
            ("max_nit = 200", "line 4: unknown field `max_nit`"),
            (&"#".repeat(quirks::SIZE_LIMIT), "limit of 65536 bytes"),
        ] {
            let Model { panel, warnings, .. } = resolve(&Hardware::default(), &quirk(body), None);
            assert!(warnings[0].contains("mine.toml") && warnings[0].contains(message), "{warnings:?}");
            assert_eq!(panel, Panel::default());
        }
    }
}
