//! What a replay comes to, added up as it plays.

use std::io::{self, Write};

use optics::units::Steps;
use serde::Serialize;

use super::player::{Cause, Finding, MonitorWrite, Move, Note, Sample};

/// Further than this factor from the curve counts as wrong.
const WRONG: f64 = 1.3;
const MOVES_SHOWN: usize = 20;

#[derive(Default, Serialize)]
pub struct Summary {
    duration_seconds: f64,
    readings: usize,
    min_lux: Option<f64>,
    max_lux: Option<f64>,
    first_nits: f64,
    last_nits: f64,
    /// The share of the time spent further than `WRONG` from the curve at the unfiltered light.
    wrong_share: f64,
    backlight_writes: usize,
    last_backlight: Option<Steps>,
    moves: Vec<Move>,
    #[serde(skip_serializing_if = "Option::is_none")]
    monitor_writes: Option<Vec<MonitorWrite>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    monitor_whites: Vec<MonitorWrite>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    problems: Vec<Finding>,
    #[serde(skip)]
    keeps_every_move: bool,
    #[serde(skip)]
    move_count: usize,
    #[serde(skip)]
    seconds_wrong: f64,
    /// The start, and the state since the last sample or move.
    #[serde(skip)]
    so_far: Option<(f64, Sample)>,
}

impl Summary {
    pub fn new(keeps_every_move: bool, has_monitor: bool) -> Self {
        Self { keeps_every_move, monitor_writes: has_monitor.then(Vec::new), ..Self::default() }
    }

    pub fn hear(&mut self, note: &Note) {
        match *note {
            Note::Sample(sample) => {
                if self.so_far.is_none() {
                    self.so_far = Some((sample.seconds, sample));
                    self.first_nits = sample.nits.0;
                }
                self.pass_to(sample);
                let lux = sample.light.map(|(lux, _)| lux.0);
                self.min_lux = self.min_lux.into_iter().chain(lux).reduce(f64::min);
                self.max_lux = self.max_lux.into_iter().chain(lux).reduce(f64::max);
            }
            Note::Move(change) => {
                // A sparse trace has most of its moves between samples.
                if let Some((_, state)) = self.so_far {
                    self.pass_to(Sample { seconds: change.seconds.max(state.seconds), nits: change.nits, ..state });
                }
                self.moves.extend((self.keeps_every_move || self.move_count < MOVES_SHOWN).then_some(change));
                self.move_count += 1;
            }
            Note::Reading => self.readings += 1,
            Note::BacklightWrite(step) => {
                self.backlight_writes += 1;
                self.last_backlight = Some(step);
            }
            Note::BacklightAt(step) => self.last_backlight = Some(step),
            Note::MonitorWrite(write) => self.monitor_writes.get_or_insert_default().push(write),
            Note::MonitorWhite(white) => self.monitor_whites.extend(self.keeps_every_move.then_some(white)),
            Note::Problem(ref finding) => self.problems.push(finding.clone()),
        }
    }

    fn pass_to(&mut self, next: Sample) {
        let Some((start, state)) = &mut self.so_far else { return };
        if state.light.is_some_and(|(_, curve)| (state.nits.0 / curve.0).ln().abs() > WRONG.ln()) {
            self.seconds_wrong += (next.seconds - state.seconds).max(0.0);
        }
        *state = next;
        self.duration_seconds = next.seconds - *start;
        self.last_nits = next.nits.0;
        self.wrong_share = if self.duration_seconds > 0.0 { self.seconds_wrong / self.duration_seconds } else { 0.0 };
    }

    pub fn write(&self, out: &mut impl Write) -> io::Result<()> {
        writeln!(out, "Length    {}", clock(self.duration_seconds))?;
        match self.min_lux.zip(self.max_lux) {
            Some((min, max)) => writeln!(out, "Readings  {}, from {min:.0} to {max:.0} lux", self.readings)?,
            None => writeln!(out, "Readings  none")?,
        }
        writeln!(out, "Level     {:.0} nits at the start, {:.0} at the end", self.first_nits, self.last_nits)?;
        writeln!(out, "Wrong     {:.1}% of the time, by over {WRONG} times from the curve", 100.0 * self.wrong_share)?;
        if let Some(writes) = &self.monitor_writes {
            writeln!(out, "Monitor   {} writes", writes.len())?;
        }
        for Finding { display, what, code, problem } in &self.problems {
            writeln!(out, "Problem   {display} {what}: {problem} ({code})")?;
        }
        writeln!(out, "Moves     {}, in {} backlight writes", self.move_count, self.backlight_writes)?;
        for Move { seconds, nits, lux, cause } in self.moves.iter().take(MOVES_SHOWN) {
            let why = match (cause, lux) {
                (Cause::Room, Some(lux)) => format!("for {:.0} lux", lux.0),
                (Cause::User, _) => "by the user".into(),
                _ => "after another event".into(),
            };
            writeln!(out, "{seconds:10.1} s {:6.0} nits  {why}", nits.0)?;
        }
        if self.move_count > MOVES_SHOWN {
            writeln!(out, "  and {} more, which --json lists", self.move_count - MOVES_SHOWN)?;
        }
        Ok(())
    }
}

fn clock(seconds: f64) -> String {
    let whole = seconds.round() as u64;
    format!("{}:{:02}:{:02}", whole / 3600, whole / 60 % 60, whole % 60)
}
