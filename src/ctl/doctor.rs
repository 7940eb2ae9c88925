//! `nitsctl doctor`.

use std::collections::{BTreeMap, BTreeSet};
use std::io::Write;

use control::{Feature, Problem, Severity};
use serde::Serialize;

use super::client::{self, DisplayState, rounded};
use super::status::{self, Hold};
use super::target::{Choice, Target};
use crate::daemon::{CONFIG_FILE, read_config};
use crate::rivals;

#[derive(Default, Serialize)]
pub struct Report {
    pub running: bool,
    pub found: BTreeMap<String, String>,
    pub findings: Vec<Finding>,
}

#[derive(Serialize)]
pub struct Finding {
    pub what: String,
    pub problem: String,
    pub remedy: String,
    pub code: String,
    pub severity: String,
}

impl Report {
    fn add(&mut self, what: &str, (code, severity): (&str, impl ToString), problem: &str, remedy: &str) {
        match self.findings.iter_mut().find(|finding| finding.problem == problem) {
            Some(same) => {
                same.what = format!("{}, {what}", same.what);
                // It is a note for a feature that is off.
                if same.severity == Severity::Note.name() {
                    same.severity = severity.to_string();
                }
            }
            None => self.findings.push(Finding {
                what: what.into(),
                problem: problem.into(),
                remedy: remedy.into(),
                code: code.into(),
                severity: severity.to_string(),
            }),
        }
    }

    fn add_own(&mut self, what: &str, problem: Problem) {
        self.add(what, (problem.code(), problem.severity()), &problem.to_string(), &problem.remedy());
    }

    fn add_problems(&mut self, place: &str, state: &DisplayState, matters: impl Fn(&str) -> bool) {
        for ((what, why), kind) in
            state.degraded.iter().zip(state.problems.values()).filter(|((what, _), _)| matters(what))
        {
            self.add(&format!("{place}{what}"), (&kind.code, &kind.severity), why, state.remedy(what));
        }
    }

    fn add_other(&mut self, state: &DisplayState) {
        let (connector, name) = (&state.connector, state.devices.get("panel").map_or("", String::as_str));
        let can_be_set = !state.degraded.contains_key("brightness");
        let level = if can_be_set { format!("; {}", status::brightness(state)) } else { String::new() };
        self.found.insert(connector.clone(), format!("{name}{level}"));
        self.add_problems(&format!("{connector} "), state, |_| true);
        if state.is_range_assumed() && can_be_set && state.lit {
            self.add_own(&format!("{connector} nits"), Problem::MonitorNitsAssumed { connector: connector.clone() });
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
            self.add_own("nits", Problem::NitsAssumed);
        }
        others.iter().for_each(|(_, other)| self.add_other(other));
        Hold::lines(&holds).for_each(|hold| self.add_own("hold", Problem::Held { hold }));
    }
}

pub fn examine(choice: Choice) -> anyhow::Result<Report> {
    let mut report = Report::default();
    let ask = async |bus: zbus::Connection| {
        let panel = Target::panel(&bus);
        let (state, holds) = (panel.state().await?, Hold::list(&panel).await?);
        // A wrong name is no sign that the daemon has stopped.
        Ok((state, other_displays(&bus, choice).await, holds))
    };
    match client::with_bus(ask) {
        Ok((state, others, holds)) => report.add_daemon(state, &others?, holds),
        Err(error) => {
            report.add_own("daemon", Problem::NoDaemon { why: format!("{error:#}") });
            if let Err(error) = read_config(CONFIG_FILE.as_ref()) {
                report.add_own("config", Problem::FatalConfig { why: format!("{error:#}") });
            }
        }
    }
    if let Err(error) = crate::user_files::rules() {
        report.add_own("rules", Problem::FileUnreadable { why: format!("{error:#}") });
    }
    let running = |names| rivals::running(names).map(|(name, _)| name).collect::<BTreeSet<_>>().into_iter();
    running(rivals::FOR_BACKLIGHT).for_each(|name| report.add_own("conflict", Problem::BacklightRival { name }));
    running(rivals::FOR_LUT).for_each(|name| report.add_own("conflict", Problem::LutRival { name }));
    Ok(report)
}

/// Fails only when there is no daemon to ask.
pub fn run(choice: Choice, json: bool) -> anyhow::Result<()> {
    let report = examine(choice)?;
    let mut out = std::io::stdout();
    if json {
        writeln!(out, "{}", serde_json::to_string(&report)?)?;
    } else {
        for (part, description) in &report.found {
            writeln!(out, "{:<10} {description}", part.replace("other_backlights", "others"))?;
        }
        for Finding { what, problem, remedy, severity, .. } in &report.findings {
            let note = if severity == Severity::Note.name() { "note on " } else { "" };
            writeln!(out, "\n{note}{what}: {problem}\n    {remedy}")?;
        }
        if report.findings.iter().all(|finding| finding.severity == Severity::Note.name()) {
            writeln!(out, "\nNothing is wrong.")?;
        }
    }
    anyhow::ensure!(report.running, "the daemon could not be asked");
    Ok(())
}

async fn other_displays(bus: &zbus::Connection, choice: Choice<'_>) -> anyhow::Result<Vec<(Target, DisplayState)>> {
    let targets = if choice.0.is_some() { choice.all(bus).await? } else { Target::others(bus).await? };
    Target::read_each(targets.into_iter().filter(|it| !it.is_panel).collect(), Target::fresh_state).await
}
