//! The route's own thread: decides when to claim the card and when to give way.
//!
//! DRM calls can block, and without capabilities some kernels let only the thread that opened a card be its master.

use std::io;
use std::os::fd::OwnedFd;
use std::path::PathBuf;
use std::rc::Rc;
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use control::route::{Abilities, RouteEvent};
use rustix::event::{EventfdFlags, PollFd, PollFlags, Timespec, eventfd, poll};

use super::card::Card;
use super::card_watch::{CardWatch, Sign};
use super::claim::Claim;
use super::command::{KmsCommand, Output};
use super::error::{Error, Result, cannot};

const OFF: &str = "the direct route is off";
const DESKTOP: &str = "a desktop session has the screen";
/// How long a display server may take from being loaded to taking the console.
const SERVER_START: Duration = Duration::from_secs(10);
/// How long the card is left alone after its user goes, since a greeter's exit is followed by a desktop's start.
const HAND_OVER: Duration = Duration::from_secs(2);
/// How long a program that has opened the card gets to become master, unless it closes the card sooner.
const RIGHT_OF_WAY: Duration = Duration::from_millis(200);
/// logind starts no getty on a terminal that is open just as it comes to the front, and we open it to read its mode.
const GETTY_CHECK: Duration = Duration::from_millis(30);
/// The waits after failures in a row. After the last, only a new sign brings another try.
const BACK_OFF: [Duration; 4] =
    [Duration::from_millis(500), Duration::from_secs(1), Duration::from_secs(2), Duration::from_secs(4)];
/// A claim that lasted this long ends a row of failures.
const STABLE: Duration = Duration::from_secs(60);

const NO_PANEL: &str = "no built-in panel was found";

pub enum Message {
    Command(KmsCommand),
    /// Whether seat0 has a graphical session, in front or not.
    Desktop(bool),
    Woke,
    Stop,
}

/// Sends to the worker and wakes it.
#[derive(Clone)]
pub struct Mailbox {
    sender: mpsc::Sender<Message>,
    bell: Arc<OwnedFd>,
}

impl Mailbox {
    pub fn send(&self, message: Message) {
        if self.sender.send(message).is_ok() {
            let _ = rustix::io::write(&self.bell, &1_u64.to_ne_bytes());
        }
    }
}

/// `report` is dropped when the thread has given the card back and ends.
pub fn spawn(runtime_dir: PathBuf, report: impl Fn(RouteEvent) + Send + 'static) -> io::Result<Mailbox> {
    let (sender, messages) = mpsc::channel();
    let bell = Arc::new(eventfd(0, EventfdFlags::CLOEXEC | EventfdFlags::NONBLOCK)?);
    let mailbox = Mailbox { sender, bell: Arc::clone(&bell) };
    let work = move || Worker::new(runtime_dir, &report).run(&messages, &bell);
    std::thread::Builder::new().name("kms".into()).spawn(work)?;
    Ok(mailbox)
}

struct Worker<'a> {
    report: &'a dyn Fn(RouteEvent),
    runtime_dir: PathBuf,
    output: Option<Output>,
    direct: bool,
    loan: Option<Rc<Card>>,
    /// `None` until logind has been asked.
    desktop: Option<bool>,
    card_watch: Option<CardWatch>,
    claim: Option<Claim>,
    told: Option<Abilities>,
    /// When to try for a claim.
    try_at: Option<Instant>,
    failures: usize,
    /// A card that is not lent is left alone until then.
    wait_until: Instant,
}

impl<'a> Worker<'a> {
    fn new(runtime_dir: PathBuf, report: &'a dyn Fn(RouteEvent)) -> Self {
        Self {
            report,
            runtime_dir,
            output: None,
            direct: false,
            loan: None,
            desktop: None,
            card_watch: None,
            claim: None,
            told: None,
            try_at: Some(Instant::now()),
            failures: 0,
            wait_until: Instant::now(),
        }
    }

