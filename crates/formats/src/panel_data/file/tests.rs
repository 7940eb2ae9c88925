//! The samples all describe one made-up panel: 250 nits and gamma 2.0, calibrated to 227.6 nits and gamma 2.2.

use optics::panel::Panel;

use super::*;
use crate::panel_data::LevelKind;

const TI3: &str = include_str!("../../../../../fuzz/seeds/cgats/panel.ti3");
const CAL: &str = include_str!("../../../../../fuzz/seeds/cgats/panel.cal");
const ICC: &[u8] = include_bytes!("../../../../../fuzz/seeds/icc/table.icc");
const ICC_WITH_FORMULA: &[u8] = include_bytes!("../../../../../fuzz/seeds/icc/formula.icc");

fn profile(bytes: &[u8]) -> Profile {
    match PanelFile::parse(bytes).unwrap() {
        PanelFile::Profile(_, profile) => profile,
        PanelFile::Table(table) => table.profile(table.top()).unwrap(),
        other => panic!("{other:?}"),
    }
}

#[track_caller]
fn assert_panel(profile: &Profile, nits: f64, gamma: f64) {
    let mut panel = Panel::default();
    profile.tones.as_ref().unwrap().apply(&mut panel).unwrap();
    assert!((profile.white.unwrap().0 - nits).abs() < 1.0, "{:?}", profile.white);
    let gammas = panel.response.map(|response| -response.light(0.5).log2());
    assert!(gammas.iter().all(|found| (found - gamma).abs() < 0.01), "{gammas:?}");
}

#[test]
fn each_format_gives_the_panel_with_and_without_its_curve() {
    for bytes in [TI3.as_bytes(), CAL.as_bytes(), ICC, ICC_WITH_FORMULA] {
        assert_panel(&profile(bytes), 227.6, 2.2);
        assert_panel(&profile(bytes).bare().unwrap(), 250.0, 2.0);
    }
    assert_panel(&profile(include_bytes!("../../../../../fuzz/seeds/table/grey.csv")), 250.0, 2.0);
}

#[test]
fn a_ti3_may_give_no_luminance_or_an_absolute_one() {
    let unstated = TI3.replace("LUMINANCE_XYZ_CDM2", "OTHER");
    assert_eq!(profile(unstated.as_bytes()).white, None);
    assert_eq!(profile(unstated.replace("\"YES\"", "\"NO\"").as_bytes()).white.unwrap().0, 100.0);
}

#[test]
fn a_cal_for_the_native_white_is_read() {
    let native = CAL.replacen("DEVICE_CLASS", "NATIVE_TARGET_WHITE \"\"\nDEVICE_CLASS", 1);
    assert_eq!(profile(native.as_bytes()), profile(CAL.as_bytes()));
}

#[test]
fn an_edid_as_text_reads_like_its_bytes() {
    let edid = include_bytes!("../../../../../fuzz/seeds/edid/oled.bin");
    let mut monitor = edid.to_vec();
    monitor.swap(10, 11);
    let lines = |edid: &[u8], between: &str, line: fn(usize, String) -> String| -> String {
        let hex = |row: &[u8]| row.iter().map(|byte| format!("{byte:02x}")).collect::<Vec<_>>().join(between);
        edid.chunks(16).enumerate().map(|(index, row)| line(16 * index, hex(row))).collect()
    };
    let xrandr = |name, edid| {
        format!("{name} connected 1x1\n\tEDID: \n{}\tmax bpc: 12\n", lines(edid, "", |_, hex| format!("\t\t{hex}\n")))
    };
    let registry = lines(edid, ",", |_, hex| format!("{hex},\\\r\n  "));
    let registry = format!("\u{feff}Windows Registry Editor Version 5.00\r\n\r\n[HKEY]\r\n\"EDID\"=hex:{registry}");
    let blocks = lines(edid, " ", |at, hex| format!("{}{hex}\n", if at % 128 == 0 { "\n" } else { "" }));
    for text in [
        format!("edid-decode (hex):\n{blocks}\n----------------\n\nBlock 0, Base EDID:\n").into_bytes(),
        (xrandr("DP-1", &monitor) + &xrandr("eDP-1", edid)).into(),
        registry.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        lines(edid, "", |_, hex| hex.to_uppercase()).into(),
        lines(edid, ", 0x", |_, hex| format!("0x{hex},\n")).into(),
        lines(edid, " ", |at, hex| format!("{at:08x}: {hex}  ab.: cd\n")).into(),
        lines(edid, " ", |at, hex| format!("{at:08x}  {hex}  |ab.: cd|\n")).into(),
        lines(edid, "\u{a0}", |_, hex| hex + "\n").into(),
        lines(edid, "-", |_, hex| hex + "\n").into(),
        registry.replace("hex:", "hex(3):").into(),
    ] {
        assert_eq!(PanelFile::parse(&text), PanelFile::parse(edid), "{}", String::from_utf8_lossy(&text));
    }
}

