//! One panel model from all its sources: assumptions, the EDID, quirks, the configuration and then the calibration.

use super::{Calibration, edid, quirks};
use crate::formats::config::PanelSection;
use crate::optics::curve::Curve;
use crate::optics::modes::Technology;
use crate::optics::panel::Panel;

/// What sysfs says. An attribute that is missing is empty.
#[derive(Clone, Copy, Debug, Default)]
pub struct Hardware<'a> {
    pub edid: Option<&'a [u8]>,
    /// The backlight device's name.
    pub backlight: &'a str,
    /// Its `type`.
    pub kind: &'a str,
    pub scale: &'a str,
    /// What the graphics driver makes of the panel.
    pub technology: Option<Technology>,
    /// What the configuration says instead.
    pub config: Option<&'a PanelSection>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Model {
    pub panel: Panel,
    /// Safe as a file name.
    pub identity: String,
    /// What the sensor that watches the backlight read at calibration, against nits.
    pub sensor: Option<Curve>,
    pub warnings: Vec<String>,
}

/// Never fails: a source that cannot be used is left out with a warning.
///
/// Each of `quirk_files` is a name and a text. Later quirks override earlier ones, and all the built-in ones.
pub fn resolve(hardware: &Hardware, quirk_files: &[(String, String)], calibration: Option<&Calibration>) -> Model {
    let mut edid = hardware.edid.filter(|bytes| !bytes.is_empty()).map_or_else(edid::Edid::absent, edid::parse);
    edid.heed_driver(hardware.technology);
    let (panel, identity, warnings) = (edid.panel(), edid.identity, edid.warnings);
    let mut model = Model { panel, identity, sensor: None, warnings };
    let mut ceiling = 1.0;

    let added = quirk_files.iter().map(|(name, text)| (name.as_str(), text.as_str()));
    for (name, text) in [("built in", quirks::BUILT_IN)].into_iter().chain(added) {
        let quirks = quirks::parse(text).unwrap_or_else(|problem| {
            model.warnings.push(format!("the quirks in {name} are ignored: {problem}"));
            Vec::new()
        });
        for quirk in quirks.iter().filter(|quirk| quirk.matches(&model.identity, hardware)) {
            quirk.apply(&mut model.panel);
            ceiling = quirk.ceiling.unwrap_or(ceiling);
        }
    }

    if let Some(config) = hardware.config {
        config.apply(&mut model.panel);
    }
    if let Some(calibration) = calibration {
        let mut corrected = model.panel.clone();
        match calibration.apply(&mut corrected) {
            Ok(sensor) => (model.panel, model.sensor) = (corrected, sensor),
            Err(problem) => model.warnings.push(format!("the calibration is ignored: {problem}")),
        }
    }
    if ceiling < 1.0 {
        stop_at(ceiling, &mut model.panel);
    }
    model
}

/// Makes the curve flat above `ceiling`, so that no request in nits leads there.
fn stop_at(ceiling: f64, panel: &mut Panel) {
    let white = panel.nits_at(ceiling);
    let points = panel.backlight.as_ref().map_or(&[(0.0, 0.0)][..], Curve::points);
    let below = points.iter().filter(|point| point.0 < ceiling).map(|p| (p.0, p.1 * panel.max_nits.0 / white.0));
    if let Ok(curve) = below.chain([(ceiling, 1.0)]).collect::<Vec<_>>().try_into() {
        (panel.backlight, panel.max_nits) = (Some(curve), white);
    }
}

#[cfg(test)]
mod tests {
    use super::super::edid::tests::{HDR, cta, edid_with};
    use super::super::stored::tests::complete;
    use super::*;
    use crate::optics::backlight::Ladder;
    use crate::optics::modes::NitsSource;
    use crate::optics::units::{Nits, Steps};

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
        assert_eq!(model("intel_backlight", "unknown", None), Panel::default());
        assert_eq!(model("backlight", "non-linear\n", None).nits_at(0.5).0.round(), 55.0);
        assert_eq!(model("amdgpu_bl1", "non-linear", None).nits_at(0.5).0.round(), 106.0);
        for panel in [model("amdgpu_bl1", "linear", None), model("amdgpu_bl0", "non-linear", Some(&complete()))] {
            assert_eq!(Ladder::new(&panel, Steps(10_000)).at_least(Nits(1e4)), Steps(9700));
        }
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