    fn run(mut self, messages: &mpsc::Receiver<Message>, bell: &OwnedFd) {
        loop {
            let _ = rustix::io::read(bell, &mut [0; 8]);
            for sign in self.card_watch.as_mut().map(CardWatch::signs).unwrap_or_default() {
                self.handle_sign(sign);
            }
            for message in messages.try_iter() {
                match message {
                    Message::Command(command) => self.obey(command),
                    Message::Desktop(present) => self.follow_desktop(present),
                    Message::Woke => self.look_again(Duration::ZERO),
                    Message::Stop => return self.give_way("nitsd is stopping"),
                }
            }
            let wake_at = self.act();

            let mut fds = vec![PollFd::new(bell, PollFlags::IN)];
            fds.extend(self.card_watch.iter().flat_map(CardWatch::poll_fds));
            let awaited = self.claim.as_ref().filter(|_| self.pause().is_none()).and_then(Claim::awaited);
            fds.extend(awaited.map(|fd| PollFd::from_borrowed_fd(fd, PollFlags::IN)));
            let timeout = wake_at.and_then(|at| Timespec::try_from(at.saturating_duration_since(Instant::now())).ok());
            let _ = poll(&mut fds, timeout.as_ref());
        }
    }

    fn obey(&mut self, command: KmsCommand) {
        match command {
            KmsCommand::Configure { output, direct } => {
                if output != self.output {
                    self.give_way("the panel has changed");
                    self.loan = None;
                } else if !direct && self.loan.is_none() {
                    self.give_way(OFF);
                }
                self.output = output;
                self.direct = direct;
                if self.claim.is_none() {
                    // The card's node may be a new file.
                    self.card_watch = None;
                }
                self.look_again(Duration::ZERO);
            }
            KmsCommand::Lend(fd, reply) => {
                let _ = reply.send(self.borrow(fd).map_err(|error| error.to_string()));
            }
            KmsCommand::TakeBack(reply) => {
                if self.loan.take().is_some() {
                    self.give_way("the kiosk took its card back");
                    self.hold_back(HAND_OVER);
                }
                let _ = reply.send(());
            }
            // Without a claim there is nothing to keep: the controller asks again when the route is back.
            KmsCommand::Request(request) => self.claim.iter_mut().for_each(|claim| claim.request(request.clone())),
        }
    }

    fn borrow(&mut self, fd: OwnedFd) -> Result<()> {
        let output = self.output.as_ref().ok_or_else(|| Error::Unfit(NO_PANEL.into()))?;
        let card = Rc::new(Card::borrow(fd, &output.card)?);
        self.give_way("a kiosk is lending its card");
        self.loan = Some(card);
        self.look_again(Duration::ZERO);
        self.try_claim().inspect_err(|_| self.loan = None)
    }

    fn follow_desktop(&mut self, present: bool) {
        match (self.desktop.replace(present), present) {
            (_, true) if self.loan.is_none() => {
                self.give_way(DESKTOP);
                // The server that we may have been waiting for has come.
                self.wait_until = Instant::now();
                self.look_again(Duration::ZERO);
            }
            (Some(true), false) => self.hold_back(HAND_OVER),
            _ => self.look_again(Duration::ZERO),
        }
    }

    fn handle_sign(&mut self, sign: Sign) {
        let ours_to_yield = self.loan.is_none();
        match sign {
            Sign::ServerLoading if ours_to_yield && self.desktop != Some(true) => {
                self.give_way("a graphical program is starting");
                self.hold_back(SERVER_START);
            }
            Sign::ServerLoading => {}
            Sign::TerminalSwitched if ours_to_yield => {
                std::thread::sleep(GETTY_CHECK);
                self.give_way("the console is being switched");
                self.hold_back(HAND_OVER);
            }
            Sign::CardOpened | Sign::CardClosed if self.claim.is_some() => {
                self.wait_until = Instant::now() + if sign == Sign::CardOpened { RIGHT_OF_WAY } else { Duration::ZERO };
                self.look_again(Duration::ZERO);
            }
            Sign::CardOpened => {}
            Sign::CardClosed | Sign::TerminalSwitched => self.look_again(HAND_OVER),
        }
    }

