//! The daemon's side of `org.nitsd.Route1`, with the test as the agent.

use std::time::Duration;

use bus::proxies::{LutWantedStream, RouteProxy};
use futures_util::StreamExt;
use optics::picture::{Frame, PixelFormat, Sampler};

use crate::interface::error_name;
use crate::support::Laptop;

const DIMMING: &str = "brightness.auto = false\ndimming.mode = 'balanced'";

fn dark_histogram() -> Vec<u32> {
    Sampler::default().sample(&Frame::new(&[80; 12], 2, 2, 6, PixelFormat::Bgr888).unwrap(), None).into()
}

async fn agent(laptop: &Laptop) -> RouteProxy<'static> {
    RouteProxy::new(&laptop.connect().await).await.unwrap()
}

async fn next<T>(signals: &mut (impl futures_util::Stream<Item = T> + Unpin)) -> T {
    tokio::time::timeout(Duration::from_secs(30), signals.next()).await.unwrap().unwrap()
}

/// Attaches, shows a dark picture and confirms its LUT, having checked that the backlight waited for that.
async fn dim(laptop: &Laptop, agent: &RouteProxy<'_>) -> LutWantedStream {
    let mut luts = agent.receive_lut_wanted().await.unwrap();
    assert_eq!(agent.attach("test", "").await.unwrap(), "eDP-1");
    agent.report("", "", "", false).await.unwrap();
    laptop.panel_when(|panel| panel.raw == 5000 && panel.lut.is_empty());
    agent.frame(&dark_histogram()).await.unwrap();
    let mut wanted = next(&mut luts).await;
    // An agent that replaces a working route is first told to give back any LUT.
    if wanted.args().unwrap().serial == 0 {
        wanted = next(&mut luts).await;
    }
    assert!(wanted.args().unwrap().dimmed);
    assert_eq!(laptop.panel().raw, 5000);
    agent.lut_applied(wanted.args().unwrap().serial).await.unwrap();
    agent.alive(5000).await.unwrap();
    laptop.panel_when(|panel| panel.raw < 2500);
    luts
}

#[tokio::test]
async fn an_agent_that_dies_or_falls_silent_loses_the_dimming() {
    let laptop = Laptop::start(DIMMING, &[]);
    laptop.simulate("Plug sb route false");
    let silent = agent(&laptop).await;
    let mut luts = dim(&laptop, &silent).await;
    silent.alive(100).await.unwrap();
    laptop.panel_when(|panel| panel.raw == 5000);
    assert!(laptop.status()["degraded"]["dimming"].as_str().unwrap().contains("not answering"));
    let wanted = next(&mut luts).await;
    assert!(wanted.args().unwrap().lut.is_empty());
    silent.lut_applied(wanted.args().unwrap().serial).await.unwrap();
    assert!(laptop.status()["degraded"]["dimming"].is_null());
    silent.detach().await.unwrap();

    let dying = agent(&laptop).await;
    dim(&laptop, &dying).await;
    dying.inner().connection().clone().close().await.unwrap();
    laptop
        .status_when(|status| status["degraded"]["dimming"].as_str().is_some_and(|why| why.contains("no nitsd-agent")));
    laptop.panel_when(|panel| panel.raw == 5000);
}

/// The agent's own proxy asks for no reply to a frame.
async fn refusal_of_frame(agent: &RouteProxy<'_>, histogram: Vec<u32>) -> String {
    error_name(agent.inner().call_method("Frame", &(histogram,)).await)
}

#[tokio::test]
async fn only_the_seats_own_agent_is_heard() {
    let laptop = Laptop::start(DIMMING, &[]);
    laptop.simulate("Plug sb route false");
    let (first, second) = (agent(&laptop).await, agent(&laptop).await);
    let mut overheard = second.receive_lut_wanted().await.unwrap();
    let mut vacancies = second.receive_vacant().await.unwrap();
    assert_eq!(error_name(first.attach("test", "another session").await), "NotAuthorized");
    dim(&laptop, &first).await;
    assert_eq!(error_name(second.attach("test", "").await), "Busy");
    assert_eq!(refusal_of_frame(&second, dark_histogram()).await, "NotAuthorized");
    assert!(futures_util::FutureExt::now_or_never(overheard.next()).is_none());

    for size in [0, 255, 100_000] {
        assert_eq!(refusal_of_frame(&first, vec![1; size]).await, "InvalidValue");
    }
    assert_eq!(error_name(first.report(&"x".repeat(501), "", "", false).await), "LimitExceeded");
    assert_eq!(error_name(first.backlight_moved(f64::NAN).await), "InvalidValue");

    laptop.simulate("SetSeat su other 54321");
    next(&mut vacancies).await;
    laptop.panel_when(|panel| panel.raw == 5000);
    assert_eq!(refusal_of_frame(&first, dark_histogram()).await, "NotAuthorized");
    assert_eq!(error_name(first.attach("test", "").await), "NotAuthorized");
}

