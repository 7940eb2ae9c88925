//! What logind and the power-profiles daemon say about the laptop's life.

pub(super) mod logind;
#[cfg(test)]
mod tests;

use std::os::fd::OwnedFd;

use bus::peer::{News, Peer, Service, changes};
use control::PowerManager;
use zbus::Connection;

pub use logind::ActiveSession;

/// The states are sent at the start and on each change.
#[derive(Debug)]
pub enum SystemEvent {
    /// Sleep waits until the descriptor, a delay lock, is dropped.
    Sleeping(Option<OwnedFd>),
    Woke,
    LidClosed(bool),
    PowerSaver(bool),
    PowerManager(PowerManager),
    Seat(Option<ActiveSession>),
}

/// Runs for good. Each service may be absent, leave and come back.
pub async fn watch(system_bus: Connection, report: impl Fn(SystemEvent) + Send + Sync + 'static) {
    let bus = &system_bus;
    tokio::join!(sleep(bus, &report), seat(bus, &report), lid(bus, &report), power_saver(bus, &report));
}

/// Asks logind now, for a check that must not rest on a signal still on its way.
pub async fn active_session(system_bus: &Connection) -> Option<ActiveSession> {
    logind::active_session(&Peer::find(system_bus, logind::NAME).await?).await
}

async fn sleep(bus: &Connection, report: &impl Fn(SystemEvent)) {
    let mut service = logind::follow(bus).await;
    let (mut lock, mut asleep) = (None, false);
    loop {
        let sleeping = match service.next().await {
            // A logind that went away in mid-sleep will never announce the wake.
            News::Owner => Some(false),
            News::Signal(signal) => logind::sleep_signal(&signal),
        };
        match sleeping {
            Some(true) => {
                asleep = true;
                report(SystemEvent::Sleeping(lock.take()));
            }
            Some(false) => {
                if std::mem::take(&mut asleep) {
                    report(SystemEvent::Woke);
                }
                lock = match &service.peer {
                    Some(peer) => logind::delay_sleep(peer).await,
                    None => None,
                };
            }
            None => {}
        }
    }
}

async fn seat(bus: &Connection, report: &impl Fn(SystemEvent)) {
    let mut service = logind::follow(bus).await;
    let mut told = None;
    loop {
        if matches!(service.next().await, News::Signal(signal) if !changes(&signal, "ActiveSession")) {
            continue;
        }
        let session = match &service.peer {
            Some(peer) => logind::active_session(peer).await,
            None => None,
        };
        tell_change(&mut told, session, |session| report(SystemEvent::Seat(session)));
    }
}

/// Before systemd 256, logind knows the lid but signals no change, so UPower stands in. With neither, the lid counts as
/// open: a lid that was never seen to open again would freeze the backlight.
async fn lid(bus: &Connection, report: &impl Fn(SystemEvent)) {
    const UPOWER: &str = "org.freedesktop.UPower";
    const UPOWER_PATH: &str = "/org/freedesktop/UPower";
    let mut login = logind::follow(bus).await;
    let mut upower = Service::follow(bus, UPOWER, UPOWER_PATH).await;
    let (mut told, mut announced) = (None, false);
    loop {
        tokio::select! {
            biased;
            news = login.next() => match (news, &login.peer) {
                (News::Owner, Some(peer)) => announced = logind::announces_lid(peer).await,
                (News::Signal(signal), _) if !changes(&signal, "LidClosed") && logind::sleep_signal(&signal).is_none() => {
                    continue;
                }
                _ => {}
            },
            news = upower.next() => if matches!(news, News::Signal(signal) if !changes(&signal, "LidIsClosed")) {
                continue;
            },
        }
        let closed = match (&login.peer, &upower.peer) {
            (Some(peer), _) if announced => logind::lid_is_closed(peer).await,
            (_, Some(peer)) => peer.get(UPOWER_PATH, UPOWER, "LidIsClosed").await.unwrap_or(false),
            _ => false,
        };
        tell_change(&mut told, closed, |closed| report(SystemEvent::LidClosed(closed)));
    }
}

async fn power_saver(bus: &Connection, report: &impl Fn(SystemEvent)) {
    // The daemon's name, which is also its interface, and the one it had in older releases.
    const NAMES: [(&str, &str); 2] = [
        ("org.freedesktop.UPower.PowerProfiles", "/org/freedesktop/UPower/PowerProfiles"),
        ("net.hadess.PowerProfiles", "/net/hadess/PowerProfiles"),
    ];
    let [new, old] = NAMES.map(|(name, path)| Service::follow(bus, name, path));
    let (mut new, mut old) = (new.await, old.await);
    let mut tuned = Service::follow(bus, "com.redhat.tuned", "/Tuned").await;
    let (mut told, mut told_manager) = (None, Some(PowerManager::Unknown));
    loop {
        let news = tokio::select! {
            news = new.next() => news,
            news = old.next() => news,
            news = tuned.next() => news,
        };
        if matches!(news, News::Signal(signal) if !changes(&signal, "ActiveProfile")) {
            continue;
        }
        let present = [&new, &old].into_iter().zip(NAMES).find_map(|(service, at)| Some((service.peer.as_ref()?, at)));
        let profile: Option<String> = match present {
            Some((peer, (name, path))) => peer.get(path, name, "ActiveProfile").await,
            None => None,
        };
        let saving = profile.as_deref() == Some("power-saver");
        tell_change(&mut told, saving, |saving| report(SystemEvent::PowerSaver(saving)));
        // tuned-ppd takes the other daemon's name.
        let manager = match present {
            _ if tuned.peer.is_some() => PowerManager::Tuned,
            Some((peer, (name, path))) => {
                let version: Option<String> = peer.get(path, name, "Version").await;
                version.as_deref().and_then(profiles_daemon).unwrap_or_default()
            }
            None => PowerManager::Unknown,
        };
        tell_change(&mut told_manager, manager, |manager| report(SystemEvent::PowerManager(manager)));
    }
}

fn profiles_daemon(version: &str) -> Option<PowerManager> {
    let mut numbers = version.split('.').map(|number| number.parse().ok());
    Some(PowerManager::PowerProfilesDaemon(numbers.next()??, numbers.next()??))
}

fn tell_change<T: Clone + PartialEq>(told: &mut Option<T>, value: T, tell: impl FnOnce(T)) {
    if told.replace(value.clone()).as_ref() != Some(&value) {
        tell(value);
    }
}
