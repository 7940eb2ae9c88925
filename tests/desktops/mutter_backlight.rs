//! The backlight of Mutter 49 and later, against a stand-in written from DisplayConfig's description.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use zbus::object_server::SignalEmitter;
use zbus::{Variant, fdo};

use crate::headless::{Headless, until};

const NAME: &str = "org.gnome.Mutter.DisplayConfig";
const PATH: &str = "/org/gnome/Mutter/DisplayConfig";

struct Backlight {
    serial: u32,
    value: i32,
    broken: bool,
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
            backlight.value = value;
        }
        Ok(self.backlight_changed(&emitter).await?)
    }
}

#[tokio::test]
async fn brightness_goes_through_mutter_and_only_the_users_moves_come_back() {
    let mut rig = Headless::start(false).await;
    rig.start_sway(1, "").await;
    assert!(!rig.heard().owns_backlight);
    let backlight = Arc::new(Mutex::new(Backlight { serial: 1, value: 9600, broken: false }));
    rig.bus.object_server().at(PATH, Mutter(backlight.clone())).await.unwrap();
    rig.bus.request_name(NAME).await.unwrap();
    until("Mutter found, though it came late", || rig.heard().owns_backlight).await;

    for step in (0..=30).rev() {
        rig.order("BacklightWanted", f64::from(step) / 100.0).await;
    }
    until("a fade end at Mutter's floor", || backlight.lock().unwrap().value == 192).await;
    backlight.lock().unwrap().serial = 2;
    rig.order("BacklightWanted", 0.25).await;
    until("a new serial picked up", || backlight.lock().unwrap().value == 4800).await;

    let move_to = async |value: i32| {
        rig.bus.call_method(Some(NAME), PATH, Some(NAME), "SetBacklight", &(2_u32, "HEADLESS-1", value)).await.unwrap()
    };
    rig.order("BacklightWanted", 0.375).await;
    until("a fade's last step", || backlight.lock().unwrap().value == 7200).await;
    move_to(4800).await;
    until("that step again, after a late echo undid it", || backlight.lock().unwrap().value == 7200).await;

    move_to(14400).await;
    until("the slider's move", || !rig.heard().moves.is_empty()).await;
    assert_eq!(rig.heard().moves, [0.75]);

    backlight.lock().unwrap().broken = true;
    rig.order("BacklightWanted", 0.5).await;
    until("the backlight handed back to the daemon", || !rig.heard().owns_backlight).await;
}
