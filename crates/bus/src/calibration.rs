//! `org.nitsd.Calibration1`.

use control::Measurement;
use optics::units::{Nits, Steps};
use zbus::interface;
use zbus::message::Header;

use super::authority::Permission;
use super::caller::sender;
use super::calls::{CalibrationCall, Call, Calls, Reply};
use super::error::BusError;

pub struct Calibration(pub Calls);

impl Calibration {
    async fn ask<T>(&self, call: impl FnOnce(Reply<T>) -> CalibrationCall) -> Result<T, BusError> {
        self.0.ask(|reply| Call::Calibration(call(reply))).await
    }
}

#[interface(name = "org.nitsd.Calibration1", introspection_docs = false)]
impl Calibration {
    #[zbus(out_args("max_brightness"))]
    async fn begin_measuring(&self, #[zbus(header)] header: Header<'_>) -> Result<u32, BusError> {
        let caller = self.0.authorize(&header, Permission::Calibrate).await?;
        self.ask(|reply| CalibrationCall::Begin(caller.name, reply)).await
    }

    #[zbus(out_args("used"))]
    async fn measure_at(&self, raw: u32, #[zbus(header)] header: Header<'_>) -> Result<u32, BusError> {
        let name = sender(&header)?;
        self.ask(|reply| CalibrationCall::MeasureAt(name, Steps(raw), reply)).await
    }

    #[zbus(out_args("used"))]
    async fn measure_through(&self, raw: u32, gain: f64, #[zbus(header)] header: Header<'_>) -> Result<u32, BusError> {
        if !Measurement::GAINS.contains(&gain) {
            return Err(BusError::InvalidValue(format!("the gain must be from 0.01 to 1, not {gain}")));
        }
        let name = sender(&header)?;
        self.ask(|reply| CalibrationCall::MeasureThrough(name, Steps(raw), gain, reply)).await
    }

    #[zbus(out_args("reading"))]
    async fn read_backlight_sensor(&self, #[zbus(header)] header: Header<'_>) -> Result<f64, BusError> {
        let name = sender(&header)?;
        self.ask(|reply| CalibrationCall::ReadSensor(name, reply)).await
    }

    async fn end_measuring(&self, #[zbus(header)] header: Header<'_>) -> Result<(), BusError> {
        let name = sender(&header)?;
        self.ask(|reply| CalibrationCall::End(name, reply)).await
    }

    async fn store(&self, calibration: String, #[zbus(header)] header: Header<'_>) -> Result<(), BusError> {
        self.0.authorize(&header, Permission::Calibrate).await?;
        self.ask(|reply| CalibrationCall::Store(calibration, reply)).await
    }

    async fn state_white(&self, nits: f64, setting: f64, #[zbus(header)] header: Header<'_>) -> Result<(), BusError> {
        self.0.authorize(&header, Permission::Calibrate).await?;
        self.ask(|reply| CalibrationCall::StateWhite(Nits(nits), setting, reply)).await
    }

    #[zbus(out_args("calibration"))]
    async fn export(&self) -> Result<String, BusError> {
        self.ask(CalibrationCall::Export).await
    }

    #[zbus(out_args("description"))]
    async fn describe(&self) -> Result<String, BusError> {
        self.ask(CalibrationCall::Describe).await
    }
}
