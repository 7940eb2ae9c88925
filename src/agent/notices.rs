//! The two things that a user is told unasked, each once: that there is a set-up, and that the KWin effect failed to build.
//!
//! The settings app shows them, as it has the translations and the page that they lead to.

use std::collections::HashMap;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::time::Duration;

use anyhow::Result;
use bus::peer::{self, Signals};
use nitsd::user_files::{change_setup_record, setup_record};
use nitsd::wake::FileWatch;
use rustix::fs::inotify::WatchFlags;
use tokio::sync::Notify;
use zbus::fdo::DBusProxy;
use zbus::{Connection, Variant};

const APP: &str = "org.nitsd.Settings";
/// GNOME's other one runs only while it is needed.
const SERVERS: [&str; 2] = ["org.gtk.Notifications", "org.freedesktop.Notifications"];
/// Where `kwin-effect/build` leaves its log when it fails.
const BUILD_FOLDER: &str = "/var/lib/nitsd-kwin";
const FAILURE_LOG: &str = "failed.log";
/// For a session that has just begun to tell the bus its display and its language.
const LOGIN_TIME: Duration = Duration::from_secs(5);

/// `has_desktop` is notified whenever one is found. Ends only if the bus does.
pub async fn serve(bus: &Connection, has_desktop: &Notify) -> Result<()> {
    let names = SERVERS.into_iter().chain([peer::KWIN]).map(peer::owner_changes);
    let (mut arrivals, builds) = (Signals::matching(bus, &Vec::from_iter(names)).await?, FileWatch::new()?);
    builds.add(BUILD_FOLDER.as_ref(), WatchFlags::MOVED_TO);
    let mut may_start_server = false;
    loop {
        if let Err(error) = tell_what_is_due(bus, may_start_server).await {
            tracing::warn!("cannot show a notification: {error:#}");
        }
        tokio::select! {
            arrival = arrivals.next() => arrival.map(drop)?,
            built = builds.changed(|name| name == FAILURE_LOG.as_bytes()) => built?,
            () = has_desktop.notified() => may_start_server = true,
        }
    }
}

async fn tell_what_is_due(bus: &Connection, may_start_server: bool) -> Result<()> {
    let record = setup_record()?;
    let failed_at = Path::new(BUILD_FOLDER).join(FAILURE_LOG).metadata().map_or(0, |log| log.mtime());
    let has_failed = failed_at > record.failed_build_told && peer::is_running(bus, peer::KWIN).await;
    if record.setup_offered && !has_failed || !can_show(bus, may_start_server).await? {
        return Ok(());
    }
    tokio::time::sleep(LOGIN_TIME).await;
    // Both lead to the same page.
    let notice = if has_failed { "effect-failed" } else { "setup" };
    let action = ("notify", vec![Variant::from(notice)], HashMap::<&str, Variant>::new());
    let application = Some("org.freedesktop.Application");
    bus.call_method(Some(APP), "/org/nitsd/Settings", application, "ActivateAction", &action).await?;
    change_setup_record(|record| {
        record.setup_offered = true;
        if has_failed {
            record.failed_build_told = failed_at;
        }
    })
}

/// mako and dunst are started by the first notification, and need a desktop by then.
async fn can_show(bus: &Connection, may_start_server: bool) -> Result<bool> {
    let installed = DBusProxy::new(bus).await?.list_activatable_names().await?;
    let is_installed = |name: &str| installed.iter().any(|other| other.as_str() == name);
    let has_server = may_start_server && is_installed(SERVERS[1])
        || peer::is_running(bus, SERVERS[0]).await
        || peer::is_running(bus, SERVERS[1]).await;
    Ok(is_installed(APP) && has_server)
}
