//! Each parser, with what must hold for whatever it accepts. `tests/mutations.rs` runs these too.

use formats::panel_data::{Calibration, Hardware, PanelFile, edid, resolve, vbt};
use formats::trace::Trace;
use formats::{config, ddc, savings, state, text};
use optics::modes::Tone;
use optics::panel::Panel;
use optics::picture::{Appearance, Shaping, Style, build_lut};

pub type Target = fn(&[u8]);

/// Each has a folder of the same name in `seeds/`.
pub const TARGETS: [(&str, Target); 12] = [
    ("edid", edid_with_checksums),
    ("vbt", video_bios_table),
    ("ddc", monitor_reply),
    ("icc", panel_file),
    ("cgats", panel_file),
    ("table", panel_file),
    ("calibration", panel_file),
    ("quirks", quirks),
    ("config", |bytes| drop(config::parse(bytes))),
    ("state", saved_state),
    ("savings", saved_savings),
    ("trace", |bytes| drop(Trace::read(text::decode(bytes)))),
];

/// No file may make the screen dark or a figure meaningless.
fn assert_usable(panel: &Panel) {
    assert!((0.1..=5000.0).contains(&panel.max_nits.0), "{panel:?}");
    assert!([0.0, 0.01, 0.5, 1.0].map(|setting| panel.nits_at(setting).0).is_sorted(), "{panel:?}");
    let appearance =
        Appearance { style: Style { tone: Tone::Gsdf, ..Style::default() }, white: panel.max_nits, room: None };
    let lut = build_lut(panel, &appearance, &Shaping::default(), appearance.white);
    assert!(lut.levels(255).iter().all(|&level| level > 0.5), "{panel:?}");
}

fn edid_with_checksums(bytes: &[u8]) {
    // Random changes would hardly ever get past the checksums.
    let mut mended = bytes.to_vec();
    for [data @ .., checksum] in mended.as_chunks_mut::<128>().0 {
        *checksum = data.iter().fold(0u8, |sum, &byte| sum.wrapping_sub(byte));
    }
    for edid in [bytes, &mended].map(edid::parse) {
        assert!(edid.identity.chars().all(|letter| letter.is_ascii_alphanumeric() || "-_".contains(letter)));
        assert_usable(&edid.panel());
    }
    assert_eq!(edid::parse(&edid::anonymised(&mended)).serial, None);
}

fn video_bios_table(bytes: &[u8]) {
    // The input's end serves as the head of the panel's EDID.
    let edid = &bytes[bytes.len().saturating_sub(18)..];
    for minimum in [vbt::backlight_minimum(bytes, &[]), vbt::backlight_minimum(bytes, edid)] {
        assert!(minimum.is_none_or(|minimum| minimum <= 64 && bytes.starts_with(b"$VBT")));
    }
}

fn monitor_reply(bytes: &[u8]) {
    assert!(
        ddc::parse_reply(bytes).ok().is_none_or(|brightness| brightness.value <= brightness.max && brightness.max > 0)
    );
}

fn panel_file(bytes: &[u8]) {
    let with_tones = |tones| Calibration { tones, ..Calibration::default() };
    let calibrations = match PanelFile::parse(bytes) {
        Ok(PanelFile::Calibration(calibration)) => vec![calibration],
        Ok(PanelFile::Profile(_, profile)) => {
            vec![with_tones(profile.bare().ok().and_then(|bare| bare.tones)), with_tones(profile.tones)]
        }
        Ok(PanelFile::Table(table)) => vec![
            Calibration { measured: table.shares(table.top()), ..Calibration::default() },
            with_tones(table.profile(table.top()).ok().and_then(|profile| profile.tones)),
        ],
        Ok(PanelFile::Edid(_)) | Err(_) => return,
    };
    for calibration in calibrations.iter().filter(|calibration| calibration.check().is_ok()) {
        assert_eq!(Calibration::parse(&calibration.to_text()).as_ref(), Ok(calibration));
        assert_usable(&resolve(&Hardware::default(), &[], Some(calibration)).panel);
    }
}

fn quirks(bytes: &[u8]) {
    assert_usable(&resolve(&Hardware::default(), &[(String::new(), text::decode(bytes))], None).panel);
}

fn saved_state(bytes: &[u8]) {
    if let Ok(read) = state::parse(bytes) {
        assert_eq!(state::parse(&state::to_bytes(&read).unwrap()).unwrap(), read);
    }
}

fn saved_savings(bytes: &[u8]) {
    if let Ok(account) = savings::parse(bytes) {
        let figures = account.total.figures(account.power.as_ref());
        assert!((0.0..=1.0).contains(&figures.share_saved) && figures.battery_minutes.is_none_or(f64::is_finite));
        assert_eq!(savings::parse(&savings::to_bytes(&account).unwrap()).unwrap(), account);
    }
}
