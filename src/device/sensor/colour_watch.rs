//! Reads the colour of the room's light only after the light has changed, so that nothing wakes in steady light.

use std::time::Duration;

use optics::units::{Kelvin, Lux};
use tokio::time::{Instant, sleep_until};

use super::iio::IioSensor;
use super::polling::Reader;

const LEAST_GAP: Duration = Duration::from_secs(3);

#[derive(Default)]
pub struct ColourWatch {
    pub is_wanted: bool,
    reader: Option<Reader>,
    /// The light that the colour was last asked for in.
    light: Option<Lux>,
    due: Option<Instant>,
    last_read: Option<Instant>,
}

impl ColourWatch {
    /// `light` is `None` while the sensor is not read.
    pub fn follow(&mut self, sensor: Option<&IioSensor>, light: Option<Lux>) {
        let sensor = sensor.filter(|sensor| sensor.has_colour);
        if self.reader.as_ref().map(|reader| &reader.sensor) != sensor {
            self.reader = sensor.map(|sensor| Reader::with(sensor.clone(), IioSensor::read_colour));
            self.light = None;
        }
        let light = light.filter(|_| self.is_wanted && self.reader.is_some());
        if std::mem::replace(&mut self.light, light) != light {
            self.due = light.map(|_| self.last_read.map_or_else(Instant::now, |last| last + LEAST_GAP));
        }
    }

    /// Gives nothing at once if no reading is due. May be cancelled.
    pub async fn next(&mut self) -> Option<Kelvin> {
        sleep_until(self.due?).await;
        let reading = self.reader.as_mut()?.read().await;
        self.due = None;
        self.last_read = Some(Instant::now());
        reading.ok().map(|kelvin| Kelvin(kelvin.round() as u32))
    }
}
