//! The EDID base block, and what its extensions add up to. Faults are noted and parsing goes on.

mod anonymous;
mod block;
mod claims;
mod cta;
mod display_id;
mod dump;
mod technology;

use optics::calibration::colour::{self, Xyz};
use optics::modes::{NitsSource, Technology};
use optics::panel::{Panel, Response};
use optics::units::Nits;

pub use self::anonymous::anonymised;
pub use self::block::recognise;
use self::block::{BLOCK, HEADER, checksum};
use self::claims::{Claims, gamma};

/// The base block and the 255 extensions that it can announce.
pub const SIZE_LIMIT: usize = 256 * BLOCK;
/// The identity of a panel whose EDID is missing or unreadable.
pub const UNKNOWN_PANEL: &str = "unknown";

/// `None` stands for a value that is absent, marked unusable or meaningless.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Edid {
    /// Maker, product code and serial number if any, such as `AUO2892`. Safe as a file name.
    pub identity: String,
    /// The text descriptors: usually the maker and the part number.
    pub names: Vec<String>,
    /// The letters and digits of the serial number's descriptor. Many monitors leave the numeric one at a fixed value.
    pub serial: Option<String>,
    pub gamma: Option<f64>,
    /// For each channel.
    pub bits: Option<u8>,
    pub primaries: Option<[Xyz; 3]>,
    /// What the EDID states, or else what its names and figures give away.
    pub technology: Option<Technology>,
    /// Full-screen white.
    pub max_nits: Option<Nits>,
    /// White in a small window.
    pub peak_nits: Option<Nits>,
    pub black_nits: Option<Nits>,
    /// What the kernel makes of the HDR metadata. A backlight that counts in nits has this range.
    pub kernel_max_nits: Option<u32>,
    pub warnings: Vec<String>,
}

/// An identity without its serial number or its port, such as `AUO2892`.
pub fn model_of(identity: &str) -> &str {
    identity.split('-').next().unwrap_or(identity)
}

/// The bytes of an EDID that the text has in hex.
pub fn find_in(text: &str) -> Option<Vec<u8>> {
    dump::hex_runs(text).into_iter().find(|run| recognise(run))
}

/// Takes what can be trusted from any bytes; `warnings` says what was left out.
pub fn parse(bytes: &[u8]) -> Edid {
    let mut edid = Edid::absent();
    if let Err(problem) = edid.read(bytes) {
        edid.warnings.push(format!("the EDID {problem}, so an ordinary panel is assumed"));
    }
    edid
}

impl Edid {
    pub fn absent() -> Self {
        Self { identity: UNKNOWN_PANEL.into(), ..Self::default() }
    }

    /// The model of this panel, with ordinary values for what the EDID does not give.
    pub fn panel(&self) -> Panel {
        let ordinary = Panel::default();
        let technology = self.technology.unwrap_or(ordinary.technology);
        // Contrast beyond 3000:1 on an LCD comes from local dimming, which a grey scale cannot count on.
        let stated_black = self.black_nits.zip(self.max_nits).map(|(black, white)| black.0 / white.0);
        Panel {
            technology,
            source: if self.max_nits.is_some() { NitsSource::Edid } else { NitsSource::Assumed },
            max_nits: self.max_nits.unwrap_or(ordinary.max_nits),
            response: self.gamma.map_or(ordinary.response, |gamma| std::array::from_fn(|_| Response::Gamma(gamma))),
            primaries: self.primaries.unwrap_or(ordinary.primaries),
            black: match technology {
                Technology::Oled => 0.0,
                Technology::Lcd | Technology::Doubtful => {
                    stated_black.filter(|&black| black > 1.0 / 3000.0).unwrap_or(ordinary.black)
                }
            },
            ..ordinary
        }
    }

    /// Takes in what the graphics driver makes of the panel. Its doubt does not outweigh the EDID's word.
    pub fn handle_driver_verdict(&mut self, verdict: Option<Technology>) {
        self.technology = verdict.filter(|&verdict| verdict == Technology::Oled).or(self.technology).or(verdict);
    }

    fn has_deep_black(&self) -> bool {
        self.black_nits.is_some_and(|black| black.0 < 0.01)
    }

