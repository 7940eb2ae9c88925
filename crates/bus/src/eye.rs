//! `org.nitsd.EyeCalibration1`.

use optics::calibration::eye::Nudge;
use optics::units::Nits;
use zbus::interface;
use zbus::message::Header;

use super::authority::Permission;
use super::caller::sender;
use super::calls::{Call, Calls, EyeAnswer, EyeCall};
use super::error::BusError;
use super::text::printable;

pub struct EyeCalibration(pub Calls);

#[interface(name = "org.nitsd.EyeCalibration1", introspection_docs = false)]
impl EyeCalibration {
    async fn begin(&self, #[zbus(header)] header: Header<'_>) -> Result<(), BusError> {
        let caller = self.0.authorize(&header, Permission::Calibrate).await?;
        self.0.ask(|reply| Call::Eye(caller.name, EyeCall::Begin(reply))).await
    }

    async fn show(&self, second: bool, #[zbus(header)] header: Header<'_>) -> Result<(), BusError> {
        let name = sender(&header)?;
        self.0.ask(|reply| Call::Eye(name, EyeCall::Show(second, reply))).await.map(drop)
    }

    #[zbus(out_args("made", "most", "is_done"))]
    async fn answer(&self, answer: &str, #[zbus(header)] header: Header<'_>) -> Result<(u32, u32, bool), BusError> {
        let answer = match answer {
            "much-darker" => EyeAnswer::Nudge(Nudge::MuchDarker),
            "darker" => EyeAnswer::Nudge(Nudge::Darker),
            "brighter" => EyeAnswer::Nudge(Nudge::Brighter),
            "much-brighter" => EyeAnswer::Nudge(Nudge::MuchBrighter),
            "same" => EyeAnswer::Same,
            "back" => EyeAnswer::Back,
            other => {
                let known = "much-darker, darker, brighter, much-brighter, same or back";
                return Err(BusError::InvalidValue(format!(
                    "{:?} is no answer: expected {known}",
                    printable(other, 40)
                )));
            }
        };
        let name = sender(&header)?;
        self.0.ask(|reply| Call::Eye(name, EyeCall::Answer(answer, reply))).await
    }

    async fn finish(&self, nits: f64, #[zbus(header)] header: Header<'_>) -> Result<(), BusError> {
        let caller = self.0.authorize(&header, Permission::Calibrate).await?;
        self.0.ask(|reply| Call::Eye(caller.name, EyeCall::Finish((nits != 0.0).then_some(Nits(nits)), reply))).await
    }
}
