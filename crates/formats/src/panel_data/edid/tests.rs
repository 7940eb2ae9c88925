use super::*;
use crate::panel_data::{Hardware, resolve};

fn block(start: &[u8]) -> Vec<u8> {
    let mut block = start.to_vec();
    block.resize(BLOCK - 1, 0);
    block.push(checksum(&block).wrapping_neg());
    block
}

/// Panel TST0001: 8 bits, gamma 2.4, sRGB.
pub fn edid_with(extensions: &[Vec<u8>]) -> Vec<u8> {
    let mut base = HEADER.to_vec();
    base.extend([0x52, 0x74, 1, 0, 0, 0, 0, 0, 1, 34, 1, 4, 0xa5, 30, 19, 140, 6]);
    base.extend([0xee, 0x91, 0xa3, 0x54, 0x4c, 0x99, 0x26, 0x0f, 0x50, 0x54]);
    base.resize(126, 0);
    base.push(extensions.len() as u8);
    [block(&base), extensions.concat()].concat()
}

pub fn cta(blocks: &[u8]) -> Vec<u8> {
    block(&[&[2, 3, 4 + blocks.len() as u8, 0], blocks].concat())
}

fn display_id(tag: u8, payload: &[u8]) -> Vec<u8> {
    block(&[&[0x70, 0x20, 3 + payload.len() as u8, 2, 0, tag, 0, payload.len() as u8], payload].concat())
}

fn parameters(nits: [f32; 3], technology: u8) -> Vec<u8> {
    let nits = nits.map(|value| half::f16::from_f32(value).to_le_bytes());
    display_id(0x21, &[&[0; 21], nits.as_flattened(), &[technology << 4, 120]].concat())
}

fn amd(flags: u8, peak: u8) -> Vec<u8> {
    cta(&[0x6d, 0x1a, 0, 0, 3, 1, 48, 120, 0, flags, peak, 80, 0, 0])
}

/// 800 nits in a window, 400 on the whole screen.
pub const HDR: [u8; 7] = [0xe6, 6, 1, 1, 128, 96, 51];

#[test]
fn reads_the_base_block() {
    let edid = parse(&edid_with(&[]));
    assert_eq!((edid.identity.as_str(), edid.gamma, edid.bits), ("TST0001", Some(2.4), Some(8)));
    assert!((edid.primaries.unwrap()[1][1] - 0.7152).abs() < 0.002);
    assert_eq!((edid.panel().source, edid.warnings.len()), (NitsSource::Assumed, 0));
}

#[test]
fn takes_the_full_screen_figure_from_the_best_source() {
    use Technology::{Lcd, Oled};
    for (extensions, nits, technology) in [
        (vec![cta(&HDR)], Some(400.0), None),
        (vec![display_id(0x81, &HDR)], Some(400.0), None),
        (vec![cta(&HDR), parameters([350.0, 600.0, 0.001], 2)], Some(350.0), Some(Oled)),
        (vec![parameters([-0.0; 3], 1), amd(0, 0)], None, Some(Lcd)),
        (vec![parameters([f32::NAN, 1.0, 0.0], 0), cta(&HDR)], Some(400.0), None),
        (vec![amd(0, 96)], Some(400.0), None),
        (vec![amd(0x80, 128)], None, Some(Oled)),
        (vec![display_id(0x0c, &[0x50; 13])], None, Some(Oled)),
    ] {
        let edid = parse(&edid_with(&extensions));
        assert_eq!((edid.max_nits, edid.technology, edid.warnings), (nits.map(Nits), technology, vec![]));
    }
    let panel = parse(&edid_with(&[cta(&HDR)])).panel();
    assert_eq!((panel.source, panel.max_nits), (NitsSource::Edid, Nits(400.0)));
    assert!((panel.black - 0.0008).abs() < 1e-9);
}

#[test]
fn any_cut_or_flipped_bit_falls_back_with_a_warning() {
    let whole = edid_with(&[cta(&HDR)]);
    let cut = (0..whole.len()).map(|length| whole[..length].to_vec());
    let flipped = (HEADER.len()..whole.len()).map(|index| {
        let mut bytes = whole.clone();
        bytes[index] ^= 0x10;
        bytes
    });
    for bytes in cut.chain(flipped).chain([whole.repeat(129)]) {
        let edid = parse(&bytes);
        assert_eq!((edid.panel().source, edid.warnings.len()), (NitsSource::Assumed, 1), "{bytes:x?}");
    }
    assert_eq!(parse(&whole[..200]).identity, "TST0001");
}

