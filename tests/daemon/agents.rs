//! The daemon's side of `org.nitsd.Route1`, with the test as the agent.

use std::time::Duration;

use bus::LightChange::{Chosen, IdleDimmed, Moved};
use bus::{
    AgentSignal, HdrWhite, LightChange, OutputCall, OutputLight, OutputReport, PANEL_OUTPUT, ROUTE_VERSION, RouteProxy,
};
use control::{Claim, Problem, Sharing};
use futures_util::StreamExt;
use optics::picture::{Frame, Histogram, PixelFormat, Sampler};
use optics::units::{Nits, Steps};
use serde_json::{Value, json};
use zbus::proxy::SignalStream;

use crate::interface::error_name;
use crate::support::Laptop;

const DIMMING: &str = "brightness.auto = false\ndimming.mode = 'balanced'";

fn dark_histogram() -> Histogram {
    Sampler::default().sample(&Frame::new(&[80; 12], 2, 2, 6, PixelFormat::Bgr888).unwrap(), None)
}

pub struct Agent {
    pub daemon: RouteProxy<'static>,
    signals: SignalStream<'static>,
    /// The panel's.
    report: OutputReport,
}

impl Agent {
    pub async fn new(laptop: &Laptop) -> Self {
        let daemon = RouteProxy::new(&laptop.connect().await).await.unwrap();
        Self { signals: daemon.inner().receive_all_signals().await.unwrap(), daemon, report: OutputReport::default() }
    }

    pub async fn attach(&self) -> zbus::Result<String> {
        self.daemon.attach(ROUTE_VERSION, "test", "").await
    }

    /// Attached to a desktop that gives no LUT and no frames.
    async fn without_lut(laptop: &Laptop, sharing: Sharing) -> Self {
        let mut agent = Self::new(laptop).await;
        agent.attach().await.unwrap();
        agent.report.facts.lut_problem = Some(Problem::NoGammaLut);
        agent.report.facts.frames_problem = Some(Problem::NoCaptureProtocol);
        agent.report(|report| report.facts.sharing = sharing).await;
        agent
    }

    async fn report(&mut self, change: impl FnOnce(&mut OutputReport)) {
        change(&mut self.report);
        self.tell(OutputCall::Report(Some(Box::new(self.report.clone())))).await;
    }

    async fn claim(&mut self, claim: Claim) {
        self.report(|report| report.facts.sharing.claim = claim).await;
    }

    async fn tell(&self, call: OutputCall) {
        self.daemon.tell(PANEL_OUTPUT, call).await.unwrap();
    }

    async fn light(&self, change: LightChange) {
        self.tell(OutputCall::Light(change)).await;
    }

    /// The error of a call in its form on the bus, for which a reply is always asked.
    async fn refusal(&self, method: &str, arguments: &(impl serde::Serialize + zbus::Type)) -> String {
        error_name(self.daemon.inner().call_method(method, arguments).await)
    }

    /// The next signal with its output, or nothing for `Vacant`.
    pub async fn signal(&mut self) -> Option<(String, AgentSignal)> {
        let signal = tokio::time::timeout(Duration::from_secs(30), self.signals.next()).await.unwrap().unwrap();
        AgentSignal::read(&signal).unwrap()
    }

    /// Passes over signals until `pick` takes one of the panel's.
    async fn next<T>(&mut self, pick: impl Fn(AgentSignal) -> Option<T>) -> T {
        loop {
            let signal = self.signal().await.filter(|(output, _)| output == PANEL_OUTPUT);
            if let Some(picked) = signal.and_then(|(_, signal)| pick(signal)) {
                return picked;
            }
        }
    }

    /// Its serial, whether it is empty, and whether the backlight depends on it.
    async fn next_lut(&mut self) -> (u32, bool, bool) {
        self.next(|signal| match signal {
            AgentSignal::Lut { serial, lut, dimmed } => Some((serial, lut.is_none(), dimmed)),
            _ => None,
        })
        .await
    }

    async fn next_backlight(&mut self) -> f64 {
        self.next(|signal| if let AgentSignal::Backlight(share) = signal { Some(share) } else { None }).await
    }

    async fn next_level(&mut self) -> (u32, u32) {
        self.next(|signal| if let AgentSignal::Level { step, max, .. } = signal { Some((step.0, max.0)) } else { None })
            .await
    }

