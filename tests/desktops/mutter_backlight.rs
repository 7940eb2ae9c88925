//! The backlight of Mutter 49 and later, against a stand-in written from DisplayConfig's description.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use bus::LightChange::{Moved, Stepped};
use bus::{AgentSignal, PANEL_OUTPUT};
use control::Claim;
use optics::units::Steps;
use zbus::object_server::SignalEmitter;
use zbus::{Variant, fdo};

use crate::headless::{Daemon, Headless, until};
use crate::mutter_gamma::{Crtc, Mode, Output};

const NAME: &str = "org.gnome.Mutter.DisplayConfig";
const PATH: &str = "/org/gnome/Mutter/DisplayConfig";

#[derive(Default)]
struct Backlight {
    serial: u32,
    value: i32,
    /// What the Shell's automatic brightness adds to each write.
    offset: i32,
    /// Someone's move that comes before udev has told of the next write.
    interruption: Option<i32>,
    /// How often the value has been read since the last write.
    reads: u32,
    broken: bool,
    /// Whether udev has yet to tell of the last write.
    is_unannounced: bool,
    /// Writes that came before that, which the real Mutter can undo.
    hasty_writes: u32,
}

#[derive(Clone)]
struct Mutter(Arc<Mutex<Backlight>>, Daemon);

#[zbus::interface(name = "org.gnome.Mutter.DisplayConfig")]
impl Mutter {
    #[zbus(property)]
    fn backlight(&self) -> (u32, Vec<HashMap<&'static str, Variant<'static>>>) {
        let Backlight { serial, value, ref mut reads, .. } = *self.0.lock().unwrap();
        *reads += 1;
        let entry = |connector: &'static str, value: i32| {
            let numbers = [("min", 192), ("max", 19200), ("value", value)].map(|(key, number)| (key, number.into()));
            numbers.into_iter().chain([("connector", connector.into()), ("active", true.into())]).collect()
        };
        (serial, vec![entry("DP-1", 500), entry("HEADLESS-1", value)])
    }

    fn get_resources(&self) -> (u32, Vec<Crtc>, Vec<Output>, Vec<Mode>, i32, i32) {
        let percent = (self.0.lock().unwrap().value - 192) * 100 / (19200 - 192);
        let output = (0, 0, 0, vec![], "HEADLESS-1", vec![], vec![], [("backlight".into(), percent.into())].into());
        (1, vec![], vec![output], vec![], 0, 0)
    }

    async fn set_backlight(
        &self,
        serial: u32,
        connector: &str,
        value: i32,
        #[zbus(signal_emitter)] emitter: SignalEmitter<'_>,
    ) -> fdo::Result<()> {
        {
            let mut backlight = self.0.lock().unwrap();
            if backlight.broken
                || (serial, connector) != (backlight.serial, "HEADLESS-1")
                || !(192..=19200).contains(&value)
            {
                return Err(fdo::Error::InvalidArgs("refused".into()));
            }
            backlight.hasty_writes += u32::from(backlight.is_unannounced);
            backlight.value = value + backlight.offset;
            backlight.is_unannounced = true;
        }
        self.backlight_changed(&emitter).await?;
        self.0.lock().unwrap().reads = 0;
        tokio::spawn(self.clone().announce(emitter.to_owned()));
        Ok(())
    }
}

impl Mutter {
    /// Plays udev and the daemon, which tell of a write a little later.
    async fn announce(self, emitter: SignalEmitter<'static>) {
        tokio::time::sleep(Duration::from_millis(100)).await;
        let interruption = self.0.lock().unwrap().interruption.take();
        if let Some(value) = interruption {
            // A busy machine may keep the agent from reading where its write landed.
            let read = until("a read", || self.0.lock().unwrap().reads > 0);
            _ = tokio::time::timeout(Duration::from_millis(1500), read).await;
            self.0.lock().unwrap().value = value;
            self.backlight_changed(&emitter).await.unwrap();
        }
        let step = {
            let backlight = &mut *self.0.lock().unwrap();
            backlight.is_unannounced = false;
            Steps(backlight.value.cast_unsigned())
        };
        self.1.order(emitter.connection(), PANEL_OUTPUT, AgentSignal::Written(step)).await;
    }
}

/// The agent, with a Mutter that came after it.
async fn mutter() -> (Headless, Arc<Mutex<Backlight>>) {
    let mut rig = Headless::start(false).await;
    rig.start_sway(1, "").await;
    assert!(!rig.heard().panel().sharing.desktop_writes);
    let backlight = Arc::new(Mutex::new(Backlight { serial: 1, value: 9600, ..Backlight::default() }));
    rig.bus.object_server().at(PATH, Mutter(backlight.clone(), rig.daemon.clone())).await.unwrap();
    rig.bus.request_name(NAME).await.unwrap();
    until("Mutter found, though it came late", || rig.heard().panel().sharing.desktop_writes).await;
    (rig, backlight)
}

