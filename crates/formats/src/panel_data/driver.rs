//! What each backlight driver's own arithmetic says of its curve.

use optics::curve::Curve;
use optics::knowledge::{CurveKnowledge, CurveSource, ReadBackScale, UnknownFloor};
use optics::modes::NitsSource;
use optics::panel::Panel;
use optics::units::Nits;

use super::hardware::Hardware;

/// Minimum PWM duties, out of 255. Of 321 video BIOS tables the median is 6, and all but five are 16 or less.
const INTEL_FLOOR: u8 = 6;
const HIGHEST_USUAL_FLOOR: u8 = 16;
/// `AMDGPU_DM_DEFAULT_MIN_BACKLIGHT`.
const AMDGPU_FLOOR: u8 = 12;
/// The share of full light that a monitor is taken to give at a brightness of 0. It is a guess.
const MONITOR_FLOOR: f64 = 0.15;
const PWM_RANGE: u32 = 0xffff;
/// The range of a backlight in nits whose EDID gives the kernel none.
const UNSTATED_MAX_NITS: u32 = 512;

fn duty(out_of_255: u8) -> f64 {
    f64::from(out_of_255) / 255.0
}

/// `has_peak` is whether anything says how bright the panel is.
pub(super) fn apply(hardware: &Hardware, has_peak: bool, panel: &mut Panel) {
    let (name, max) = (hardware.backlight, hardware.max_brightness);
    let is_intel = name == "intel_backlight" || name.starts_with("card") && name.ends_with("-backlight");
    panel.knowledge = match hardware.vbt_minimum {
        _ if hardware.is_monitor => {
            raise(panel, MONITOR_FLOOR);
            CurveKnowledge::exact(CurveSource::UsualMonitor)
        }
        _ if name.is_empty() || name == "simulated" => CurveKnowledge::exact(CurveSource::Ideal),
        _ if name == "apple-panel-bl" => {
            count_in_nits(panel, max.into());
            CurveKnowledge::exact(CurveSource::DriverNits)
        }
        // Through the DPCD the range is in nits, but outside HDR it may still drive the PWM.
        minimum if is_intel && max == hardware.kernel_max_nits().unwrap_or(UNSTATED_MAX_NITS) => {
            if hardware.kernel_max_nits().is_some() && has_peak {
                count_in_nits(panel, max.into());
            }
            let most = duty(minimum.unwrap_or(HIGHEST_USUAL_FLOOR));
            let floor = UnknownFloor { in_curve: 0.0, likely: most / 2.0, most };
            CurveKnowledge { source: CurveSource::DriverNits, floor: Some(floor), read_back: None }
        }
        Some(minimum) if is_intel => {
            raise(panel, duty(minimum));
            CurveKnowledge::exact(CurveSource::VideoBios)
        }
        _ if name.starts_with("amdgpu_bl") => amdgpu(max, panel),
        _ if is_intel || hardware.scale.trim() == "linear" => {
            // Where the peak is assumed, nits are only a scale, and a guess is no reason to bend it.
            let in_curve = if has_peak { duty(INTEL_FLOOR) } else { 0.0 };
            raise(panel, in_curve);
            let floor = UnknownFloor { in_curve, likely: duty(INTEL_FLOOR), most: duty(HIGHEST_USUAL_FLOOR) };
            CurveKnowledge { source: CurveSource::UsualFloor, floor: Some(floor), read_back: None }
        }
        _ => CurveKnowledge::exact(CurveSource::Unknown),
    };
}

/// `actual_brightness` shows the firmware's curve, but not the floor beneath it.
fn amdgpu(max: u32, panel: &mut Panel) -> CurveKnowledge {
    if max > PWM_RANGE {
        // Millinits go through the firmware's curve too.
        count_in_nits(panel, f64::from(max) / 1000.0);
        bend(panel, |light| light);
        let read_back = Some(ReadBackScale { darkest: 0.0, brightest: 1.0, full: 1.0 });
        return CurveKnowledge { source: CurveSource::ReadBack, floor: None, read_back };
    }
    // Some kernels count from the floor to the top, which gives the floor away.
    let missing = PWM_RANGE - max;
    let stated =
        u8::try_from(missing / 257).ok().filter(|floor| missing.is_multiple_of(257) && (1..=64).contains(floor));
    let floor = duty(stated.unwrap_or(AMDGPU_FLOOR));
    // Those still convert as if the range were whole, so they never reach full duty.
    let full = if stated.is_some() { f64::from(PWM_RANGE) / f64::from(max) } else { 1.0 };
    bend(panel, |light| light / full);
    raise(panel, floor);
    CurveKnowledge {
        source: CurveSource::ReadBack,
        floor: stated.is_none().then(|| UnknownFloor {
            in_curve: floor,
            likely: floor,
            most: duty(HIGHEST_USUAL_FLOOR),
        }),
        read_back: Some(ReadBackScale { darkest: floor, brightest: 1.0, full }),
    }
}

/// A figure of the user's outranks the driver's.
fn count_in_nits(panel: &mut Panel, max_nits: f64) {
    if panel.source >= NitsSource::Edid {
        panel.max_nits = Nits(max_nits);
        panel.source = NitsSource::Driver;
    }
}

/// Puts the curve on a floor.
fn raise(panel: &mut Panel, floor: f64) {
    if floor > 0.0 {
        bend(panel, |light| 1.0 - (1.0 - floor) * (1.0 - light));
    }
}

fn bend(panel: &mut Panel, new_light: impl Fn(f64) -> f64) {
    let points = panel.backlight.as_ref().map_or(&[(0.0, 0.0), (1.0, 1.0)][..], Curve::points);
    let bent: Vec<_> = points.iter().map(|&(setting, light)| (setting, new_light(light))).collect();
    panel.backlight = bent.try_into().ok();
}
