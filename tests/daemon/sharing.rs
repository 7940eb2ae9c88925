//! Shades, and lending the screen to a meter.

use bus::proxies::CalibrationProxy;

use crate::interface::error_name;
use crate::support::Laptop;

#[test]
fn a_shade_dims_the_screen_and_leaves_the_level() {
    let laptop = Laptop::manual();
    assert_eq!(laptop.ctl("shade"), "off");
    for (words, raw, shown) in [("shade 30", 1500, "30%"), ("shade 50%", 2500, "50%"), ("shade off", 5000, "off")] {
        laptop.ctl(words);
        laptop.panel_when(|panel| panel.raw == raw);
        assert_eq!((laptop.ctl("shade").as_str(), laptop.ctl("get").as_str()), (shown, "200"));
        assert_eq!(laptop.ctl("status").contains("shaded to"), raw < 5000);
    }
    for wrong in ["101", "-5", "nan", "dark", ""] {
        assert!(laptop.try_ctl(&["shade", wrong]).unwrap_err().contains("from 0 to 100"), "{wrong}");
    }
    let call = "call org.nitsd.Daemon1 /org/nitsd/display/auto org.nitsd.Display1 SetShade d 30";
    assert!(laptop.busctl(call).unwrap_err().contains("from 0 to 1"));
}

#[tokio::test]
async fn measuring_ends_when_its_user_leaves_the_seat() {
    let laptop = Laptop::manual();
    let meter = CalibrationProxy::new(&laptop.connect().await).await.unwrap();
    meter.begin_measuring().await.unwrap();
    meter.measure_at(200).await.unwrap();
    laptop.panel_when(|panel| panel.raw == 200);
    laptop.simulate("SetSeat su other 54321");
    laptop.panel_when(|panel| panel.raw == 5000);
    assert_eq!(error_name(meter.measure_at(200).await), "NotAuthorized");
}

#[tokio::test]
async fn measuring_through_a_lut_returns_with_both_in_place_or_says_why_it_cannot() {
    let laptop = Laptop::manual();
    let meter = CalibrationProxy::new(&laptop.connect().await).await.unwrap();
    assert_eq!(error_name(meter.measure_through(8000, 0.5).await), "NotAuthorized");
    meter.begin_measuring().await.unwrap();
    for (raw, gain) in [(8000, 0.5), (4000, 1.0), (10_000, 0.4)] {
        assert_eq!(meter.measure_through(raw, gain).await.unwrap(), raw);
        assert!((laptop.panel().light(255) - 160.0).abs() < 0.1, "{:?}", laptop.panel());
    }
    for gain in [0.0, 1.5, f64::NAN] {
        assert_eq!(error_name(meter.measure_through(8000, gain).await), "InvalidValue");
    }
    laptop.simulate("Plug sb route false");
    assert_eq!(error_name(meter.measure_through(8000, 0.5).await), "Unavailable");
}
