//! The daemon's signals, of which only the newest of each kind counts.

use anyhow::{Context, Result};
use bus::proxies::RouteProxy;
use futures_util::StreamExt;
use optics::lut::Lut;
use optics::units::Steps;
use tokio::sync::watch;
use zbus::{Connection, Message};

use crate::desktop::brightness_service::Wishes;
use crate::desktop::others::OtherLuts;

#[derive(Clone, Default)]
pub struct LutOrder {
    pub serial: u32,
    pub lut: Option<Box<Lut>>,
    pub dimmed: bool,
}

#[derive(Default)]
pub struct Orders {
    pub lut: watch::Sender<LutOrder>,
    pub other_luts: watch::Sender<OtherLuts>,
    pub frames: watch::Sender<bool>,
    pub backlight: watch::Sender<f64>,
    /// The level's step, and the highest.
    pub level: watch::Sender<(Steps, Steps)>,
    pub is_dimmed: watch::Sender<bool>,
    pub written: watch::Sender<Steps>,
    /// The daemon has no agent now: it came, went, or saw the seat change hands.
    pub vacancy: watch::Sender<()>,
}

impl Orders {
    pub fn wishes(&self) -> Wishes {
        // An earlier daemon's last word no longer holds.
        self.is_dimmed.send_replace(false);
        self.other_luts.send_replace(OtherLuts::new());
        Wishes {
            backlight: self.backlight.subscribe(),
            level: self.level.subscribe(),
            written: self.written.subscribe(),
            is_dimmed: self.is_dimmed.subscribe(),
        }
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
                Some(signal) = signals.next() => {
                    if let Err(error) = self.take(&signal) {
                        tracing::warn!("ignoring a signal from the daemon: {error:#}");
                    }
                }
                Some(_) = owners.next() => self.vacancy.send_replace(()),
                else => anyhow::bail!("the system bus closed"),
            }
        }
    }

    fn take(&self, signal: &Message) -> Result<()> {
        let body = signal.body();
        match signal.header().member().map(|member| member.as_str()) {
            Some("LutWanted") => {
                let (serial, table, dimmed): (u32, Vec<u16>, bool) = body.deserialize()?;
                self.lut.send_replace(LutOrder { serial, lut: lut_in(&table)?, dimmed });
                self.is_dimmed.send_replace(dimmed);
            }
            Some("OutputLutWanted") => {
                let (output, table): (String, Vec<u16>) = body.deserialize()?;
                match lut_in(&table)? {
                    Some(lut) => self.other_luts.send_modify(|luts| _ = luts.insert(output, lut)),
                    None => self.other_luts.send_modify(|luts| _ = luts.remove(&output)),
                }
            }
            Some("FramesWanted") => drop(self.frames.send_replace(body.deserialize()?)),
            Some("BacklightWanted") => drop(self.backlight.send_replace(body.deserialize()?)),
            Some("LevelChanged") => {
                let (step, max) = body.deserialize()?;
                self.level.send_replace((Steps(step), Steps(max)));
            }
            Some("BacklightWritten") => drop(self.written.send_replace(Steps(body.deserialize()?))),
            Some("Vacant") => self.vacancy.send_replace(()),
            _ => {}
        }
        Ok(())
    }
}

fn lut_in(table: &[u16]) -> Result<Option<Box<Lut>>> {
    let lut = (!table.is_empty()).then(|| Lut::from_flat(table).context("a LUT has 256 rows of three"));
    Ok(lut.transpose()?.map(Box::new))
}
