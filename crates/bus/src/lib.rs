//! The D-Bus interfaces, their proxies and polkit.
//!
//! An interface checks its arguments and its caller, and passes a [`Call`] to the daemon's loop. Properties are
//! read from the latest [`Snapshot`], so they answer whatever the loop is doing.

mod authority;
mod calibration;
mod caller;
mod calls;
mod check;
mod display;
mod error;
mod eye;
mod kiosk;
mod names;
pub mod peer;
mod presets;
pub mod proxies;
mod route;
mod savings;
mod schedule;
mod server;
mod snapshot;
pub mod text;

pub use caller::{Caller, departure};
pub use calls::{
    AgentCall, CalibrationCall, Call, Callee, Calls, Change, CheckCall, CheckFinding, EyeAnswer, EyeCall, HdrWhite,
    HoldRow, LightChange, Outcome, OutputCall, OutputLight, OutputReport, Points, PresetCall, Question, Reply,
    SavingsCall,
};
pub use error::{BusError, not_negative};
pub use names::{AGENT_NAME, BUILT_IN_PATH, BUS_NAME, DISPLAY_INTERFACE, REPORTED_LIGHT, ROOT_PATH, connector_path};
pub use proxies::RouteProxy;
pub use route::{AgentSignal, MAX_OUTPUTS, PANEL_OUTPUT, ROUTE_VERSION, emit_to_agent, emit_vacant};
pub use savings::Numbers;
pub use schedule::{NightSwitch, ScheduleChanges};
pub use server::serve;
pub use snapshot::{Means, Snapshot, Snapshots};
