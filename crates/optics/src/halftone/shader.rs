//! The same halftoning as GLSL, with the tables written into it.

use super::prepared::Halftone;
use super::recipe::MAX_SPREAD;
use crate::modes::named_enum;

named_enum! {
    /// A program that can run a shader on what it shows.
    ShaderHost, "shader host" {
        Hyprland = "hyprland",
        Mpv = "mpv",
        /// Version 10 and later.
        Picom = "picom",
        Picom9 = "picom-9",
    }
}

impl ShaderHost {
    /// Each defines `nitsd_pixel` and calls `nitsd_wide_view`.
    fn template(self) -> &'static str {
        match self {
            Self::Hyprland => include_str!("shaders/hyprland.glsl"),
            Self::Mpv => include_str!("shaders/mpv.glsl"),
            Self::Picom => include_str!("shaders/picom.glsl"),
            Self::Picom9 => include_str!("shaders/picom-9.glsl"),
        }
    }
}

impl Halftone {
    /// The shader's source. `about` becomes a comment at its head.
    pub fn shader(&self, host: ShaderHost, about: &str) -> String {
        let ((width, height), period) = (self.layout.block_size(), self.layout.period());
        let part = |place, channel| self.layout.part(place % period, place / period, channel).to_string();
        let light = |code: usize, channel: usize| self.channels[channel].light[code].to_string();
        let parts =
            |code: usize, channel: usize| format!("{:#010x}u", u32::from_le_bytes(self.channels[channel].parts[code]));
        let split = [
            format!("const ivec2 NITSD_BLOCK = ivec2({width}, {height});"),
            format!("const int NITSD_MAX_SPREAD = {MAX_SPREAD};"),
            format!("const int NITSD_PERIOD = {period};"),
            array("ivec3", "NITSD_PATTERN", period * period, part),
            array("ivec3", "NITSD_LIGHT", 256, light),
            array("uvec3", "NITSD_PARTS", 256, parts),
            include_str!("shaders/split.glsl").into(),
        ];
        // GLSL's character set is narrow, and mpv finds its `//!` commands even inside a comment.
        let about = about.replace(|letter: char| !letter.is_ascii_alphanumeric() && !".,:-_/".contains(letter), " ");
        host.template().replace("// @SPLIT@", &split.join("\n")).replace("@ABOUT@", &about)
    }
}

/// A constant array of vectors, from the text of each entry's red, green and blue.
fn array(kind: &str, name: &str, length: usize, value: impl Fn(usize, usize) -> String) -> String {
    let entry = |index| format!("{kind}({})", [0, 1, 2].map(|channel| value(index, channel)).join(", "));
    let entries: Vec<String> = (0..length).map(entry).collect();
    let lines: Vec<String> = entries.chunks(4).map(|line| line.join(", ")).collect();
    format!("const {kind} {name}[{length}] = {kind}[{length}](\n    {}\n);\n", lines.join(",\n    "))
}
