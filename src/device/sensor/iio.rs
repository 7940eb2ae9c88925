//! Light sensors in IIO sysfs, known by their channels (the kernel's Documentation/ABI/testing/sysfs-bus-iio).

use std::path::{Path, PathBuf};
use std::{fmt, fs};

use super::colour;
use super::placement::Placement;
use crate::device::files::{attribute, name_of};

/// Far above direct sunlight. Firmware reports its errors as numbers such as 0xFFFFFFFF.
pub const PLAUSIBLE: std::ops::RangeInclusive<f64> = 0.0..=2e6;
/// One attribute that measures visible light. The fields are in order of weight: the least channel is the best.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Channel {
    /// `illuminance` sorts before `intensity`, which has no unit.
    quantity: &'static str,
    raw: bool,
    /// The place of its modifier among those that are like the eye's response.
    band: usize,
    /// The file's name without `_raw` or `_input`.
    stem: String,
}

impl Channel {
    fn from_file_name(name: &str) -> Option<Self> {
        let (stem, form) = name.rsplit_once('_').filter(|(_, form)| ["input", "raw"].contains(form))?;
        let (quantity, rest) = ["in_illuminance", "in_intensity"]
            .into_iter()
            .find_map(|quantity| Some((quantity, stem.strip_prefix(quantity)?)))?;
        let modifier = rest.trim_start_matches(|c: char| c.is_ascii_digit());
        let band = ["", "_clear", "_both", "_green"].iter().position(|&band| band == modifier)?;
        Some(Self { quantity, raw: form == "raw", band, stem: stem.into() })
    }

    /// `scale` or `offset`: the channel's own, else the one shared by its type. `_input` has had both applied.
    fn factor(&self, folder: &Path, name: &str) -> Option<f64> {
        let owners = [self.stem.as_str(), self.quantity].into_iter().filter(|_| self.raw);
        owners.filter_map(|owner| attribute(folder, &format!("{owner}_{name}"))).find(|value: &f64| value.is_normal())
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct IioSensor {
    folder: PathBuf,
    name: String,
    channel: Channel,
    pub calibrated: bool,
    pub has_offset: bool,
    pub has_colour: bool,
    pub placement: Placement,
    /// Beside the keys, where a hand often shades it.
    pub is_in_base: bool,
}

impl IioSensor {
    /// The light sensors among these devices. Takes no reading, so it does not block.
    pub fn best_first(folders: Vec<PathBuf>) -> Vec<Self> {
        let mut sensors: Vec<Self> = folders.into_iter().filter_map(Self::probe).collect();
        sensors.sort_by_key(|sensor| {
            let Self { placement, calibrated, is_in_base, .. } = *sensor;
            let is_unclear = placement >= Placement::Unclear;
            (is_unclear, !calibrated, sensor.may_be_a_dummy(), is_in_base, placement, sensor.folder.clone())
        });
        sensors
    }

    fn probe(folder: PathBuf) -> Option<Self> {
        let files = fs::read_dir(&folder).ok()?.flatten();
        let channel = files.filter_map(|file| Channel::from_file_name(file.file_name().to_str()?)).min()?;
        let scaled = !channel.raw || channel.factor(&folder, "scale").is_some();
        Some(Self {
            name: attribute(&folder, "name").unwrap_or_else(|| "light sensor".into()),
            calibrated: channel.quantity == "in_illuminance" && scaled,
            has_offset: channel.factor(&folder, "offset").is_some(),
            has_colour: colour::is_reported(&folder),
            placement: Placement::of(&folder),
            is_in_base: ["location", "label"].iter().any(|name| says_base(attribute(&folder, name))),
            channel,
            folder,
        })
    }

    /// Firmware often declares an ACPI sensor that does nothing beside the one that works.
    pub fn may_be_a_dummy(&self) -> bool {
        self.name == "acpi-als"
    }

    pub fn is_called(&self, name: &str) -> bool {
        self.name == name || self.folder.ends_with(name)
    }

    /// Its name, unless another has that too. A folder's number can change from boot to boot.
    pub fn key_among<'a>(&self, all: impl Iterator<Item = &'a Self>) -> String {
        let is_alone = all.filter(|other| other.name == self.name).count() == 1;
        if is_alone { self.name.clone() } else { name_of(&self.folder).into() }
    }

    /// Blocks for as long as the driver likes. The scale is read each time, as some drivers change their gain.
    pub fn read(&self) -> Result<f64, String> {
        let file = format!("{}_{}", self.channel.stem, if self.channel.raw { "raw" } else { "input" });
        let text = fs::read_to_string(self.folder.join(&file))
            .map_err(|error| format!("cannot read {file} of {self}: {error}"))?;
        let nonsense = || format!("{file} of {self} gave {:?}, which is no light level", text.trim());
        let value = text.trim().parse::<f64>().ok().filter(|value| *value >= 0.0).ok_or_else(nonsense)?;
        let factor = |name| self.channel.factor(&self.folder, name);
        let light = (value + factor("offset").unwrap_or(0.0)).max(0.0) * factor("scale").unwrap_or(1.0);
        if PLAUSIBLE.contains(&light) && value < f64::from(i32::MAX) { Ok(light) } else { Err(nonsense()) }
    }

    pub fn read_colour(&self) -> Result<f64, String> {
        colour::read(&self.folder).ok_or_else(|| format!("{self} gives no plausible colour"))
    }
}

/// `location` says `base`, and `label` ends in it.
fn says_base(place: Option<String>) -> bool {
    place.is_some_and(|place| place.rsplit('-').next() == Some("base"))
}

impl fmt::Display for IioSensor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} ({})", self.name, self.folder.file_name().unwrap_or_default().display())
    }
}
