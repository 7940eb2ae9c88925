//! `nitsctl calibrate eye`: the terminal, the arrow keys and the clock for `org.nitsd.EyeCalibration1`.

use std::io::IsTerminal;
use std::ops::RangeInclusive;
use std::time::Duration;

use anyhow::{Context, bail, ensure};
use bus::proxies::{CalibrationProxy, EyeCalibrationProxy};
use formats::panel_data::Calibration;
use optics::calibration::eye::SHORTEST_HOLD;
use optics::modes::NitsSource;
use optics::panel::Panel;
use optics::units::Nits;
use tokio::sync::Mutex;

use super::keyboard::{Key, Keyboard};
use super::meter::unless_interrupted;
use super::screen;
use super::terminal::Terminal;
use crate::ctl::arguments::{Unit, seconds_in};
use crate::ctl::client::describe;

/// The screen must not go on flickering at somebody who has left or is unwell.
const KEY_TIMEOUT: Duration = Duration::from_secs(60);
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

/// The daemon stores the curve.
pub async fn run(
    bus: &zbus::Connection,
    daemon: &CalibrationProxy<'_>,
    options: &Options,
    stored: &Calibration,
) -> anyhow::Result<()> {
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
        None if !knows_peak(&panel, stored) => ask_for_peak(&mut keyboard).await?,
        given => given,
    };

    let eye = EyeCalibrationProxy::new(bus).await?;
    eye.begin().await?;
    let outcome = unless_interrupted(async {
        let terminal = Terminal::take()?;
        // Going back from the first match changes nothing, and tells how many there are.
        let current = Mutex::new(Match::after(&eye, "back", 0).await?);
        tokio::select! {
            outcome = alternate(&eye, &current, &terminal, Duration::from_secs_f64(options.hold)) => outcome,
            outcome = take_answers(&eye, &current, &mut keyboard) => outcome,
        }
    })
    .await;
    let outcome = match outcome {
        Ok(()) => eye.finish(peak.unwrap_or(0.0)).await.context("nothing was changed"),
        stopped => stopped,
    };
    if outcome.is_err() {
        _ = daemon.end_measuring().await;
    }
    outcome
}

fn knows_peak(panel: &Panel, stored: &Calibration) -> bool {
    let is_lower_bound = panel.source == NitsSource::Profile && stored.stated.is_none() && stored.at_least.is_some();
    panel.source != NitsSource::Assumed && !is_lower_bound
}

async fn ask_for_peak(keyboard: &mut Keyboard) -> anyhow::Result<Option<f64>> {
    eprintln!("This panel does not say how bright it gets. The laptop's data sheet does, as nits or cd/m².");
    loop {
        let line = keyboard.ask("Nits at full brightness (Enter if you do not know):").await?;
        match Unit::Nits.within(Calibration::WHITE)(&line) {
            _ if line.trim().is_empty() => return Ok(None),
            Ok(nits) => return Ok(Some(nits)),
            Err(problem) => eprintln!("nitsctl: {problem}"),
        }
    }
}

/// The match on the screen. It is locked while an answer is on its way to the daemon.
#[derive(Clone, Copy)]
struct Match {
    /// Counts the moves from one match to another.
    turn: u32,
    made: u32,
    most: u32,
    is_done: bool,
    /// Until then Enter is a key that bounced or was held.
    both_shown: bool,
}

impl Match {
    async fn after(eye: &EyeCalibrationProxy<'_>, answer: &str, turn: u32) -> zbus::Result<Self> {
        let (made, most, is_done) = eye.answer(answer).await?;
        Ok(Self { turn, made, most, is_done, both_shown: false })
    }
}

/// The screen keeps its own pace, so that no rate of key presses can make it flicker faster.
async fn alternate(
    eye: &EyeCalibrationProxy<'_>,
    current: &Mutex<Match>,
    terminal: &Terminal,
    hold: Duration,
) -> anyhow::Result<()> {
    let mut last = None;
    loop {
        let Match { turn, made, most, .. } = *current.lock().await;
        if last.is_none_or(|(earlier, _)| earlier != turn) {
            terminal.write(&format!("{}\n{KEYS}\n", screen::patch([255; 3])))?;
        }
        let second = last == Some((turn, false));
        last = Some((turn, second));
        let shown = eye.show(second).await;
        {
            let mut current = current.lock().await;
            if current.is_done {
                return Ok(());
            }
            current.both_shown |= second && current.turn == turn;
        }
        shown.context("cannot show the match; nothing was changed")?;
        let name = if second { "B" } else { "A" };
        terminal.write(&format!("\r\x1b[KMatch {} of at most {most}, showing {name}", made + 1))?;
        tokio::time::sleep(hold).await;
    }
}

async fn take_answers(
    eye: &EyeCalibrationProxy<'_>,
    current: &Mutex<Match>,
    keyboard: &mut Keyboard,
) -> anyhow::Result<()> {
    loop {
        let key = tokio::time::timeout(KEY_TIMEOUT, keyboard.key()).await.ok();
        let key = key.context("no key was pressed for a minute; nothing was changed")??;
        let mut current = current.lock().await;
        match key {
            Key::Up => _ = eye.answer("much-brighter").await?,
            Key::Down => _ = eye.answer("much-darker").await?,
            Key::Right => _ = eye.answer("brighter").await?,
            Key::Left => _ = eye.answer("darker").await?,
            Key::Enter if current.both_shown => *current = Match::after(eye, "same", current.turn + 1).await?,
            Key::Backspace => *current = Match::after(eye, "back", current.turn + 1).await?,
            Key::Quit => bail!("stopped; nothing was changed"),
            Key::Enter | Key::Other => {}
        }
        if current.is_done {
            return Ok(());
        }
    }
}
