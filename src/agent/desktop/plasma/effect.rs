//! The line to nitsd's KWin effect, whose source is in `kwin-effect/`. One effect serves every output.

use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;
use std::path::Path;

use anyhow::Result;
use bus::peer;
use control::Problem;
use optics::lut::Lut;
use serde::{Deserialize, Serialize};
use tokio::sync::mpsc::{UnboundedSender, unbounded_channel};
use tokio::sync::{Notify, watch};
use zbus::Connection;

use crate::desktop::focus::Focus;
use crate::desktop::plugin::{self, FromPlugin, Plugin};
use crate::desktop::target::Target;
use crate::desktop::{Ability, Demand, News};

const EFFECT: Plugin = Plugin { name: "the KWin effect", socket: "kwin" };

#[derive(Serialize)]
#[serde(rename_all = "snake_case")]
enum Order {
    /// For the output that is sampled. Answered once a frame with this LUT, or with none, is on screen.
    Curve {
        connector: String,
        serial: u32,
        table: Option<Vec<u16>>,
    },
    /// For any other. It is not answered.
    OtherCurve {
        connector: String,
        table: Option<Vec<u16>>,
    },
    Frames {
        connector: String,
        when: Demand,
    },
    /// Answered at once.
    Ping(u32),
}

#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
enum Report {
    /// Sent first, and at each change.
    Problem(Option<String>),
    Shown(u32),
    /// The outputs whose LUT would show in a screen cast that is running.
    Cast(Vec<String>),
}

pub(super) struct Status {
    pub ability: Ability,
    is_connected: bool,
    pub calls_ended: u32,
    pub cast_outputs: Vec<String>,
}

impl Default for Status {
    fn default() -> Self {
        Self { ability: Err(Problem::EffectAwaited), is_connected: false, calls_ended: 0, cast_outputs: Vec::new() }
    }
}

#[derive(Default)]
pub(crate) struct Effect {
    pub(super) status: watch::Sender<Status>,
    orders: RefCell<Option<UnboundedSender<Order>>>,
    serial: Cell<u32>,
    unanswered: watch::Sender<BTreeSet<u32>>,
    /// The answer to the last demand for a frame.
    capture: Cell<Option<News>>,
    has_captured: Notify,
}

impl Effect {
    /// Takes the effect's calls. Ends only if that fails.
    pub async fn serve(&self, folder: &Path, focus: &Focus, bus: Option<&Connection>) -> Result<()> {
        let ((sender, orders), absence) = (unbounded_channel(), Notify::new());
        self.orders.replace(Some(sender));
        let explain_absences = async {
            loop {
                absence.notified().await;
                let problem = why_absent(bus).await;
                if !self.status.borrow().is_connected {
                    self.status.send_modify(|status| status.ability = Err(problem));
                }
            }
        };
        tokio::select! {
            outcome = EFFECT.serve(folder, focus, orders, |heard| self.hear(heard, &absence)) => outcome,
            never = explain_absences => never,
        }
    }

    fn hear(&self, heard: FromPlugin<Report>, absence: &Notify) {
        match heard {
            FromPlugin::Absent => {
                self.status.send_modify(|status| {
                    status.ability = Err(Problem::EffectAbsent);
                    status.is_connected = false;
                    status.calls_ended = status.calls_ended.wrapping_add(1);
                });
                self.unanswered.send_modify(BTreeSet::clear);
                absence.notify_one();
            }
            FromPlugin::Capture(news) => {
                self.capture.set(Some(news));
                self.has_captured.notify_one();
            }
            FromPlugin::Report(Report::Shown(serial)) => self.unanswered.send_modify(|all| _ = all.remove(&serial)),
            FromPlugin::Report(Report::Cast(outputs)) => {
                self.status.send_modify(|status| status.cast_outputs = outputs)
            }
            FromPlugin::Report(Report::Problem(why)) => self.status.send_modify(|status| {
                status.is_connected = true;
                status.ability = why.map_or(Ok(()), |why| Err(Problem::EffectUnable { why: plugin::brief(why) }));
            }),
        }
    }

    fn send(&self, order: Order) {
        if let Some(orders) = &*self.orders.borrow() {
            _ = orders.send(order);
        }
    }

    /// Returns once the effect has answered, or has gone.
    async fn ask(&self, order: impl FnOnce(u32) -> Order) {
        if self.status.borrow().is_connected {
            let serial = self.serial.get().wrapping_add(1);
            self.serial.set(serial);
            self.unanswered.send_modify(|all| _ = all.insert(serial));
            self.send(order(serial));
            _ = self.unanswered.subscribe().wait_for(|all| !all.contains(&serial)).await;
        }
    }

    pub(super) async fn ping(&self) {
        self.ask(Order::Ping).await;
    }

    pub(super) async fn show(&self, target: &Target, connector: String, lut: Option<&Lut>) {
        let table = lut.map(|lut| lut.0.as_flattened().into());
        if target.is_panel() {
            self.ask(|serial| Order::Curve { connector, serial, table }).await;
        } else {
            // Orders are carried out in turn, so the ping's answer shows that the effect has this one.
            self.send(Order::OtherCurve { connector, table });
            self.ping().await;
        }
    }

    pub(super) fn demand(&self, connector: String, when: Demand) {
        self.send(Order::Frames { connector, when });
    }

    /// Loses nothing if cancelled.
    pub(super) async fn captured(&self) -> News {
        loop {
            match self.capture.take() {
                Some(news) => return news,
                None => self.has_captured.notified().await,
            }
        }
    }
}

/// KWin lists an effect that was built for another version, and passes it over without a word.
async fn why_absent(bus: Option<&Connection>) -> Problem {
    let answer = async {
        let effects = [peer::KWIN, "/Effects", "org.kde.kwin.Effects"];
        let listed: Vec<String> = peer::property(bus?, effects, "listOfEffects").await?;
        let compositor = [peer::KWIN, "/Compositor", "org.kde.kwin.Compositing"];
        let renderer: String = peer::property(bus?, compositor, "compositingType").await?;
        Some((listed.iter().any(|name| name == "nitsd"), renderer.starts_with("gl")))
    };
    match answer.await {
        Some((_, false)) => Problem::EffectUnable { why: "KWin is not drawing with OpenGL".into() },
        Some((false, _)) => Problem::EffectNotInstalled,
        _ => Problem::EffectNotLoaded,
    }
}