    /// Attaches, shows a dark picture and confirms its LUT, having checked that the backlight waited for that.
    async fn dim(&mut self, laptop: &Laptop) {
        assert_eq!(self.attach().await.unwrap(), "eDP-1");
        self.report(|_| {}).await;
        laptop.panel_when(|panel| panel.raw == 5000 && panel.lut.is_empty());
        self.tell(OutputCall::Frame(Box::new(dark_histogram()), Duration::ZERO)).await;
        let mut wanted = self.next_lut().await;
        // An agent that replaces a working route is first told to give back any LUT.
        if wanted.0 == 0 {
            wanted = self.next_lut().await;
        }
        let (serial, _, dimmed) = wanted;
        assert!(dimmed);
        assert_eq!(laptop.panel().raw, 5000);
        self.tell(OutputCall::LutApplied(serial)).await;
        self.tell(OutputCall::Alive { within_ms: 5000 }).await;
        laptop.panel_when(|panel| panel.raw < 2500);
    }
}

/// With no direct route to take over.
async fn dimmed() -> (Laptop, Agent) {
    let laptop = Laptop::start(DIMMING, &[]);
    laptop.simulate("Plug sb route false");
    let mut agent = Agent::new(&laptop).await;
    agent.dim(&laptop).await;
    (laptop, agent)
}

#[tokio::test]
async fn an_agent_that_dies_or_falls_silent_loses_the_dimming() {
    let (laptop, mut silent) = dimmed().await;
    silent.tell(OutputCall::Alive { within_ms: 100 }).await;
    laptop.panel_when(|panel| panel.raw == 5000);
    assert!(laptop.status()["degraded"]["dimming"].as_str().unwrap().contains("not answering"));
    let (serial, is_empty, _) = silent.next_lut().await;
    assert!(is_empty);
    silent.tell(OutputCall::LutApplied(serial)).await;
    assert!(laptop.status()["degraded"]["dimming"].is_null());
    silent.daemon.detach().await.unwrap();

    let mut dying = Agent::new(&laptop).await;
    dying.dim(&laptop).await;
    dying.daemon.inner().connection().clone().close().await.unwrap();
    laptop
        .status_when(|status| status["degraded"]["dimming"].as_str().is_some_and(|why| why.contains("no nitsd-agent")));
    laptop.panel_when(|panel| panel.raw == 5000);
}

#[tokio::test]
async fn only_the_seats_own_agent_is_heard() {
    let laptop = Laptop::start(DIMMING, &[]);
    laptop.simulate("Plug sb route false");
    let (mut first, mut second) = (Agent::new(&laptop).await, Agent::new(&laptop).await);
    let frame = (PANEL_OUTPUT, Vec::from(dark_histogram()), 0_u32);
    assert_eq!(error_name(first.daemon.attach(ROUTE_VERSION, "test", "another session").await), "NotAuthorized");
    assert_eq!(error_name(first.daemon.attach("0.2.0", "test", "").await), "Unavailable");
    first.dim(&laptop).await;
    assert_eq!(error_name(second.attach().await), "Busy");
    assert_eq!(second.refusal("Frame", &frame).await, "NotAuthorized");

    laptop.simulate("SetSeat su other 54321");
    assert!(second.signal().await.is_none(), "it overhears nothing before the vacancy");
    laptop.panel_when(|panel| panel.raw == 5000);
    assert_eq!(first.refusal("Frame", &frame).await, "NotAuthorized");
    assert_eq!(error_name(first.attach().await), "NotAuthorized");
}

#[tokio::test]
async fn what_an_agent_says_is_checked() {
    let laptop = Laptop::manual();
    let mut agent = Agent::without_lut(&laptop, Sharing::default()).await;
    for size in [0, 255, 100_000] {
        assert_eq!(agent.refusal("Frame", &(PANEL_OUTPUT, vec![1_u32; size], 0_u32)).await, "InvalidValue");
    }
    assert_eq!(agent.refusal("Alive", &(PANEL_OUTPUT, 5001_u32)).await, "InvalidValue");
    for (name, error) in [("", "InvalidValue"), ("DP\n1", "InvalidValue"), (&"x".repeat(29), "LimitExceeded")] {
        assert_eq!(agent.refusal("LutApplied", &(name, 1_u32)).await, error);
    }
    for change in [Moved(f64::NAN), Chosen(1.1), IdleDimmed(-1.0)] {
        assert_eq!(error_name(agent.daemon.tell(PANEL_OUTPUT, OutputCall::Light(change)).await), "InvalidValue");
    }
    let report = |edid_bytes: usize, facts: Value| json!({"edid": vec![0; edid_bytes], "facts": facts}).to_string();
    for (report, error) in [
        (report(0, json!({"lut_problem": {"capture-failed": {"why": "x".repeat(501)}}})), "LimitExceeded"),
        (report(1025, json!({})), "LimitExceeded"),
        (report(0, json!({})) + &" ".repeat(20_000), "LimitExceeded"),
        (report(0, json!({"lut_interval_ms": 1001})), "InvalidValue"),
        (report(0, json!({"sharing": {"claim": "mine"}})), "InvalidValue"),
        ("[".repeat(9000), "InvalidValue"),
    ] {
        assert_eq!(agent.refusal("Report", &(PANEL_OUTPUT, &report)).await, error, "{report:.80}");
    }
    agent.report(|report| report.desktop_problem = Some(Problem::CaptureFailed { why: "a\x1bb".into() })).await;
    laptop.status_when(|status| status["degraded"]["desktop"] == "a\u{fffd}b");
}

