//! The daemon's signals, of which only the newest of each kind counts for each output.

use std::cell::RefCell;
use std::collections::BTreeMap;

use anyhow::Result;
use bus::{AgentSignal, RouteProxy};
use futures_util::StreamExt;
use optics::lut::Lut;
use optics::units::Steps;
use tokio::sync::watch;
use zbus::Connection;

use crate::desktop::brightness_service::LightOrders;

#[derive(Clone, Default)]
pub struct LutOrder {
    pub serial: u32,
    pub lut: Option<Box<Lut>>,
    pub dimmed: bool,
}

pub struct ScreenOrders {
    pub lut: watch::Receiver<LutOrder>,
    pub frames: watch::Receiver<bool>,
    pub repaint: watch::Receiver<()>,
}

#[derive(Default)]
struct Senders {
    lut: watch::Sender<LutOrder>,
    frames: watch::Sender<bool>,
    repaint: watch::Sender<()>,
    backlight: watch::Sender<f64>,
    step: watch::Sender<Steps>,
    nits: watch::Sender<f64>,
    level: watch::Sender<(Steps, Steps)>,
    written: watch::Sender<Steps>,
    is_dimmed: watch::Sender<bool>,
}

#[derive(Default)]
pub struct Orders {
    outputs: RefCell<BTreeMap<String, Senders>>,
    /// The daemon has no agent now: it came, went, or saw the seat change hands.
    pub vacancy: watch::Sender<()>,
    pub idle_checks: watch::Sender<()>,
}

impl Orders {
    /// Due before the output's first report. Earlier orders for it no longer hold. The last are for the desktop's light.
    pub fn subscribe(&self, output: &str) -> (ScreenOrders, LightOrders, watch::Receiver<Steps>) {
        let senders = Senders::default();
        let screen = ScreenOrders {
            lut: senders.lut.subscribe(),
            frames: senders.frames.subscribe(),
            repaint: senders.repaint.subscribe(),
        };
        let light = LightOrders {
            backlight: senders.backlight.subscribe(),
            level: senders.level.subscribe(),
            nits: senders.nits.subscribe(),
            written: senders.written.subscribe(),
            is_dimmed: senders.is_dimmed.subscribe(),
        };
        let (step, mut outputs) = (senders.step.subscribe(), self.outputs.borrow_mut());
        outputs.retain(|_, senders| !senders.lut.is_closed());
        outputs.insert(output.into(), senders);
        (screen, light, step)
    }

    /// Reads signals until the bus closes. It runs beside the route, so a desktop that hangs leaves no backlog.
    pub async fn listen(&self, bus: &Connection) -> Result<()> {
        let daemon = RouteProxy::new(bus).await?.into_inner();
        let mut signals = daemon.receive_all_signals().await?;
        let mut owners = daemon.receive_owner_changed().await?;
        // Whatever came before we listened was missed.
        self.vacancy.send_replace(());
        loop {
            tokio::select! {
                Some(signal) = signals.next() => match AgentSignal::read(&signal) {
                    Ok(Some((output, order))) => self.take(&output, order),
                    Ok(None) => self.vacancy.send_replace(()),
                    Err(error) => tracing::warn!("ignoring a signal from the daemon: {error}"),
                },
                Some(_) = owners.next() => self.vacancy.send_replace(()),
                else => anyhow::bail!("the system bus closed"),
            }
        }
    }

    fn take(&self, output: &str, order: AgentSignal) {
        let outputs = self.outputs.borrow();
        let Some(senders) = outputs.get(output) else { return };
        match order {
            AgentSignal::Lut { serial, lut, dimmed } => {
                senders.lut.send_replace(LutOrder { serial, lut, dimmed });
                senders.is_dimmed.send_replace(dimmed);
            }
            AgentSignal::Frames(wanted) => _ = senders.frames.send_replace(wanted),
            AgentSignal::Repaint => senders.repaint.send_replace(()),
            AgentSignal::Backlight(share) => _ = senders.backlight.send_replace(share),
            AgentSignal::SetLight(step) => _ = senders.step.send_replace(step),
            AgentSignal::Level { nits, step, max } => {
                senders.nits.send_replace(nits.0);
                senders.level.send_replace((step, max));
            }
            AgentSignal::Written(step) => _ = senders.written.send_replace(step),
            AgentSignal::CheckIdleTimer => self.idle_checks.send_replace(()),
        }
    }
}
