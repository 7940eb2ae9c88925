//! Rules for apps, with a real window under sway.

use crate::headless::{Headless, until};
use crate::support::outcome;
use crate::window::Window;
use crate::wlroots::swaymsg;

async fn rule(rig: &Headless, words: &str) -> Result<String, String> {
    let mut command = rig.laptop.nitsctl();
    command.env("DBUS_SESSION_BUS_ADDRESS", &rig.laptop.address).arg("rule").args(words.split_whitespace());
    outcome(tokio::process::Command::from(command).output().await.unwrap())
}

async fn hears(rig: &Headless, preset: &str, is_fullscreen: bool) {
    until(&format!("{preset:?}, {is_fullscreen}"), || rig.heard().focus == (preset.into(), is_fullscreen)).await;
}

#[tokio::test]
async fn the_focused_app_and_fullscreen_choose_the_preset() {
    let mut rig = Headless::start(false).await;
    rig.start_sway(1, "").await;
    let _window = Window::of_app("org.kde.krita", &rig.laptop.path("wayland-1"), 1);
    hears(&rig, "colour-tool", false).await;

    rule(&rig, "Krita Film --fullscreen").await.unwrap();
    swaymsg(&rig, "fullscreen enable");
    hears(&rig, "film", true).await;
    rule(&rig, "krita --fullscreen --delete").await.unwrap();
    hears(&rig, "colour-tool", true).await;
    swaymsg(&rig, "workspace empty");
    hears(&rig, "", false).await;
}

#[tokio::test]
async fn a_broken_file_is_named_and_never_written_over() {
    let mut rig = Headless::start(false).await;
    rig.start_sway(1, "").await;
    rule(&rig, "mpv film").await.unwrap();
    let file = rig.laptop.path(".config/nitsd/rules.json");
    let broken = std::fs::read_to_string(&file).unwrap().replace(']', "");
    std::fs::write(&file, &broken).unwrap();
    assert!(rule(&rig, "vlc film").await.unwrap_err().contains("rules.json"));
    let mut doctor = tokio::process::Command::from(rig.laptop.nitsctl());
    let doctor = doctor.env("XDG_CONFIG_HOME", rig.laptop.path(".config")).arg("doctor").output().await;
    assert!(String::from_utf8(doctor.unwrap().stdout).unwrap().contains("rules.json is mended"));
    assert_eq!(std::fs::read_to_string(file).unwrap(), broken);
}