#[tokio::test]
async fn a_desktop_that_owns_the_backlight_writes_it() {
    let laptop = Laptop::manual();
    let agent = agent(&laptop).await;
    let mut requests = agent.receive_backlight_wanted().await.unwrap();
    agent.attach("test", "").await.unwrap();
    agent.report("no LUT here", "no frames here", "", true).await.unwrap();
    laptop.ctl("set 100 --fade 0");
    assert_eq!((next(&mut requests).await.args().unwrap().setting, laptop.panel().writes), (0.25, 0));
    agent.backlight_moved(0.75).await.unwrap();
    assert_eq!(laptop.ctl("get"), "300");
    agent.detach().await.unwrap();
    laptop.panel_when(|panel| panel.raw == 7500);
}

#[tokio::test]
async fn the_agents_word_of_input_tells_a_key_from_an_idle_daemon() {
    let laptop = Laptop::manual();
    let agent = agent(&laptop).await;
    agent.attach("test", "").await.unwrap();
    agent.input_active(false).await.unwrap();
    laptop.simulate("WriteBacklight u 1000");
    assert_eq!(laptop.status_when(|status| status["shade"] == 0.2)["brightness"], 200.0);
    agent.input_active(true).await.unwrap();
    laptop.panel_when(|panel| panel.raw == 5000);
    laptop.simulate("WriteBacklight u 1000");
    assert_eq!(laptop.status_when(|status| status["brightness"] == 40.0)["shade"], 1.0);
}

#[tokio::test]
async fn an_agent_owes_no_answer_while_the_lid_is_shut() {
    let laptop = Laptop::start(DIMMING, &[]);
    laptop.simulate("Plug sb route false");
    let agent = agent(&laptop).await;
    let _luts = dim(&laptop, &agent).await;
    laptop.simulate("SetLidClosed b true");
    // Longer than the patience with a LUT that is not confirmed.
    tokio::time::sleep(Duration::from_millis(1500)).await;
    assert!(laptop.status()["degraded"]["dimming"].is_null());
    laptop.simulate("SetLidClosed b false");
    laptop
        .status_when(|status| status["degraded"]["dimming"].as_str().is_some_and(|why| why.contains("not answering")));
}

#[test]
fn amdgpus_dimming_stands_in_until_there_is_a_route() {
    let laptop = Laptop::start(DIMMING, &[]);
    laptop.simulate("Plug sb route false");
    laptop.simulate("SetHardwareDimming i 0");
    laptop.panel_when(|panel| panel.hardware_dimming == 2 && panel.raw == 5000);
    laptop.simulate("Plug sb route true");
    assert_eq!(laptop.panel_when(|panel| panel.raw < 5000).hardware_dimming, 0);
}

#[tokio::test]
async fn a_desktops_slider_is_told_the_level_and_its_idle_dimming_ends_with_its_agent() {
    let laptop = Laptop::start(DIMMING, &[]);
    laptop.simulate("Plug sb route false");
    let agent = agent(&laptop).await;
    let mut levels = agent.receive_level_changed().await.unwrap();
    let mut next_level = async || next(&mut levels).await.args().map(|level| (level.step, level.max)).unwrap();
    dim(&laptop, &agent).await;
    agent.report("no LUT here", "no frames here", "", false).await.unwrap();
    agent.level_chosen(0.8).await.unwrap();
    assert_eq!([next_level().await, next_level().await], [(5000, 10000), (8000, 10000)]);

    agent.desktop_problem("something is missing").await.unwrap();
    agent.idle_dimmed(0.2).await.unwrap();
    laptop.panel_when(|panel| panel.raw == 2000);
    let status = laptop.status();
    assert_eq!([&status["brightness"], &status["shade"]], [320.0, 0.25]);
    assert_eq!(status["degraded"]["desktop"], "something is missing");
    assert_eq!(error_name(agent.idle_dimmed(-1.0).await), "InvalidValue");
    agent.detach().await.unwrap();
    laptop.panel_when(|panel| panel.raw == 8000);
    assert!(laptop.status()["degraded"]["desktop"].is_null());
}

