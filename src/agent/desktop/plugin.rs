//! The agent's end of the line to our code inside a compositor: the Shell extension or the KWin effect.
//!
//! The plugin calls a socket of the agent's. Each side sends one JSON object a line, and a frame's bytes follow its
//! line. After an upgrade the compositor runs the old plugin until the next login, so names must not change.

use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use optics::picture::{Analysis, Frame, Picks, PixelFormat};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use tempfile::TempPath;
use tokio::io::{AsyncBufReadExt, AsyncRead, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::{UnixListener, UnixStream};
use tokio::sync::mpsc::UnboundedReceiver;

use super::News;
use super::focus::{self, Focus, Window};

/// At login a compositor answers before it has loaded its plugins.
const TIME_TO_CALL: Duration = Duration::from_secs(5);
const LONGEST_LINE: u64 = 16 << 10;
const LARGEST_FRAME: usize = 1 << 20;
/// Leaves room for our own words within the daemon's limit.
const LONGEST_REASON: usize = 100;

pub(super) struct Plugin {
    /// As messages call it.
    pub name: &'static str,
    pub socket: &'static str,
}

pub(super) enum FromPlugin<Report> {
    /// It has hung up, or has not called in time.
    Absent,
    Capture(News),
    Report(Report),
}

#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
enum Message<Report> {
    /// The number of bytes that follow.
    Frame(usize),
    NoFrame(String),
    /// The microseconds that it has taken of the compositor since it last said.
    Spent(u32),
    Focus(Window),
    #[serde(untagged)]
    Other(Report),
}

impl Plugin {
    /// Takes its calls, one at a time, in this folder, which is the user's alone. Orders between calls are dropped.
    pub async fn serve<Report: DeserializeOwned>(
        &self,
        folder: &Path,
        focus: &Focus,
        mut orders: UnboundedReceiver<impl Serialize>,
        hear: impl Fn(FromPlugin<Report>),
    ) -> Result<()> {
        let socket = TempPath::try_from_path(folder.join(self.socket))?;
        let draft = socket.with_extension("draft");
        let failed = || format!("cannot listen at {}", socket.display());
        _ = std::fs::remove_file(&draft);
        let listener = UnixListener::bind(&draft).with_context(failed)?;
        // The plugin calls as soon as the name appears, so it must be listened at by then.
        _ = std::fs::remove_file(&socket);
        std::fs::rename(&draft, &socket).with_context(failed)?;
        let mut absent_at = Some(tokio::time::Instant::now() + TIME_TO_CALL);
        loop {
            tokio::select! {
                biased;
                Some(_) = orders.recv() => continue,
                accepted = listener.accept() => {
                    let (stream, _) = accepted.with_context(failed)?;
                    tracing::info!("{} has connected", self.name);
                    if let Err(error) = self.converse(stream, focus, &mut orders, &hear).await {
                        tracing::warn!("{}: {error:#}", self.name);
                    }
                }
                Some(()) = async { tokio::time::sleep_until(absent_at?).await; Some(()) } => {}
            }
            absent_at = None;
            focus::move_to(focus, Window::default());
            hear(FromPlugin::Absent);
        }
    }

    async fn converse<Report: DeserializeOwned>(
        &self,
        mut stream: UnixStream,
        focus: &Focus,
        orders: &mut UnboundedReceiver<impl Serialize>,
        hear: impl Fn(FromPlugin<Report>),
    ) -> Result<()> {
        let (reports, mut out) = stream.split();
        let send_orders = async {
            while let Some(order) = orders.recv().await {
                out.write_all((serde_json::to_string(&order)? + "\n").as_bytes()).await?;
            }
            Ok(())
        };
        tokio::select! {
            outcome = send_orders => outcome,
            outcome = self.pass_on(reports, focus, hear) => outcome,
        }
    }

    async fn pass_on<Report: DeserializeOwned>(
        &self,
        reports: impl AsyncRead + Unpin,
        focus: &Focus,
        hear: impl Fn(FromPlugin<Report>),
    ) -> Result<()> {
        let (mut reports, mut line) = (BufReader::new(reports), Vec::new());
        let (mut analysis, mut spent) = (Analysis::default(), Duration::ZERO);
        while (&mut reports).take(LONGEST_LINE).read_until(b'\n', &mut line).await? > 0 {
            ensure!(line.ends_with(b"\n"), "a report is cut short or too long");
            match serde_json::from_slice(&std::mem::take(&mut line)) {
                Ok(Message::Frame(size)) => {
                    ensure!(size <= LARGEST_FRAME, "a frame of {size} bytes is too large");
                    let mut pixels = vec![0; size];
                    reports.read_exact(&mut pixels).await.context("a frame is cut short")?;
                    hear(FromPlugin::Capture(match Frame::picked(&pixels, PixelFormat::Xbgr8888) {
                        Ok(frame) => News::Frame(Box::new(analysis.of(&Picks::of(&frame))), std::mem::take(&mut spent)),
                        Err(error) => News::CaptureFailed(format!("{}'s sample is unusable: {error}", self.name)),
                    }));
                }
                Ok(Message::Spent(microseconds)) => spent += Duration::from_micros(microseconds.into()),
                Ok(Message::Focus(window)) => focus::move_to(focus, window),
                Ok(Message::NoFrame(why)) => hear(FromPlugin::Capture(News::CaptureFailed(brief(why)))),
                Ok(Message::Other(report)) => hear(FromPlugin::Report(report)),
                Err(error) => tracing::warn!("ignoring a report of {}: {error}", self.name),
            }
        }
        Ok(())
    }
}

/// An exception's message may be long, or have several lines.
pub(super) fn brief(reason: String) -> String {
    reason.chars().map(|letter| if letter.is_control() { ' ' } else { letter }).take(LONGEST_REASON).collect()
}
