//! A session of Mutter's ScreenCast service.

use std::collections::HashMap;

use anyhow::{Context, Result};
use bus::peer::{self, Signals};
use zbus::{Connection, OwnedObjectPath, Variant};

use super::display_config::{self, DisplayConfigProxy};
use super::stream::Stream;
use crate::desktop::{Demand, News};

const SERVICE: &str = "org.gnome.Mutter.ScreenCast";
const SESSION: &str = "org.gnome.Mutter.ScreenCast.Session";

pub(super) struct ScreenCast {
    bus: Connection,
    session: OwnedObjectPath,
    signals: Signals,
    /// From when Mutter has named its PipeWire node.
    stream: Option<Stream>,
    pub demand: Demand,
}

impl ScreenCast {
    pub async fn start(mutter: &DisplayConfigProxy<'_>, connector: &str) -> Result<Self> {
        // A stream of the monitor itself gives nothing in plain memory while a full-screen window is scanned out.
        let area = display_config::area_of(&mutter.get_current_state().await?, connector);
        let [left, top, width, height] = area.context("the panel has no place on the desktop")?;
        let bus = mutter.inner().connection();
        let defaults = HashMap::<&str, Variant>::new();
        let path = "/org/gnome/Mutter/ScreenCast";
        let reply = bus.call_method(Some(SERVICE), path, Some(SERVICE), "CreateSession", &(&defaults,)).await?;
        let session: OwnedObjectPath = reply.body().deserialize()?;
        let area = (left, top, width, height, &defaults);
        let recording = bus.call_method(Some(SERVICE), &session, Some(SESSION), "RecordArea", &area).await;
        let stream: OwnedObjectPath = match recording.and_then(|reply| reply.body().deserialize()) {
            Ok(stream) => stream,
            Err(error) => {
                stop(bus, &session);
                return Err(error.into());
            }
        };
        let rules = [
            format!("{},path='{session}'", peer::signal(SESSION, "Closed")),
            format!("{},path='{stream}'", peer::signal("org.gnome.Mutter.ScreenCast.Stream", "PipeWireStreamAdded")),
        ];
        let signals = Signals::matching(bus, &rules).await?;
        let cast = Self { bus: bus.clone(), session, signals, stream: None, demand: Demand::Pause };
        bus.call_method(Some(SERVICE), &cast.session, Some(SESSION), "Start", &()).await?;
        Ok(cast)
    }

    /// Gives nothing once GNOME has closed the session: the user clicked the indicator, or the screen locked.
    pub async fn news(&mut self) -> Option<News> {
        loop {
            tokio::select! {
                biased;
                signal = self.signals.next() => {
                    let (_, added) = signal.ok().filter(|(member, _)| member == "PipeWireStreamAdded")?;
                    match added.body().deserialize().map_err(Into::into).and_then(Stream::connect) {
                        Ok(stream) => self.stream = Some(stream),
                        Err(error) => return Some(News::CaptureFailed(format!("cannot reach PipeWire: {error:#}"))),
                    }
                }
                Some(news) = async { Some(self.stream.as_ref()?.news(self.demand).await) } => {
                    self.demand = Demand::Pause;
                    return Some(news);
                }
            }
        }
    }
}

impl Drop for ScreenCast {
    fn drop(&mut self) {
        stop(&self.bus, &self.session);
    }
}

/// Mutter also ends a session when its creator leaves the bus, so this need not finish before we exit.
fn stop(bus: &Connection, session: &OwnedObjectPath) {
    let (bus, session) = (bus.clone(), session.clone());
    tokio::spawn(async move { bus.call_method(Some(SERVICE), &session, Some(SESSION), "Stop", &()).await });
}
