//! Signals to the agent. They keep their order, and a full socket holds up no step of the loop.

use bus::{self, AgentSignal};
use tokio::sync::mpsc;
use tokio::task::JoinHandle;
use zbus::names::OwnedUniqueName;

enum Outgoing {
    ToAgent(OwnedUniqueName, String, AgentSignal),
    Vacant,
}

#[derive(Clone)]
pub struct Outbox(mpsc::UnboundedSender<Outgoing>);

impl Outbox {
    /// The task ends when every copy of the outbox is dropped and all is sent.
    pub fn open(bus: &zbus::Connection) -> (Self, JoinHandle<()>) {
        let (bus, (sender, mut outgoing)) = (bus.clone(), mpsc::unbounded_channel());
        let task = tokio::spawn(async move {
            while let Some(signal) = outgoing.recv().await {
                let outcome = match signal {
                    Outgoing::ToAgent(agent, output, signal) => bus::emit_to_agent(&bus, &agent, &output, signal).await,
                    Outgoing::Vacant => bus::emit_vacant(&bus).await,
                };
                if let Err(error) = outcome {
                    tracing::warn!("cannot signal the agent: {error}");
                }
            }
        });
        (Self(sender), task)
    }

    pub fn tell(&self, agent: &OwnedUniqueName, output: &str, signal: AgentSignal) {
        _ = self.0.send(Outgoing::ToAgent(agent.clone(), output.into(), signal));
    }

    pub fn announce_vacancy(&self) {
        _ = self.0.send(Outgoing::Vacant);
    }
}