    fn read(&mut self, bytes: &[u8]) -> Result<(), String> {
        if bytes.len() > SIZE_LIMIT {
            return Err(format!("is larger than the limit of {SIZE_LIMIT} bytes"));
        }
        let ([base, extensions @ ..], _) = bytes.as_chunks::<BLOCK>() else {
            return Err(format!("is cut short at {} bytes", bytes.len()));
        };
        if !recognise(base) {
            return Err("has no valid header".into());
        }
        if checksum(&HEADER).wrapping_add(checksum(&base[HEADER.len()..])) != 0 {
            return Err("has a wrong checksum".into());
        }
        self.read_base(base);

        let announced = usize::from(base[126]);
        if extensions.len() < announced {
            self.warnings.push(format!("the EDID is cut short: {} of {announced} extensions", extensions.len()));
        }
        let mut claims = Claims::default();
        for (number, block) in (1..).zip(extensions) {
            let outcome = match block[0] {
                _ if checksum(block) != 0 => Err("has a wrong checksum"),
                cta::TAG => {
                    cta::read_extension(block, &mut claims);
                    Ok(())
                }
                display_id::TAG => display_id::read_extension(block, &mut claims),
                _ => Ok(()),
            };
            if let Err(problem) = outcome {
                self.warnings.push(format!("EDID extension {number} {problem}"));
            }
        }
        self.weigh(&claims);
        Ok(())
    }

    fn read_base(&mut self, base: &[u8; BLOCK]) {
        let packed = u16::from_be_bytes([base[8], base[9]]);
        let letter = |shift: u16| match (packed >> shift & 31) as u8 {
            index @ 1..=26 => char::from(b'A' + index - 1),
            _ => '_',
        };
        let maker = String::from_iter([10, 5, 0].map(letter));
        self.identity = format!("{maker}{:04X}", u16::from_le_bytes([base[10], base[11]]));
        match u32::from_le_bytes([base[12], base[13], base[14], base[15]]) {
            0 => {}
            serial => self.identity += &format!("-{serial:08X}"),
        }

        // Bit depth is there for digital inputs from version 1.4.
        let depth = base[20] >> 4 & 7;
        self.bits = (base[19] >= 4 && base[20] & 0x80 != 0 && (1..=6).contains(&depth)).then_some(4 + 2 * depth);
        self.gamma = gamma(base[23]);

        let low_bits = u16::from_be_bytes([base[25], base[26]]);
        let coordinate = |i: usize| f64::from(u16::from(base[27 + i]) << 2 | low_bits >> (14 - 2 * i) & 3) / 1024.0;
        let [red, green, blue, white] =
            [0, 2, 4, 6].map(|i| colour::from_chromaticity([coordinate(i), coordinate(i + 1)]));
        self.primaries = colour::balanced(&[red, green, blue], white);

        for descriptor in base[54..126].as_chunks::<18>().0 {
            if let [0, 0, 0, 0xfc | 0xfe, _, text @ ..] = descriptor {
                let printable = text.iter().take_while(|byte| (b' '..=b'~').contains(byte));
                let name: String = printable.copied().map(char::from).collect();
                self.names.extend(Some(name.trim().to_owned()).filter(|name| !name.is_empty()));
            } else if let [0, 0, 0, 0xff, _, text @ ..] = descriptor {
                let letters =
                    text.iter().take_while(|&&byte| byte != b'\n').filter(|byte| byte.is_ascii_alphanumeric());
                self.serial = Some(letters.copied().map(char::from).collect()).filter(|it: &String| !it.is_empty());
            }
        }
    }

    fn weigh(&mut self, claims: &Claims) {
        self.kernel_max_nits = claims.kernel_max_nits;
        let claims = [claims.display_id, claims.hdr, claims.amd];
        let white = |nits: Option<f64>| nits.filter(|nits| (60.0..=5000.0).contains(nits)).map(Nits);
        self.gamma = self.gamma.or(claims[0].gamma);
        self.bits = self.bits.or(claims[0].bits);
        self.peak_nits = claims.iter().find_map(|claim| white(claim.peak));
        let full_screen = claims.iter().find_map(|claim| white(claim.full_screen));
        // No laptop panel has less contrast than 200:1.
        let darkest_white = full_screen.or(self.peak_nits).map_or(0.0, |white| white.0);
        self.black_nits = claims.iter().find_map(|claim| claim.black.filter(|b| *b < darkest_white / 200.0)).map(Nits);

        let Self { identity, names, primaries, .. } = &*self;
        let signs = technology::Signs { identity, names, primaries: *primaries, has_deep_black: self.has_deep_black() };
        self.technology = technology::judge(signs, &claims);

        // Behind one backlight a window is as bright as the screen; other panels cannot fill it at their peak.
        let uniform = matches!(self.technology, None | Some(Technology::Lcd)) && !self.has_deep_black();
        self.max_nits = full_screen.or(self.peak_nits.filter(|_| uniform));
    }
}

#[cfg(test)]
pub(super) mod tests;
