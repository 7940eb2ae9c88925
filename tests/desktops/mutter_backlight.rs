//! The backlight of Mutter 49 and later, against a stand-in written from DisplayConfig's description.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use zbus::object_server::SignalEmitter;
use zbus::{Variant, fdo};

use crate::headless::{Headless, until};

const NAME: &str = "org.gnome.Mutter.DisplayConfig";
const PATH: &str = "/org/gnome/Mutter/DisplayConfig";

struct Backlight {
    serial: u32,
    value: i32,
    broken: bool,
    /// Whether udev has yet to tell of the last write.
    is_unannounced: bool,
    /// Writes that came before that, which the real Mutter can undo.
    hasty_writes: u32,
}

struct Mutter(Arc<Mutex<Backlight>>);

#[zbus::interface(name = "org.gnome.Mutter.DisplayConfig")]
impl Mutter {
    #[zbus(property)]
    fn backlight(&self) -> (u32, Vec<HashMap<&'static str, Variant<'static>>>) {
        let Backlight { serial, value, .. } = *self.0.lock().unwrap();
        let entry = |connector: &'static str, value: i32| {
            let numbers = [("min", 192), ("max", 19200), ("value", value)].map(|(key, number)| (key, number.into()));
            numbers.into_iter().chain([("connector", connector.into()), ("active", true.into())]).collect()
        };
        (serial, vec![entry("DP-1", 500), entry("HEADLESS-1", value)])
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
            (backlight.value, backlight.is_unannounced) = (value, true);
        }
        let (bus, backlight) = (emitter.connection().clone(), self.0.clone());
        tokio::spawn(async move {
            tokio::time::sleep(Duration::from_millis(100)).await;
            backlight.lock().unwrap().is_unannounced = false;
            let step = (value.cast_unsigned(),);
            bus.emit_signal(None::<&str>, "/org/nitsd", "org.nitsd.Route1", "BacklightWritten", &step).await
        });
        Ok(self.backlight_changed(&emitter).await?)
    }
}

#[tokio::test]
async fn brightness_goes_through_mutter_and_only_the_users_moves_come_back() {
    let mut rig = Headless::start(false).await;
    rig.start_sway(1, "").await;
    assert!(!rig.heard().owns_backlight);
    let backlight = Arc::new(Mutex::new(Backlight {
        serial: 1,
        value: 9600,
        broken: false,
        is_unannounced: false,
        hasty_writes: 0,
    }));
    rig.bus.object_server().at(PATH, Mutter(backlight.clone())).await.unwrap();
    rig.bus.request_name(NAME).await.unwrap();
    until("Mutter found, though it came late", || rig.heard().owns_backlight).await;

    for step in (0..=30).rev() {
        rig.order("BacklightWanted", f64::from(step) / 100.0).await;
        tokio::time::sleep(Duration::from_millis(7)).await;
    }
    until("a fade end at Mutter's floor", || backlight.lock().unwrap().value == 192).await;
    backlight.lock().unwrap().serial = 2;
    rig.order("BacklightWanted", 0.25).await;
    until("a new serial picked up", || backlight.lock().unwrap().value == 4800).await;

    assert_eq!(backlight.lock().unwrap().hasty_writes, 0);
    until("udev's notice", || !backlight.lock().unwrap().is_unannounced).await;
    rig.bus.call_method(Some(NAME), PATH, Some(NAME), "SetBacklight", &(2_u32, "HEADLESS-1", 14400)).await.unwrap();
    until("the slider's move", || !rig.heard().moves.is_empty()).await;
    assert_eq!(rig.heard().moves, [0.75]);

    backlight.lock().unwrap().broken = true;
    rig.order("BacklightWanted", 0.5).await;
    until("the backlight handed back to the daemon", || !rig.heard().owns_backlight).await;
}
