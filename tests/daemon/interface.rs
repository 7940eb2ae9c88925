//! `org.nitsd.Display1`, as clients see it.

use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use bus::proxies::DisplayProxy;
use bus::{OutputCall, OutputReport, PANEL_OUTPUT};
use control::route::OutputFacts;
use futures_util::StreamExt;
use serde_json::json;

use crate::support::{DISPLAY, DISPLAY_PATH, Laptop, NAME, Running, eventually};

fn put(laptop: &Laptop, words: &str) {
    laptop.busctl(&format!("set-property {NAME} {DISPLAY_PATH} {DISPLAY} {words}")).unwrap();
}

pub fn error_name<T: std::fmt::Debug>(outcome: zbus::Result<T>) -> String {
    let text = outcome.unwrap_err().to_string();
    text.strip_prefix("org.nitsd.Error.").and_then(|rest| rest.split(':').next()).unwrap_or(&text).into()
}

/// One line for each member of our own interfaces, with all that a client can depend on.
fn members(xml: &str) -> BTreeSet<String> {
    let options = roxmltree::ParsingOptions { allow_dtd: true, ..Default::default() };
    let document = roxmltree::Document::parse_with_options(xml, options).unwrap();
    let describe = |node: roxmltree::Node| {
        ["name", "type", "access", "direction", "value"].map(|key| node.attribute(key).unwrap_or("")).join(" ")
    };
    let ours =
        document.descendants().filter(|node| node.attribute("name").is_some_and(|name| name.starts_with("org.nitsd.")));
    ours.flat_map(|interface| interface.children().filter(|member| member.is_element()))
        .map(|member| {
            let parts: Vec<_> = member.descendants().filter(|part| part.is_element()).map(describe).collect();
            format!("{} {} {parts:?}", member.parent().unwrap().attribute("name").unwrap(), member.tag_name().name())
        })
        .collect()
}

#[test]
fn the_xml_files_describe_what_is_served() {
    let laptop = Laptop::manual();
    let mut agent = laptop.command(laptop.programs.join("nitsd-agent"));
    agent.env("DBUS_SESSION_BUS_ADDRESS", &laptop.address).env("XDG_RUNTIME_DIR", laptop.path(""));
    let _agent = Running::start(agent.env("XDG_CONFIG_HOME", laptop.path("")).arg("--socket").arg(laptop.path("none")));
    let served: BTreeSet<_> = [(NAME, "/org/nitsd"), (NAME, DISPLAY_PATH), (bus::AGENT_NAME, "/org/nitsd")]
        .iter()
        .flat_map(|(name, path)| {
            let call = format!("call {name} {path} org.freedesktop.DBus.Introspectable Introspect");
            members(eventually(|| laptop.busctl(&call), Result::is_ok).unwrap()[0].as_str().unwrap())
        })
        .collect();
    let files = std::fs::read_dir("dbus").unwrap().map(|file| file.unwrap().path());
    let described: BTreeSet<_> = files
        .filter(|file| file.extension().is_some_and(|extension| extension == "xml"))
        .flat_map(|file| members(&std::fs::read_to_string(file).unwrap()))
        .collect();
    assert!(served.len() > 50);
    assert_eq!(served.symmetric_difference(&described).collect::<Vec<_>>(), Vec::<&String>::new());
}

#[test]
fn nits_become_backlight_and_are_clamped_to_the_panel() {
    let laptop = Laptop::manual();
    put(&laptop, "Brightness d 100");
    laptop.panel_when(|panel| panel.raw == 2500 && panel.lut.is_empty());
    put(&laptop, "Brightness d 1e9");
    laptop.panel_when(|panel| panel.raw == 10_000);
    assert_eq!(laptop.ctl("get"), "400");
    put(&laptop, "Brightness d 0");
    laptop.panel_when(|panel| panel.raw == 100 && (panel.light(255) - 1.0).abs() < 0.05);
    assert_eq!(laptop.status()["nits_source"], "edid");
}

#[test]
fn a_key_moves_the_percentage_by_five_at_any_level() {
    let laptop = Laptop::manual();
    for start in [20.0, 55.0, 90.0] {
        put(&laptop, &format!("BrightnessPercent d {start}"));
        laptop.ctl("up");
        assert!((laptop.status()["brightness_percent"].as_f64().unwrap() - start - 5.0).abs() < 0.01);
    }
    put(&laptop, "BrightnessPercent d 100");
    assert_eq!(laptop.ctl("get"), "400");
    assert!(laptop.busctl(&format!("set-property {NAME} {DISPLAY_PATH} {DISPLAY} BrightnessPercent d nan")).is_err());
    let read = |name| laptop.busctl(&format!("get-property {NAME} {DISPLAY_PATH} {DISPLAY} {name}")).unwrap();
    assert_eq!(["Version", "Name"].map(read), [env!("CARGO_PKG_VERSION"), "Built-in Screen"]);
}

