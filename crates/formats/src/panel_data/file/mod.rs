//! Any file about a panel, told apart by its content.

use super::edid::{self, Edid};
use super::profile::Profile;
use super::stored::Calibration;
use super::table::Table;
use super::{argyll, icc};
use crate::text;

#[derive(Clone, Debug, PartialEq)]
pub enum PanelFile {
    Edid(Edid),
    /// With the format's name: `icc`, `ti3` or `cal`.
    Profile(&'static str, Profile),
    Table(Table),
    /// One of our own.
    Calibration(Calibration),
}

/// Ten thousand patches with their spectra fit.
const CGATS_LIMIT: usize = 8 << 20;

impl PanelFile {
    /// That of an ICC profile, the largest kind.
    pub const SIZE_LIMIT: usize = 16 << 20;

    pub fn parse(bytes: &[u8]) -> Result<Self, String> {
        let within = |kind: &str, limit: usize| {
            if bytes.len() > limit { Err(format!("{kind} is larger than the limit of {limit} bytes")) } else { Ok(()) }
        };
        within("the file", Self::SIZE_LIMIT)?;
        if icc::recognise(bytes) {
            return Ok(Self::Profile("icc", icc::parse(bytes)?));
        }
        if edid::recognise(bytes) {
            return within("the EDID", edid::SIZE_LIMIT).map(|()| Self::Edid(edid::parse(bytes)));
        }
        let text = text::decode(bytes);
        let mut lines = text.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('#'));
        let first = lines.next().ok_or("the file is empty")?;
        if first == "CTI3" || first == "CAL" {
            within("the CGATS file", CGATS_LIMIT)?;
            return Ok(match first {
                "CTI3" => Self::Profile("ti3", argyll::measurements(&text)?),
                _ => Self::Profile("cal", argyll::calibration(&text)?),
            });
        }
        if lines.any(|line| line.starts_with("[calibration")) || first.replace(' ', "").starts_with("version=") {
            return Calibration::parse(&text).map(Self::Calibration).map_err(|error| error.to_string());
        }
        if let Some(edid) = edid::find_in(&text) {
            return Self::parse(&edid);
        }
        if text.contains("Base EDID:") || text.contains("edid-decode (hex)") {
            return Err(
                "this report of an EDID lacks its bytes; keep the hex that edid-decode prints first, unchanged".into(),
            );
        }
        if text.contains('\0') {
            return Err("this is not an EDID, an ICC profile, a .ti3 or .cal file, or a table saved as UTF-8".into());
        }
        Table::parse(bytes).map(Self::Table).map_err(|error| error.to_string())
    }
}

#[cfg(test)]
mod tests;