/// GNOME has the backlight, and nobody is there.
async fn under_gnome() -> (Laptop, RouteProxy<'static>) {
    let laptop = Laptop::manual();
    let agent = agent(&laptop).await;
    agent.attach("GNOME", "").await.unwrap();
    agent.report("no LUT here", "no frames here", "", true).await.unwrap();
    agent.input_active(false).await.unwrap();
    (laptop, agent)
}

#[tokio::test]
async fn a_write_that_the_owning_desktop_does_not_explain_is_an_outside_write() {
    let (laptop, agent) = under_gnome().await;
    let mut notices = agent.receive_backlight_written().await.unwrap();
    laptop.simulate("WriteBacklight u 1000");
    assert_eq!(next(&mut notices).await.args().unwrap().step, 1000);
    laptop.status_when(|status| status["shade"] == 0.2 && status["brightness"] == 200.0);
}

#[tokio::test]
async fn a_write_of_the_owning_desktop_is_noticed_among_its_echoes() {
    let (laptop, agent) = under_gnome().await;
    agent.level_chosen(0.8).await.unwrap();
    laptop.status_when(|status| status["brightness"] == 320.0);
    // The fade is over, and its echoes are not.
    tokio::time::sleep(std::time::Duration::from_millis(500)).await;
    laptop.simulate("WriteBacklight u 7999");
    laptop.simulate("WriteBacklight u 2000");
    laptop.status_when(|status| status["shade"] == 0.25 && status["brightness"] == 320.0);
}

#[tokio::test]
async fn a_desktops_echo_is_undone_and_its_warning_ends_dimming() {
    let laptop = Laptop::start(DIMMING, &[]);
    laptop.simulate("Plug sb route false");
    let agent = agent(&laptop).await;
    let mut luts = dim(&laptop, &agent).await;
    let dimmed = laptop.panel().raw;
    agent.claim_backlight("echo", 5000).await.unwrap();
    laptop.simulate("WriteBacklight u 5000");
    laptop.panel_when(|panel| panel.raw == dimmed);
    assert_eq!(error_name(agent.claim_backlight("mine", 1).await), "InvalidValue");

    agent.claim_backlight("soon", 5000).await.unwrap();
    while let wanted = next(&mut luts).await.args().map(|wanted| (wanted.serial, wanted.dimmed)).unwrap()
        && wanted.1
    {
        agent.lut_applied(wanted.0).await.unwrap();
    }
    let status = laptop.status();
    assert!(status["brightness"] == 200.0 && status["degraded"]["dimming"].is_null(), "{status}");
    assert_eq!(laptop.panel().raw, 5000);
}

#[tokio::test]
async fn a_claimed_backlight_is_left_to_the_desktop_and_its_writes_are_no_level() {
    let laptop = Laptop::manual();
    let agent = agent(&laptop).await;
    agent.attach("test", "").await.unwrap();
    agent.input_active(true).await.unwrap();
    agent.claim_backlight("busy", 0).await.unwrap();
    laptop.simulate("WriteBacklight u 9000");
    laptop.ctl("set 100 --fade 0");
    assert_eq!((laptop.ctl("get"), laptop.panel().raw), ("100".into(), 9000));
    agent.claim_backlight("exact", u32::MAX).await.unwrap();
    assert_eq!((laptop.ctl("get"), laptop.panel().raw), ("100".into(), 10000));
    agent.detach().await.unwrap();
    assert_eq!(laptop.panel().raw, 2500);
}

#[tokio::test]
async fn an_idle_script_that_restores_the_desktops_own_step_is_no_echo() {
    let laptop = Laptop::manual();
    let agent = agent(&laptop).await;
    agent.attach("test", "").await.unwrap();
    agent.input_active(false).await.unwrap();
    agent.claim_backlight("echo", 5000).await.unwrap();
    laptop.simulate("WriteBacklight u 1000");
    laptop.status_when(|status| status["shade"] == 0.2);
    laptop.simulate("WriteBacklight u 5000");
    laptop.status_when(|status| status["shade"] == 1.0);
    assert_eq!(laptop.panel().raw, 5000);
}
