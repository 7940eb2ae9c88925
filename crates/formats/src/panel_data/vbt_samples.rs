//! Video BIOS tables for tests.

pub type Block = (u8, Vec<u8>);
/// An offset, and the bytes to put there.
pub type Change<'a> = (usize, &'a [u8]);

pub fn table(version: u16, blocks: &[Block]) -> Vec<u8> {
    let size = |bytes: usize| (bytes as u16).to_le_bytes();
    let blocks = blocks.iter().map(|(id, contents)| [&[*id][..], &size(contents.len()), contents].concat());
    let blocks = blocks.collect::<Vec<_>>().concat();
    let header = [&b"$VBT TEST           "[..], &[100, 0, 48, 0], &size(70 + blocks.len()), &[0, 0, 48], &[0; 19]];
    let data = [&b"BIOS_DATA_BLOCK "[..], &version.to_le_bytes(), &[22, 0], &size(22 + blocks.len()), &blocks];
    [header.concat(), data.concat()].concat()
}

/// PWM from the display engine. Panel type n has the minimum 10 + n in the old field, and 30 + n in the new.
pub fn backlight(changes: &[Change]) -> Block {
    let each = |entry: fn(u8) -> Vec<u8>| (0..16).flat_map(entry).collect::<Vec<_>>();
    let (entries, minimums) = (each(|n| vec![2, 200, 0, 10 + n, 0, 0]), each(|n| vec![30 + n, 0, 0, 0]));
    let mut block =
        [&[6][..], &entries, &[255; 16], &[2; 16], &[255, 0, 0, 0].repeat(16), &minimums, &[8; 16]].concat();
    for (at, bytes) in changes {
        block[*at..][..bytes.len()].copy_from_slice(bytes);
    }
    (43, block)
}

pub fn options(panel_type: u8) -> Block {
    (40, vec![panel_type, 0, 0, 0])
}

pub fn with_minimum(minimum: u8) -> Vec<u8> {
    table(228, &[options(0), backlight(&[(4, &[minimum])])])
}
