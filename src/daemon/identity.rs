//! The names that a screen's state and calibration are stored under.

use control::DisplayMemory;
use formats::panel_data::edid;

use crate::device::laptop::{Screen, ScreenLight};

/// The identity of a screen on any port, and on this one.
pub fn identities(screen: &Screen) -> (String, String) {
    let edid = edid::parse(&screen.edid);
    let own = [Some(edid.identity), edid.serial].into_iter().flatten().collect::<Vec<_>>().join("-");
    let place = screen.connector.replace(|letter: char| !letter.is_ascii_alphanumeric(), "_");
    let on_port = format!("{own}-on-{place}");
    (own, on_port)
}

/// The connectors of those new monitors that must go by their port, as another has their EDID.
///
/// `taken` are the identities in use. The answer does not depend on the order in which known twins come back.
pub fn twins(
    newcomers: &[&Screen],
    mut taken: Vec<String>,
    memories: &[DisplayMemory],
    is_calibrated: impl Fn(&str) -> bool,
) -> Vec<String> {
    let was_here = |screen: &Screen, identity: &str| {
        memories.iter().any(|memory| memory.identity == identity && memory.connector == screen.connector)
    };
    let mut monitors: Vec<_> = newcomers.iter().filter(|it| matches!(it.light, ScreenLight::Monitor(_))).collect();
    monitors.sort_by_cached_key(|screen| !was_here(screen, &identities(screen).0));
    monitors.retain(|screen| {
        let (own, on_port) = identities(screen);
        let was_twin = memories.iter().any(|memory| memory.identity == on_port) || is_calibrated(&on_port);
        let is_twin = own != edid::UNKNOWN_PANEL && (taken.contains(&own) || was_twin && !was_here(screen, &own));
        taken.extend((!is_twin).then_some(own));
        is_twin
    });
    monitors.into_iter().map(|screen| screen.connector.clone()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::device::simulated::monitor::SimulatedMonitor;

    #[test]
    fn twins_keep_their_identities_in_any_order() {
        let at = |connector: &str| Screen { connector: connector.into(), ..SimulatedMonitor::default().screen() };
        let (left, right) = (at("DP-1"), at("DP-2"));
        let (own, on_the_right) = identities(&right);
        let memory = |identity: &str, connector: &str| DisplayMemory {
            identity: identity.into(),
            connector: connector.into(),
            ..DisplayMemory::default()
        };
        let find = |newcomers: &[&Screen], taken: &[&str], memories: &[DisplayMemory]| {
            twins(newcomers, taken.iter().map(|&it| it.into()).collect(), memories, |_| false)
        };
        assert_eq!(find(&[&left, &right], &[], &[]), ["DP-2"]);
        assert_eq!(find(&[&left, &right], &[], &[memory(&own, "DP-2")]), ["DP-1"]);
        assert_eq!(find(&[&right], &[], &[memory(&own, "DP-1")]), [""; 0], "one monitor on another port");

        let known = [memory(&own, "DP-1"), memory(&on_the_right, "DP-2")];
        assert_eq!(find(&[&right], &[], &known), ["DP-2"]);
        assert_eq!(find(&[&left], &[&on_the_right], &known), [""; 0]);
        assert_eq!(twins(&[&right], Vec::new(), &[], |identity| identity == on_the_right), ["DP-2"]);
    }
}
