//! The savings file: the sums of each recent day and of all time, and the backlight's measured watts.

use chrono::NaiveDate;
use optics::power::account::Account;

use super::state::{File, StateError};

pub const SIZE_LIMIT: usize = 64 * 1024;
const VERSION: u32 = 1;

pub fn parse(bytes: &[u8]) -> Result<Account, StateError> {
    let account: Account = File::read(bytes, VERSION)?;
    for day in [&account.since, &account.day].into_iter().chain(account.earlier.keys()) {
        if !day.parse::<NaiveDate>().is_ok_and(|date| date.to_string() == *day) {
            return Err(StateError::Value(format!("{day:?} is no date such as 2026-03-01")));
        }
    }
    account.check().map_err(StateError::Value)?;
    Ok(account)
}

pub fn to_bytes(account: &Account) -> serde_json::Result<Vec<u8>> {
    serde_json::to_vec_pretty(&File { version: VERSION, contents: account })
}

#[cfg(test)]
mod tests {
    use super::*;

    const SAMPLE: &str = include_str!("../../../fuzz/seeds/savings/savings.json");

    #[test]
    fn a_file_of_version_1_comes_back_whole() {
        let account = parse(SAMPLE.as_bytes()).unwrap();
        assert_eq!((account.total.on_battery.saved_light, account.power.unwrap().backlight_watts), (36000.0, 2.0));
        let json = |bytes: &[u8]| serde_json::from_slice::<serde_json::Value>(bytes).unwrap();
        let with_later_key = SAMPLE.replace(r#""processor""#, r#""compositor": 0.0, "processor""#);
        assert_eq!(json(&to_bytes(&account).unwrap()), json(with_later_key.as_bytes()));
    }

    #[test]
    fn refuses_another_version_and_nonsense() {
        assert!(matches!(parse(br#"{"version": 2, "total": 7}"#), Err(StateError::Version { found: 2, .. })));
        assert!(matches!(parse(br#"{"version": 1}"#), Err(StateError::Syntax(_))));
        for (good, bad) in [("36000.0", "-1"), ("2020-03-01", "March"), ("0.125", "7"), ("3.0", "0")] {
            assert!(matches!(parse(SAMPLE.replace(good, bad).as_bytes()), Err(StateError::Value(_))), "{bad}");
        }
    }
}
