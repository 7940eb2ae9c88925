//! `rules.json`: which preset is in force while an app has the focus.

use control::Preset;
use serde::{Deserialize, Serialize};

use crate::state::{File, StateError};

pub const SIZE_LIMIT: usize = 64 * 1024;
const VERSION: u32 = 1;
const MOST_RULES: usize = 100;
const LONGEST_APP: usize = 100;

const COLOUR_TOOLS: [&str; 8] =
    ["darktable", "rawtherapee", "gimp", "inkscape", "krita", "digikam", "displaycal*", "resolve"];

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Rule {
    /// A Wayland app id, an X11 class or a desktop file's name. A `*` at its end stands for anything.
    pub app: String,
    /// Whether it applies only while the window is fullscreen.
    #[serde(default)]
    pub fullscreen: bool,
    pub preset: String,
}

#[derive(Serialize, Deserialize)]
struct Rules<T> {
    rules: T,
}

/// In lower case, and without `.desktop` or a version such as `-2.10`.
fn plain(id: &str) -> String {
    let id = id.trim().to_lowercase();
    let id = id.strip_suffix(".desktop").unwrap_or(&id);
    let is_version = |end: &str| end.chars().all(|letter| letter.is_ascii_digit() || letter == '.');
    id.rsplit_once('-').filter(|(_, end)| is_version(end)).map_or(id, |(name, _)| name).into()
}

/// The last part of a reversed domain name, such as `org.gimp.GIMP`.
fn short(id: &str) -> &str {
    id.rsplit('.').next().unwrap_or(id)
}

impl Rule {
    /// They come after the person's own.
    pub fn built_in() -> Vec<Self> {
        COLOUR_TOOLS.map(|app| Self { app: app.into(), fullscreen: false, preset: Preset::COLOUR_TOOL.into() }).into()
    }

    /// Whether the two are for the same windows, so that only one of them can ever apply.
    pub fn is_like(&self, other: &Self) -> bool {
        plain(&self.app) == plain(&other.app) && self.fullscreen == other.fullscreen
    }

    /// One app has a short id in one package and a dotted one in another, so either may stand for the other.
    fn fits(&self, id: &str) -> bool {
        let (app, id) = (plain(&self.app), plain(id));
        match app.strip_suffix('*') {
            Some(start) => id.starts_with(start) || short(&id).starts_with(start),
            None => app == id || app == short(&id) || short(&app) == id,
        }
    }

    /// The preset for a window with these ids. A rule that names the app wins, then one for fullscreen, then the first.
    pub fn preset_for(own: &[Self], ids: &[String], is_fullscreen: bool) -> Option<String> {
        let built_in = Self::built_in();
        let fitting = own.iter().chain(&built_in).filter(|rule| is_fullscreen || !rule.fullscreen);
        let fitting = fitting.filter(|rule| ids.iter().any(|id| !id.is_empty() && rule.fits(id)));
        let best = fitting.min_by_key(|rule| (rule.app == "*", !rule.fullscreen))?;
        Some(best.preset.clone()).filter(|preset| preset != Preset::OFF)
    }
}

/// The rules as they are kept. The error says what is wrong, for a person.
pub fn checked(rules: Vec<Rule>) -> Result<Vec<Rule>, String> {
    if rules.len() > MOST_RULES {
        return Err(format!("there may be {MOST_RULES} rules, not {}", rules.len()));
    }
    let check = |Rule { app, fullscreen, preset }: Rule| {
        if plain(&app).is_empty() || app.chars().count() > LONGEST_APP || app.contains(char::is_control) {
            let app = String::from_iter(app.chars().take(40));
            return Err(format!("an app's id has 1 to {LONGEST_APP} characters that can be printed, unlike {app:?}"));
        }
        if app.contains('/') || app.trim().trim_end_matches('*').contains('*') {
            return Err(format!("an app's id is no path, and has a `*` only at its end, unlike {app:?}"));
        }
        Ok(Rule { app: app.trim().into(), fullscreen, preset: Preset::name(&preset)? })
    };
    rules.into_iter().map(check).collect()
}

pub fn parse(bytes: &[u8]) -> Result<Vec<Rule>, StateError> {
    if bytes.trim_ascii().is_empty() {
        return Ok(Vec::new());
    }
    let Rules { rules } = File::read(bytes, VERSION)?;
    checked(rules).map_err(StateError::Value)
}

pub fn to_bytes(rules: &[Rule]) -> serde_json::Result<Vec<u8>> {
    serde_json::to_vec_pretty(&File { version: VERSION, contents: Rules { rules } })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rule(app: &str, fullscreen: bool, preset: &str) -> Rule {
        Rule { app: app.into(), fullscreen, preset: preset.into() }
    }

    fn preset(own: &[Rule], id: &str, is_fullscreen: bool) -> String {
        Rule::preset_for(own, &["other".into(), id.into()], is_fullscreen).unwrap_or_default()
    }

    #[test]
    fn a_colour_tool_is_known_by_any_of_its_ids_and_nothing_else_is() {
        let tools = "Gimp-2.10 gimp-3.0 org.gimp.GIMP org.darktable.Darktable darktable.desktop org.kde.krita Inkscape \
            DisplayCAL displaycal-profile-info net.displaycal.DisplayCAL com.blackmagicdesign.resolve";
        tools.split_whitespace().for_each(|id| assert_eq!(preset(&[], id, false), "colour-tool", "{id}"));
        for id in ["", "foot", "gimp-help-browser", "org.gimp.Help", "resolver", "-", "."] {
            assert_eq!(preset(&[], id, true), "", "{id}");
        }
    }

    #[test]
    fn the_closest_rule_wins_and_the_persons_own_comes_first() {
        let own = [
            rule("*", true, "film"),
            rule("io.mpv.Mpv", false, "quiet"),
            rule("MPV", true, "cinema"),
            rule("inkscape", false, "off"),
            rule("org.gnome.Terminal", false, "dark"),
        ];
        for (id, is_fullscreen, expected) in [
            ("firefox", false, ""),
            ("firefox", true, "film"),
            ("mpv", false, "quiet"),
            ("mpv", true, "cinema"),
            ("gimp", true, "colour-tool"),
            ("org.inkscape.Inkscape", true, ""),
            ("org.xfce.terminal", false, ""),
        ] {
            assert_eq!(preset(&own, id, is_fullscreen), expected, "{id}");
        }
    }

    #[test]
    fn the_file_comes_back_whole_and_nonsense_is_named() {
        assert_eq!(parse(&to_bytes(&Rule::built_in()).unwrap()).unwrap(), Rule::built_in());
        for (text, named) in [
            (r#"{"version": 2}"#, "format version 2"),
            (r#"{"version": 1, "rules": [{"app": " ", "preset": "film"}]}"#, "an app's id"),
            (r#"{"version": 1, "rules": [{"app": "*vlc", "preset": "film"}]}"#, "only at its end"),
            (r#"{"version": 1, "rules": [{"app": "a", "preset": "f/m"}]}"#, "a preset's name"),
            (r#"{"version": 1, "rules": [{"app": "a", "preset": "b", "full": true}]}"#, "`full`"),
        ] {
            assert!(parse(text.as_bytes()).unwrap_err().to_string().contains(named), "{text}");
        }
    }
}
