//! `nitsctl doctor`.

use std::collections::{BTreeMap, BTreeSet};
use std::io::Write;

use bus::remedies::remedy;
use control::Feature;
use serde::Serialize;

use super::client::{self, DisplayState, rounded};
use super::status::{self, Hold};
use super::target::{Choice, Target};
use crate::daemon::{CONFIG_FILE, read_config};

const SETS_BACKLIGHT: &str = "sets the backlight by itself, which nitsd takes for your own changes";
const SETS_LUT: &str = "sets the gamma LUT, which on wlroots desktops leaves none for nitsd";

/// Process names as the kernel keeps them, cut to 15 bytes.
const RIVALS: [(&[&str], &str, &str); 2] = [
    (
        &["wluma", "clight", "illuminanced", "autolight", "lightum", "macbook-lighter", "calised", "yabd"],
        SETS_BACKLIGHT,
        "Stop it, or leave the room to it with `nitsctl auto off` and `nitsctl dimming off`.",
    ),
    (
        &[
            "wlsunset",
            "gammastep",
            "redshift",
            "sunsetr",
            "hyprsunset",
            "wl-gammarelay",
            "wl-gammarelay-r",
            "xflux",
            "xsct",
        ],
        SETS_LUT,
        "Stop it, and use `nitsctl temperature` or the [night] section of the configuration.",
    ),
];

#[derive(Default, Serialize)]
struct Report {
    running: bool,
    found: BTreeMap<String, String>,
    findings: Vec<Finding>,
}

#[derive(Serialize)]
struct Finding {
    what: String,
    problem: String,
    remedy: String,
}

impl Report {
    fn add(&mut self, what: &str, problem: &str, remedy: &str) {
        match self.findings.iter_mut().find(|finding| finding.problem == problem) {
            Some(same) => same.what = format!("{}, {what}", same.what),
            None => self.findings.push(Finding { what: what.into(), problem: problem.into(), remedy: remedy.into() }),
        }
    }

    fn add_problems(&mut self, place: &str, state: &DisplayState, matters: impl Fn(&str) -> bool) {
        for (what, why) in state.degraded.iter().filter(|(what, _)| matters(what)) {
            self.add(&format!("{place}{what}"), why, remedy(why));
        }
    }

    fn add_other(&mut self, state: &DisplayState) {
        let (connector, name) = (&state.connector, state.devices.get("panel").map_or("", String::as_str));
        let can_be_set = !state.degraded.contains_key("brightness");
        let level = if can_be_set { format!("; {}", status::brightness(state)) } else { String::new() };
        self.found.insert(connector.clone(), format!("{name}{level}"));
        self.add_problems(&format!("{connector} "), state, |_| true);
        if state.is_range_assumed() && can_be_set {
            self.add(
                &format!("{connector} nits"),
                &format!("{connector} does not say how bright it is"),
                &format!("Run `nitsctl --display {connector} calibrate quick NITS` with the maker's figure."),
            );
        }
    }

    fn add_daemon(&mut self, state: DisplayState, others: &[(Target, DisplayState)], holds: Vec<Hold>) {
        self.running = true;
        self.found.clone_from(&state.devices);
        for part in ["panel", "backlight", "sensor", "route"] {
            self.found.entry(part.into()).or_insert("none".into());
        }
        // A desktop computer lacks a panel on purpose.
        let wants_panel = state.is_present() || others.is_empty();
        self.add_problems("", &state, |what| wants_panel || what != "panel" && what.parse::<Feature>().is_err());
        if wants_panel {
            self.found
                .insert("nits".into(), format!("{} at most ({})", rounded(state.max_brightness), state.nits_source));
        }
        if wants_panel && state.is_range_assumed() {
            self.add(
                "nits",
                "the panel does not say how bright it is",
                "Run `nitsctl calibrate eye` with the maker's figure at hand; it needs no meter.",
            );
        }
        others.iter().for_each(|(_, other)| self.add_other(other));
        for hold in holds {
            self.add("hold", &hold.to_string(), "It ends when that program does.");
        }
    }
}

/// Fails only when there is no daemon to ask.
pub fn run(choice: Choice, json: bool) -> anyhow::Result<()> {
    let mut report = Report::default();
    let ask = async |bus: zbus::Connection| {
        let panel = Target::panel(&bus);
        let (state, holds) = (panel.state().await?, Hold::list(&panel).await?);
        // A wrong name is no sign that the daemon has stopped.
        let others = if choice.0.is_some() { choice.all(&bus).await } else { Target::others(&bus).await };
        let others = match others {
            Ok(others) => {
                Target::read_each(others.into_iter().filter(|it| !it.is_panel()).collect(), Target::fresh_state).await
            }
            Err(error) => Err(error),
        };
        Ok((state, others, holds))
    };
    match client::with_bus(ask) {
        Ok((state, others, holds)) => report.add_daemon(state, &others?, holds),
        Err(error) => {
            report.add("daemon", &format!("{error:#}"), "`journalctl -u nitsd` says why it stopped.");
            if let Err(error) = read_config(CONFIG_FILE.as_ref()) {
                report.add("config", &format!("{error:#}"), "Correct the file; nitsd does not start with it.");
            }
        }
    }
    let running = running_programs();
    for (names, problem, remedy) in RIVALS {
        for name in names.iter().filter(|&&name| running.contains(name)) {
            report.add("conflict", &format!("{name} {problem}"), remedy);
        }
    }

    let mut out = std::io::stdout();
    if json {
        writeln!(out, "{}", serde_json::to_string(&report)?)?;
    } else {
        for (part, description) in &report.found {
            writeln!(out, "{part:<10} {description}")?;
        }
        for Finding { what, problem, remedy } in &report.findings {
            writeln!(out, "\n{what}: {problem}\n    {remedy}")?;
        }
        if report.findings.is_empty() {
            writeln!(out, "\nNothing is wrong.")?;
        }
    }
    anyhow::ensure!(report.running, "the daemon could not be asked");
    Ok(())
}

fn running_programs() -> BTreeSet<String> {
    let processes = std::fs::read_dir("/proc").into_iter().flatten().flatten();
    processes.filter_map(|process| crate::device::files::attribute(&process.path(), "comm")).collect()
}
