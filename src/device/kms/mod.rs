//! The direct route: writeback for frames and GAMMA_LUT for the table, on a card that no desktop holds.
//!
//! `worker` decides when the card may be used, `claim` does the work, and `screen` makes and undoes each change.
//! `docs/reference/direct-route.md` gives the reasons for the rules.

mod allocator;
mod buffer;
mod card;
mod card_watch;
mod claim;
mod command;
mod console;
mod crtc;
mod drivers;
mod error;
mod fence;
mod pace;
mod screen;
mod undo_record;
mod worker;
mod writeback;

use std::path::{Path, PathBuf};
use std::rc::Rc;

use anyhow::Context;
use tokio::sync::mpsc;
use tokio::task::JoinSet;

use self::card::Card;
pub use self::command::{KmsCommand, Output};
use self::error::Error;
use self::screen::Screen;
use self::undo_record::UndoRecord;
use self::worker::{Mailbox, Message};
use super::system::logind;
use bus::peer::News;
use control::route::{Abilities, RouteEvent};

/// Runs until `commands` closes, then puts the LUT back. `runtime_dir` outlives a crash of the daemon.
pub async fn run(
    system_bus: zbus::Connection,
    runtime_dir: PathBuf,
    mut commands: mpsc::UnboundedReceiver<KmsCommand>,
    report: impl Fn(RouteEvent) + Send + Sync + 'static,
) {
    let (sender, mut events) = mpsc::unbounded_channel();
    let mailbox = match worker::spawn(runtime_dir, move |event| drop(sender.send(event))) {
        Ok(mailbox) => mailbox,
        Err(error) => {
            return report(RouteEvent::Abilities(Abilities::none(&format!("cannot start a thread: {error}"))));
        }
    };
    let forward = async {
        let mut follower = JoinSet::new();
        while let Some(command) = commands.recv().await {
            if follower.is_empty()
                && matches!(command, KmsCommand::Configure { direct: true, .. } | KmsCommand::Lend(..))
            {
                follower.spawn(follow_sessions(system_bus.clone(), mailbox.clone()));
            }
            mailbox.send(Message::Command(command));
        }
        mailbox.send(Message::Stop);
    };
    let pass_on = async {
        while let Some(event) = events.recv().await {
            report(event);
        }
    };
    tokio::join!(forward, pass_on);
}

async fn follow_sessions(system_bus: zbus::Connection, mailbox: Mailbox) {
    let mut service = logind::follow(&system_bus).await;
    loop {
        match service.next().await {
            News::Signal(signal) if logind::sleep_signal(&signal) == Some(false) => mailbox.send(Message::Woke),
            News::Signal(signal) if !logind::is_about_sessions(&signal) => {}
            _ => mailbox.send(Message::Desktop(match &service.peer {
                Some(peer) => logind::seat_has_desktop(peer).await,
                None => false,
            })),
        }
    }
}

/// Puts back the LUT that a killed daemon left changed. Opens no card if there is none.
///
/// A card that is in other hands is left alone, and the undo record waits for the route's next claim.
pub fn restore_after_crash(runtime_dir: &Path) -> anyhow::Result<()> {
    let Some(undo) = UndoRecord::load(&UndoRecord::path(runtime_dir))?.filter(|undo| !undo.lent) else {
        return Ok(());
    };
    let output = &undo.output;
    match Card::open(&output.card).and_then(|card| Screen::new(Rc::new(card), output, runtime_dir)?.restore()) {
        Err(error @ (Error::Taken | Error::ConsoleTaken)) => {
            tracing::info!("the gamma LUT is left as it is: {error}");
            Ok(())
        }
        outcome => outcome.with_context(|| format!("cannot restore the gamma LUT of {}", output.card.display())),
    }
}
