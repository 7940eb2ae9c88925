//! The agent's dealings with nitsd's KWin effect, whose source is in `kwin-effect/`.

use std::collections::VecDeque;
use std::path::Path;

use anyhow::{Result, anyhow};
use optics::lut::Lut;
use serde::{Deserialize, Serialize};
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel};
use tokio::sync::watch;
use tokio::task::JoinSet;
use zbus::Connection;

use super::others::{AWAITED, EffectLuts};
use crate::desktop::others::OtherLuts;
use crate::desktop::plugin::{self, FromPlugin, Plugin};
use crate::desktop::{Ability, Demand, News, signals};

const EFFECT: Plugin = Plugin { name: "the KWin effect", socket: "kwin" };
const INSTALL_COMMAND: &str = "nitsctl plasma install";
const KWIN: &str = "org.kde.KWin";

#[derive(Serialize)]
#[serde(rename_all = "snake_case")]
enum Order {
    /// Answered once a frame with this LUT, or with none, is on screen.
    Curve {
        connector: String,
        serial: u32,
        table: Option<Vec<u16>>,
    },
    /// For an output other than the panel. It is not answered.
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
    /// Sent after the first `Problem` by an effect that knows `OtherCurve`.
    OtherCurves(bool),
}

pub(super) struct Effect {
    orders: UnboundedSender<Order>,
    heard: UnboundedReceiver<FromPlugin<Report>>,
    /// The line itself, and any inquiry into why the effect is absent.
    tasks: JoinSet<Result<String>>,
    bus: Option<Connection>,
    ability: Ability,
    is_connected: bool,
    sent: Option<(String, Lut)>,
    serial: u32,
    answered: u32,
    news: VecDeque<News>,
    other_luts: watch::Receiver<OtherLuts>,
    others_sent: OtherLuts,
    others_ability: watch::Sender<Ability>,
    serves_others: bool,
}

impl Effect {
    pub fn new(folder: &Path, bus: Option<Connection>, others: EffectLuts) -> Self {
        let ((orders, to_send), (hear, heard)) = (unbounded_channel(), unbounded_channel());
        let (folder, mut tasks) = (folder.to_owned(), JoinSet::new());
        tasks.spawn(async move {
            EFFECT.serve(&folder, to_send, move |heard| _ = hear.send(heard)).await?;
            Err(anyhow!("the line to the KWin effect has closed"))
        });
        let (is_connected, sent, serial, answered, news, others_sent, serves_others) = Default::default();
        let (other_luts, others_ability) = (others.wanted.subscribe(), others.ability);
        let ability = Err(AWAITED.into());
        Self {
            orders,
            heard,
            tasks,
            bus,
            ability,
            is_connected,
            sent,
            serial,
            answered,
            news,
            other_luts,
            others_sent,
            others_ability,
            serves_others,
        }
    }

    pub fn ability(&self) -> Ability {
        self.ability.clone()
    }

    /// Returns once this LUT is on screen, or the effect has gone.
    pub async fn show(&mut self, connector: String, lut: Option<&Lut>) -> Result<()> {
        let wanted = lut.map(|lut| (connector.clone(), lut.clone()));
        if wanted.is_none() && self.sent.is_none() {
            return Ok(());
        }
        self.serial = self.serial.wrapping_add(1);
        _ = self.orders.send(if wanted == self.sent {
            Order::Ping(self.serial)
        } else {
            Order::Curve { connector, serial: self.serial, table: lut.map(|lut| lut.0.as_flattened().into()) }
        });
        self.sent = wanted;
        while self.is_connected && self.answered != self.serial {
            self.listen().await?;
        }
        Ok(())
    }

    pub fn demand(&self, connector: String, when: Demand) {
        _ = self.orders.send(Order::Frames { connector, when });
    }

    /// Loses nothing if cancelled.
    pub async fn news(&mut self) -> Result<News> {
        loop {
            if let Some(news) = self.news.pop_front() {
                return Ok(news);
            }
            self.listen().await?;
        }
    }

    async fn listen(&mut self) -> Result<()> {
        tokio::select! {
            biased;
            Some(heard) = self.heard.recv() => self.hear(heard),
            Ok(()) = self.other_luts.changed() => self.send_other_luts(),
            Some(outcome) = self.tasks.join_next() => {
                let why_absent = outcome??;
                if !self.is_connected {
                    self.become_able(Err(why_absent));
                }
            }
            else => anyhow::bail!("the line to the KWin effect has closed"),
        }
        Ok(())
    }

    fn hear(&mut self, heard: FromPlugin<Report>) {
        match heard {
            FromPlugin::Absent => {
                (self.is_connected, self.sent, self.others_sent, self.serves_others) = Default::default();
                self.become_able(Err("the KWin effect is not running".into()));
                let bus = self.bus.clone();
                self.tasks.spawn(async move { Ok(why_absent(bus).await) });
            }
            FromPlugin::Capture(news) => self.news.push_back(news),
            FromPlugin::Report(Report::Shown(serial)) => self.answered = serial,
            FromPlugin::Report(Report::OtherCurves(serves_others)) => {
                self.serves_others = serves_others;
                self.tell_others();
                self.send_other_luts();
            }
            FromPlugin::Report(Report::Problem(problem)) => {
                self.is_connected = true;
                let why = problem.map(|why| format!("the KWin effect cannot work here: {}", plugin::brief(why)));
                self.become_able(why.map_or(Ok(()), Err));
            }
        }
    }

    fn become_able(&mut self, ability: Ability) {
        self.ability = ability;
        self.news.push_back(News::Rearranged);
        self.tell_others();
    }

    fn tell_others(&self) {
        let too_old = || format!("the KWin effect is not yet the one for other screens: run `{INSTALL_COMMAND}`");
        self.others_ability.send_modify(|told| {
            *told = self.ability.clone().and_then(|()| self.serves_others.then_some(()).ok_or_else(too_old));
        });
    }

    /// One order for each, as a line has room for one table.
    fn send_other_luts(&mut self) {
        let wanted = if self.serves_others { self.other_luts.borrow_and_update().clone() } else { OtherLuts::new() };
        let sent = std::mem::replace(&mut self.others_sent, wanted.clone());
        for connector in wanted.keys().chain(sent.keys().filter(|name| !wanted.contains_key(*name))) {
            if wanted.get(connector) != sent.get(connector) {
                let table = wanted.get(connector).map(|lut| lut.0.as_flattened().into());
                _ = self.orders.send(Order::OtherCurve { connector: connector.clone(), table });
            }
        }
    }
}

/// KWin lists an effect that was built for another version, and passes it over without a word.
async fn why_absent(bus: Option<Connection>) -> String {
    let ask = async |bus: &Connection| {
        let effects = [KWIN, "/Effects", "org.kde.kwin.Effects"];
        let listed: Vec<String> = signals::property(bus, effects, "listOfEffects").await?;
        let compositor = [KWIN, "/Compositor", "org.kde.kwin.Compositing"];
        let renderer: String = signals::property(bus, compositor, "compositingType").await?;
        Some((listed.iter().any(|name| name == "nitsd"), renderer.starts_with("gl")))
    };
    let answer = if let Some(bus) = &bus { ask(bus).await } else { None };
    match answer {
        Some((_, false)) => "the KWin effect cannot work here: KWin is not drawing with OpenGL".into(),
        Some((false, _)) => format!("the KWin effect is not installed: run `{INSTALL_COMMAND}`"),
        _ => format!(
            "the KWin effect is not running: after an update of KWin, run `{INSTALL_COMMAND}`; \
             or else switch it on under Desktop Effects"
        ),
    }
}
