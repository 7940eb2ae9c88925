//! CTA-861 data blocks: HDR static metadata and AMD's vendor block.

use optics::modes::Technology;

use super::block::BLOCK;
use super::claims::{Claim, Claims};

pub const TAG: u8 = 0x02;

pub const VENDOR: u8 = 3;
pub const EXTENDED: u8 = 7;
pub const HDR_STATIC_METADATA: u8 = 6;

pub fn read_extension(block: &[u8; BLOCK], claims: &mut Claims) {
    let (revision, timings_start) = (block[1], usize::from(block[2]));
    if revision >= 3 {
        read_blocks(&block[4..BLOCK - 1], timings_start.saturating_sub(4), claims);
    }
}

/// Reads the blocks that start within `length`. On some real panels the last runs on past it, or past `bytes`.
pub fn read_blocks(bytes: &[u8], length: usize, claims: &mut Claims) {
    let mut start = 0;
    while start < length.min(bytes.len()) {
        let (tag, end) = (bytes[start] >> 5, start + 1 + usize::from(bytes[start] & 31));
        match (tag, &bytes[start + 1..end.min(bytes.len())]) {
            (EXTENDED, [HDR_STATIC_METADATA, _transfer_functions, descriptors, codes @ ..]) => {
                if let ([_, frame_average, _, ..], 1) = (codes, descriptors & 1) {
                    claims.kernel_max_nits = Some(kernel_nits(*frame_average));
                }
                let [peak, frame_average, black] = [0, 1, 2].map(|index| codes.get(index).copied().unwrap_or(0));
                claims.hdr = Claim { full_screen: white(frame_average), ..range(peak, black) };
            }
            (VENDOR, [0x1a, 0, 0, version @ (2 | 3), _, _, _, _, flags, peak, black, ..]) => {
                let technology = match flags >> 6 {
                    1 if *version == 3 => Some(Technology::Lcd),
                    2 if *version == 3 => Some(Technology::Oled),
                    _ => None,
                };
                claims.amd = Claim { technology, ..range(*peak, *black) };
            }
            _ => {}
        }
        start = end;
    }
}

/// As `drm_calculate_luminance_range` has it, which rounds before it doubles, and takes code 0 for 50 nits.
fn kernel_nits(code: u8) -> u32 {
    ((50.0 * (f64::from(code % 32) / 32.0).exp2()).round() as u32) << (code / 32)
}

/// Code 0 means absent, not 50 nits.
fn white(code: u8) -> Option<f64> {
    (code != 0).then(|| 50.0 * (f64::from(code) / 32.0).exp2())
}

fn range(peak: u8, black: u8) -> Claim {
    let peak = white(peak);
    let black = peak.filter(|_| black != 0).map(|peak| peak * (f64::from(black) / 255.0).powi(2) / 100.0);
    Claim { peak, black, ..Claim::default() }
}
