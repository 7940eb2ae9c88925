//! Samples of the panel's picture, through wlr-screencopy or else ext-image-copy-capture.
//!
//! A histogram is the same however the picture is turned or flipped, so transforms need no undoing.

mod buffers;
mod dispatch;
mod ext;
mod geometry;
mod gpu;
mod protocols;
mod screencopy;

use anyhow::Result;
use optics::picture::{Analysis, Histogram};
use wayland_client::QueueHandle;
use wayland_client::protocol::wl_output::{Transform, WlOutput};

use self::buffers::Buffers;
use self::protocols::ZwlrScreencopyManagerV1;
use super::client::{Client, Listener};
use super::quirks::Quirks;
use crate::desktop::{CaptureMethod, Demand, News};

/// At most one of the protocols is in use.
#[derive(Default)]
pub(super) struct Capture {
    screencopy: Option<screencopy::Screencopy>,
    ext: Option<ext::ImageCopy>,
    buffers: Buffers,
    analysis: Analysis,
    pub outcome: Option<News>,
}

impl Capture {
    pub fn new(client: &Client, quirks: Quirks, method: CaptureMethod) -> Listener<Self> {
        let mut listener = client.listener::<Self>();
        let (queue, capture) = (&listener.handle(), &mut listener.state);
        capture.buffers = Buffers::new(client, method, queue);
        capture.analysis.may_be_censored = quirks.censors;
        capture.analysis.spares_nothing = method == CaptureMethod::Whole;
        // Only wlr-screencopy can read a part, and wlroots scans nothing out directly while an ext session lives.
        if quirks.screencopy_lingers || client.globals_of::<ZwlrScreencopyManagerV1>().is_empty() {
            capture.ext = ext::ImageCopy::bind(client, queue);
        }
        if capture.ext.is_none() {
            let may_read_parts = method == CaptureMethod::Auto && !quirks.redraws_captures;
            capture.screencopy = screencopy::Screencopy::bind(client, may_read_parts, queue);
        }
        listener
    }

    pub fn is_offered(&self) -> bool {
        self.screencopy.is_some() || self.ext.is_some()
    }

    /// Only wlroots is known to report a repaint that came while no request was waiting.
    pub fn forgets_damage(&self) -> bool {
        !self.screencopy.as_ref().is_some_and(screencopy::Screencopy::reads_parts)
    }

    pub fn demand(&mut self, demand: Demand, output: &WlOutput, transform: Transform, queue: &QueueHandle<Self>) {
        match demand {
            Demand::Stop => return self.stop(),
            Demand::Pause => return self.cancel(),
            Demand::Now => self.cancel(),
            Demand::OnChange => {}
        }
        if let Some(screencopy) = &mut self.screencopy {
            screencopy.ask(output, transform, demand == Demand::OnChange, queue);
        } else if let Some(ext) = &mut self.ext {
            let asked = ext.ask(output, &mut self.buffers, queue);
            self.conclude(asked.map(|()| None));
        }
    }

    pub fn stop(&mut self) {
        self.cancel();
        self.screencopy.iter_mut().for_each(screencopy::Screencopy::forget);
        self.buffers.free();
        self.analysis.forget();
    }

    fn cancel(&mut self) {
        self.screencopy.iter_mut().for_each(screencopy::Screencopy::cancel);
        self.ext.iter_mut().for_each(ext::ImageCopy::end_session);
        self.outcome = None;
    }

    /// Takes what a step has come to: a sample, nothing yet, or a failure.
    fn conclude(&mut self, step: Result<Option<Histogram>>) {
        match step {
            Ok(None) => {}
            Ok(Some(histogram)) => {
                self.outcome = Some(News::Frame(Box::new(histogram), std::mem::take(&mut self.buffers.spent)))
            }
            Err(error) => {
                self.buffers.blame_gpu(&error);
                self.stop();
                self.outcome = Some(News::CaptureFailed(error.to_string()));
            }
        }
    }
}