#[tokio::test]
async fn bad_values_get_a_named_error_and_change_nothing() {
    let laptop = Laptop::manual();
    laptop.status_when(|status| status["ambient_lux"].is_number());
    let (before, bus) = ((laptop.status(), laptop.panel()), laptop.connect().await);
    let display = DisplayProxy::new(&bus).await.unwrap();
    let bad_nits = [f64::NAN, f64::INFINITY, f64::NEG_INFINITY, -1.0];
    let others = [
        ("Dimming", zbus::Variant::from("loud")),
        ("Tone", "".into()),
        ("ToneStrength", f64::NAN.into()),
        ("ContentLux", f64::INFINITY.into()),
        ("Temperature", 10u32.into()),
        ("FastRange", (200u8, 100u8).into()),
    ];
    for (name, value) in bad_nits.map(|nits| ("Brightness", nits.into())).into_iter().chain(others) {
        let outcome = bus
            .call_method(
                Some(NAME),
                DISPLAY_PATH,
                Some("org.freedesktop.DBus.Properties"),
                "Set",
                &(DISPLAY, name, value),
            )
            .await;
        assert_eq!(error_name(outcome), "InvalidValue", "{name}");
    }
    for nits in bad_nits {
        assert_eq!(error_name(display.set_brightness(nits, 0).await), "InvalidValue");
    }
    assert_eq!(error_name(display.hold("gravity", "").await), "InvalidValue");
    assert_eq!(error_name(display.release(7).await), "InvalidValue");
    assert_eq!((laptop.status(), laptop.panel()), before);
}

#[tokio::test]
async fn every_property_announces_its_changes_on_both_paths() {
    let laptop = Laptop::manual();
    let bus = laptop.connect().await;
    let properties = zbus::fdo::PropertiesProxy::new(&bus, NAME, "/org/nitsd/display/eDP_1").await.unwrap();
    let mut silent: BTreeSet<_> = properties.get_all(DISPLAY.try_into().unwrap()).await.unwrap().into_keys().collect();
    // These never change for the panel.
    silent.retain(|name| name != "Name" && name != "Version");
    let on_auto = zbus::fdo::PropertiesProxy::new(&bus, NAME, DISPLAY_PATH).await.unwrap();
    let changes = futures_util::stream::select(
        properties.receive_properties_changed().await.unwrap(),
        on_auto.receive_properties_changed().await.unwrap(),
    );
    laptop.simulate("SetLightColour u 3000");
    laptop.simulate("SetLux d 6");
    laptop.ctl("room-white on");
    laptop.ctl("glare on");
    laptop.status_when(|status| status["glare_share"] != 1.0 && status["ambient_temperature"] != 0);
    laptop.simulate("ShowScene s night");
    for words in [
        "glare off",
        "preset mine --save --hold tone",
        "preset mine --for 1h",
        "preset off",
        "dimming strong",
        "auto on",
        "set 77",
        "shade 50",
        "flicker-floor 1",
        "keyboard auto",
        "temperature 4000",
        "tone vivid --strength 2 --content-lux 5 --fast-range 0-200",
    ] {
        laptop.ctl(words);
    }
    put(&laptop, "Schedule a{sv} 2 without_sensor s sun city s Quito");
    // Only another display has an offset.
    laptop.simulate("Plug sb monitor true");
    eventually(|| laptop.try_ctl(&["--display", "DP-1", "auto", "on"]).is_ok(), |&is_there| is_there);
    let monitor = zbus::fdo::PropertiesProxy::new(&bus, NAME, "/org/nitsd/display/DP_1").await.unwrap();
    let mut changes = futures_util::stream::select(changes, monitor.receive_properties_changed().await.unwrap());
    laptop.ctl("--display DP-1 set 300");
    laptop.simulate("SetLidClosed b true");
    laptop.status_when(|status| status["lit"] == false);
    laptop.simulate("SetLidClosed b false");
    laptop.simulate("SetHardwareDimming i 2");
    // Only a desktop knows of HDR.
    let agent = crate::agents::Agent::new(&laptop).await;
    agent.attach().await.unwrap();
    let report = OutputReport { facts: OutputFacts { is_hdr: true, ..OutputFacts::default() }, ..Default::default() };
    agent.daemon.tell(PANEL_OUTPUT, OutputCall::Report(Some(Box::new(report)))).await.unwrap();
    assert_eq!(laptop.status()["problems"]["night-light"], json!({"code": "hdr", "severity": "note"}));
    for part in ["sensor", "route", "backlight", "panel"] {
        laptop.simulate(&format!("Plug sb {part} false"));
    }
    while !silent.is_empty() {
        let change = tokio::time::timeout(Duration::from_secs(30), changes.next())
            .await
            .unwrap_or_else(|_| panic!("silent: {silent:?}"))
            .unwrap();
        let is_on_connector = change.message().header().path().unwrap().ends_with("eDP_1");
        for name in change.args().unwrap().changed_properties.keys() {
            // The connector's own object has gone by the time that the panel's loss is announced.
            if is_on_connector || ["Connector", "Model", "NitsSource", "MaxBrightness", "Offset"].contains(name) {
                silent.remove(*name);
            }
        }
    }
}

