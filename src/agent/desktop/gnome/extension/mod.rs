//! The agent's end of the line to nitsd's Shell extension, whose source is in `gnome-shell/`.

mod messages;

use std::path::Path;

use anyhow::Result;
use messages::Report;
pub(crate) use messages::{Level, Order, Problems};
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel};

use crate::desktop::News;
use crate::desktop::focus::Focus;
use crate::desktop::plugin::{FromPlugin, Plugin, brief};

const EXTENSION: Plugin = Plugin { name: "the Shell extension", socket: "shell" };

#[derive(Clone, Default, PartialEq)]
pub(crate) enum State {
    #[default]
    Awaited,
    Absent,
    /// One that has just come knows none of the earlier orders.
    Running(Problems),
}

pub(crate) enum Heard<T> {
    State(State),
    News(T),
}

pub(crate) enum ScreenNews {
    Capture(News),
    RampRewritten(u32),
}

/// Positions on GNOME's slider.
pub(crate) enum SliderNews {
    Chosen(f64),
    Dimmed(f64),
}

/// One user's part of the line. Orders are dropped while there is no extension.
pub(crate) struct End<T> {
    orders: UnboundedSender<Order>,
    heard: UnboundedReceiver<Heard<T>>,
    peeked: Option<Heard<T>>,
}

impl<T> End<T> {
    pub fn order(&self, order: Order) {
        _ = self.orders.send(order);
    }

    /// Loses nothing if cancelled.
    pub async fn next(&mut self) -> Heard<T> {
        if let Some(heard) = self.peeked.take() {
            return heard;
        }
        match self.heard.recv().await {
            Some(heard) => heard,
            None => std::future::pending().await,
        }
    }

    /// The next, if it has come already and is of the `wanted` kind.
    pub fn next_if(&mut self, wanted: impl FnOnce(&Heard<T>) -> bool) -> Option<Heard<T>> {
        self.peeked = self.peeked.take().or_else(|| self.heard.try_recv().ok());
        self.peeked.take_if(|heard| wanted(heard))
    }
}

pub(crate) struct Line {
    orders: UnboundedReceiver<Order>,
    screen: UnboundedSender<Heard<ScreenNews>>,
    slider: UnboundedSender<Heard<SliderNews>>,
}

impl Line {
    pub fn new() -> (Self, End<ScreenNews>, End<SliderNews>) {
        let (sender, orders) = unbounded_channel();
        let ((screen, for_screen), (slider, for_slider)) = (unbounded_channel(), unbounded_channel());
        let line = Self { orders, screen, slider };
        let for_screen = End { orders: sender.clone(), heard: for_screen, peeked: None };
        (line, for_screen, End { orders: sender, heard: for_slider, peeked: None })
    }

    pub async fn serve(self, folder: &Path, focus: &Focus) -> Result<()> {
        let tell_state = |state: State| {
            _ = self.screen.send(Heard::State(state.clone()));
            _ = self.slider.send(Heard::State(state));
        };
        let to_screen = |news| _ = self.screen.send(Heard::News(news));
        let to_slider = |news| _ = self.slider.send(Heard::News(news));
        let pass_on = |heard| match heard {
            FromPlugin::Absent => tell_state(State::Absent),
            FromPlugin::Capture(news) => to_screen(ScreenNews::Capture(news)),
            FromPlugin::Report(Report::Problems(Problems { frames, ramp, slider })) => {
                let [frames, ramp, slider] = [frames, ramp, slider].map(|why| why.map(brief));
                tell_state(State::Running(Problems { frames, ramp, slider }));
            }
            FromPlugin::Report(Report::RampRewritten(count)) => to_screen(ScreenNews::RampRewritten(count)),
            FromPlugin::Report(Report::Chosen(position)) => to_slider(SliderNews::Chosen(position.clamp(0.0, 1.0))),
            FromPlugin::Report(Report::Dimmed(position)) => to_slider(SliderNews::Dimmed(position.clamp(0.0, 1.0))),
        };
        EXTENSION.serve(folder, focus, self.orders, pass_on).await
    }
}