#[tokio::test]
async fn a_desktop_that_owns_the_backlight_writes_it() {
    let laptop = Laptop::manual();
    let mut agent = Agent::without_lut(&laptop, Sharing { desktop_writes: true, ..Sharing::default() }).await;
    laptop.ctl("set 100 --fade 0");
    assert_eq!((agent.next_backlight().await, laptop.panel().writes), (0.25, 0));
    agent.light(Moved(0.75)).await;
    assert_eq!(laptop.ctl("get"), "300");
    agent.daemon.detach().await.unwrap();
    laptop.panel_when(|panel| panel.raw == 7500);
}

#[tokio::test]
async fn the_agents_word_of_input_tells_a_key_from_an_idle_daemon() {
    let laptop = Laptop::manual();
    let agent = Agent::without_lut(&laptop, Sharing::default()).await;
    agent.daemon.input_active(false).await.unwrap();
    laptop.simulate("WriteBacklight u 1000");
    assert_eq!(laptop.status_when(|status| status["shade"] == 0.2)["brightness"], 200.0);
    agent.daemon.input_active(true).await.unwrap();
    laptop.panel_when(|panel| panel.raw == 5000);
    laptop.simulate("WriteBacklight u 1000");
    assert_eq!(laptop.status_when(|status| status["brightness"] == 40.0)["shade"], 1.0);
}

#[tokio::test]
async fn an_agent_owes_no_answer_while_the_lid_is_shut() {
    let (laptop, _agent) = dimmed().await;
    laptop.simulate("SetLidClosed b true");
    // Longer than a LUT may stay unconfirmed.
    tokio::time::sleep(Duration::from_millis(1500)).await;
    assert!(laptop.status()["degraded"]["dimming"].is_null());
    laptop.simulate("SetLidClosed b false");
    laptop
        .status_when(|status| status["degraded"]["dimming"].as_str().is_some_and(|why| why.contains("not answering")));
}

#[test]
fn amdgpus_dimming_stands_in_if_asked_until_there_is_a_route() {
    let laptop = Laptop::start(&format!("{DIMMING}\ndimming.hardware = true"), &[]);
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
    let mut agent = Agent::without_lut(&laptop, Sharing::default()).await;
    agent.light(Chosen(0.8)).await;
    assert_eq!([agent.next_level().await, agent.next_level().await], [(5000, 10000), (8000, 10000)]);

    agent.report(|report| report.desktop_problem = Some(Problem::ExtensionAbsent)).await;
    agent.light(IdleDimmed(0.2)).await;
    laptop.panel_when(|panel| panel.raw == 2000);
    let status = laptop.status();
    assert_eq!([&status["brightness"], &status["shade"]], [320.0, 0.25]);
    assert_eq!(status["degraded"]["desktop"], Problem::ExtensionAbsent.to_string());
    agent.daemon.detach().await.unwrap();
    laptop.panel_when(|panel| panel.raw == 8000);
    assert!(laptop.status()["degraded"]["desktop"].is_null());
}

/// GNOME has the backlight, and nobody is there.
async fn under_gnome() -> (Laptop, Agent) {
    let laptop = Laptop::manual();
    let sharing = Sharing { desktop_writes: true, explains_writes: true, ..Sharing::default() };
    let agent = Agent::without_lut(&laptop, sharing).await;
    agent.daemon.input_active(false).await.unwrap();
    (laptop, agent)
}

#[tokio::test]
async fn a_write_that_the_owning_desktop_does_not_explain_is_an_outside_write() {
    let (laptop, mut agent) = under_gnome().await;
    laptop.simulate("WriteBacklight u 1000");
    let written = agent.next(|signal| if let AgentSignal::Written(step) = signal { Some(step) } else { None }).await;
    assert_eq!(written, Steps(1000));
    laptop.status_when(|status| status["shade"] == 0.2 && status["brightness"] == 200.0);
}

#[tokio::test]
async fn a_write_of_the_owning_desktop_is_noticed_among_its_echoes() {
    let (laptop, mut agent) = under_gnome().await;
    agent.light(Chosen(0.8)).await;
    laptop.status_when(|status| status["brightness"] == 320.0);
    // The fade is over, and its echoes are not.
    while agent.next_backlight().await != 0.8 {}
    laptop.simulate("WriteBacklight u 7999");
    laptop.simulate("WriteBacklight u 2000");
    laptop.status_when(|status| status["shade"] == 0.25 && status["brightness"] == 320.0);
}

