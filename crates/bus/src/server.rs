//! Puts the objects on the bus and announces their changes.

use std::collections::{BTreeMap, HashMap};
use std::time::Duration;

use control::DisplayId;
use tokio::sync::watch;
use zbus::fdo::{ObjectManager, RequestNameFlags};
use zbus::object_server::{Interface, SignalEmitter};

use super::calibration::Calibration;
use super::calls::{Callee, Calls};
use super::check::Check;
use super::display::Display;
use super::eye::EyeCalibration;
use super::kiosk::Kiosk;
use super::names::{BUILT_IN_PATH, BUS_NAME, DISPLAY_INTERFACE, ROOT_PATH, connector_path};
use super::presets::Presets;
use super::route::Route;
use super::savings::Savings;
use super::snapshot::{Snapshot, Snapshots};

const SCALE_INTERVAL: Duration = Duration::from_millis(500);

/// Returns once the name is ours.
pub async fn serve(calls: Calls, snapshots: watch::Receiver<Snapshots>) -> zbus::Result<()> {
    let bus = calls.bus.clone();
    let objects = bus.object_server();
    objects.at(ROOT_PATH, Route(calls.clone())).await?;
    objects.at(ROOT_PATH, Calibration(calls.clone())).await?;
    objects.at(ROOT_PATH, EyeCalibration(calls.clone())).await?;
    objects.at(ROOT_PATH, Check(calls.clone())).await?;
    objects.at(ROOT_PATH, Savings(calls.clone())).await?;
    objects.at(ROOT_PATH, Presets(calls.clone())).await?;
    objects.at(ROOT_PATH, Kiosk(calls.clone())).await?;
    objects.at(ROOT_PATH, ObjectManager).await?;
    let mut announcer = Announcer { calls, snapshots, served: BTreeMap::new(), is_scale_moving: false };
    announcer.announce().await?;
    bus.request_name_with_flags(BUS_NAME, RequestNameFlags::DO_NOT_QUEUE).await?;

    // Adding an object waits for property setters, which wait for the loop, so this cannot be part of the loop.
    tokio::spawn(async move {
        while announcer.snapshots.changed().await.is_ok() {
            if let Err(error) = announcer.announce().await {
                tracing::warn!("cannot announce a change: {error}");
            }
            announcer.wait_for_more_than_the_scale().await;
        }
    });
    Ok(())
}

struct Served {
    display: Display,
    announced: HashMap<String, zbus::OwnedVariant>,
    /// What those properties were read from.
    snapshot: Snapshot,
}

async fn properties(display: &Display, path: &str) -> zbus::Result<HashMap<String, zbus::OwnedVariant>> {
    let bus = &display.calls.bus;
    Ok(display.get_all(bus.object_server(), bus, None, &SignalEmitter::new(bus, path)?).await?)
}

struct Announcer {
    calls: Calls,
    snapshots: watch::Receiver<Snapshots>,
    /// By path.
    served: BTreeMap<String, Served>,
    /// Whether the last signals had only `BacklightScale` in them.
    is_scale_moving: bool,
}

fn differs_beyond_the_scale(older: &Snapshot, newer: &Snapshot) -> bool {
    let mut older = older.clone();
    older.status.backlight_scale = newer.status.backlight_scale;
    older != *newer
}

impl Announcer {
    /// A film moves the scale many times a second, and each signal wakes every listener.
    async fn wait_for_more_than_the_scale(&self) {
        if !self.is_scale_moving || self.snapshots.has_changed().unwrap_or(true) {
            return;
        }
        let (mut snapshots, announced) = (self.snapshots.clone(), self.snapshots.borrow().clone());
        let differs = |newer: &Snapshots| {
            !announced.keys().eq(newer.keys())
                || announced.values().zip(newer.values()).any(|(old, new)| differs_beyond_the_scale(old, new))
        };
        _ = tokio::time::timeout(SCALE_INTERVAL, async { snapshots.wait_for(differs).await.map(drop) }).await;
    }

    /// The display that belongs at each path.
    fn callees(&self) -> BTreeMap<String, Callee> {
        let snapshots = self.snapshots.borrow();
        // Of two names that give one path, the panel's comes last and has it.
        let named = snapshots.iter().rev().filter(|(_, snapshot)| !snapshot.connector.is_empty());
        let named =
            named.map(|(id, it)| (connector_path(&it.connector), Callee { display: id.clone(), is_shared: false }));
        named.chain([(BUILT_IN_PATH.into(), Callee { display: DisplayId::Panel, is_shared: true })]).collect()
    }

    async fn place_objects(&mut self) -> zbus::Result<()> {
        let (mut callees, objects) = (self.callees(), self.calls.bus.object_server());
        for (path, served) in std::mem::take(&mut self.served) {
            if callees.get(&path) == Some(&served.display.calls.callee) {
                callees.remove(&path);
                self.served.insert(path, served);
            } else {
                objects.remove::<Calibration, _>(path.as_str()).await?;
                objects.remove::<Display, _>(path.as_str()).await?;
            }
        }
        for (path, callee) in callees {
            let Some(first) = self.snapshots.borrow().get(&callee.display).cloned() else { continue };
            let display =
                Display { calls: self.calls.to(callee), snapshots: self.snapshots.clone(), first: first.clone() };
            let announced = properties(&display, &path).await?;
            objects.at(path.as_str(), Calibration(display.calls.clone())).await?;
            objects.at(path.as_str(), display.clone()).await?;
            self.served.insert(path, Served { display, announced, snapshot: first });
        }
        Ok(())
    }

    async fn announce(&mut self) -> zbus::Result<()> {
        self.place_objects().await?;
        let mut names = Vec::new();
        for (path, Served { display, announced, snapshot }) in &mut self.served {
            let older = std::mem::replace(snapshot, display.read(Snapshot::clone));
            // Reading every property would be a good part of what a film costs.
            let mut changed = match differs_beyond_the_scale(&older, snapshot) {
                true => properties(display, path).await?,
                false => [("BacklightScale".into(), snapshot.status.backlight_scale.into())].into(),
            };
            changed.retain(|name, value| announced.get(name) != Some(value));
            names.extend(changed.keys().map(|name| name.to_string()));
            if !changed.is_empty() {
                let (interface, body) =
                    ("org.freedesktop.DBus.Properties", (DISPLAY_INTERFACE, &changed, &[] as &[&str]));
                self.calls.bus.emit_signal(None::<&str>, path.as_str(), interface, "PropertiesChanged", &body).await?;
            }
            announced.extend(changed);
        }
        self.is_scale_moving = !names.is_empty() && names.iter().all(|name| name == "BacklightScale");
        Ok(())
    }
}
