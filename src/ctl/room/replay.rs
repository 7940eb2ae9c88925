//! `nitsctl replay`.

use std::io::{self, BufWriter, Write};
use std::ops::RangeInclusive;
use std::path::PathBuf;

use anyhow::{Context, ensure};
use control::{DisplayEvent, Event};
use formats::picture::Encoding;
use formats::trace::{self, Trace};
use optics::panel::Panel;
use optics::units::Nits;

use super::player::{self, Note, Sample};
use super::summary::Summary;
use super::timeline::Timeline;
use crate::ctl::arguments::Unit;
use crate::ctl::plot;
use crate::device::files;

const PANEL_NITS: RangeInclusive<f64> = 10.0..=10_000.0;

#[derive(clap::Args)]
pub struct Args {
    /// A table of times and lux, or a file from `nitsctl record` or `nitsctl report`
    trace: PathBuf,
    /// Print a row of seconds,lux,curve_nits,nits for each row or event
    #[arg(long, conflicts_with = "json")]
    csv: bool,
    /// Print the summary and every move as JSON
    #[arg(long)]
    json: bool,
    /// Draw the timeline into a PNG or JPEG file
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    /// The panel's brightest, for a table; a recording names its own panel [default: 300]
    #[arg(long, value_name = "NITS", value_parser = panel_nits)]
    max_nits: Option<Nits>,
    /// Have a monitor of this many nits follow the panel, for a table, and count its writes
    #[arg(long, value_name = "NITS", value_parser = panel_nits)]
    monitor: Option<Nits>,
}

fn panel_nits(text: &str) -> Result<Nits, String> {
    Unit::Nits.within(PANEL_NITS)(text).map(Nits)
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let failure = || format!("cannot replay {}", args.trace.display());
    let trace = load(&args).with_context(failure)?;
    if let Some(path) = &args.plot {
        Encoding::of(path).with_context(|| format!("cannot write {}", path.display()))?;
    }
    let seconds = match &trace {
        Trace::Light(log) => log.seconds,
        Trace::Recording(recording) => recording.length.as_secs_f64(),
    };
    let (mut summary, mut timeline) = (Summary::new(args.json, args.monitor.is_some()), Timeline::new(seconds));
    let mut out = BufWriter::new(io::stdout().lock());
    let mut written = if args.csv { writeln!(out, "seconds,lux,curve_nits,nits") } else { Ok(()) };
    let mut hear = |note: Note| {
        summary.hear(&note);
        timeline.hear(&note);
        if let (Note::Sample(sample), true, Ok(())) = (note, args.csv, &written) {
            written = write_row(&mut out, sample);
        }
    };
    let max_nits = args.max_nits.unwrap_or(Panel::default().max_nits);
    match &trace {
        Trace::Light(log) => player::play_log(log, max_nits, args.monitor, &mut hear),
        Trace::Recording(recording) => player::play_recording(recording, &mut hear),
    }
    .with_context(failure)?;
    if let Some(path) = &args.plot {
        plot::save(path, timeline.draw())?;
    }
    written?;
    if args.json {
        writeln!(out, "{}", serde_json::to_string_pretty(&summary)?)?;
    } else if !args.csv {
        summary.write(&mut out)?;
    }
    Ok(out.flush()?)
}

fn load(args: &Args) -> anyhow::Result<Trace> {
    let text = formats::text::decode(&files::read_limited(&args.trace, trace::MAX_BYTES)?.into_boxed_slice());
    let trace = Trace::read(text)?;
    match &trace {
        Trace::Light(log) => {
            if let Some((count, first)) = log.gaps {
                eprintln!("nitsctl: rows left out for want of a reading: {count}, from line {first}");
            }
            if let Some(name) = &log.guessed_column {
                eprintln!("nitsctl: no column is named lux, so {name:?} was taken for it");
            }
        }
        Trace::Recording(recording) => {
            ensure!(args.max_nits.is_none(), "a recording names its own panel, so --max-nits does not apply");
            ensure!(args.monitor.is_none(), "a recording names its own screens, so --monitor does not apply");
            for event in recording.events() {
                if let Event::Display(_, DisplayEvent::Found(setup)) = event?.1 {
                    let Nits(nits) = setup.panel.max_nits;
                    ensure!(PANEL_NITS.contains(&nits), "no panel has a maximum of {nits:?} nits");
                }
            }
            if recording.cut_off {
                eprintln!("nitsctl: the last line is incomplete and was left out");
            }
        }
    }
    Ok(trace)
}

fn write_row(out: &mut impl Write, Sample { seconds, light, nits }: Sample) -> io::Result<()> {
    match light {
        Some((lux, curve)) => writeln!(out, "{seconds},{},{:.3},{:.3}", lux.0, curve.0, nits.0),
        None => writeln!(out, "{seconds},,,{:.3}", nits.0),
    }
}