#[tokio::test]
async fn a_move_while_our_write_is_on_its_way_stands_but_what_the_shell_adds_is_made_up_for() {
    let (rig, backlight) = mutter().await;
    backlight.lock().unwrap().interruption = Some(14400);
    rig.order(AgentSignal::Backlight(0.25)).await;
    until("the move", || !rig.heard().light.is_empty()).await;
    assert_eq!(backlight.lock().unwrap().value, 14400);

    backlight.lock().unwrap().offset = 1920;
    rig.order(AgentSignal::Backlight(0.5)).await;
    until("a second aim", || backlight.lock().unwrap().value == 9600).await;
    assert_eq!(rig.heard().light, [Moved(0.75)]);
}

#[tokio::test]
async fn a_key_is_reported_at_once_and_taken_back_once_udev_has_told_of_the_shells_write() {
    let (rig, backlight) = mutter().await;
    rig.order(AgentSignal::Level { nits: optics::units::Nits(100.0), step: Steps(1920), max: Steps(19200) }).await;
    rig.order(AgentSignal::Backlight(0.1)).await;
    until("the level", || backlight.lock().unwrap().value == 1920).await;
    until("udev's notice", || !backlight.lock().unwrap().is_unannounced).await;
    until("the agent's looks after the write, the notice and Mutter's signal", || backlight.lock().unwrap().reads >= 3)
        .await;

    // Down, from the Shell's own position at half the range.
    {
        let backlight = &mut *backlight.lock().unwrap();
        backlight.value = 8650;
        backlight.is_unannounced = true;
    }
    rig.bus.emit_signal(None::<&str>, "/", "org.gnome.Shell.Brightness", "BrightnessChanged", &()).await.unwrap();
    until("the press", || rig.heard().light == [Stepped(-1)]).await;
    Mutter(backlight.clone(), rig.daemon.clone()).announce(SignalEmitter::new(&rig.bus, PATH).unwrap()).await;
    until("the level again", || backlight.lock().unwrap().value == 1920).await;
    assert_eq!(backlight.lock().unwrap().hasty_writes, 0);
}

#[tokio::test]
async fn brightness_goes_through_mutter_and_only_the_users_moves_come_back() {
    let (rig, backlight) = mutter().await;
    // Only the last step is at or below the floor.
    for step in (2..=30).rev().chain([0]) {
        rig.order(AgentSignal::Backlight(f64::from(step) / 100.0)).await;
        tokio::time::sleep(Duration::from_millis(7)).await;
    }
    until("a fade end at Mutter's floor", || backlight.lock().unwrap().value == 192).await;
    backlight.lock().unwrap().serial = 2;
    rig.order(AgentSignal::Backlight(0.25)).await;
    until("a new serial picked up", || backlight.lock().unwrap().value == 4800).await;

    assert_eq!(backlight.lock().unwrap().hasty_writes, 0);
    until("udev's notice", || !backlight.lock().unwrap().is_unannounced).await;
    until("the agent's look at where that landed", || backlight.lock().unwrap().reads > 0).await;
    rig.bus.call_method(Some(NAME), PATH, Some(NAME), "SetBacklight", &(2_u32, "HEADLESS-1", 14400)).await.unwrap();
    until("the slider's move", || !rig.heard().light.is_empty()).await;
    assert_eq!(rig.heard().light, [Moved(0.75)]);

    backlight.lock().unwrap().broken = true;
    rig.order(AgentSignal::Backlight(0.5)).await;
    until("the backlight handed back to the daemon", || !rig.heard().panel().sharing.desktop_writes).await;
}

struct Shell(&'static str);

#[zbus::interface(name = "org.gnome.Shell")]
impl Shell {
    #[zbus(property)]
    fn shell_version(&self) -> &str {
        self.0
    }
}

struct Target(Arc<Mutex<f64>>);

#[zbus::interface(name = "org.gnome.Shell.Brightness")]
impl Target {
    fn set_auto_brightness_target(&self, target: f64) {
        *self.0.lock().unwrap() = target;
    }
}

#[tokio::test]
async fn shell_49_1_is_left_its_backlight_until_its_automatic_brightness_ends_and_then_loses_its_target() {
    const POWER: &str = "org.gnome.SettingsDaemon.Power";
    let ((rig, backlight), target) = (mutter().await, Arc::new(Mutex::new(0.5)));
    rig.bus.object_server().at("/org/gnome/Shell", Shell("49.1")).await.unwrap();
    rig.bus.object_server().at("/org/gnome/Shell/Brightness", Target(target.clone())).await.unwrap();
    rig.bus.request_name(POWER).await.unwrap();
    rig.bus.request_name("org.gnome.Shell").await.unwrap();
    until("the Shell's claim", || rig.heard().panel().sharing.claim == Claim::Busy).await;
    let reads = backlight.lock().unwrap().reads;
    rig.order(AgentSignal::Backlight(0.25)).await;
    until("the look before a write", || backlight.lock().unwrap().reads != reads).await;
    assert_eq!(*target.lock().unwrap(), 0.5);

    rig.bus.release_name(POWER).await.unwrap();
    until("the claim's end", || rig.heard().panel().sharing.claim == Claim::None).await;
    assert_eq!((*target.lock().unwrap(), backlight.lock().unwrap().value), (-1.0, 9600));
    rig.order(AgentSignal::Backlight(0.75)).await;
    until("a write", || backlight.lock().unwrap().value == 14400).await;
}
