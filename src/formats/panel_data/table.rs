//! Plain tables of level against luminance, DCMTK's characteristic files among them.

use super::profile::{Profile, stated_white};
use crate::formats::sheet::{self, Sheet, SheetError};
use crate::optics::calibration::response::{Patch, ResponseError, Tones};
use crate::optics::modes::named_enum;

pub const SIZE_LIMIT: usize = 1 << 20;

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
        let (first, named_y) = (&sheet.rows[0], sheet.header.iter().position(|name| name == "Y"));
        let nits = sheet.column(&["nit", "cd/", "cd_", "cdm", "cd m", "lum"]).or(named_y).unwrap_or(1);
        let backlight = sheet.column(&["backlight", "pwm", "setting"]).filter(|&column| column != nits);
        let grey = sheet.column(&["ddl", "grey", "gray", "code", "input", "rgb"]).filter(|&column| column != nits);
        let named = backlight.or(grey).or(sheet.column(&["level"]).filter(|&column| column != nits));
        let level = named.unwrap_or(usize::from(nits == 0));
        let name = |column: usize| sheet.header.get(column).map_or(String::new(), |name| name.to_lowercase());

        let mut rows = Vec::new();
        for row in &sheet.rows {
            let unit = format!("{} {}", name(nits), sheet::unit(row.cell(nits)).to_lowercase());
            if unit.split(|c: char| !c.is_alphabetic()).any(|word| ["lux", "lx", "fl", "ftl"].contains(&word)) {
                return Err(row.error("the readings must be luminance in nits (cd/m²)"));
            }
            if sheet.header.is_empty() && row.cells.iter().skip(2).any(|cell| sheet::typed_number(cell).is_some()) {
                return Err(row.error("more than two numbers; name the columns, or use semicolons with decimal commas"));
            }
            let pair = (sheet.number(row, level)?, sheet.number(row, nits)?);
            if pair.0 < 0.0 || !(0.0..=10_000.0).contains(&pair.1) {
                return Err(row.error(format!("{} nits at level {} is impossible", pair.1, pair.0)));
            }
            rows.push(pair);
        }
        rows.sort_by(|a, b| a.0.total_cmp(&b.0));
        let top = rows[rows.len() - 1].0;
        if top == rows[0].0 {
            return Err(first.error("the table needs two levels or more"));
        }

        let dcmtk_max =
            sheet.preamble.iter().find(|row| row.cell(0) == "max").and_then(|row| sheet.number(row, 1).ok());
        let in_percent =
            name(level).contains('%') || name(level).contains("percent") || first.cell(level).ends_with('%');
        let usual_top = [1.0, 100.0, 255.0, 1023.0, 4095.0, 65535.0].contains(&top).then_some(top);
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
