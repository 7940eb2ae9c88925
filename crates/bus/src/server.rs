//! Puts the objects on the bus and announces their changes.

use std::collections::{BTreeMap, HashMap};
use std::time::Duration;

use tokio::sync::{mpsc, watch};
use zbus::Connection;
use zbus::fdo::{ObjectManager, RequestNameFlags};

use super::calibration::Calibration;
use super::calls::{Call, Calls};
use super::display::{Display, Snapshot};
use super::eye::EyeCalibration;
use super::kiosk::Kiosk;
use super::names::{BUILT_IN_PATH, BUS_NAME, DISPLAY_INTERFACE, ROOT_PATH, connector_path};
use super::route::Route;
use super::savings::Savings;

const SCALE_INTERVAL: Duration = Duration::from_millis(500);

/// The displays other than the panel, by connector.
pub type OtherSnapshots = BTreeMap<String, watch::Receiver<Snapshot>>;

/// Returns once the name is ours. `others` also hears of each change within one of them.
pub async fn serve(
    bus: &Connection,
    calls: mpsc::UnboundedSender<Call>,
    (snapshot, others): (watch::Receiver<Snapshot>, watch::Receiver<OtherSnapshots>),
) -> zbus::Result<()> {
    let (calls, objects) = (Calls::new(calls), bus.object_server());
    let panel = Display { calls: calls.clone(), snapshot };
    objects.at(ROOT_PATH, Route(calls.clone())).await?;
    objects.at(ROOT_PATH, Calibration(calls.clone())).await?;
    objects.at(ROOT_PATH, EyeCalibration(calls.clone())).await?;
    objects.at(ROOT_PATH, Savings(calls.clone())).await?;
    objects.at(ROOT_PATH, Kiosk(calls)).await?;
    objects.at(ROOT_PATH, ObjectManager).await?;
    let mut announcer = Announcer { bus: bus.clone(), panel, others, served: BTreeMap::new(), is_scale_moving: false };
    announcer.announce().await?;
    bus.request_name_with_flags(BUS_NAME, RequestNameFlags::DO_NOT_QUEUE).await?;

    // Adding an object waits for property setters, which wait for the loop, so this cannot be part of the loop.
    tokio::spawn(async move {
        while announcer.next_change().await.is_ok() {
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
    announced: HashMap<&'static str, zbus::Variant<'static>>,
}

struct Announcer {
    bus: Connection,
    panel: Display,
    others: watch::Receiver<OtherSnapshots>,
    /// By path.
    served: BTreeMap<String, Served>,
    /// Whether the last signals had only `BacklightScale` in them.
    is_scale_moving: bool,
}

impl Announcer {
    async fn next_change(&mut self) -> Result<(), watch::error::RecvError> {
        tokio::select! {
            changed = self.panel.snapshot.changed() => changed,
            changed = self.others.changed() => changed,
        }
    }

    /// A film moves the scale many times a second, and each signal wakes every listener.
    async fn wait_for_more_than_the_scale(&self) {
        let (mut snapshots, mut announced) = (self.panel.snapshot.clone(), self.panel.snapshot.borrow().clone());
        let differs = |newer: &Snapshot| {
            announced.status.backlight_scale = newer.status.backlight_scale;
            announced != *newer
        };
        if self.is_scale_moving && !snapshots.has_changed().unwrap_or(true) {
            let mut others = self.others.clone();
            tokio::select! {
                _ = tokio::time::timeout(SCALE_INTERVAL, async { snapshots.wait_for(differs).await.map(drop) }) => {}
                _ = others.changed() => {}
            }
        }
    }

    /// The display that belongs at each path.
    fn displays(&self) -> BTreeMap<String, Display> {
        let other = |(connector, snapshot): (&String, &watch::Receiver<Snapshot>)| {
            let display = Display { calls: self.panel.calls.on_other_display(connector), snapshot: snapshot.clone() };
            (connector_path(connector), display)
        };
        let panel_path = self.panel.snapshot.borrow().connector.as_deref().map(connector_path);
        let panel = panel_path.into_iter().chain([BUILT_IN_PATH.into()]).map(|path| (path, self.panel.clone()));
        self.others.borrow().iter().map(other).chain(panel).collect()
    }

    async fn place_objects(&mut self) -> zbus::Result<()> {
        let (mut displays, objects) = (self.displays(), self.bus.object_server());
        for (path, served) in std::mem::take(&mut self.served) {
            if displays.get(&path).is_some_and(|display| display.snapshot.same_channel(&served.display.snapshot)) {
                displays.remove(&path);
                self.served.insert(path, served);
            } else {
                objects.remove::<Calibration, _>(path.as_str()).await?;
                objects.remove::<Display, _>(path.as_str()).await?;
            }
        }
        for (path, display) in displays {
            let announced = display.properties();
            objects.at(path.as_str(), Calibration(display.calls.clone())).await?;
            objects.at(path.as_str(), display.clone()).await?;
            self.served.insert(path, Served { display, announced });
        }
        Ok(())
    }

    async fn announce(&mut self) -> zbus::Result<()> {
        self.place_objects().await?;
        let mut names = Vec::new();
        for (path, Served { display, announced }) in &mut self.served {
            let before = std::mem::replace(announced, display.properties());
            let changed: HashMap<_, _> =
                announced.iter().filter(|(name, value)| before.get(*name) != Some(value)).collect();
            names.extend(changed.keys().map(|name| **name));
            if !changed.is_empty() {
                let (interface, body) =
                    ("org.freedesktop.DBus.Properties", (DISPLAY_INTERFACE, changed, &[] as &[&str]));
                self.bus.emit_signal(None::<&str>, path.as_str(), interface, "PropertiesChanged", &body).await?;
            }
        }
        self.is_scale_moving = !names.is_empty() && names.iter().all(|&name| name == "BacklightScale");
        Ok(())
    }
}