#[tokio::test]
async fn a_desktops_echo_is_undone_and_its_warning_ends_dimming() {
    let (laptop, mut agent) = dimmed().await;
    let dimmed = laptop.panel().raw;
    agent.claim(Claim::Echo(Steps(5000))).await;
    laptop.simulate("WriteBacklight u 5000");
    laptop.panel_when(|panel| panel.raw == dimmed);

    agent.claim(Claim::Soon(Steps(5000))).await;
    while let (serial, _, true) = agent.next_lut().await {
        agent.tell(OutputCall::LutApplied(serial)).await;
    }
    let status = laptop.status();
    assert!(status["brightness"] == 200.0 && status["degraded"]["dimming"].is_null(), "{status}");
    assert_eq!(laptop.panel().raw, 5000);
}

#[tokio::test]
async fn a_claimed_backlight_is_left_to_the_desktop_and_its_writes_are_no_level() {
    let laptop = Laptop::manual();
    let mut agent = Agent::without_lut(&laptop, Sharing::default()).await;
    agent.daemon.input_active(true).await.unwrap();
    agent.claim(Claim::Busy).await;
    laptop.simulate("WriteBacklight u 9000");
    laptop.ctl("set 100 --fade 0");
    assert_eq!((laptop.ctl("get"), laptop.panel().raw), ("100".into(), 9000));
    agent.claim(Claim::Exact(Steps(u32::MAX))).await;
    laptop.panel_when(|panel| panel.raw == 10000);
    assert_eq!(laptop.ctl("get"), "100");
    agent.daemon.detach().await.unwrap();
    laptop.panel_when(|panel| panel.raw == 2500);
}

#[tokio::test]
async fn an_idle_script_that_restores_the_desktops_own_step_is_no_echo() {
    let laptop = Laptop::manual();
    let mut agent = Agent::without_lut(&laptop, Sharing::default()).await;
    agent.daemon.input_active(false).await.unwrap();
    agent.claim(Claim::Echo(Steps(5000))).await;
    laptop.simulate("WriteBacklight u 1000");
    laptop.status_when(|status| status["shade"] == 0.2);
    laptop.simulate("WriteBacklight u 5000");
    laptop.status_when(|status| status["shade"] == 1.0);
    assert_eq!(laptop.panel().raw, 5000);
}

#[tokio::test]
async fn in_hdr_the_level_is_the_desktops_white_and_the_backlight_is_at_full_until_that_ends() {
    let laptop = Laptop::manual();
    let mut agent = Agent::without_lut(&laptop, Sharing::default()).await;
    let white = Some(HdrWhite { least: Nits(5.0), most: Nits(505.0), fades_itself: true });
    let light = |value, writes| Some(OutputLight { white, max: Steps(500), value: Steps(value), writes });
    agent.report(|report| (report.facts.is_hdr, report.light) = (true, light(500, 0))).await;
    let step = agent.next(|signal| if let AgentSignal::SetLight(step) = signal { Some(step) } else { None }).await;
    assert_eq!((step, laptop.panel().raw), (Steps(195), 5000));
    agent.report(|report| report.light = light(195, 1)).await;
    laptop.panel_when(|panel| panel.raw == 10_000);
    assert!(laptop.try_ctl(&["check"]).unwrap_err().contains("HDR"));

    agent.report(|report| report.light = light(95, 1)).await;
    laptop.status_when(|status| status["brightness"] == 100.0 && status["means"] == "desktop");
    agent.report(|report| (report.facts.is_hdr, report.light) = (false, None)).await;
    laptop.panel_when(|panel| panel.raw == 2500);
}

#[tokio::test]
async fn a_level_that_the_desktop_would_undo_is_refused() {
    let laptop = Laptop::start("brightness.auto = false", &[]);
    let sharing = Sharing { desktop_writes: true, claim: Claim::Busy, ..Sharing::default() };
    let mut agent = Agent::without_lut(&laptop, sharing).await;
    assert!(laptop.try_ctl(&["set", "100"]).unwrap_err().contains("take-over"));
    agent.claim(Claim::None).await;
    laptop.ctl("set 100 --fade 0");
    assert_eq!(agent.next_backlight().await, 0.25);
}

#[tokio::test]
async fn a_write_with_no_input_has_the_agent_check_its_idle_timer() {
    let laptop = Laptop::start("brightness.auto = false", &[]);
    let mut agent = Agent::without_lut(&laptop, Sharing::default()).await;
    agent.daemon.input_active(false).await.unwrap();
    laptop.simulate("WriteBacklight u 1000");
    agent.next(|signal| matches!(signal, AgentSignal::CheckIdleTimer).then_some(())).await;
}
