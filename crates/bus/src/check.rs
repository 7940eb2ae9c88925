//! `org.nitsd.Check1`.

use zbus::interface;
use zbus::message::Header;

use super::authority::Permission;
use super::caller::sender;
use super::calls::{Call, Calls, CheckCall, CheckFinding};
use super::error::BusError;
use super::text;

pub struct Check(pub Calls);

#[interface(name = "org.nitsd.Check1", introspection_docs = false)]
impl Check {
    #[zbus(out_args("step", "question"))]
    async fn begin(&self, #[zbus(header)] header: Header<'_>) -> Result<(String, String), BusError> {
        let caller = self.0.authorize(&header, Permission::Calibrate).await?;
        self.0.ask(|reply| Call::Check(caller.name, CheckCall::Begin(reply))).await
    }

    async fn show(&self, second: bool, #[zbus(header)] header: Header<'_>) -> Result<(), BusError> {
        let name = sender(&header)?;
        self.0.ask(|reply| Call::Check(name, CheckCall::Show(second, reply))).await.map(drop)
    }

    #[zbus(out_args("step", "question"))]
    async fn answer(&self, yes: bool, #[zbus(header)] header: Header<'_>) -> Result<(String, String), BusError> {
        let name = sender(&header)?;
        self.0.ask(|reply| Call::Check(name, CheckCall::Answer(yes, reply))).await
    }

    #[zbus(out_args("findings"))]
    async fn finish(&self, #[zbus(header)] header: Header<'_>) -> Result<Vec<(String, String, String)>, BusError> {
        let name = sender(&header)?;
        let findings = self.0.ask(|reply| Call::Check(name, CheckCall::Finish(reply))).await?;
        let row = |CheckFinding { part, outcome, sentence }| (String::from(part), outcome.name().into(), sentence);
        Ok(findings.into_iter().map(row).collect())
    }

    async fn choose_backlight(&self, name: &str, #[zbus(header)] header: Header<'_>) -> Result<(), BusError> {
        let name = text::checked(name, text::MAX_CHARS)?;
        let caller = self.0.authorize(&header, Permission::Calibrate).await?;
        self.0.ask(|reply| Call::Check(caller.name, CheckCall::ChooseBacklight(name, reply))).await
    }

    #[zbus(out_args("report"))]
    async fn report(&self, #[zbus(header)] header: Header<'_>) -> Result<String, BusError> {
        self.0.authorize(&header, Permission::Record).await?;
        self.0.ask(Call::Report).await
    }
}
