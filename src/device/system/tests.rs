//! Stand-ins for logind, UPower and the power-profiles daemon on a real bus.

use std::collections::HashMap;
use std::os::fd::OwnedFd;
use std::process::Stdio;
use std::time::Duration;

use tokio::io::{AsyncBufReadExt, AsyncReadExt, BufReader};
use tokio::net::UnixStream;
use tokio::process::{Child, Command};
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel};
use zbus::object_server::Interface;
use zbus::{Connection, OwnedObjectPath, Variant, interface};

use super::{SystemEvent, active_session, logind, watch};

const LOGIN: &str = "/org/freedesktop/login1";
const SEAT: &str = "/org/freedesktop/login1/seat/seat0";
const SESSION: &str = "/org/freedesktop/login1/session/c1";
const UPOWER: &str = "/org/freedesktop/UPower";

struct Manager {
    lid_closed: bool,
    /// Gets our end of each delay lock, which reads as ended once the lock is dropped.
    locks: UnboundedSender<UnixStream>,
}

#[interface(name = "org.freedesktop.login1.Manager")]
impl Manager {
    fn inhibit(&self, what: &str, _who: &str, _why: &str, mode: &str) -> zbus::OwnedFd {
        assert_eq!((what, mode), ("sleep", "delay"));
        let (ours, theirs) = UnixStream::pair().unwrap();
        let _ = self.locks.send(ours);
        OwnedFd::from(theirs.into_std().unwrap()).into()
    }

    #[zbus(property)]
    fn lid_closed(&self) -> bool {
        self.lid_closed
    }
}

/// logind before systemd 256, with the lid shut.
struct OldManager;

#[interface(name = "org.freedesktop.login1.Manager")]
impl OldManager {
    #[zbus(property(emits_changed_signal = "false"))]
    fn lid_closed(&self) -> bool {
        true
    }
}

