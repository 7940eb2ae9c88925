//! What `nitsctl check` has found of this machine, as a file of quirks.

use super::{edid, quirks};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Checked {
    pub backlight: Option<String>,
    pub sensor: Option<String>,
    pub lut_fails: bool,
    pub curve_fails: bool,
}

impl Checked {
    /// Later files override earlier ones. One that cannot be read is passed over, as the panel's model names it.
    pub fn read<'a>(files: impl IntoIterator<Item = &'a str>) -> Self {
        files.into_iter().flat_map(quirks::parse).flatten().fold(Self::default(), |so_far, quirk| Self {
            backlight: quirk.use_backlight.or(so_far.backlight),
            sensor: quirk.use_sensor.or(so_far.sensor),
            lut_fails: quirk.gamma_lut.map_or(so_far.lut_fails, |works| !works),
            curve_fails: quirk.trust_curve.map_or(so_far.curve_fails, |is_trusted| !is_trusted),
        })
    }

    /// `identity` is the panel's.
    pub fn to_text(&self, identity: &str) -> String {
        let quoted = |text: &str| toml::Value::from(text).to_string();
        let of_panel = |key| format!("match = {{ panel = {} }}\n{key} = false", quoted(edid::model_of(identity)));
        let quirks = [
            (
                "this backlight lights the panel",
                self.backlight.as_ref().map(|it| format!("use_backlight = {}", quoted(it))),
            ),
            ("this sensor responds to light", self.sensor.as_ref().map(|it| format!("use_sensor = {}", quoted(it)))),
            ("a LUT did not change the picture", self.lut_fails.then(|| of_panel("gamma_lut"))),
            ("a dimmed picture did not look the same", self.curve_fails.then(|| of_panel("trust_curve"))),
        ];
        let quirks =
            quirks.into_iter().filter_map(|(why, keys)| Some(format!("\n[[quirk]]\nwhy = {why:?}\n{}\n", keys?)));
        format!("# Written by `nitsctl check` and `nitsctl backlight`.\nversion = 1\n{}", String::from_iter(quirks))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn comes_back_whole_whatever_the_names() {
        let odd = Some("a\"b\n[[quirk]]'".to_owned());
        let full = Checked { backlight: Some("amdgpu_bl*".into()), sensor: odd, lut_fails: true, curve_fails: true };
        for checked in [Checked::default(), full] {
            let text = checked.to_text("AUO2892-0000ABCD");
            assert!(Checked::read([&text[..]]) == checked && !text.contains("ABCD"), "{text}");
        }
    }
}
