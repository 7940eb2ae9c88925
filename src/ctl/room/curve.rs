//! `nitsctl curve`.

use std::io::{self, Write};
use std::path::PathBuf;

use control::ambient::BrightnessCurve;
use optics::units::{Lux, Nits};
use serde_json::json;

use crate::ctl::arguments::Unit;
use crate::ctl::client::DisplayState;
use crate::ctl::plot::{self, Axis, Chart, Mark};
use crate::ctl::target::Choice;

/// The terminal plot spans 0.1 to 100,000 lux. Darker rooms are drawn at its left edge.
const DARKEST: f64 = 0.1;
const DECADES: usize = 6;
const COLUMNS_PER_DECADE: usize = 11;
const ROWS: usize = 16;

#[derive(clap::Args)]
pub struct Args {
    /// Print the curve and the corrections as JSON
    #[arg(long)]
    json: bool,
    /// Draw the curve into a PNG or JPEG file
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    /// Forget every correction first
    #[arg(long)]
    reset: bool,
    /// Forget the correction that was made in this light first
    #[arg(long, value_name = "LUX", conflicts_with = "reset", value_parser = Unit::Lux.within(0.0..=200_000.0))]
    forget: Option<f64>,
}

/// Every pair is lux and nits.
struct Curve {
    points: Vec<(f64, f64)>,
    lessons: Vec<(f64, f64)>,
    max: f64,
    offset: f64,
    /// Absent while the room's light is unknown.
    now: Option<(f64, f64)>,
}

pub fn run(choice: Choice, args: Args) -> anyhow::Result<()> {
    let curve = choice.run(async |target| {
        let display = target.display().await?;
        if args.reset {
            display.reset_curve().await?;
        }
        if let Some(lux) = args.forget {
            display.forget_lesson(lux).await?;
        }
        let (points, lessons) = display.get_curve().await?;
        let DisplayState { ambient_lux, brightness, max_brightness: max, offset, .. } = target.state().await?;
        Ok(Curve {
            points,
            lessons,
            max,
            offset,
            now: ambient_lux.filter(|_| brightness > 0.0).map(|lux| (lux, brightness)),
        })
    })?;
    if let Some(path) = &args.plot {
        plot::save(path, curve.chart().draw(800, 480))?;
    }
    let text = if args.json { format!("{:#}\n", curve.to_json()) } else { curve.to_text() };
    Ok(io::stdout().write_all(text.as_bytes())?)
}

impl Curve {
    fn default_at(&self, lux: f64) -> f64 {
        BrightnessCurve::default().nits(Lux(lux), Nits(self.max)).0
    }

    /// Between the daemon's points, a straight line on the plot.
    fn at(&self, lux: f64) -> f64 {
        let (below, above) = self.points.split_at(self.points.partition_point(|point| point.0 <= lux));
        match (below.last(), above.first()) {
            (Some(a), Some(b)) if a.0 > 0.0 => a.1 * (b.1 / a.1).powf((lux / a.0).log(b.0 / a.0)),
            (Some(end), _) | (None, Some(end)) => end.1,
            (None, None) => self.max,
        }
    }

    fn to_json(&self) -> serde_json::Value {
        let pair = |&(lux, nits): &(f64, f64)| json!({"lux": lux, "nits": nits});
        json!({
            "max_nits": self.max,
            "now": self.now.as_ref().map(pair),
            "corrections": self.lessons.iter().map(pair).collect::<Vec<_>>(),
            "curve": self.points.iter().map(pair).collect::<Vec<_>>(),
        })
    }

    fn chart(&self) -> Chart {
        let lux = Axis::log("room light, lux").range(DARKEST, DARKEST * 10_f64.powi(DECADES as i32));
        Chart::new("Brightness curve", lux, Axis::log("nits"))
            .with(Mark::Line, "default", self.points.iter().map(|&(lux, _)| (lux, self.default_at(lux))))
            .with(Mark::Line, "yours", self.points.clone())
            .with(Mark::Points, "corrections", self.lessons.clone())
            .with(Mark::Points, "now", self.now)
    }

    fn to_text(&self) -> String {
        let width = DECADES * COLUMNS_PER_DECADE + 1;
        let lux_at = |column: usize| DARKEST * 10_f64.powf(column as f64 / COLUMNS_PER_DECADE as f64);
        let column_of =
            |lux: f64| (((lux / DARKEST).log10() * COLUMNS_PER_DECADE as f64).round() as usize).min(width - 1);
        // Row 0 is the panel's maximum, and each row below is dimmer by the same ratio.
        let row_ratio = (self.at(0.0).min(self.default_at(0.0)) / self.max).min(0.5).powf(1.0 / (ROWS - 1) as f64);
        let row_of = |nits: f64| ((nits / self.max).log(row_ratio).round() as usize).min(ROWS - 1);

        let mut rows = vec![vec![' '; width]; ROWS];
        let default = (0..width).map(|column| (column, self.default_at(lux_at(column)), '.'));
        let taught = (0..width).map(|column| (column, self.at(lux_at(column)), '*'));
        let lessons = self.lessons.iter().map(|&(lux, nits)| (column_of(lux), nits, 'o'));
        let now = self.now.map(|(lux, nits)| (column_of(lux), nits, '@'));
        for (column, nits, mark) in default.chain(taught).chain(lessons).chain(now) {
            rows[row_of(nits)][column] = mark;
        }

        let mut lines = vec![" nits".to_owned()];
        for (row, marks) in (0..).zip(rows) {
            let nits = self.max * row_ratio.powi(row);
            let label = if row % 3 == 0 { format!("{nits:.*}", usize::from(nits < 10.0)) } else { String::new() };
            lines.push(format!("{label:>5} |{}", String::from_iter(marks)));
        }
        lines.push(format!("      +{}+", format!("+{}", "-".repeat(COLUMNS_PER_DECADE - 1)).repeat(DECADES)));
        let decades = ["0.1", "1", "10", "100", "1000", "10000"].map(|lux| format!("{lux:COLUMNS_PER_DECADE$}"));
        lines.push(format!("       {}lux", decades.concat()));
        lines.push("\n       * your curve   . the default   o a correction   @ now\n".into());
        lines.extend(self.now.map(|(lux, nits)| format!("Now: {nits:.0} nits at {lux:.0} lux")));
        lines.extend(self.lessons.iter().map(|(lux, nits)| format!("Learned: {nits:.0} nits at {lux:.0} lux")));
        if self.offset != 1.0 {
            lines.push(format!("Learned: {:.0}% of the panel's nits", 100.0 * self.offset));
        } else if self.lessons.is_empty() {
            lines.push("Nothing is learned. Change the brightness to teach the curve.".into());
        }
        lines.iter().map(|line| line.trim_end_matches(' ').to_owned() + "\n").collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_plot_puts_each_mark_at_its_place() {
        let points = vec![(0.0, 4.0), (1.0, 4.0), (10_000.0, 400.0)];
        let text = Curve { points, lessons: vec![(1.0, 4.0)], offset: 1.0, max: 400.0, now: Some((10_000.0, 400.0)) }
            .to_text();
        let lines: Vec<&str> = text.lines().collect();
        let (top, bottom, labels) = (lines[1], lines[ROWS], lines[ROWS + 2]);
        assert!(top.starts_with("  400 |") && bottom.starts_with("  4.0 |*"), "{text}");
        assert_eq!((top.find('@'), bottom.find('o')), (labels.find("10000"), labels.find(" 1 ").map(|at| at + 1)));
        assert!(text.contains("Learned: 4 nits at 1 lux") && lines.iter().all(|line| line.len() <= 80));
    }
}
