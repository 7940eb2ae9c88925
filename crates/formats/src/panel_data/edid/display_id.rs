//! DisplayID 1.x and 2.0 sections inside an EDID extension.

use half::f16;
use optics::modes::Technology;

use super::block::BLOCK;
use super::claims::{Claim, Claims, gamma};
use super::cta;

pub const TAG: u8 = 0x70;

pub const DEVICE_DATA: u8 = 0x0c;
pub const DISPLAY_PARAMETERS: u8 = 0x21;
pub const CTA_BLOCKS: u8 = 0x81;

pub fn read_extension(block: &[u8; BLOCK], claims: &mut Claims) -> Result<(), &'static str> {
    let mut rest = block.get(5..5 + usize::from(block[2])).ok_or("has a DisplayID section that is too long")?;
    while let [tag, _revision, length, after @ ..] = rest {
        let (payload, next) =
            after.split_at_checked(usize::from(*length)).ok_or("has a DisplayID block that runs past its end")?;
        rest = next;
        match (*tag, payload) {
            // Padding.
            (0, []) => break,
            (DEVICE_DATA, [technology, ..]) => match technology >> 4 {
                1 => claims.display_id.technology = Some(Technology::Lcd),
                5 => claims.display_id.technology = Some(Technology::Oled),
                _ => {}
            },
            (DISPLAY_PARAMETERS, _) => {
                claims.display_id = parameters(payload.first_chunk().ok_or("has short display parameters")?);
            }
            (CTA_BLOCKS, _) => cta::read_blocks(payload, payload.len(), claims),
            _ => {}
        }
    }
    Ok(())
}

fn parameters(payload: &[u8; 29]) -> Claim {
    // Negative zero means "do not use".
    let nits = |at: usize| {
        let value = f16::from_le_bytes([payload[at], payload[at + 1]]);
        (value.is_finite() && value.is_sign_positive()).then(|| value.to_f64())
    };
    Claim {
        full_screen: nits(21),
        peak: nits(23),
        black: nits(25).filter(|&black| black > 0.0),
        technology: match payload[27] >> 4 & 7 {
            1 => Some(Technology::Lcd),
            2 => Some(Technology::Oled),
            _ => None,
        },
        bits: [None, Some(6), Some(8), Some(10), Some(12), Some(16), None, None][usize::from(payload[27] & 7)],
        gamma: gamma(payload[28]),
    }
}
