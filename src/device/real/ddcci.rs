//! A monitor that the ddcci driver has bound, and offers as a backlight.

use std::path::{Path, PathBuf};

use control::{LightAnswer, Reading};
use optics::units::Steps;

use crate::device::files::name_of;
use crate::device::light::{Light, SysfsLight};

pub struct Ddcci {
    light: SysfsLight,
    /// What the monitor itself said last, and `brightness` then.
    said: Option<(Steps, Steps)>,
    /// Where its buttons have put it since `brightness` last changed.
    pressed: Option<Steps>,
}

impl Ddcci {
    pub fn new(folder: PathBuf) -> Self {
        Self { light: SysfsLight(folder), said: None, pressed: None }
    }

    /// The driver names the backlight after the bus, as `ddcci7` for `/dev/i2c-7`.
    pub fn folder_for(node: &Path, backlights: &Path) -> Option<PathBuf> {
        Some(backlights.join(name_of(node).replace("i2c-", "ddcci"))).filter(|folder| folder.exists())
    }

    pub fn is_at(&self, folder: &Path) -> bool {
        self.light.0 == folder
    }
}

impl Light for Ddcci {
    /// `brightness` is only what was last written. `actual_brightness` asks the monitor, and counts when it changes.
    fn read(&mut self, even_if_off: bool) -> LightAnswer {
        let reading = self.light.read(even_if_off)?;
        let Some(actual) = self.light.read_back().filter(|&actual| actual <= reading.max) else { return Ok(reading) };
        match self.said.replace((actual, reading.value)) {
            Some((before, _)) if before != actual => self.pressed = Some(actual),
            Some((_, written)) if written != reading.value => self.pressed = None,
            _ => {}
        }
        Ok(Reading { value: self.pressed.unwrap_or(reading.value), ..reading })
    }

    fn write(&mut self, step: Steps) -> LightAnswer {
        let reading = self.light.write(step)?;
        self.said = self.light.read_back().map(|actual| (actual, step));
        self.pressed = None;
        Ok(reading)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn buttons_and_other_writers_are_seen_and_a_stuck_answer_is_not_believed() {
        let class = tempfile::tempdir().unwrap();
        let folder = class.path().join("ddcci7");
        std::fs::create_dir(&folder).unwrap();
        let put = |name, value: u32| std::fs::write(folder.join(name), value.to_string()).unwrap();
        for (name, value) in [("max_brightness", 100), ("brightness", 75), ("actual_brightness", 75)] {
            put(name, value);
        }
        assert_eq!(Ddcci::folder_for("/dev/i2c-17".as_ref(), class.path()), None);
        let mut monitor = Ddcci::new(Ddcci::folder_for("/dev/i2c-7".as_ref(), class.path()).unwrap());
        monitor.write(Steps(30)).unwrap();
        let mut read = || monitor.read(false).unwrap().value.0;
        assert_eq!(read(), 30);
        put("actual_brightness", 60);
        assert_eq!([read(), read()], [60, 60]);
        put("brightness", 20);
        assert_eq!(read(), 20);
    }
}
