//! ArgyllCMS's and DisplayCAL's measurements (`.ti3`) and calibration curves (`.cal`).

use optics::calibration::colour::{self, Xyz};
use optics::calibration::response::{Patch, Tones};
use optics::curve::Curve;
use optics::panel::SRGB_PRIMARIES;

use super::cgats::{self, Table};
use super::profile::{Profile, calibration_curve, stated_white};
use crate::sheet::typed_number;

pub fn measurements(text: &str) -> Result<Profile, String> {
    let tables = cgats::parse(text)?;
    let table = for_a_display(&tables[0])?;
    let patch = |[red, green, blue, x, y, z]: [f64; 6]| Patch {
        levels: [red, green, blue].map(|percent| percent / 100.0),
        luminance: y,
        colour: Some([x, y, z]),
    };
    let rows = table.columns(["RGB_R", "RGB_G", "RGB_B", "XYZ_X", "XYZ_Y", "XYZ_Z"])?;
    let (tones, white) =
        Tones::from_patches(&rows.into_iter().map(patch).collect::<Vec<_>>()).map_err(|e| e.to_string())?;
    let absolute = (table.keyword("NORMALIZED_TO_Y_100") == Some("NO")).then_some(white);
    Ok(Profile {
        white: colour_of(table, "LUMINANCE_XYZ_CDM2")?.map(|white| white[1]).or(absolute).and_then(stated_white),
        tones: Some(tones),
        curve: tables.iter().find(|table| table.kind == "CAL").map(curve).transpose()?.flatten(),
    })
}

/// The file holds no readings, but through its curve the panel meets the target that it names.
pub fn calibration(text: &str) -> Result<Profile, String> {
    let tables = cgats::parse(text)?;
    let table = for_a_display(&tables[0])?;
    let white = colour_of(table, "TARGET_WHITE_XYZ")?.or(colour_of(table, "NATIVE_TARGET_WHITE")?);
    let tones = table.keyword("TARGET_GAMMA").map(|name| {
        let primaries = white.and_then(|white| colour::balanced(&SRGB_PRIMARIES, white));
        target(name).map(|tones| Tones { primaries, ..tones })
    });
    Ok(Profile {
        white: white.and_then(|white| stated_white(white[1])),
        tones: tones.transpose()?,
        curve: curve(table)?,
    })
}

fn for_a_display<'a>(table: &'a Table<'a>) -> Result<&'a Table<'a>, String> {
    match table.keyword("DEVICE_CLASS") {
        None | Some("DISPLAY") => Ok(table),
        Some(other) => Err(format!("this is not for a display: DEVICE_CLASS is {other:.20}")),
    }
}

fn curve(table: &Table) -> Result<Option<[Curve; 3]>, String> {
    calibration_curve(&table.columns(["RGB_I", "RGB_R", "RGB_G", "RGB_B"])?)
}

fn colour_of(table: &Table, keyword: &str) -> Result<Option<Xyz>, String> {
    let three_numbers =
        |text: &str| text.split_whitespace().map(typed_number).collect::<Option<Vec<_>>>()?.try_into().ok();
    // Argyll writes NATIVE_TARGET_WHITE with no value, as a flag.
    let text = table.keyword(keyword).filter(|text| !text.trim().is_empty());
    text.map(|text| three_numbers(text).ok_or(format!("{keyword} is not three numbers"))).transpose()
}

fn target(name: &str) -> Result<Tones, String> {
    // Each is a straight foot up to a knee, then an offset power law.
    let (knee, slope, offset, exponent) = match name {
        "sRGB" => (0.04045, 12.92, 0.055, 2.4),
        "L_STAR" => (0.08, 9.033, 0.16, 3.0),
        "REC709" => (0.081, 4.5, 0.099, 1.0 / 0.45),
        "SMPTE240M" => (0.0913, 4.0, 0.1115, 1.0 / 0.45),
        _ => (0.0, 1.0, 0.0, typed_number(name).ok_or(format!("unknown TARGET_GAMMA {name:.20}"))?.abs()),
    };
    let light = |_, x: f64| if x < knee { x / slope } else { ((x + offset) / (1.0 + offset)).powf(exponent) };
    Tones::from_curves(light).map_err(|error| error.to_string())
}
