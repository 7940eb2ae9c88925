//! The place that the machine's time zone stands for.

use std::path::{Path, PathBuf};

use control::night::Place;

const LOCALTIME: &str = "/etc/localtime";

pub fn place() -> Option<Place> {
    let folder = std::env::var_os("TZDIR").map_or("/usr/share/zoneinfo".into(), PathBuf::from);
    let read = |name| std::fs::read_to_string(folder.join(name)).ok();
    let zone = std::env::var("TZ").unwrap_or(LOCALTIME.into());
    let (names, table) = (names_of(zone.trim_start_matches(':')), read("zone.tab")?);
    // Former names, such as Asia/Calcutta, are only links to the present ones.
    let renamed = |name: &String| {
        let (links, ending) = (read("tzdata.zi")?, format!(" {name}"));
        Place::of_zone(links.lines().find_map(|line| line.strip_prefix("L ")?.strip_suffix(&ending))?, &table)
    };
    names.iter().find_map(|name| Place::of_zone(name, &table).or_else(|| renamed(name)))
}

/// The zone's names along its links. Oslo's file may be a link to Berlin's, so the first counts most.
fn names_of(zone: &str) -> Vec<String> {
    let follow = |file: &PathBuf| Some(file.parent()?.join(Path::read_link(file).ok().filter(|_| file.is_absolute())?));
    let name = |file: PathBuf| {
        let name = file.to_str()?.rsplit("zoneinfo/").next()?;
        Some(name.trim_start_matches("posix/").trim_start_matches("right/").to_owned())
    };
    std::iter::successors(Some(zone.into()), follow).take(8).filter_map(name).collect()
}
