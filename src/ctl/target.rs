//! The display that a command acts on.

use std::collections::BTreeSet;

use anyhow::{Context, bail, ensure};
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
    pub fn is_all(self) -> bool {
        self.0.is_some_and(|name| name.trim().eq_ignore_ascii_case("all"))
    }

    /// The named displays; or else the panel; or on a machine with none, every other display. It is never empty.
    pub async fn all(self, bus: &Connection) -> anyhow::Result<Vec<Target>> {
        let panel = Target::panel(bus);
        let Some(name) = self.0 else {
            return if panel.state().await?.is_present() { Ok(vec![panel]) } else { Target::every(bus).await };
        };
        let mut displays = Target::read_each(Target::every(bus).await?, Target::state).await?;
        if self.is_all() {
            // The kernel does not announce that a monitor has woken.
            for (target, state) in displays.iter_mut().filter(|(_, state)| !state.lit) {
                *state = target.fresh_state().await.unwrap_or_else(|_| state.clone());
            }
            let is_any_lit = displays.iter().any(|(_, state)| state.lit);
            return Ok(displays.into_iter().filter(|(_, state)| state.lit || !is_any_lit).map(|(it, _)| it).collect());
        }
        displays.retain(|(_, state)| !state.connector.is_empty());
        let (target, state) = find(name, &displays)?;
        // At its connector's path the panel is one screen, and speaks for no other.
        Ok(vec![Target { path: connector_path(&state.connector), ..target.clone() }])
    }

    pub async fn first(self, bus: &Connection) -> anyhow::Result<Target> {
        ensure!(!self.is_all(), "this is for one screen at a time, so name one in place of `all`");
        self.all(bus).await?.into_iter().next().context("there is no display")
    }

    /// The named display, or else the panel's object, whose modes and holds are every display's.
    pub async fn or_shared(self, bus: &Connection) -> anyhow::Result<Target> {
        if self.0.is_some() && !self.is_all() { self.first(bus).await } else { Ok(Target::panel(bus)) }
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

type Listed = (Target, DisplayState);

/// By its connector, else by its model's name or code, and else by a part of those.
fn find<'a>(name: &str, displays: &'a [Listed]) -> anyhow::Result<&'a Listed> {
    let wanted = name.trim().to_lowercase();
    let names = |(target, state): &Listed| {
        let all = state.devices.get("panel").filter(|_| !target.is_panel).unwrap_or(&state.model).to_lowercase();
        all.split(", ").map(String::from).chain([all.clone()]).collect::<Vec<_>>()
    };
    let list = |found: &[&Listed]| {
        let named = found.iter().map(|(_, state)| format!("{} ({})", state.connector, state.model));
        named.reduce(|list, next| format!("{list}, {next}")).unwrap_or("none".into())
    };
    let tests: [&dyn Fn(&Listed) -> bool; 3] = [
        &|(_, state)| state.connector.to_lowercase() == wanted,
        &|display| names(display).contains(&wanted),
        &|display| wanted.len() > 2 && names(display).iter().any(|name| name.contains(&wanted)),
    ];
    for fits in tests {
        match displays.iter().filter(|display| fits(display)).collect::<Vec<_>>()[..] {
            [] => {}
            [only] => return Ok(only),
            ref several => bail!("{name:?} fits more than one display, so give a connector: {}", list(several)),
        }
    }
    bail!("there is no display {name:?}; the connectors in use are: {}", list(&Vec::from_iter(displays)))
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
