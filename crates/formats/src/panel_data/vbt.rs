//! Intel's Video BIOS Table, as far as the backlight's minimum, read the way that i915 and xe read it.
//!
//! The layout is in the kernel's `intel_vbt_defs.h`. Each block has an entry for each of 16 panel types.

/// Its size is a 16-bit field, and the kernel may hand over a larger buffer around it.
pub const SIZE_LIMIT: usize = 128 << 10;

const PANEL_OPTIONS: u8 = 40;
const PANEL_POINTERS: u8 = 41;
const PANEL_DATA: u8 = 42;
const BACKLIGHT: u8 = 43;
const MIPI_SEQUENCE: u8 = 53;

const PANEL_TYPES: usize = 16;
/// The panel type that says: take the entry with this panel's product ID.
const BY_PRODUCT_ID: u8 = 0xff;
/// Maker, product, serial number, week and year, as at offset 8 of an EDID.
const PRODUCT_ID_SIZE: usize = 10;

/// The tables in the backlight block.
const ENTRY_SIZE: usize = 6;
const ENTRIES: usize = 1;
const CONTROL_METHODS: usize = ENTRIES + PANEL_TYPES * (ENTRY_SIZE + 1);
const LEVELS: usize = CONTROL_METHODS + PANEL_TYPES;
const MINIMUMS: usize = LEVELS + PANEL_TYPES * 4;
const PRECISIONS: usize = MINIMUMS + PANEL_TYPES * 4;

const PWM: u8 = 2;
/// Control methods that send the level to the panel as a number, from 0: DSI's commands and VESA's AUX interface.
const NOT_BY_PWM: [u8; 2] = [3, 5];
/// The driver believes no minimum above a quarter.
const HIGHEST_MINIMUM: u8 = 64;

/// The PWM duty at `brightness` 0, out of 255. `None` if the table is malformed or describes no PWM backlight.
///
/// `edid` is the first built-in panel's. A table that goes by EDID gives its first entry for a panel it does not list.
pub fn backlight_minimum(bytes: &[u8], edid: &[u8]) -> Option<u8> {
    let table = DataBlocks::of(bytes)?;
    let panel = table.panel_type(edid);
    let (_, block) = table.find(BACKLIGHT)?;
    // The driver pads a short block with zeros.
    let byte = |at: usize| block.get(at).copied().unwrap_or(0);
    let word = |at: usize| u16::from_le_bytes([byte(at), byte(at + 1)]);

    let entry = ENTRIES + panel * ENTRY_SIZE;
    let bypasses_pwm = table.version >= 191 && NOT_BY_PWM.contains(&(byte(CONTROL_METHODS + panel) & 0xf));
    if usize::from(byte(0)) != ENTRY_SIZE || byte(entry) & 3 != PWM || bypasses_pwm {
        return None;
    }
    let is_16_bit = match table.version {
        ..234 => return Some(byte(entry + 3).min(HIGHEST_MINIMUM)),
        234..236 => word(LEVELS + panel * 4) > 255,
        236.. => byte(PRECISIONS + panel) == 16,
    };
    // The driver divides by 255, not 257, and keeps only the low byte.
    let [minimum, _] = (word(MINIMUMS + panel * 4) / if is_16_bit { 255 } else { 1 }).to_le_bytes();
    Some(minimum.min(HIGHEST_MINIMUM))
}

/// The BIOS Data Block: a header, then numbered blocks. Offsets within it count from its start.
struct DataBlocks<'a> {
    bytes: &'a [u8],
    version: usize,
    first_block: usize,
}

impl<'a> DataBlocks<'a> {
    fn of(table: &'a [u8]) -> Option<Self> {
        let table = table.get(..number::<2>(table, 24)?).filter(|table| table.starts_with(b"$VBT"))?;
        let rest = table.get(number::<4>(table, 28)?..)?;
        let [version, first_block, size] = [16, 18, 20].map(|at| number::<2>(rest, at));
        Some(Self { bytes: rest.get(..size?)?, version: version?, first_block: first_block? })
    }

    /// The block's offset and contents.
    fn find(&self, wanted: u8) -> Option<(usize, &'a [u8])> {
        let mut at = self.first_block;
        loop {
            let &[id, _, _, first_byte] = self.bytes.get(at..)?.first_chunk()?;
            let has_long_size = id == MIPI_SEQUENCE && first_byte >= 3;
            let size = if has_long_size { number::<4>(self.bytes, at + 4) } else { number::<2>(self.bytes, at + 1) }?;
            let contents = self.bytes[at + 3..].get(..size)?;
            if id == wanted {
                return Some((at + 3, contents));
            }
            at += 3 + size;
        }
    }

    fn panel_type(&self, edid: &[u8]) -> usize {
        match self.find(PANEL_OPTIONS).and_then(|(_, options)| options.first()) {
            Some(&BY_PRODUCT_ID) => self.panel_type_listed_for(edid).unwrap_or(0),
            Some(&stated) if usize::from(stated) < PANEL_TYPES => stated.into(),
            _ => 0,
        }
    }

    /// An entry with the panel's date of manufacture wins over one with no date.
    fn panel_type_listed_for(&self, edid: &[u8]) -> Option<usize> {
        let dated: [u8; PRODUCT_ID_SIZE] = *edid.get(8..)?.first_chunk()?;
        let mut undated = dated;
        undated[8..].fill(0);
        let listed: Vec<_> = (0..PANEL_TYPES).map(|panel| self.product_id(panel)).collect::<Option<_>>()?;
        [dated, undated].iter().find_map(|wanted| listed.iter().position(|id| id == wanted))
    }

