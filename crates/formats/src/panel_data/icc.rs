//! ICC display profiles, versions 2 to 4.

use optics::calibration::colour::{self, Xyz};
use optics::calibration::response::Tones;
use optics::curve::Curve;

use super::argyll;
use super::profile::{Profile, calibration_curve, stated_white};
use crate::text;

const D50: Xyz = [0.9642, 1.0, 0.8249];
/// From XYZ to cone responses, by columns.
const BRADFORD: [[f64; 3]; 3] = [[0.8951, -0.7502, 0.0389], [0.2664, 1.7135, -0.0685], [-0.1614, 0.0367, 1.0296]];

pub fn recognise(bytes: &[u8]) -> bool {
    bytes.get(36..40) == Some(b"acsp")
}

pub fn parse(bytes: &[u8]) -> Result<Profile, String> {
    if bytes.get(12..20) != Some(b"mntrRGB ") {
        return Err("the ICC profile is not for an RGB display".into());
    }
    let tags = Tags::index(bytes).ok_or("the ICC profile is cut short")?;
    let curve = tags.read(b"vcgt", video_card_rows)?.map(|rows| calibration_curve(&rows)).transpose()?.flatten();
    // ArgyllCMS embeds its measurements. They keep the black and the channels' differences, which the curves may not.
    let embedded = |tag: &[u8]| argyll::measurements(text::decode(tag.get(8..)?).trim_end_matches('\0')).ok();
    let measured = tags.get(b"targ").and_then(embedded).unwrap_or_default();
    Ok(Profile {
        white: tags.read(b"lumi", xyz)?.and_then(|white| stated_white(white[1])).or(measured.white),
        tones: if measured.tones.is_some() { measured.tones } else { tags.tones()? },
        curve: curve.or(measured.curve),
    })
}

struct Tags<'a>(Vec<(&'a [u8], &'a [u8])>);

impl<'a> Tags<'a> {
    fn index(bytes: &'a [u8]) -> Option<Self> {
        let entries = bytes.get(132..)?.as_chunks::<12>().0.get(..unsigned(bytes, 128, 4)?)?;
        let tag = |entry: &'a [u8; 12]| {
            Some((&entry[..4], bytes.get(unsigned(entry, 4, 4)?..)?.get(..unsigned(entry, 8, 4)?)?))
        };
        entries.iter().map(tag).collect::<Option<_>>().map(Self)
    }

    fn get(&self, name: &[u8; 4]) -> Option<&'a [u8]> {
        self.0.iter().find(|tag| tag.0 == name).map(|tag| tag.1)
    }

    /// `None` if the tag is absent.
    fn read<T>(&self, name: &[u8; 4], decode: impl Fn(&'a [u8]) -> Option<T>) -> Result<Option<T>, String> {
        let malformed = || format!("the ICC profile's {} tag is malformed", name.escape_ascii());
        self.get(name).map(|tag| decode(tag).ok_or_else(malformed)).transpose()
    }

    fn tones(&self) -> Result<Option<Tones>, String> {
        let [red, green, blue] = [b"rTRC", b"gTRC", b"bTRC"].map(|name| self.read(name, ToneCurve::decode));
        let [Some(red), Some(green), Some(blue)] = [red?, green?, blue?] else {
            return Ok(None);
        };
        let curves = [red, green, blue];
        let tones = Tones::from_curves(|channel, level| curves[channel].at(level)).map_err(|e| e.to_string())?;
        let black = self.read(b"bkpt", xyz)?.map(|black| black[1]).filter(|&black| black > 0.0 && black <= 0.05);
        Ok(Some(Tones { black, primaries: self.primaries(), ..tones }))
    }

    /// The colorants are stored as if white were D50. `chad` undoes that, or else Bradford's transform to `wtpt`.
    fn primaries(&self) -> Option<[Xyz; 3]> {
        let [red, green, blue, white] = [b"rXYZ", b"gXYZ", b"bXYZ", b"wtpt"].map(|name| xyz(self.get(name)?));
        let unadapt = |colorant: Xyz| match self.get(b"chad").and_then(|tag| fixed::<9>(tag, 8)) {
            Some(rows) => Some(colour::unmix(&[0, 1, 2].map(|i| [rows[i], rows[3 + i], rows[6 + i]]), colorant)),
            None => {
                let [cones, from, to] = [colorant, D50, white?].map(|colour| colour::mix(&BRADFORD, colour));
                Some(colour::unmix(&BRADFORD, [0, 1, 2].map(|cone| cones[cone] * to[cone] / from[cone])))
            }
        };
        let primaries = [unadapt(red?)?, unadapt(green?)?, unadapt(blue?)?];
        colour::balanced(&primaries, colour::mix(&primaries, [1.0; 3]))
    }
}

