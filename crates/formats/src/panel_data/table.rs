//! Plain tables of level against luminance, DCMTK's characteristic files among them.

use optics::calibration::response::{Patch, ResponseError, Tones};
use optics::modes::named_enum;

use super::profile::{Profile, stated_white};
use crate::sheet::{self, Sheet, SheetError};

pub const SIZE_LIMIT: usize = 1 << 20;
const USUAL_TOPS: [f64; 6] = [1.0, 100.0, 255.0, 1023.0, 4095.0, 65535.0];
/// Words in a column's name that tell of another quantity, also with a prefix or in the plural.
const OTHER_QUANTITIES: &str = "lux lx illuminance fc footcandle fl ft ftl lambert footlambert lm lumen mcd percent \
                                w wh watt power ma amp ampere v volt voltage";
const PREFIXES: [&str; 8] = ["", "m", "milli", "u", "µ", "micro", "k", "kilo"];

named_enum! {
    /// What the levels of a table are.
    LevelKind, "kind of level" {
        Backlight = "backlight",
        Grey = "grey",
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Table {
    /// Level and nits, in order of level. Two levels at least.
    pub rows: Vec<(f64, f64)>,
    /// If the header says.
    pub kind: Option<LevelKind>,
    /// The level of white or of full backlight, if the table gives it away.
    pub full_scale: Option<f64>,
}

impl Table {
    pub fn parse(bytes: &[u8]) -> Result<Self, SheetError> {
        let sheet = Sheet::parse(bytes, SIZE_LIMIT)?;
        let first = &sheet.first_row;
        let backlight = sheet.column(&["backlight", "pwm", "setting"]);
        let grey = sheet.column(&["ddl", "grey", "gray", "code", "input", "rgb"]);
        let named_nits = luminance_column(&sheet.header).map_err(|problem| first.error(problem))?;
        let [backlight, grey, any] =
            [backlight, grey, sheet.column(&["level"])].map(|column| column.filter(|_| column != named_nits));
        let level = backlight.or(grey).or(any).unwrap_or(usize::from(named_nits == Some(0)));
        let nits = named_nits.unwrap_or(usize::from(level == 0));
        let name = |column: usize| sheet.header.get(column).map_or(String::new(), |name| name.to_lowercase());

        let mut readings = Vec::new();
        for row in sheet.rows() {
            let row = row?;
            let is_labelled = (0..row.cells.len()).any(|column| row.has_summary_label(column, &[]));
            if is_labelled && sheet::typed_number(row.cell(level)).is_none() {
                continue;
            }
            let mut others = (0..row.cells.len()).filter(|column| ![level, nits].contains(column));
            if named_nits.is_none() && others.any(|column| sheet::typed_number(row.cell(column)).is_some()) {
                return Err(row.error(match sheet.header.is_empty() {
                    true => "more than two numbers; name the columns, or use semicolons with decimal commas",
                    false => "more than two numbers; name the column of readings \"nits\"",
                }));
            }
            let pair = (sheet.number(&row, level)?, sheet.number(&row, nits)?);
            if let Some(unit) = other_unit(sheet.header.get(nits).map_or("", String::as_str), row.cell(nits)) {
                return Err(row.error(format!("the readings must be luminance in nits (cd/m²), not {unit:.20?}")));
            }
            if pair.0 < 0.0 || !(0.0..=10_000.0).contains(&pair.1) {
                return Err(row.error(format!("{} nits at level {} is impossible", pair.1, pair.0)));
            }
            readings.push((pair, row.line));
        }
        readings.sort_by(|a, b| a.0.0.total_cmp(&b.0.0));
        let (rows, lines): (Vec<_>, Vec<_>) = readings.into_iter().unzip();
        if sheet.header.is_empty() && seems_swapped(&rows) {
            return Err(first.error("the columns seem to be swapped; put the levels first, or name the columns"));
        }
        if let Some(index) = outlier(&rows) {
            let problem = format!("{} nits is far out of line with the readings beside it", rows[index].1);
            return Err(SheetError::Line { line: lines[index], problem });
        }
        let top = rows.last().map_or(0.0, |row| row.0);
        if rows.iter().all(|row| row.0 == top) {
            return Err(first.error("the table needs two levels or more"));
        }

        let dcmtk_max =
            sheet.preamble.iter().find(|row| row.cell(0) == "max").and_then(|row| sheet.number(row, 1).ok());
        let in_percent =
            name(level).contains('%') || name(level).contains("percent") || first.cell(level).ends_with('%');
        let usual_top = USUAL_TOPS.contains(&top).then_some(top);
        let kind = if backlight.is_some() || name(level).contains("brightness") {
            Some(LevelKind::Backlight)
        } else {
            (grey.is_some() || dcmtk_max.is_some()).then_some(LevelKind::Grey)
        };
        Ok(Self { rows, kind, full_scale: dcmtk_max.or(in_percent.then_some(100.0)).or(usual_top) })
    }

    /// The full scale, or else the highest level.
    pub fn top(&self) -> f64 {
        self.full_scale.unwrap_or(self.rows[self.rows.len() - 1].0)
    }

    /// The rows with their levels from 0 to 1.
    pub fn shares(&self, full_scale: f64) -> Vec<(f64, f64)> {
        self.rows.iter().map(|&(level, nits)| (level / full_scale, nits)).collect()
    }

    /// Taking the levels as greys.
    pub fn profile(&self, full_scale: f64) -> Result<Profile, ResponseError> {
        let grey = |(level, luminance)| Patch { levels: [level; 3], luminance, colour: None };
        let (tones, white) = Tones::from_patches(&self.shares(full_scale).into_iter().map(grey).collect::<Vec<_>>())?;
        Ok(Profile { white: stated_white(white), tones: Some(tones), curve: None })
    }
}

fn is_nits(unit: &str) -> bool {
    let unit: String = unit.to_lowercase().chars().filter(char::is_ascii_alphabetic).collect();
    ["nit", "nits", "nt"].contains(&unit.as_str()) || unit.starts_with("cd") && unit.ends_with('m')
}

/// Of several, one in nits comes before one in another unit, and a measurement before its target.
fn luminance_column(header: &[String]) -> Result<Option<usize>, String> {
    let rank = |name: &str| (other_unit(name, "").is_some(), !name.to_lowercase().contains("measured"));
    let named = || header.iter().enumerate().filter(|(_, name)| names_luminance(name));
    let best = named().map(|(_, name)| rank(name)).min();
    match named().filter(|(_, name)| Some(rank(name)) == best).collect::<Vec<_>>()[..] {
        [(_, first), (_, second), ..] => {
            Err(format!("both {first:.40?} and {second:.40?} may be the readings; keep one"))
        }
        ref only => Ok(only.first().map(|&(column, _)| column)),
    }
}

fn words(name: &str) -> impl Iterator<Item = &str> {
    name.split(|letter: char| !letter.is_alphabetic())
}

fn names_luminance(name: &str) -> bool {
    let is_telling = |word: &str| ["nit", "nits", "cd", "cdm", "lum", "luminance", "luminosity"].contains(&word);
    ["Y", "XYZ_Y", "Lv"].contains(&name) || words(&name.to_lowercase()).any(is_telling)
}

/// What the cell, or else its column's name, gives in place of nits.
fn other_unit<'a>(name: &'a str, cell: &'a str) -> Option<&'a str> {
    let bracketed = name.split(['(', ')', '[', ']']).nth(1).filter(|unit| !unit.contains(' ') && unit.len() < 10);
    let stated = Some(sheet::unit(cell)).filter(|unit| !unit.is_empty()).or(name.ends_with('%').then_some("%"));
    match stated.or(bracketed.filter(|unit| unit.contains(['%', '/']) || *unit == "A")) {
        Some(unit) => (!is_nits(unit)).then_some(unit),
        None => words(name).find(|word| is_other_quantity(&word.to_lowercase())),
    }
}

fn is_other_quantity(word: &str) -> bool {
    let mut stems = PREFIXES.iter().filter_map(|prefix| word.strip_prefix(prefix));
    stems.any(|stem| OTHER_QUANTITIES.split(' ').any(|name| name == stem || stem.strip_suffix('s') == Some(name)))
}

/// The second column runs in whole numbers to a usual top, and the first does not.
fn seems_swapped(rows: &[(f64, f64)]) -> bool {
    let Some(&(first, second)) = rows.last() else { return false };
    let is_unlike_levels =
        !USUAL_TOPS.contains(&first) && (first > second || rows.iter().any(|row| row.0.fract() != 0.0));
    is_unlike_levels && [100.0, 255.0].contains(&second) && rows.iter().all(|row| row.1.fract() == 0.0)
}

/// A reading that is several times what its neighbours allow, as when a decimal mark has slipped.
fn outlier(rows: &[(f64, f64)]) -> Option<usize> {
    let noise = 0.02 * rows.last()?.1;
    let towers = |index: usize| {
        let (before, after) = (index.checked_sub(1).map_or(0.0, |before| rows[before].1), rows[index + 1].1);
        after > 0.0 && before <= after && rows[index].1 > 2.0 * after + noise
    };
    let last_towers = || {
        let levels: Vec<_> = rows.chunk_by(|a, b| a.0 == b.0).filter_map(<[_]>::last).copied().collect();
        let [.., (x0, y0), (x1, y1), (x2, y2)] = levels[..] else { return false };
        // No light rises faster than exponentially, or than a steep gamma.
        let exponential = if y0 > 0.0 { y1 * (y1 / y0).powf((x2 - x1) / (x1 - x0)) } else { 0.0 };
        (y0 > 0.0 || y1 > noise) && y2 > 2.0 * exponential.max(y1 * (x2 / x1).powf(2.5))
    };
    (0..rows.len() - 1).find(|&index| towers(index)).or_else(|| last_towers().then(|| rows.len() - 1))
}
