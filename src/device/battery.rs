//! What the laptop draws from its batteries.

use std::path::{Path, PathBuf};
use std::time::Duration;

use rustix::time::{ClockId, clock_gettime};

use super::files::attribute;

const POWER_SUPPLIES: &str = "/sys/class/power_supply";
/// ACPI's battery driver asks the firmware no more often than this.
const READ_INTERVAL: Duration = Duration::from_secs(1);
/// More than this is a driver's way of saying that it does not know.
const MOST_WATTS: f64 = 500.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Discharge {
    /// On a clock that runs on during sleep.
    pub seconds: f64,
    pub watts: f64,
}

/// Waits a second, and reads on another thread, since the firmware can be slow to answer.
pub async fn next_discharge() -> Result<Discharge, String> {
    tokio::time::sleep(READ_INTERVAL).await;
    let read = tokio::task::spawn_blocking(|| watts_drawn(POWER_SUPPLIES.as_ref()));
    let watts = read.await.map_err(|error| error.to_string())??;
    let now = clock_gettime(ClockId::Boottime);
    Ok(Discharge { seconds: now.tv_sec as f64 + now.tv_nsec as f64 / 1e9, watts })
}

/// The sum over the batteries that are discharging. Of two, most laptops empty one at a time.
fn watts_drawn(supplies: &Path) -> Result<f64, String> {
    let says = |supply: &Path, name, value| attribute::<String>(supply, name).is_some_and(|text| text == value);
    let listed = supplies.read_dir().map_err(|error| format!("cannot list {}: {error}", supplies.display()))?;
    let mut batteries: Vec<PathBuf> = listed.flatten().map(|entry| entry.path()).collect();
    // A mouse or a pen has a battery too.
    batteries.retain(|supply| {
        says(supply, "type", "Battery") && !says(supply, "scope", "Device") && says(supply, "status", "Discharging")
    });
    if batteries.is_empty() {
        return Err("no battery is discharging".into());
    }
    batteries.sort();
    let unknown = |battery: &Path| format!("{} gives no power_now, or current_now and voltage_now", battery.display());
    batteries.iter().map(|battery| watts_of(battery).ok_or_else(|| unknown(battery))).sum()
}

fn watts_of(battery: &Path) -> Option<f64> {
    // In millionths. Discharge is negative in the kernel's ABI, and positive from ACPI.
    let value = |name| attribute::<i64>(battery, name).map(|millionths| (millionths as f64 / 1e6).abs());
    let power = value("power_now").filter(|watts| *watts <= MOST_WATTS);
    let product = || Some(value("current_now")? * value("voltage_now")?).filter(|watts| *watts <= MOST_WATTS);
    power.filter(|watts| *watts > 0.0).or_else(product).or(power)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each supply is `name=value` pairs with spaces between. It is a discharging battery unless they say otherwise.
    fn drawn(supplies: &[&str]) -> Result<f64, String> {
        let folder = tempfile::tempdir().unwrap();
        for (number, attributes) in supplies.iter().enumerate() {
            let supply = folder.path().join(format!("BAT{number}"));
            std::fs::create_dir(&supply).unwrap();
            for pair in ["type=Battery", "status=Discharging"].into_iter().chain(attributes.split(' ')) {
                let (name, value) = pair.split_once('=').unwrap();
                std::fs::write(supply.join(name), format!("{value}\n")).unwrap();
            }
        }
        watts_drawn(folder.path())
    }

    #[test]
    fn takes_power_or_current_of_either_sign() {
        for attributes in [
            "power_now=6000000 current_now=1 voltage_now=1",
            "power_now=-6000000",
            "current_now=500000 voltage_now=12000000",
            "current_now=-500000 voltage_now=12000000",
            "power_now=0 current_now=500000 voltage_now=12000000",
            "power_now=4294967295 current_now=500000 voltage_now=12000000",
        ] {
            assert_eq!(drawn(&[attributes]), Ok(6.0), "{attributes}");
        }
    }

    #[test]
    fn adds_up_the_laptops_own_discharging_batteries() {
        let others =
            ["status=Unknown power_now=9000000", "scope=Device power_now=9000000", "type=USB power_now=9000000"];
        let own = ["power_now=2000000", "current_now=250000 voltage_now=12000000", "power_now=0"];
        assert_eq!(drawn(&[own, others].concat()), Ok(5.0));
        assert_eq!(drawn(&others), Err("no battery is discharging".into()));
    }

    #[test]
    fn names_a_battery_that_does_not_say() {
        for attributes in ["current_now=500000", "power_now=unknown", "current_now=65535000 voltage_now=12000000"] {
            assert!(drawn(&["power_now=2000000", attributes]).unwrap_err().contains("BAT1 gives no power_now"));
        }
    }
}
