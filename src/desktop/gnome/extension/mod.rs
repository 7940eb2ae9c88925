//! The agent's end of the line to nitsd's Shell extension, whose source is in `gnome-shell/`.

mod messages;

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use messages::Report;
pub(crate) use messages::{Level, Order, Problems};
use tokio::io::{AsyncBufReadExt, AsyncRead, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::{UnixListener, UnixStream};
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel};

use crate::desktop::News;
use crate::optics::picture::{Frame, PixelFormat, Sampler};

pub(crate) const ENABLE_COMMAND: &str = "nitsctl gnome enable";
/// At login the Shell answers on the bus before it has loaded its extensions.
const TIME_TO_CALL: Duration = Duration::from_secs(5);
const SOCKET: &str = "shell";
const LONGEST_LINE: u64 = 16 << 10;
const LARGEST_FRAME: usize = 1 << 20;
/// Leaves room for our own words within the daemon's limit.
const LONGEST_REASON: usize = 100;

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
}

impl<T> End<T> {
    pub fn order(&self, order: Order) {
        _ = self.orders.send(order);
    }

    /// Loses nothing if cancelled.
    pub async fn next(&mut self) -> Heard<T> {
        match self.heard.recv().await {
            Some(heard) => heard,
            None => std::future::pending().await,
        }
    }
}

pub(crate) struct Line {
    orders: UnboundedReceiver<Order>,
    listeners: Listeners,
}

struct Listeners {
    screen: UnboundedSender<Heard<ScreenNews>>,
    slider: UnboundedSender<Heard<SliderNews>>,
}

struct SocketFile(PathBuf);

impl Drop for SocketFile {
    fn drop(&mut self) {
        _ = std::fs::remove_file(&self.0);
    }
}

impl Line {
    pub fn new() -> (Self, End<ScreenNews>, End<SliderNews>) {
        let (sender, orders) = unbounded_channel();
        let ((screen, for_screen), (slider, for_slider)) = (unbounded_channel(), unbounded_channel());
        let line = Self { orders, listeners: Listeners { screen, slider } };
        (line, End { orders: sender.clone(), heard: for_screen }, End { orders: sender, heard: for_slider })
    }

    /// Takes the extension's calls, one at a time, at a socket in this folder, which is the user's alone.
    pub async fn serve(mut self, folder: &Path) -> Result<()> {
        let (draft, socket) = (folder.join("shell.draft"), SocketFile(folder.join(SOCKET)));
        let failed = || format!("cannot listen at {}", socket.0.display());
        _ = std::fs::remove_file(&draft);
        let listener = UnixListener::bind(&draft).with_context(failed)?;
        // The extension calls as soon as the name appears, so it must be listened at by then.
        _ = std::fs::remove_file(&socket.0);
        std::fs::rename(&draft, &socket.0).with_context(failed)?;
        let mut absent_at = Some(tokio::time::Instant::now() + TIME_TO_CALL);
        loop {
            let stream = tokio::select! {
                biased;
                Some(_) = self.orders.recv() => continue,
                accepted = listener.accept() => accepted.with_context(failed)?.0,
                Some(()) = async { tokio::time::sleep_until(absent_at?).await; Some(()) } => {
                    absent_at = None;
                    self.listeners.tell_state(State::Absent);
                    continue;
                }
            };
            tracing::info!("the Shell extension has connected");
            if let Err(error) = self.converse(stream).await {
                tracing::warn!("the Shell extension: {error:#}");
            }
            absent_at = None;
            self.listeners.tell_state(State::Absent);
        }
    }

    async fn converse(&mut self, mut stream: UnixStream) -> Result<()> {
        let (reports, mut out) = stream.split();
        let send_orders = async {
            while let Some(order) = self.orders.recv().await {
                out.write_all((serde_json::to_string(&order)? + "\n").as_bytes()).await?;
            }
            Ok(())
        };
        tokio::select! {
            outcome = send_orders => outcome,
            outcome = self.listeners.pass_on(reports) => outcome,
        }
    }
}

impl Listeners {
    fn tell_state(&self, state: State) {
        _ = self.screen.send(Heard::State(state.clone()));
        _ = self.slider.send(Heard::State(state));
    }

    async fn pass_on(&self, reports: impl AsyncRead + Unpin) -> Result<()> {
        let (mut reports, mut line) = (BufReader::new(reports), Vec::new());
        let to_screen = |news| _ = self.screen.send(Heard::News(news));
        let to_slider = |news| _ = self.slider.send(Heard::News(news));
        while (&mut reports).take(LONGEST_LINE).read_until(b'\n', &mut line).await? > 0 {
            ensure!(line.ends_with(b"\n"), "a report is cut short or too long");
            match serde_json::from_slice(&std::mem::take(&mut line)) {
                Ok(Report::Problems(Problems { frames, ramp, slider })) => {
                    let [frames, ramp, slider] = [frames, ramp, slider].map(|why| why.map(brief));
                    self.tell_state(State::Running(Problems { frames, ramp, slider }));
                }
                Ok(Report::Frame(size)) => to_screen(ScreenNews::Capture(read_frame(&mut reports, size).await?)),
                Ok(Report::NoFrame(why)) => to_screen(ScreenNews::Capture(News::CaptureFailed(brief(why)))),
                Ok(Report::RampRewritten(count)) => to_screen(ScreenNews::RampRewritten(count)),
                Ok(Report::Chosen(position)) => to_slider(SliderNews::Chosen(position.clamp(0.0, 1.0))),
                Ok(Report::Dimmed(position)) => to_slider(SliderNews::Dimmed(position.clamp(0.0, 1.0))),
                Err(error) => tracing::warn!("ignoring a report of the Shell extension: {error}"),
            }
        }
        Ok(())
    }
}

async fn read_frame(reports: &mut (impl AsyncRead + Unpin), size: usize) -> Result<News> {
    ensure!(size <= LARGEST_FRAME, "a frame of {size} bytes is too large");
    let mut pixels = vec![0; size];
    reports.read_exact(&mut pixels).await.context("a frame is cut short")?;
    Ok(match Frame::picked(&pixels, PixelFormat::Xbgr8888) {
        Ok(frame) => News::Frame(Box::new(Sampler::default().sample(&frame, None))),
        Err(error) => News::CaptureFailed(format!("the Shell extension's sample is unusable: {error}")),
    })
}

/// An exception's message may be long, or have several lines.
fn brief(reason: String) -> String {
    reason.chars().map(|letter| if letter.is_control() { ' ' } else { letter }).take(LONGEST_REASON).collect()
}
