//! The display that a command acts on.

use std::collections::BTreeSet;

use anyhow::{Context, anyhow};
use bus::proxies::{CalibrationProxy, DisplayProxy};
use bus::{BUILT_IN_PATH, BUS_NAME, DISPLAY_INTERFACE, ROOT_PATH, connector_path};
use futures_util::future::join_all;
use zbus::fdo::{ObjectManagerProxy, PropertiesProxy};
use zbus::proxy::CacheProperties;
use zbus::{Connection, Variant};

use super::client::{self, DisplayState};

/// What `--display` says.
#[derive(Clone, Copy)]
pub struct Choice<'a>(pub Option<&'a str>);

impl Choice<'_> {
    /// The named display; or else the panel; or on a machine with none, every other display. It is never empty.
    pub async fn all(self, bus: &Connection) -> anyhow::Result<Vec<Target>> {
        let panel = Target::panel(bus);
        let Some(name) = self.0 else {
            return if panel.state().await?.is_present() { Ok(vec![panel]) } else { Target::every(bus).await };
        };
        let mut connectors = Vec::new();
        for (target, state) in Target::read_each(Target::every(bus).await?, Target::state).await? {
            match state.connector {
                connector if connector.eq_ignore_ascii_case(name.trim()) => {
                    // At its connector's path the panel is one screen, and speaks for no other.
                    return Ok(vec![Target { path: connector_path(&connector), ..target }]);
                }
                connector => connectors.extend((!connector.is_empty()).then_some(connector)),
            }
        }
        let present = if connectors.is_empty() { "none".into() } else { connectors.join(", ") };
        Err(anyhow!("there is no display {name:?}; the connectors in use are: {present}"))
    }

    pub async fn first(self, bus: &Connection) -> anyhow::Result<Target> {
        self.all(bus).await?.into_iter().next().context("there is no display")
    }

    /// The named display, or else the panel's object, whose modes and holds are every display's.
    pub async fn or_shared(self, bus: &Connection) -> anyhow::Result<Target> {
        if self.0.is_some() { self.first(bus).await } else { Ok(Target::panel(bus)) }
    }

    /// For when the daemon or the display may be away.
    pub fn unchecked(self, bus: &Connection) -> Target {
        Target {
            bus: bus.clone(),
            path: self.0.map_or(BUILT_IN_PATH.into(), connector_path),
            is_panel: self.0.is_none(),
        }
    }

    pub fn run<T>(self, work: impl AsyncFnOnce(Target) -> anyhow::Result<T>) -> anyhow::Result<T> {
        client::with_bus(async |bus| work(self.first(&bus).await?).await)
    }
}

#[derive(Clone)]
pub struct Target {
    pub bus: Connection,
    path: String,
    pub is_panel: bool,
}

impl Target {
    pub fn panel(bus: &Connection) -> Self {
        Choice(None).unchecked(bus)
    }

    /// The panel comes first. If the machine has none, it is left out unless there is nothing else.
    pub async fn every(bus: &Connection) -> anyhow::Result<Vec<Self>> {
        let (panel, others) = (Self::panel(bus), Self::others(bus).await?);
        let is_listed = others.is_empty() || panel.state().await?.is_present();
        Ok(is_listed.then_some(panel).into_iter().chain(others).collect())
    }

    pub async fn others(bus: &Connection) -> anyhow::Result<Vec<Self>> {
        let panel_paths = [BUILT_IN_PATH.into(), connector_path(&Self::panel(bus).state().await?.connector)];
        let objects = ObjectManagerProxy::new(bus, BUS_NAME, ROOT_PATH).await?.get_managed_objects().await?;
        let displays = objects.into_iter().filter(|(_, interfaces)| interfaces.contains_key(DISPLAY_INTERFACE));
        let paths: BTreeSet<_> = displays.map(|(path, _)| path.to_string()).collect();
        Ok(paths
            .into_iter()
            .filter(|path| !panel_paths.contains(path))
            .map(|path| Self { bus: bus.clone(), path, is_panel: false })
            .collect())
    }

    pub async fn display(&self) -> zbus::Result<DisplayProxy<'static>> {
        DisplayProxy::builder(&self.bus).path(self.path.clone()).cache_properties(CacheProperties::No).build().await
    }

    pub async fn properties(&self) -> zbus::Result<PropertiesProxy<'static>> {
        PropertiesProxy::new(&self.bus, BUS_NAME, self.path.clone()).await
    }

    pub async fn calibration(&self) -> zbus::Result<CalibrationProxy<'static>> {
        CalibrationProxy::builder(&self.bus).path(self.path.clone()).build().await
    }

    pub async fn set(&self, name: &str, value: impl Into<Variant<'_>>) -> anyhow::Result<()> {
        Ok(self.properties().await?.inner().call("Set", &(DISPLAY_INTERFACE, name, value.into())).await?)
    }

    pub async fn is_lit(&self) -> anyhow::Result<bool> {
        Ok(self.properties().await?.get(DISPLAY_INTERFACE.try_into()?, "Lit").await?.try_into()?)
    }

    pub async fn state(&self) -> anyhow::Result<DisplayState> {
        let state: DisplayState = self.properties().await?.inner().call("GetAll", &DISPLAY_INTERFACE).await?;
        // The bus says -1 for none.
        let [ambient_lux, content_lux] = [state.ambient_lux, state.content_lux].map(|it| it.filter(|&lux| lux >= 0.0));
        Ok(DisplayState { ambient_lux, content_lux, ..state })
    }

    /// With what a monitor's own buttons have done, if this user may have it read.
    pub async fn fresh_state(&self) -> anyhow::Result<DisplayState> {
        if !self.is_panel {
            _ = self.display().await?.refresh().await;
        }
        self.state().await
    }

    /// Reads them at the same time, and leaves out each that has been unplugged since it was listed.
    pub async fn read_each<T>(
        targets: Vec<Self>,
        read: impl AsyncFn(&Self) -> anyhow::Result<T>,
    ) -> anyhow::Result<Vec<(Self, T)>> {
        let outcomes = join_all(targets.iter().map(|target| read(target))).await;
        let present = targets.into_iter().zip(outcomes).filter_map(|(target, outcome)| match outcome {
            Err(error) if !target.is_panel && client::is_object_gone(&error) => None,
            outcome => Some(outcome.map(|value| (target, value))),
        });
        present.collect()
    }
}