#[test]
fn rows_that_hexdump_has_folded_are_unfolded() {
    let row = |at: u64, byte: &str| format!("{at:08x}  00 ff ff ff ff ff ff 00  {}|ab|\n", [byte; 8].concat());
    let found = edid::find_in(&format!("{}*\n{}*\n00000050\n", row(0, "01 "), row(0x30, "02 "))).unwrap();
    assert_eq!(found.chunks_exact(16).map(|row| row[15]).collect::<Vec<_>>(), [1, 1, 1, 2, 2]);
    assert!(edid::find_in(&format!("{}*\n{}", row(0, "01 "), row(u64::MAX, "02 "))).unwrap().len() < 1 << 16);
}

#[test]
fn a_table_is_read_whatever_else_is_in_it() {
    for text in [
        "unit,backlight %,mW,Luminance (cd/m²),note\nA,10,200,5,dim\nA,100,2100,90,\nTotal,,2300,95",
        "white,backlight\n5,10\n90,100\n47.5,Average",
        "level,brightness (avg),note\n10,5,average\n100,90,",
        "level;Leuchtdichte (cd/qm)\n10;5\n100;90",
        "grey,Target nits,Measured nits\n10,4,5\n100,80,90",
        "Luminance level (%),nits\n10,5\n100,90",
        "monitor setting;reading\n10;5 nits\n100;90 nits",
    ] {
        assert_eq!(Table::parse(text.as_bytes()).expect(text).rows, [(10.0, 5.0), (100.0, 90.0)]);
    }
    for sound in ["grey,nits\n0,0.3\n64,15\n64,15\n255,300", "0,1\n48,50\n96,255", "1,20\n25,30\n100,400"] {
        Table::parse(sound.as_bytes()).expect(sound);
    }
}

#[test]
fn a_table_in_windows_1252_gives_the_same_numbers() {
    for text in [
        "Stärke (%);Température (°C);Luminance (cd/m²)\n10;20°;95,5\n100;21°;1\u{a0}250",
        "10\u{a0}%\t95.5\u{a0}cd/m²\n100\u{a0}%\t1’250 cd/m²",
    ] {
        let table = Table::parse(&encoding_rs::WINDOWS_1252.encode(text).0).expect(text);
        assert_eq!((table.rows, table.full_scale), (vec![(10.0, 95.5), (100.0, 1250.0)], Some(100.0)));
    }
}

#[test]
fn a_table_says_what_its_levels_are_only_if_it_can() {
    for (text, kind, full_scale) in [
        ("Nits,Backlight (%)\n5,10\n90,80", Some(LevelKind::Backlight), Some(100.0)),
        ("level,brightness (cd/m2)\n10,5\n80,90", None, None),
        ("grey;white\n-;cd/m²\n10;5\n80;90", Some(LevelKind::Grey), None),
        ("max 127\n10 5\n80 90", Some(LevelKind::Grey), Some(127.0)),
    ] {
        let expected = Table { rows: vec![(10.0, 5.0), (80.0, 90.0)], kind, full_scale };
        assert_eq!(PanelFile::parse(text.as_bytes()), Ok(PanelFile::Table(expected)));
    }
}

