//! The blocks that an EDID is made of.

pub const BLOCK: usize = 128;
pub const HEADER: [u8; 8] = [0, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0];

/// Whether the bytes start like an EDID. As in the kernel, two of the header's bytes may be wrong.
pub fn recognise(bytes: &[u8]) -> bool {
    bytes.iter().zip(HEADER).filter(|(byte, expected)| *byte == expected).count() >= 6
}

pub fn checksum(bytes: &[u8]) -> u8 {
    bytes.iter().fold(0, |sum, &byte| sum.wrapping_add(byte))
}
