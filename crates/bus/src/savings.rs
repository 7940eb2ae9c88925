//! `org.nitsd.Savings1`.

use std::collections::HashMap;

use optics::power::account::{Power, WATTS_PER_BUSY_CORE};
use serde::Serialize;
use zbus::interface;
use zbus::message::Header;

use super::authority::Permission;
use super::caller::sender;
use super::calls::{Call, Calls, SavingsCall};
use super::error::BusError;

/// Named figures. One that is not known is left out.
pub type Numbers = HashMap<String, f64>;

pub struct Savings(pub Calls);

fn numbers(figures: impl Serialize) -> Numbers {
    let value = serde_json::to_value(figures).unwrap_or_default();
    let fields = value.as_object().into_iter().flatten();
    fields.filter_map(|(name, value)| Some((name.clone(), value.as_f64()?))).collect()
}

#[interface(name = "org.nitsd.Savings1", introspection_docs = false)]
impl Savings {
    #[zbus(out_args("today", "total", "since", "power"))]
    async fn get_savings(&self) -> Result<(Numbers, Numbers, String, Numbers), BusError> {
        let account = self.0.ask(|reply| Call::Savings(SavingsCall::Account(reply))).await?;
        let [today, total] = [account.today, account.total].map(|period| period.figures(account.power.as_ref()));
        let mut power = numbers(account.power);
        power.extend(account.power.map(|_| ("watts_per_busy_core".into(), WATTS_PER_BUSY_CORE)));
        Ok((numbers(today), numbers(total), account.since, power))
    }

    #[zbus(out_args("days"))]
    async fn get_days(&self) -> Result<HashMap<String, Numbers>, BusError> {
        let account = self.0.ask(|reply| Call::Savings(SavingsCall::Account(reply))).await?;
        let days = account.earlier.into_iter().chain([(account.day, account.today)]);
        Ok(days.map(|(day, period)| (day, numbers(period.figures(account.power.as_ref())))).collect())
    }

    #[zbus(out_args("seconds", "watts", "light"))]
    async fn read_battery(&self, #[zbus(header)] header: Header<'_>) -> Result<(f64, f64, f64), BusError> {
        let name = sender(&header)?;
        let sample = self.0.ask(|reply| Call::Savings(SavingsCall::ReadBattery(name, reply))).await?;
        Ok((sample.seconds, sample.watts, sample.light))
    }

    async fn store_power(
        &self,
        backlight_watts: f64,
        error_watts: f64,
        idle_watts: f64,
        #[zbus(header)] header: Header<'_>,
    ) -> Result<(), BusError> {
        let power = Power { backlight_watts, error_watts, idle_watts };
        power.check().map_err(BusError::InvalidValue)?;
        self.0.authorize(&header, Permission::Calibrate).await?;
        self.0.ask(|reply| Call::Savings(SavingsCall::StorePower(power, reply))).await
    }
}