enum ToneCurve {
    Table(Curve),
    /// The parameters g, a, b, c, d, e and f of the standard's most general function.
    Formula([f64; 7]),
}

impl ToneCurve {
    fn decode(tag: &[u8]) -> Option<Self> {
        let power_law = |g| Self::Formula([g, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0]);
        let formula = Self::Formula;
        match (tag.get(..4)?, unsigned(tag, 8, 4)?, unsigned(tag, 8, 2)?) {
            (b"curv", 0, _) => Some(power_law(1.0)),
            (b"curv", 1, _) => Some(power_law(unsigned(tag, 12, 2)? as f64 / 256.0)),
            (b"curv", count, _) => {
                let values = tag.get(12..)?.as_chunks::<2>().0.get(..count)?;
                let points = values.iter().enumerate().scan(0, |highest, (index, value)| {
                    *highest = u16::from_be_bytes(*value).max(*highest);
                    Some((index as f64 / (count - 1) as f64, f64::from(*highest)))
                });
                points.collect::<Vec<_>>().try_into().ok().map(Self::Table)
            }
            (b"para", _, 0) => fixed(tag, 12).map(|[g]| power_law(g)),
            (b"para", _, 1) => fixed(tag, 12).map(|[g, a, b]| formula([g, a, b, 0.0, -b / a, 0.0, 0.0])),
            (b"para", _, 2) => fixed(tag, 12).map(|[g, a, b, c]| formula([g, a, b, 0.0, -b / a, c, c])),
            (b"para", _, 3) => fixed(tag, 12).map(|[g, a, b, c, d]| formula([g, a, b, c, d, 0.0, 0.0])),
            (b"para", _, 4) => fixed(tag, 12).map(formula),
            _ => None,
        }
    }

    fn at(&self, x: f64) -> f64 {
        match *self {
            Self::Table(ref curve) => curve.at(x),
            Self::Formula([g, a, b, _, d, e, _]) if x >= d => (a * x + b).max(0.0).powf(g) + e,
            Self::Formula([.., c, _, _, f]) => c * x + f,
        }
    }
}

/// Apple's `vcgt` tag, a table or a formula, as rows of input, red, green and blue.
fn video_card_rows(tag: &[u8]) -> Option<Vec<[f64; 4]>> {
    let rows = |count: usize, value: &dyn Fn(usize, usize) -> Option<f64>| {
        let row = |i: usize| Some([i as f64 / (count - 1) as f64, value(0, i)?, value(1, i)?, value(2, i)?]);
        (0..count).map(row).collect()
    };
    match [unsigned(tag, 8, 4)?, unsigned(tag, 12, 2)?, unsigned(tag, 14, 2)?, unsigned(tag, 16, 2)?] {
        [0, channels @ (1 | 3), count @ 2..=65535, size @ (1 | 2)] => rows(count, &|channel, index| {
            let value = unsigned(tag, 18 + (channel % channels * count + index) * size, size)?;
            Some(value as f64 / if size == 1 { 255.0 } else { 65535.0 })
        }),
        [1, ..] => rows(256, &|channel, index| {
            let [gamma, low, high] = fixed(tag, 12 + 12 * channel)?;
            Some(low + (high - low) * (index as f64 / 255.0).powf(gamma))
        }),
        _ => None,
    }
}

fn xyz(tag: &[u8]) -> Option<Xyz> {
    fixed(tag, 8).filter(|_| tag.starts_with(b"XYZ "))
}

fn unsigned(bytes: &[u8], at: usize, size: usize) -> Option<usize> {
    Some(bytes.get(at..at + size)?.iter().fold(0, |value, &byte| value << 8 | usize::from(byte)))
}

/// Signed numbers with 16 bits after the point.
fn fixed<const N: usize>(bytes: &[u8], at: usize) -> Option<[f64; N]> {
    let words: &[[u8; 4]; N] = bytes.get(at..)?.as_chunks().0.first_chunk()?;
    Some(words.map(|word| f64::from(i32::from_be_bytes(word)) / 65536.0))
}
