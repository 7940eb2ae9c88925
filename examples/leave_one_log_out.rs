//! Chooses the room filter's [`Wariness`] on all light logs but one, and scores the choice on that one.
//!
//! Usage: `leave_one_log_out LOG...`, each a `seconds,lux` file. It fails unless the default is the choice on all of
//! them. The filter runs alone, with no fades, so its figures differ a little from those of `tests/score/ambient`.

use std::process::ExitCode;
use std::time::Duration;

use control::ambient::{BrightnessCurve, RoomFilter, Wariness};
use optics::units::{Lux, Nits};

const WRONG: f64 = 1.3;
/// Below this share of the time, being wrong more often than the rule is held against no choice.
const RARELY: f64 = 0.01;

type Log = Vec<(f64, Lux)>;

#[derive(Clone, Copy, Default)]
struct Score {
    moves: f64,
    seconds_wrong: f64,
    seconds: f64,
}

impl Score {
    /// `rooms` has the accepted light after each row.
    fn of(log: &Log, rooms: &[Lux]) -> Self {
        let mut score = Self::default();
        for (rows, rooms) in log.windows(2).zip(rooms.windows(2)) {
            let is_wrong = (nits(rooms[0]).0 / nits(rows[0].1).0).ln().abs() > WRONG.ln();
            let (seconds, moves) = (rows[1].0 - rows[0].0, f64::from(nits(rooms[0]) != nits(rooms[1])));
            score = score.plus(Self { moves, seconds, seconds_wrong: if is_wrong { seconds } else { 0.0 } });
        }
        score
    }

    fn plus(self, other: Self) -> Self {
        let seconds_wrong = self.seconds_wrong + other.seconds_wrong;
        Self { moves: self.moves + other.moves, seconds_wrong, seconds: self.seconds + other.seconds }
    }

    fn wrong(self) -> f64 {
        self.seconds_wrong / self.seconds
    }
}

fn nits(room: Lux) -> Nits {
    BrightnessCurve::default().nits(room, Nits(300.0))
}

fn by_filter(log: &Log, wariness: Wariness) -> Vec<Lux> {
    let (mut filter, mut last) = (RoomFilter::with_wariness(wariness), None);
    let row = |&(seconds, light): &(f64, Lux)| {
        let now = Duration::from_secs_f64(seconds - log[0].0);
        filter.advance(now);
        if last.replace(light) != Some(light) {
            filter.observe(now, light, nits(filter.room().unwrap_or(light)));
        }
        filter.room().unwrap_or(log[0].1)
    };
    log.iter().map(row).collect()
}

/// Modelled on Android's defaults: 10% brighter for 4 s, or 20% darker for 8 s.
fn by_rule(log: &Log) -> Vec<Lux> {
    let (mut room, mut wait, mut since) = (log[0].1, None, 0.0);
    let row = |&(now, light): &(f64, Lux)| {
        let needed = (light.0 > 1.1 * room.0).then_some(4.0).or((light.0 < 0.8 * room.0).then_some(8.0));
        if std::mem::replace(&mut wait, needed) != needed {
            since = now;
        }
        if wait.take_if(|wait| now - since >= *wait).is_some() {
            room = light;
        }
        room
    };
    log.iter().map(row).collect()
}

fn candidates() -> Vec<Wariness> {
    let mut all = Vec::new();
    for memory in [120, 300, 600, 1200].map(Duration::from_secs) {
        for ratio in [1.0, 1.3, 1.35, 1.4, 1.5] {
            all.extend([0, 1, 2, 4].map(|wait| Wariness { memory, ratio, extra_wait: Duration::from_secs(wait) }));
        }
    }
    all
}

/// A log counts by the worse of its two shares of the rule's figures, squared, so that the worst logs weigh most.
fn cost(ours: Score, rule: Score) -> f64 {
    (ours.moves / rule.moves.max(1.0)).max(ours.wrong() / rule.wrong().max(RARELY)).powi(2)
}

fn read(path: &str) -> Log {
    let row = |line: &str| line.split_once(',').and_then(|(at, lux)| Some((at.parse().ok()?, Lux(lux.parse().ok()?))));
    std::fs::read_to_string(path).expect(path).lines().filter_map(row).collect()
}

fn main() -> ExitCode {
    let paths: Vec<String> = std::env::args().skip(1).collect();
    let logs: Vec<Log> = paths.iter().map(|path| read(path)).collect();
    let rules: Vec<Score> = logs.iter().map(|log| Score::of(log, &by_rule(log))).collect();
    let scores = |wariness| logs.iter().map(|log| Score::of(log, &by_filter(log, wariness))).collect::<Vec<_>>();
    let tried: Vec<_> = candidates().into_iter().map(|wariness| (wariness, scores(wariness))).collect();
    let choose = |left_out: Option<usize>| {
        let kept = || (0..logs.len()).filter(|&log| Some(log) != left_out);
        let total = |scores: &[Score]| kept().map(|log| cost(scores[log], rules[log])).sum::<f64>();
        tried.iter().min_by(|a, b| total(&a.1).total_cmp(&total(&b.1))).expect("there are candidates")
    };
    let print = |name: &str, ours: Score, rule: Score| {
        let [wrong, rule_wrong] = [ours, rule].map(|score| 100.0 * score.wrong());
        println!(
            "{name:28} moves {:4} (rule {:4})  wrong {wrong:4.1}% (rule {rule_wrong:4.1}%)",
            ours.moves, rule.moves
        );
    };

    let mut pooled = Score::default();
    for (log, path) in paths.iter().enumerate() {
        let (wariness, scores) = choose(Some(log));
        print(path.rsplit('/').next().unwrap_or(path), scores[log], rules[log]);
        println!("    left out of {wariness:?}");
        pooled = pooled.plus(scores[log]);
    }
    print("pooled", pooled, rules.iter().copied().fold(Score::default(), Score::plus));
    let (best, _) = choose(None);
    println!("on all logs: {best:?}");
    if *best == Wariness::default() { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