    fn product_id(&self, panel: usize) -> Option<[u8; PRODUCT_ID_SIZE]> {
        let (start, data) = self.find(PANEL_DATA)?;
        let at = match self.find(PANEL_POINTERS) {
            // After a count, each panel has three pointers of three bytes. The third leads to its ID.
            Some((_, pointers)) => number::<2>(pointers, 1 + panel * 9 + 6)?.checked_sub(start)?,
            // Newer tables have no pointers: each panel has 66 bytes, which end in its ID.
            None if self.version >= 155 => (panel + 1) * 66 - PRODUCT_ID_SIZE,
            None => return None,
        };
        data.get(at..)?.first_chunk().copied()
    }
}

/// A little-endian number of `SIZE` bytes.
fn number<const SIZE: usize>(bytes: &[u8], at: usize) -> Option<usize> {
    let digits: &[u8; SIZE] = bytes.get(at..)?.first_chunk()?;
    Some(digits.iter().rev().fold(0, |number, &digit| number << 8 | usize::from(digit)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::panel_data::vbt_samples::*;

    #[test]
    fn each_version_keeps_the_minimum_in_its_own_way() {
        // For panel type 2.
        let (kind, old, method, level, new, precision) = (13, 16, 115, 137, 201, 259);
        let cases: [(u16, &[Change], Option<u8>); 16] = [
            (233, &[], Some(12)),
            (233, &[(old, &[255])], Some(64)),
            (234, &[], Some(32)),
            (234, &[(level, &[0, 1]), (new, &[6, 6])], Some(6)),
            (235, &[(precision, &[16])], Some(32)),
            (236, &[(level, &[0, 1])], Some(32)),
            (236, &[(precision, &[16]), (new, &1530_u16.to_le_bytes())], Some(6)),
            (251, &[(precision, &[16]), (new, &[0, 128])], Some(64)),
            (251, &[(precision, &[16]), (new, &[255, 255])], Some(1)),
            (251, &[(kind, &[0])], None),
            (251, &[(kind, &[0b110])], Some(32)),
            (251, &[(0, &[7])], None),
            (251, &[(method, &[0x12])], Some(32)),
            (251, &[(method, &[5])], None),
            (191, &[(method, &[3])], None),
            (190, &[(method, &[3])], Some(12)),
        ];
        for (version, changes, minimum) in cases {
            let bytes = table(version, &[options(2), backlight(changes)]);
            assert_eq!(backlight_minimum(&bytes, &[]), minimum, "{version} {changes:?}");
        }
    }

    #[test]
    fn blocks_may_be_short_missing_or_of_the_long_kind() {
        let short = (43, backlight(&[]).1[..113].to_vec());
        assert_eq!(backlight_minimum(&table(228, &[short, options(15)]), &[]), Some(25));
        assert_eq!(backlight_minimum(&table(228, &[backlight(&[])]), &[]), Some(10));
        assert_eq!(backlight_minimum(&table(228, &[options(16), backlight(&[])]), &[]), Some(10));
        assert_eq!(backlight_minimum(&table(228, &[options(2)]), &[]), None);
        let mut long = table(228, &[(53, vec![3, 7, 0, 0, 0, 9, 9]), options(2), backlight(&[])]);
        long[71] = 0;
        assert_eq!(backlight_minimum(&long, &[]), Some(12));
    }

    #[test]
    fn a_table_may_leave_the_panel_type_to_the_edid() {
        let edid = |id: &[u8]| [&[0; 8], id].concat();
        for (stride, has_pointers) in [(66, false), (74, true)] {
            let mut data = vec![0; 16 * stride];
            data[4 * stride - 10..][..10].copy_from_slice(b"PRODUCT1\0\0");
            data[8 * stride - 10..][..10].copy_from_slice(b"PRODUCT1wy");
            let pointer = |panel: usize| [&[0; 6][..], &(25 + panel as u16 * 74 + 64).to_le_bytes(), &[10]].concat();
            let pointers = has_pointers.then(|| (41, [3].into_iter().chain((0..16).flat_map(pointer)).collect()));
            let blocks: Vec<_> = [(42, data), options(255), backlight(&[])].into_iter().chain(pointers).collect();
            let bytes = table(228, &blocks);
            for (id, minimum) in [(b"PRODUCT1wy", 17), (b"PRODUCT1zz", 13), (b"PRODUCT2wy", 10)] {
                assert_eq!(backlight_minimum(&bytes, &edid(id)), Some(minimum));
            }
            assert_eq!(backlight_minimum(&bytes, &[]), Some(10));
        }
    }

    #[test]
    fn a_cut_or_foreign_table_gives_nothing() {
        let whole = with_minimum(6);
        assert_eq!(backlight_minimum(&[&whole[..], &[0xff; 100]].concat(), &[]), Some(6));
        assert!((0..whole.len()).all(|length| backlight_minimum(&whole[..length], &[]).is_none()));
        // The signature, and the high bytes of the sizes and offsets.
        for at in [0, 25, 31, 67, 69, 79] {
            let mut bytes = whole.clone();
            bytes[at] = 0xff;
            assert_eq!(backlight_minimum(&bytes, &[]), None, "{at}");
        }
    }
}