struct Seat(&'static str);

#[interface(name = "org.freedesktop.login1.Seat")]
impl Seat {
    #[zbus(property)]
    fn active_session(&self) -> (String, OwnedObjectPath) {
        (self.0.into(), SESSION.try_into().unwrap())
    }
}

struct Session;

#[interface(name = "org.freedesktop.login1.Session")]
impl Session {
    #[zbus(property)]
    fn user(&self) -> (u32, OwnedObjectPath) {
        (1000, LOGIN.try_into().unwrap())
    }
}

struct UPower(bool);

#[interface(name = "org.freedesktop.UPower")]
impl UPower {
    #[zbus(property)]
    fn lid_is_closed(&self) -> bool {
        self.0
    }
}

struct Profiles(&'static str);

#[interface(name = "net.hadess.PowerProfiles")]
impl Profiles {
    #[zbus(property)]
    fn active_profile(&self) -> &str {
        self.0
    }
}

struct NewProfiles;

#[interface(name = "org.freedesktop.UPower.PowerProfiles")]
impl NewProfiles {
    #[zbus(property)]
    fn version(&self) -> &str {
        "0.21"
    }
}

struct Rig {
    _bus: Child,
    address: String,
    watcher: Connection,
    events: UnboundedReceiver<SystemEvent>,
}

impl Rig {
    /// A bus with no services yet, whose starting states have been checked.
    async fn start() -> Self {
        let mut command = Command::new("dbus-daemon");
        command.args(["--session", "--print-address"]).stdout(Stdio::piped()).stderr(Stdio::null()).kill_on_drop(true);
        let mut bus = command.spawn().unwrap();
        let address = BufReader::new(bus.stdout.take().unwrap()).lines().next_line().await.unwrap().unwrap();
        let watcher = connect(&address).await;
        let (sender, events) = unbounded_channel();
        tokio::spawn(watch(watcher.clone(), move |event| drop(sender.send(event))));
        let mut rig = Self { _bus: bus, address, watcher, events };
        rig.expect(&["LidClosed(false)", "PowerSaver(false)", "Seat(None)"]).await;
        rig
    }

    async fn serve(&self, name: &str, path: &str, object: impl Interface) -> Connection {
        let service = connect(&self.address).await;
        service.object_server().at(SEAT, Seat("")).await.unwrap();
        service.object_server().at(SESSION, Session).await.unwrap();
        service.object_server().at(path, object).await.unwrap();
        service.request_name(name).await.unwrap();
        service
    }

    /// The next events are these, in any order. Gives them back, since one may hold a lock.
    async fn expect(&mut self, sorted: &[&str]) -> Vec<SystemEvent> {
        let mut events = Vec::new();
        for _ in sorted {
            events.push(soon(self.events.recv()).await.unwrap());
        }
        let mut seen: Vec<_> = events.iter().map(|event| format!("{event:?}")).collect();
        seen.sort();
        assert!(seen.iter().zip(sorted).all(|(seen, start)| seen.starts_with(start)), "{seen:?}");
        events
    }
}

async fn connect(address: &str) -> Connection {
    zbus::connection::Builder::address(address).build().await.unwrap()
}

async fn soon<T>(future: impl Future<Output = T>) -> T {
    tokio::time::timeout(Duration::from_secs(30), future).await.unwrap()
}

async fn change<I: Interface>(service: &Connection, path: &str, property: &str, edit: impl FnOnce(&mut I)) {
    edit(&mut *service.object_server().interface::<_, I>(path).await.unwrap().get_mut().await);
    let body = (I::name(), HashMap::<&str, Variant>::new(), vec![property]);
    service
        .emit_signal(None::<&str>, path, "org.freedesktop.DBus.Properties", "PropertiesChanged", &body)
        .await
        .unwrap();
}

async fn announce_sleep(sender: &Connection, to: Option<&str>, sleeping: bool) {
    sender.emit_signal(to, LOGIN, "org.freedesktop.login1.Manager", "PrepareForSleep", &sleeping).await.unwrap();
}

#[tokio::test]
async fn each_sleep_waits_for_a_lock_of_its_own() {
    let mut rig = Rig::start().await;
    let (locks, mut taken) = unbounded_channel();
    let login = rig.serve(logind::NAME, LOGIN, Manager { lid_closed: false, locks }).await;
    for _ in 0..2 {
        let mut lock = soon(taken.recv()).await.unwrap();
        let stranger = connect(&rig.address).await;
        announce_sleep(&stranger, rig.watcher.unique_name().map(|name| name.as_str()), true).await;
        active_session(&stranger).await;

        announce_sleep(&login, None, true).await;
        let sleeping = rig.expect(&["Sleeping(Some("]).await;
        assert!(lock.try_read(&mut [0]).is_err());
        drop(sleeping);
        assert_eq!(soon(lock.read(&mut [0])).await.unwrap(), 0);
        announce_sleep(&login, None, false).await;
        rig.expect(&["Woke"]).await;
    }
}

#[tokio::test]
async fn the_seat_and_the_lid_follow_logind_as_it_comes_and_goes() {
    let mut rig = Rig::start().await;
    for _ in 0..2 {
        let login = rig.serve(logind::NAME, LOGIN, Manager { lid_closed: true, locks: unbounded_channel().0 }).await;
        rig.expect(&["LidClosed(true)"]).await;
        change(&login, LOGIN, "LidClosed", |manager: &mut Manager| manager.lid_closed = false).await;
        rig.expect(&["LidClosed(false)"]).await;

        change(&login, SEAT, "ActiveSession", |seat: &mut Seat| seat.0 = "c1").await;
        assert_eq!(active_session(&rig.watcher).await.map(|session| session.uid), Some(1000));
        rig.expect(&[r#"Seat(Some(ActiveSession { id: "c1", uid: 1000 }))"#]).await;

        announce_sleep(&login, None, true).await;
        rig.expect(&["Sleeping"]).await;
        login.close().await.unwrap();
        rig.expect(&["Seat(None)", "Woke"]).await;
    }
}

#[tokio::test]
async fn an_old_logind_leaves_the_lid_to_upower() {
    let mut rig = Rig::start().await;
    let _login = rig.serve(logind::NAME, LOGIN, OldManager).await;
    let upower = rig.serve("org.freedesktop.UPower", UPOWER, UPower(true)).await;
    rig.expect(&["LidClosed(true)"]).await;
    change(&upower, UPOWER, "LidIsClosed", |upower: &mut UPower| upower.0 = false).await;
    rig.expect(&["LidClosed(false)"]).await;
}

#[tokio::test]
async fn power_saving_ends_with_its_daemon() {
    const PATH: &str = "/net/hadess/PowerProfiles";
    let mut rig = Rig::start().await;
    let profiles = rig.serve("net.hadess.PowerProfiles", PATH, Profiles("power-saver")).await;
    rig.expect(&["PowerSaver(true)"]).await;
    for (profile, event) in [("balanced", "PowerSaver(false)"), ("power-saver", "PowerSaver(true)")] {
        change(&profiles, PATH, "ActiveProfile", |profiles: &mut Profiles| profiles.0 = profile).await;
        rig.expect(&[event]).await;
    }
    profiles.close().await.unwrap();
    rig.expect(&["PowerSaver(false)"]).await;
}

#[tokio::test]
async fn the_power_manager_is_known_with_its_version() {
    let mut rig = Rig::start().await;
    let path = "/org/freedesktop/UPower/PowerProfiles";
    let _profiles = rig.serve("org.freedesktop.UPower.PowerProfiles", path, NewProfiles).await;
    rig.expect(&["PowerManager(PowerProfilesDaemon(0, 21))"]).await;
    let _tuned = rig.serve("com.redhat.tuned", "/Tuned", NewProfiles).await;
    rig.expect(&["PowerManager(Tuned)"]).await;
}