/// Changes to the base block, as an offset and bytes.
type Patch = (usize, &'static [u8]);
const SAMSUNG: Patch = (8, &[0x4c, 0x83]);
const DCI_P3: Patch = (27, &[0xae, 0x52, 0x44, 0xb0]);
const DEEP_BLACK: [u8; 7] = [0xe6, 6, 1, 1, 96, 96, 7];

fn patched(patches: &[Patch], extensions: &[Vec<u8>]) -> Vec<u8> {
    let mut bytes = edid_with(extensions);
    for (at, patch) in patches {
        bytes[*at..][..patch.len()].copy_from_slice(patch);
    }
    [&block(&bytes[..BLOCK - 1]), &bytes[BLOCK..]].concat()
}

#[test]
fn weighs_every_sign_of_an_oled() {
    use Technology::{Doubtful, Lcd, Oled};
    let (flat, peaky, deep) = (|| cta(&[0xe6, 6, 1, 1, 96, 96, 40]), || cta(&HDR), || cta(&DEEP_BLACK));
    let says_lcd = || parameters([-0.0; 3], 1);
    for (patches, extensions, technology) in [
        (&[(57, &b"\xfe\0ATNA40JU01"[..])][..], vec![says_lcd()], Some(Oled)),
        (&[(57, b"\xfc\0Amoled 14")], vec![], Some(Oled)),
        (&[SAMSUNG], vec![deep()], Some(Oled)),
        (&[SAMSUNG, DCI_P3], vec![peaky()], Some(Oled)),
        (&[SAMSUNG, DCI_P3], vec![], Some(Doubtful)),
        (&[DCI_P3], vec![peaky()], Some(Doubtful)),
        (&[], vec![deep()], Some(Doubtful)),
        (&[], vec![says_lcd(), amd(0x80, 128)], Some(Doubtful)),
        (&[DCI_P3], vec![deep(), amd(0x40, 128)], Some(Lcd)),
        (&[DCI_P3], vec![peaky(), says_lcd()], Some(Lcd)),
        (&[], vec![display_id(0x0c, &[0x14; 13])], Some(Lcd)),
        (&[], vec![display_id(0x0c, &[0; 13])], None),
        (&[DCI_P3], vec![flat()], None),
        (&[SAMSUNG], vec![flat()], None),
        (&[], vec![peaky()], None),
    ] {
        let edid = parse(&patched(patches, &extensions));
        assert_eq!((edid.technology, edid.warnings), (technology, vec![]), "{patches:x?} {extensions:x?}");
    }
}

#[test]
fn the_driver_has_a_say_and_a_quirk_the_last_word() {
    use Technology::{Doubtful, Lcd, Oled};
    let (lcd, doubtful) = (edid_with(&[parameters([-0.0; 3], 1)]), edid_with(&[cta(&DEEP_BLACK)]));
    let quirk = [(String::new(), "version = 1\n[[quirk]]\nwhy = 'its data sheet'\ntechnology = 'lcd'".into())];
    for (edid, technology, expected) in [
        (None, Some(Oled), Oled),
        (None, Some(Doubtful), Doubtful),
        (Some(&lcd[..]), Some(Oled), Oled),
        (Some(&lcd), Some(Doubtful), Lcd),
        (Some(&doubtful), None, Doubtful),
    ] {
        let hardware = Hardware { edid, technology, ..Hardware::default() };
        assert_eq!(resolve(&hardware, &[], None).panel.technology, expected);
        assert_eq!(resolve(&hardware, &quirk, None).panel.technology, Lcd);
    }
}

#[test]
fn an_anonymised_edid_says_the_same_without_its_serial_numbers() {
    const SECRET: [u8; 4] = *b"4711";
    let container_id = [&[0x68, 0x5c, 0x12, 0xca, 3][..], &SECRET].concat();
    let product = [&[0x70, 0x20, 15, 0, 0, 0x20, 0, 12, 1, 2, 3, 4, 5][..], &SECRET, &[0; 3]].concat();
    let mut edid =
        edid_with(&[cta(&[&container_id[..], &HDR].concat()), block(&product), block(&[0xf0, b'4', b'7', b'1', b'1'])]);
    edid[12..16].copy_from_slice(&SECRET);
    edid[108..117].copy_from_slice(b"\0\0\0\xff\x004711");
    edid[127] = edid[..127].iter().fold(0, |sum: u8, &byte| sum.wrapping_sub(byte));
    let (original, anonymous) = (parse(&edid), anonymised(&edid));
    assert!(original.serial.is_some() && original.max_nits.is_some());
    assert!(!anonymous.windows(4).any(|bytes| bytes == SECRET));
    assert_eq!(parse(&anonymous), Edid { identity: "TST0001".into(), serial: None, ..original });
}
