//! Which of the user's desktops is on the screen.

use std::time::{Duration, SystemTime};

use bus::peer::property;
use futures_util::FutureExt;
use futures_util::future::LocalBoxFuture;
use tokio::time::error::Elapsed;
use zbus::{Connection, OwnedObjectPath};

use super::folder::Folder;
use crate::desktop::discover::{self, Candidate, Desktop};
use crate::desktop::target::Target;

const LOGIND: &str = "org.freedesktop.login1";
const USER: &str = "org.freedesktop.login1.User";
const SESSION: &str = "org.freedesktop.login1.Session";
/// A new compositor starts the user's own tools. A night light that finds the LUT taken does not try again.
const HEAD_START: Duration = Duration::from_secs(2);

struct Session {
    id: String,
    path: OwnedObjectPath,
    /// Whether a server that is in no session of its own may be this one's.
    takes_outside_servers: bool,
}

/// Ends when a desktop that was passed over is worth another look. One with no real screen may be the laptop's with
/// the lid shut, and one that is silent may be slow to start.
pub type DesktopChange = LocalBoxFuture<'static, ()>;

/// The desktop, and its logind session if there is a logind.
pub async fn active_desktop(
    system_bus: &Connection,
    session_bus: Option<&Connection>,
    folder: &Folder,
    panel: &Target,
) -> Result<(Desktop, String), Vec<DesktopChange>> {
    let seat = [LOGIND, "/org/freedesktop/login1/seat/seat0", "org.freedesktop.login1.Seat"];
    let mut active = None;
    if let Some((id, path)) = property::<(String, OwnedObjectPath)>(system_bus, seat, "ActiveSession").await {
        let object = [LOGIND, path.as_str(), SESSION];
        let user: Option<(u32, OwnedObjectPath)> = property(system_bus, object, "User").await;
        let Some((_, user)) = user.filter(|(uid, _)| *uid == rustix::process::getuid().as_raw()) else {
            return Err(Vec::new());
        };
        let kind: Option<String> = property(system_bus, object, "Type").await;
        // KWin, started from a text login, takes the user's primary session and leaves its type as it is.
        let primary: Option<(String, OwnedObjectPath)> =
            property(system_bus, [LOGIND, user.as_str(), USER], "Display").await;
        let takes_outside_servers =
            kind.is_some_and(|kind| kind != "tty") || primary.is_some_and(|(primary, _)| primary == id);
        active = Some(Session { id, path, takes_outside_servers });
    }
    let authorities = folder.authorities(session_bus).await;
    let (mut found, mut changes) = (None, Vec::new());
    for socket in folder.sockets() {
        let age =
            socket.metadata().and_then(|socket| socket.modified()).map(|made| SystemTime::now().duration_since(made));
        if let Ok(Ok(age)) = age {
            tokio::time::sleep(HEAD_START.saturating_sub(age)).await;
        }
        let identified = async {
            let candidate = Candidate::reach(&socket).await?;
            if let Some(active) = &active {
                anyhow::ensure!(belongs(system_bus, candidate.pid, active).await, "its session is not the active one");
            }
            candidate.identify(&authorities).await
        };
        match identified.await {
            Ok(desktop) if desktop.has_panel(panel) => {
                found = Some(desktop);
                break;
            }
            Ok(desktop) if desktop.has_monitor() => found = found.or(Some(desktop)),
            Ok(desktop) => {
                tracing::debug!("passing over {}: it does not drive the panel", socket.display());
                changes.push(desktop.changes().boxed_local());
            }
            Err(error) => {
                tracing::debug!("passing over {}: {error:#}", socket.display());
                changes.extend(error.is::<Elapsed>().then(|| discover::answer(socket).boxed_local()));
            }
        }
    }
    found.map(|desktop| (desktop, active.map(|session| session.id).unwrap_or_default())).ok_or(changes)
}

/// A server that systemd or a display manager runs is in no session.
async fn belongs(system_bus: &Connection, pid: Option<u32>, active: &Session) -> bool {
    let (path, manager) = ("/org/freedesktop/login1", Some("org.freedesktop.login1.Manager"));
    let Some(pid) = pid.filter(|&pid| pid != 0) else {
        return active.takes_outside_servers;
    };
    let reply = system_bus.call_method(Some(LOGIND), path, manager, "GetSessionByPID", &pid).await;
    match reply.and_then(|reply| reply.body().deserialize::<OwnedObjectPath>()) {
        Ok(session) => session == active.path,
        Err(_) => active.takes_outside_servers,
    }
}
