//! `nitsctl calibrate eye`: a [`Session`] on the real screen, worked with the arrow keys.

use std::cell::{Cell, RefCell};
use std::io::IsTerminal;
use std::ops::RangeInclusive;
use std::time::Duration;

use anyhow::{Context, bail, ensure};
use bus::proxies::CalibrationProxy;
use formats::panel_data::Calibration;
use optics::backlight::StepMap;
use optics::calibration::eye::{Nudge, SHORTEST_HOLD, Session};
use optics::modes::NitsSource;
use optics::panel::Panel;
use optics::units::{Nits, Steps};

use super::keyboard::{Key, Keyboard};
use super::meter::unless_interrupted;
use super::screen;
use super::terminal::Terminal;
use crate::ctl::arguments::{Unit, seconds_in};
use crate::ctl::client::describe;

/// The screen must not go on flickering at somebody who has left or is unwell.
const PATIENCE: Duration = Duration::from_secs(60);
const HOLDS: RangeInclusive<f64> = SHORTEST_HOLD.as_secs_f64()..=5.0;

const WARNING: &str = "\
WARNING: THE SCREEN WILL FLICKER.
For about two minutes its brightness will jump, and may blink dark, about twice a second. Do not go on if you, or
anyone who can see it, has photosensitive epilepsy or gets migraines from flicker. Stop if you feel unwell.

The screen alternates between two states, A and B. Make them equally bright with the arrow keys, then press Enter.
First dim the room, maximise this terminal, and switch off any night light.
";
const KEYS: &str = "\
Make B as bright as A. Look past the blink between them.
  Up, Down     B brighter, darker    Enter      they look the same
  Right, Left  the same, finely      Backspace  back one match
                                     Esc        stop, changing nothing
";

/// Find the backlight's curve with no meter, in about two minutes; the screen flickers
#[derive(clap::Args)]
#[group(skip)]
pub struct Options {
    /// Full-screen white at full backlight, as the maker gives it [default: the EDID's, or else it is asked for]
    #[arg(long, value_parser = Unit::Nits.within(Calibration::WHITE))]
    nits: Option<f64>,
    /// How long each of the two states is shown
    #[arg(long, value_name = "SECONDS", default_value = "0.5", value_parser = seconds_in(HOLDS))]
    hold: f64,
}

/// `stored` with the new curve.
pub async fn run(daemon: &CalibrationProxy<'_>, options: &Options, stored: Calibration) -> anyhow::Result<Calibration> {
    stored.check_open_to_eye(options.nits.map(Nits))?;
    ensure!(
        std::io::stdin().is_terminal() && std::io::stderr().is_terminal(),
        "calibrating by eye needs a terminal, for the arrow keys"
    );
    let panel = describe(daemon).await?.panel;
    let mut keyboard = Keyboard::open();
    eprintln!("{WARNING}");
    let consent = keyboard.ask("Type yes to go on:").await?;
    ensure!(["y", "yes"].contains(&consent.trim().to_lowercase().as_str()), "not started; nothing was changed");
    let peak = match options.nits {
        None if !knows_peak(&panel, &stored) => ask_for_peak(&mut keyboard).await?,
        given => given,
    };

    let max = Steps(daemon.begin_measuring().await?);
    let step_map = StepMap::new(&panel, max);
    let hold = Duration::from_secs_f64(options.hold);
    let session = unless_interrupted(async {
        let session = RefCell::new(Session::new(step_map.lowest(), step_map.highest(), max)?);
        let sitting =
            Sitting { session, both_shown: Cell::new(false), turn: Cell::new(0), terminal: Terminal::take()? };
        tokio::select! {
            outcome = sitting.alternate(daemon, max, hold) => outcome?,
            outcome = sitting.take_answers(&mut keyboard) => outcome?,
        }
        Ok(sitting.session.into_inner())
    })
    .await;
    let ended = daemon.end_measuring().await;
    let session = session?;
    ended?;

    let curve = session.finish().context("the answers were refused; nothing was changed")?;
    stored
        .with_curve_by_eye(curve, peak.map(Nits))
        .context("the curve does not fit the stored white; nothing was changed")
}

