//! Where the sun is worked out for: a city by its name, or the main city of the time zone.

use sunrise::Coordinates;

/// The largest first.
const CITIES: &str = include_str!("cities.tsv");

#[derive(Clone, Debug, PartialEq)]
pub struct Place {
    pub name: String,
    pub(super) coordinates: Coordinates,
}

/// How a city answers to what was typed, in the order in which cities are suggested.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Fit {
    OwnName,
    OwnStart,
    OtherName,
    OtherStart,
}

fn folded(name: &str) -> String {
    // An accent that is typed apart from its letter is dropped, and the city is found by its plain name.
    let name = format!(" {name}").to_lowercase().replace(|c| matches!(c, '.' | '\u{300}'..='\u{36f}'), "");
    name.replace(['-', '\u{a0}'], " ").replace(" saint ", " st ").trim().into()
}

fn fit(line: &str, name: &str, regions: &[&str]) -> Option<(Fit, Place)> {
    let mut cells = line.split('\t');
    let (label, north, east, codes) = (cells.next()?, cells.next()?, cells.next()?, cells.next()?);
    let (lower, mut others) = (folded(label), cells.flat_map(|names| names.split(',')));
    let (own, own_regions) = lower.split_once(", ")?;
    // The first of the others is its own name with no accents.
    let own = [own, others.next().unwrap_or_default()];
    let fit = match others.clone().any(|other| other == name) {
        _ if own.contains(&name) => Fit::OwnName,
        true => Fit::OtherName,
        false if own.iter().any(|own| own.starts_with(name)) => Fit::OwnStart,
        false => others.any(|other| other.starts_with(name)).then_some(Fit::OtherStart)?,
    };
    let is_in = |region: &&str| own_regions.split(", ").chain(codes.split(',')).any(|own| own == *region);
    let coordinates = Coordinates::new(north.parse().ok()?, east.parse().ok()?)?;
    regions.iter().all(is_in).then(|| (fit, Place { name: label.into(), coordinates }))
}

/// The cities for text such as `Lisbon`, `lisboa`, `lis`, `London, Canada` or `London CA`.
fn matches(typed: &str) -> Vec<(Fit, Place)> {
    let search = |text: &str| {
        let parts = Vec::from_iter(text.split(',').map(str::trim).filter(|part| !part.is_empty()));
        let (name, regions) = parts.split_first()?;
        Some(Vec::from_iter(CITIES.lines().filter_map(|line| fit(line, name, regions))))
            .filter(|found| !found.is_empty())
    };
    let typed = folded(typed);
    let with_comma = || typed.rsplit_once(' ').and_then(|(name, region)| search(&format!("{name},{region}")));
    let mut found = search(&typed).or_else(with_comma).unwrap_or_default();
    found.sort_by_key(|(fit, _)| *fit);
    found
}

impl Place {
    /// The names of the cities that a person who has typed this far may mean.
    pub fn suggestions(typed: &str, most: usize) -> Vec<String> {
        matches(typed).into_iter().take(most).map(|(_, place)| place.name).collect()
    }

    pub fn of_city(typed: &str) -> Result<Self, String> {
        let found = matches(typed);
        let named = |kind| Vec::from_iter(found.iter().filter(|(fit, _)| *fit == kind));
        match (&named(Fit::OwnName)[..], &named(Fit::OtherName)[..]) {
            ([(_, only)], _) | ([], [(_, only)]) => Ok(only.clone()),
            _ if found.is_empty() => Err(format!(
                "no city {typed:?} is known; try its English name, or the nearest one of over 100,000 people"
            )),
            _ => {
                let names: Vec<_> = found.iter().take(6).map(|(_, place)| format!("{:?}", place.name)).collect();
                Err(format!("for {typed:?}, write {}", names.join(" or ")))
            }
        }
    }

    /// `table` is tzdata's `zone.tab`, and `zone` a name such as `Europe/Lisbon`.
    pub fn of_zone(zone: &str, table: &str) -> Option<Self> {
        let row = table.lines().find(|row| row.split('\t').nth(2) == Some(zone))?;
        let written = row.split('\t').nth(1)?;
        let (north, east) = written.split_at_checked(written.rfind(['+', '-'])?)?;
        let coordinates = Coordinates::new(degrees(north, 2)?, degrees(east, 3)?)?;
        Some(Self { name: zone.rsplit('/').next()?.replace('_', " "), coordinates })
    }
}

/// From a sign, this many digits of degrees and two of minutes. Seconds may follow.
fn degrees(written: &str, digits: usize) -> Option<f64> {
    let (whole, minutes): (f64, f64) =
        (written.get(..=digits)?.parse().ok()?, written.get(digits + 1..digits + 3)?.parse().ok()?);
    Some(whole + minutes.copysign(whole) / 60.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_city_is_found_as_people_type_it() {
        for (typed, name) in [
            (" lisbon ", "Lisbon, Portugal"),
            ("Lisboa", "Lisbon, Portugal"),
            ("MÜNCHEN", "Munich, Germany"),
            ("Zurich", "Zürich, Switzerland"),
            ("New York", "New York City, NY, United States"),
            ("Sa\u{303}o\u{a0}Paulo", "São Paulo, Brazil"),
            ("london,uk", "London, United Kingdom"),
            ("London CA", "London, Canada"),
            ("Paris, France", "Paris, France"),
            ("Saint Louis, MO", "St. Louis, MO, United States"),
        ] {
            assert_eq!(Place::of_city(typed).map(|place| place.name).as_deref(), Ok(name));
        }
        assert!(Place::of_city("London").unwrap_err().contains("London, Canada"));
        assert!(Place::of_city("San Jose").unwrap_err().contains("San José, Costa Rica"));
        assert_eq!(Place::suggestions("madr", 1), ["Madrid, Spain"]);
        assert!(Place::of_city("Lisb").unwrap_err().contains("Lisbon, Portugal"));
        assert!(["", ",", "Atlantis9", "Lisbon, FR"].iter().all(|typed| Place::of_city(typed).is_err()));
    }

    /// A chosen city is stored by its name.
    #[test]
    fn each_name_finds_its_own_city_again() {
        let names = CITIES.lines().skip(1).filter_map(|line| line.split('\t').next());
        for name in names.step_by(41) {
            assert_eq!(Place::of_city(name).unwrap().name, name);
        }
    }

    #[test]
    fn a_zones_city_keeps_its_sign_within_a_degree_of_zero() {
        let table =
            "# A comment\nGB\t+513030-0000731\tEurope/London\nAR\t-3436-05827\tAmerica/Argentina/Buenos_Aires\tBA";
        let found = |zone| {
            let Place { name, coordinates } = Place::of_zone(zone, table)?;
            Some(format!("{name} {:.2} {:.2}", coordinates.lat(), coordinates.lon()))
        };
        assert_eq!(found("Europe/London").unwrap(), "London 51.50 -0.12");
        assert_eq!(found("America/Argentina/Buenos_Aires").unwrap(), "Buenos Aires -34.60 -58.45");
        assert_eq!(found("UTC"), None);
    }
}
