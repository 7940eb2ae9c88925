//! Streams the controller's events to `nitsctl record`.

use std::io;
use std::os::fd::OwnedFd;

use control::{Event, Setup, Time};
use formats::trace::{Anonymiser, recording};
use tokio::io::AsyncWriteExt;
use tokio::net::unix::pipe;
use tokio::sync::mpsc;

/// One more takes the oldest one's place, which may well have lost its reader unnoticed.
const MAX_RECORDERS: usize = 4;
/// A reader that falls further behind than this is cut off.
const MAX_WAITING_LINES: usize = 512;

struct Recorder {
    started: Time,
    lines: mpsc::Sender<String>,
    writer: tokio::task::AbortHandle,
}

impl Drop for Recorder {
    fn drop(&mut self) {
        self.writer.abort();
    }
}

impl Recorder {
    fn send(&self, line: serde_json::Result<String>) -> bool {
        line.is_ok_and(|line| self.lines.try_send(line + "\n").is_ok())
    }
}

#[derive(Default)]
pub struct Recorders {
    recorders: Vec<Recorder>,
    anonymiser: Anonymiser,
}

impl Recorders {
    /// Gives the end to read. `so_far` are the events whose effect `setup` does not carry.
    pub fn add(&mut self, now: Time, setup: &Setup, so_far: &[Event]) -> io::Result<OwnedFd> {
        let (mut pipe, reader) = pipe::pipe()?;
        let (lines, mut waiting) = mpsc::channel::<String>(MAX_WAITING_LINES);
        let writer = tokio::spawn(async move {
            while let Some(line) = waiting.recv().await
                && pipe.write_all(line.as_bytes()).await.is_ok()
            {}
        });
        let recorder = Recorder { started: now, lines, writer: writer.abort_handle() };
        recorder.send(recording::first_line(&self.anonymiser.json(setup)));
        for event in so_far {
            recorder.send(recording::event_line(Time::ZERO, &self.anonymiser.json(event)));
        }
        self.recorders.drain(..self.recorders.len().saturating_sub(MAX_RECORDERS - 1));
        self.recorders.push(recorder);
        reader.into_blocking_fd()
    }

    pub fn record(&mut self, now: Time, event: &Event) {
        if !self.recorders.is_empty() {
            let event = self.anonymiser.json(event);
            self.recorders.retain(|recorder| recorder.send(recording::event_line(now - recorder.started, &event)));
        }
    }

    /// The next user's histograms are not theirs to see.
    pub fn end_all(&mut self) {
        self.recorders.clear();
    }
}
