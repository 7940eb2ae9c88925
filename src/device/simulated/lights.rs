//! The simulated laptop's lights in sysfs.

use control::{LightAnswer, Problem, Reading};
use optics::units::Steps;

use super::{InertLight, Keyboard, SimulatedLaptop};
use crate::device::light::Light;

const KEYBOARD_MAX: Steps = Steps(5);

impl Light for SimulatedLaptop {
    fn read(&mut self, _even_if_off: bool) -> LightAnswer {
        let machine = self.sysfs();
        Ok(Reading { max: machine.backlight.max(), value: machine.step, ..Reading::default() })
    }

    fn write(&mut self, step: Steps) -> LightAnswer {
        let reading = self.read(false)?;
        self.machine().write_backlight(step);
        Ok(Reading { value: step, ..reading })
    }

    fn read_back(&mut self) -> Option<Steps> {
        let machine = self.machine();
        Some(machine.backlight.actual_brightness(machine.step, machine.hardware_dimming.unwrap_or(0)))
    }
}

impl Light for Keyboard {
    fn read(&mut self, _even_if_off: bool) -> LightAnswer {
        Ok(Reading { max: KEYBOARD_MAX, value: self.0.machine().keyboard_light, ..Reading::default() })
    }

    fn write(&mut self, step: Steps) -> LightAnswer {
        self.0.machine().keyboard_light = step;
        self.read(true)
    }
}

impl Light for InertLight {
    fn read(&mut self, _even_if_off: bool) -> LightAnswer {
        let (max, value) = *self.0.machine().inert_lights.get(&self.1).ok_or(Problem::DdcSilent)?;
        Ok(Reading { max, value, ..Reading::default() })
    }

    fn write(&mut self, step: Steps) -> LightAnswer {
        self.0.machine().inert_lights.entry(self.1.clone()).and_modify(|(_, value)| *value = step);
        self.read(true)
    }
}
