//! An EDID that does not tell one screen from another of its model.
//!
//! Serial numbers and container IDs lie in many kinds of block, so only the blocks that nitsd reads are kept.

use super::block::{BLOCK, checksum, recognise};
use super::{cta, display_id};

/// It parses as the original does, apart from the serial numbers.
pub fn anonymised(bytes: &[u8]) -> Vec<u8> {
    let mut blocks = bytes.as_chunks::<BLOCK>().0.iter().take(256).copied().collect::<Vec<_>>();
    if !recognise(bytes) {
        blocks.clear();
    }
    for (number, block) in blocks.iter_mut().enumerate() {
        let sum = checksum(block);
        match block[0] {
            _ if number == 0 => blank_base(block),
            cta::TAG => {
                let length = usize::from(block[2]).saturating_sub(4);
                blank_cta_blocks(&mut block[4..BLOCK - 1], length);
            }
            display_id::TAG => blank_display_id(block),
            _ => block[1..].fill(0),
        }
        // A wrong checksum stays wrong.
        block[BLOCK - 1] = sum.wrapping_sub(checksum(&block[..BLOCK - 1]));
    }
    blocks.concat()
}

fn blank_base(base: &mut [u8; BLOCK]) {
    // The serial number, and the week and the year of manufacture.
    base[12..18].fill(0);
    for descriptor in base[54..126].as_chunks_mut::<18>().0 {
        if !matches!(descriptor, [0, 0, 0, 0xfc | 0xfe, ..] | [1..=255, ..] | [_, 1..=255, ..]) {
            descriptor.fill(0);
        }
    }
}

fn blank_cta_blocks(bytes: &mut [u8], length: usize) {
    let mut start = 0;
    while start < length.min(bytes.len()) {
        let (tag, end) = (bytes[start] >> 5, (start + 1 + usize::from(bytes[start] & 31)).min(bytes.len()));
        match (tag, &mut bytes[start + 1..end]) {
            (cta::EXTENDED, [cta::HDR_STATIC_METADATA, ..]) | (cta::VENDOR, [0x1a, 0, 0, ..]) => {}
            (_, payload) => payload.fill(0),
        }
        start = end;
    }
    bytes[start..].fill(0);
}

fn blank_display_id(block: &mut [u8; BLOCK]) {
    let end = (5 + usize::from(block[2])).min(BLOCK - 1);
    let (mut rest, after) = block[5..].split_at_mut(end - 5);
    after.fill(0);
    while let [tag, _revision, length, after @ ..] = rest {
        let (payload, next) = after.split_at_mut(usize::from(*length).min(after.len()));
        match *tag {
            display_id::DEVICE_DATA | display_id::DISPLAY_PARAMETERS => {}
            display_id::CTA_BLOCKS => blank_cta_blocks(payload, usize::from(*length)),
            _ => payload.fill(0),
        }
        rest = next;
    }
}