#[test]
fn missing_parts_are_reported_and_taken_up_when_they_return() {
    let laptop = Laptop::manual();
    let objects = || {
        laptop.busctl(&format!("call {NAME} /org/nitsd org.freedesktop.DBus.ObjectManager GetManagedObjects")).unwrap()
    };
    let lists_connector = || objects()[0]["/org/nitsd/display/eDP_1"][DISPLAY].is_object();
    laptop.ctl("set 120");
    assert!(lists_connector());
    for (part, key) in
        [("sensor", "auto-brightness"), ("route", "dimming"), ("backlight", "brightness"), ("panel", "panel")]
    {
        laptop.simulate(&format!("Plug sb {part} false"));
        laptop.status_when(|status| status["degraded"][key].as_str().is_some_and(|why| why.contains(part)));
    }
    assert!(laptop.try_ctl(&["set", "50"]).unwrap_err().contains("no backlight"));
    eventually(lists_connector, |listed| !listed);
    for part in ["panel", "backlight", "route", "sensor"] {
        laptop.simulate(&format!("Plug sb {part} true"));
    }
    laptop.status_when(|status| status["degraded"] == json!({}));
    laptop.panel_when(|panel| panel.raw == 3000);
    eventually(lists_connector, |&listed| listed);
}

#[test]
fn the_room_and_the_picture_drive_the_panel() {
    let laptop = Laptop::start("", &[]);
    let office = laptop.status_when(|status| status["ambient_lux"] == 300.0)["brightness"].as_f64().unwrap();
    let plain = laptop.panel_when(|panel| (panel.nits - office).abs() < 0.03);
    laptop.simulate("ShowScene s night");
    laptop.simulate("SetOnBattery b true");
    let dimmed = laptop.panel_when(|panel| panel.nits < 0.7 * plain.nits);
    assert!((dimmed.light(100) / plain.light(100) - 1.0).abs() < 0.03);
    laptop.simulate("SetOnBattery b false");
    laptop.simulate("SetLux d 20000");
    laptop.panel_when(|panel| panel.raw == 10_000 && panel.level(32, 1) > 45.0 / 255.0);
}

#[tokio::test]
async fn holds_are_limited_cleaned_and_end_with_their_caller() {
    let laptop = Laptop::start("brightness.auto = false\ndimming.mode = 'strong'", &[]);
    laptop.panel_when(|panel| panel.raw < 5000);
    let (bus, other_bus) = (laptop.connect().await, laptop.connect().await);
    let (display, other) = (DisplayProxy::new(&bus).await.unwrap(), DisplayProxy::new(&other_bus).await.unwrap());

    let cookie = display.hold("dimming", "photos\x1b[2J\nnitsd: forged\u{9b}\u{202e}").await.unwrap();
    laptop.panel_when(|panel| panel.raw == 5000 && panel.lut.is_empty());
    for text in [laptop.ctl("status"), laptop.log()] {
        assert!(
            text.contains("photos")
                && !text.contains(['\x1b', '\u{9b}', '\u{202e}'])
                && !text.contains("\nnitsd: forged"),
            "{text}"
        );
    }
    assert_eq!(error_name(other.release(cookie).await), "InvalidValue");
    assert_eq!(error_name(display.hold("tone", &"x".repeat(201)).await), "LimitExceeded");
    display.release(cookie).await.unwrap();
    laptop.panel_when(|panel| panel.raw < 5000);

    for _ in 0..16 {
        display.hold("all", "a game").await.unwrap();
    }
    assert_eq!(error_name(display.hold("all", "one more").await), "LimitExceeded");
    other.hold("tone", "another caller").await.unwrap();
    drop(display);
    bus.close().await.unwrap();
    laptop.status_when(|status| status["holds"].as_array().unwrap().len() == 1 && status["dimming_level"] == "strong");
}

#[tokio::test]
async fn ten_thousand_calls_from_fifty_clients_keep_the_write_limit() {
    let laptop = Laptop::start("", &[]);
    let (started, writes_before) = (Instant::now(), laptop.panel().writes);
    let client = async |number: u32| {
        let bus = laptop.connect().await;
        let display = DisplayProxy::new(&bus).await.unwrap();
        for call in 0..200 {
            match call % 4 {
                0 => display.step_brightness(if number.is_multiple_of(2) { 1 } else { -1 }).await.unwrap(),
                1 => drop(display.list_holds().await.unwrap()),
                _ => display.set_brightness(f64::from(10 + (number * 37 + call * 11) % 380), 0).await.unwrap(),
            }
        }
    };
    futures_util::future::join_all((0..50).map(client)).await;
    laptop.ctl("set 100 --fade 0");
    let writes = laptop.panel_when(|panel| panel.raw == 2500).writes - writes_before;
    assert!(writes > 1 && writes as f64 <= 1.0 + 30.0 * started.elapsed().as_secs_f64(), "{writes} writes");
}