fn knows_peak(panel: &Panel, stored: &Calibration) -> bool {
    let is_lower_bound = panel.source == NitsSource::Profile && stored.stated.is_none() && stored.at_least.is_some();
    panel.source != NitsSource::Assumed && !is_lower_bound
}

async fn ask_for_peak(keyboard: &mut Keyboard) -> anyhow::Result<Option<f64>> {
    eprintln!("This panel does not say how bright it gets. The laptop's data sheet does, as nits or cd/m².");
    loop {
        let line = keyboard.ask("Nits at full brightness (Enter if you do not know):").await?.to_lowercase();
        let figure =
            ["nits", "nit", "cd/m²", "cd/m2"].iter().fold(line.trim(), |text, unit| text.trim_end_matches(unit));
        match Unit::Nits.within(Calibration::WHITE)(figure.trim()) {
            _ if line.trim().is_empty() => return Ok(None),
            Ok(nits) => return Ok(Some(nits)),
            Err(problem) => eprintln!("nitsctl: {problem}"),
        }
    }
}

/// The screen keeps its own pace, so that no rate of key presses can make it flicker faster.
struct Sitting {
    session: RefCell<Session>,
    /// Counts the moves from one match to another.
    turn: Cell<u32>,
    /// Whether this match has been seen. Until then Enter is a key that bounced or was held.
    both_shown: Cell<bool>,
    terminal: Terminal,
}

impl Sitting {
    async fn alternate(&self, daemon: &CalibrationProxy<'_>, max: Steps, hold: Duration) -> anyhow::Result<()> {
        while self.session.borrow().pairs().is_some() {
            let turn = self.turn.get();
            self.terminal.write(&format!("{}\n{KEYS}\n", screen::patch([255; 3])))?;
            for (side, name) in ["A", "B"].into_iter().enumerate().cycle() {
                let pairs = self.session.borrow().pairs();
                let Some(pair) = pairs.map(|pairs| pairs[side]).filter(|_| self.turn.get() == turn) else {
                    break;
                };
                let (made, most) = self.session.borrow().progress();
                let used = daemon.measure_through(pair.step.0, pair.gain).await.context("cannot show the match")?;
                // The daemon may find meanwhile that the very top of the range adds no light.
                ensure!(used.abs_diff(pair.step.0) <= max.0 / 100, "the backlight's range changed; nothing was stored");
                self.terminal.write(&format!("\r\x1b[KMatch {} of at most {most}, showing {name}", made + 1))?;
                if side == 1 && self.turn.get() == turn {
                    self.both_shown.set(true);
                }
                tokio::time::sleep(hold).await;
            }
        }
        Ok(())
    }

    async fn take_answers(&self, keyboard: &mut Keyboard) -> anyhow::Result<()> {
        while self.session.borrow().pairs().is_some() {
            let key = tokio::time::timeout(PATIENCE, keyboard.key()).await.ok();
            let key = key.context("no key was pressed for a minute; nothing was changed")??;
            let mut session = self.session.borrow_mut();
            match key {
                Key::Up => session.nudge(Nudge::MuchBrighter),
                Key::Down => session.nudge(Nudge::MuchDarker),
                Key::Right => session.nudge(Nudge::Brighter),
                Key::Left => session.nudge(Nudge::Darker),
                Key::Enter if self.both_shown.get() => {
                    session.accept();
                    self.next_turn();
                }
                Key::Backspace => {
                    session.go_back();
                    self.next_turn();
                }
                Key::Quit => bail!("stopped; nothing was changed"),
                Key::Enter | Key::Other => {}
            }
        }
        Ok(())
    }

    fn next_turn(&self) {
        self.turn.set(self.turn.get().wrapping_add(1));
        self.both_shown.set(false);
    }
}