    /// Checks the claim, or tries for one within this time.
    fn look_again(&mut self, within: Duration) {
        if let Some(claim) = &mut self.claim {
            claim.check_soon();
        }
        self.failures = 0;
        self.try_at = self.try_at.into_iter().chain([Instant::now() + within]).min();
    }

    fn hold_back(&mut self, time: Duration) {
        self.wait_until = self.wait_until.max(Instant::now() + time);
        self.look_again(Duration::ZERO);
    }

    fn pause(&self) -> Option<Instant> {
        Some(self.wait_until).filter(|&until| self.loan.is_none() && until > Instant::now())
    }

    /// Says when there is more to do.
    fn act(&mut self) -> Option<Instant> {
        if self.claim.is_none()
            && let Some(reason) = self.reason_to_stay_away()
        {
            self.tell(Abilities::none(reason));
            // Under a desktop, the end of its session is the one sign that counts.
            self.card_watch = None;
            return None;
        }
        let outcome = match (self.pause(), &mut self.claim) {
            (Some(until), _) => self.watch_card().map(|()| Some(until)),
            (None, Some(claim)) => claim.step(self.report),
            (None, None) if self.try_at.is_some_and(|at| at <= Instant::now()) => {
                self.try_claim().map(|()| Some(Instant::now()))
            }
            (None, None) => Ok(self.try_at),
        };
        if let (Ok(_), Some(claim)) = (&outcome, &self.claim) {
            self.tell(claim.abilities());
        }
        outcome.unwrap_or_else(|error| self.fail(&error))
    }

    fn reason_to_stay_away(&self) -> Option<&'static str> {
        match self.desktop {
            _ if self.loan.is_some() => None,
            _ if !self.direct => Some(OFF),
            _ if self.output.is_none() => Some(NO_PANEL),
            None => Some("the direct route is starting"),
            Some(true) => Some(DESKTOP),
            Some(false) => None,
        }
    }

    fn watch_card(&mut self) -> Result<()> {
        if let (None, Some(output)) = (&self.card_watch, &self.output) {
            self.card_watch = Some(CardWatch::new(&output.card).map_err(cannot("watch the graphics card"))?);
        }
        Ok(())
    }

    fn try_claim(&mut self) -> Result<()> {
        self.try_at = None;
        self.watch_card()?;
        let output = self.output.as_ref().ok_or_else(|| Error::Unfit(NO_PANEL.into()))?;
        let card = match &self.loan {
            Some(card) => card.check_master().map(|()| Rc::clone(card)),
            None => Card::open(&output.card).map(Rc::new),
        };
        let claim = card.and_then(|card| Claim::new(card, output, &self.runtime_dir));
        self.card_watch.iter().for_each(CardWatch::forget_card_signs);
        let claim = claim?;
        self.tell(claim.abilities());
        self.claim = Some(claim);
        Ok(())
    }

    fn fail(&mut self, error: &Error) -> Option<Instant> {
        if self.claim.as_ref().is_some_and(|claim| claim.since.elapsed() > STABLE) {
            self.failures = 0;
        }
        self.tell(Abilities::none(&error.to_string()));
        self.give_way(&error.to_string());
        self.try_at = BACK_OFF.get(self.failures).map(|&wait| Instant::now() + wait);
        self.failures += 1;
        self.try_at
    }

    /// Reports first, because the backlight has to come back as the LUT goes.
    fn give_way(&mut self, reason: &str) {
        if let Some(claim) = self.claim.take() {
            tracing::info!("the direct route gives the card up: {reason}");
            self.tell(Abilities::none(reason));
            claim.release();
            self.card_watch.iter().for_each(CardWatch::forget_card_signs);
        }
    }

    fn tell(&mut self, abilities: Abilities) {
        if self.told.as_ref() != Some(&abilities) {
            self.told = Some(abilities.clone());
            (self.report)(RouteEvent::Abilities(abilities));
        }
    }
}
