//! The named errors. A call that fails has changed nothing.

use optics::modes::UnknownName;

#[derive(Debug, zbus::DBusError)]
#[zbus(prefix = "org.nitsd.Error")]
pub enum BusError {
    #[zbus(error)]
    ZBus(zbus::Error),
    InvalidValue(String),
    NotAuthorized(String),
    /// This machine lacks what the call needs.
    Unavailable(String),
    /// Another caller has it.
    Busy(String),
    LimitExceeded(String),
    Failed(String),
}

impl From<UnknownName> for BusError {
    fn from(error: UnknownName) -> Self {
        Self::InvalidValue(error.to_string())
    }
}

impl From<control::Problem> for BusError {
    fn from(problem: control::Problem) -> Self {
        Self::Unavailable(problem.to_string())
    }
}

impl From<zbus::fdo::Error> for BusError {
    fn from(error: zbus::fdo::Error) -> Self {
        Self::Failed(error.to_string())
    }
}

pub fn not_negative(value: f64, what: &str, unit: &str) -> Result<f64, BusError> {
    let refusal =
        || BusError::InvalidValue(format!("{what} must be a finite number of {unit}, 0 or more, not {value}"));
    (value.is_finite() && value >= 0.0).then_some(value).ok_or_else(refusal)
}