#[test]
fn refusals_name_the_cause() {
    let padded = |start: &[u8], size: usize| [start, &vec![b' '; size]].concat();
    for (bytes, message) in [
        (TI3[..600].into(), "cut short"),
        (TI3[..TI3.len() - 40].into(), "cut short"),
        (TI3.replace("SETS 20", "SETS 21").into(), "20 rows, but NUMBER_OF_SETS is 21"),
        (TI3.replace("\n2 6.25", "\n2 six").into(), "line 12: \"six\" is not a number"),
        (TI3.replace("XYZ_Y", "LAB_L").into(), "no XYZ_Y field"),
        (TI3.replace("DISPLAY", "OUTPUT").into(), "not for a display"),
        (CAL.replace("0.85000", "1.85000").into(), "outside 0 to 1"),
        (ICC[..ICC.len() - 8].into(), "cut short"),
        ([&ICC[..12], b"prtr", &ICC[16..]].concat(), "not for an RGB display"),
        (b"level,lux\n1,5\n2,9".into(), "line 2: the readings must be luminance"),
        (b"backlight %,mW\n1,90\n100,2210".into(), "must be luminance in nits (cd/m²), not \"mW\""),
        (b"level,light [mcd/m2]\n1,90\n100,2210".into(), "not \"mcd/m2\""),
        (b"level,luminance (%)\n1,9\n100,100".into(), "not \"%\""),
        (b"level,illuminance\n1,9\n100,100".into(), "not \"illuminance\""),
        (b"1,0.1 W\n100,2.2 W".into(), "not \"W\""),
        (b"level,first,second\n1,5,6\n100,90,91".into(), "name the column of readings"),
        (b"level,old nits,new nits\n1,5,6\n100,90,91".into(), "may be the readings"),
        (b"4.1,1\n180.5,50\n361,100".into(), "seem to be swapped"),
        (b"backlight,milliwatts\n1,90\n100,2210".into(), "not \"milliwatts\""),
        (b"backlight,Leistung (uW)\n1,90\n100,2210".into(), "not \"uW\""),
        (b"backlight,current (A)\n1,90\n100,2210".into(), "not \"A\""),
        (b"backlight,luminance (foot-lamberts)\n1,9\n100,90".into(), "not \"lamberts\""),
        (b"1,5\n10,40\n50,200\n100,4000".into(), "line 4: 4000 nits is far out of line"),
        (b"0,0\n50,200\n100,4000".into(), "line 3: 4000 nits is far out of line"),
        (b"1,4\n25,1000\n50,200\n100,400".into(), "line 2: 1000 nits is far out of line"),
        (b"1,4\n25,100\n50,200\n100,4000".into(), "line 4: 4000 nits is far out of line"),
        (b"Block 0, Base EDID:\n  Gamma: 2.20".into(), "lacks its bytes"),
        (b"1,5,5\n2,9".into(), "line 1: more than two numbers"),
        (b"1,5\n2,-9".into(), "line 2: -9 nits at level 2 is impossible"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\r".into(), "not an EDID"),
        (b"1\0,\x005\0".into(), "UTF-8"),
        (vec![], "empty"),
        (padded(ICC, 16 << 20), "limit of 16777216 bytes"),
        (padded(b"CTI3\n", 8 << 20), "limit of 8388608 bytes"),
        (padded(b"1,2\n", 1 << 20), "limit of 1048576 bytes"),
        (padded(b"\0\xff\xff\xff\xff\xff\xff\0", 32 << 10), "limit of 32768 bytes"),
    ] {
        let error = PanelFile::parse(&bytes).unwrap_err();
        assert!(error.contains(message), "{message}: {error}");
    }
}
