//! Whole frames through ext-image-copy-capture.

use anyhow::{Context, Result, bail};
use optics::picture::{Analysis, Histogram};
use wayland_client::protocol::wl_output::WlOutput;
use wayland_client::protocol::wl_shm::Format;
use wayland_client::{QueueHandle, WEnum};

use super::buffers::{Buffers, NO_FORMAT, ShmOffer};
use super::gpu;
use super::protocols::*;
use crate::desktop::wayland::client::Client;

pub(super) struct ImageCopy {
    sources: ExtOutputImageCaptureSourceManagerV1,
    copier: ExtImageCopyCaptureManagerV1,
    session: Option<Session>,
}

/// Only its first frame is sure not to wait for damage. While it lives, nothing is scanned out directly.
struct Session {
    source: ExtImageCaptureSourceV1,
    session: ExtImageCopyCaptureSessionV1,
    frame: Option<ExtImageCopyCaptureFrameV1>,
    is_frame_wanted: bool,
    arriving: Constraints,
    /// The choice from a whole batch of constraints, with the format of a dmabuf.
    agreed: Option<(ShmOffer, Option<u32>)>,
    /// Frames that failed in a row. One does at each change of mode.
    failures: u8,
}

#[derive(Default)]
struct Constraints {
    size: [u32; 2],
    formats: Vec<WEnum<Format>>,
    fourccs: Vec<u32>,
}

impl Drop for Session {
    fn drop(&mut self) {
        self.frame.iter().for_each(ExtImageCopyCaptureFrameV1::destroy);
        self.session.destroy();
        self.source.destroy();
    }
}

impl ImageCopy {
    pub fn bind(client: &Client, queue: &QueueHandle<impl Listens>) -> Option<Self> {
        let (sources, copier) = client.bind(1, queue).zip(client.bind(1, queue))?;
        tracing::debug!("frames come through ext-image-copy-capture");
        Some(Self { sources, copier, session: None })
    }

    pub fn ask(&mut self, output: &WlOutput, buffers: &mut Buffers, queue: &QueueHandle<impl Listens>) -> Result<()> {
        let session = self.session.get_or_insert_with(|| {
            let source = self.sources.create_source(output, queue, ());
            let session = self.copier.create_session(&source, Options::empty(), queue, ());
            let (frame, is_frame_wanted, arriving, agreed, failures) = Default::default();
            Session { source, session, frame, is_frame_wanted, arriving, agreed, failures }
        });
        session.is_frame_wanted = true;
        session.start_frame(buffers, queue)
    }

    pub fn end_session(&mut self) {
        self.session = None;
    }
}

impl Session {
    fn start_frame(&mut self, buffers: &mut Buffers, queue: &QueueHandle<impl Listens>) -> Result<()> {
        if let (None, true, Some((offer, fourcc))) = (&self.frame, self.is_frame_wanted, self.agreed) {
            let buffer = buffers.for_whole_frame(offer, fourcc, queue)?;
            let frame = self.frame.insert(self.session.create_frame(queue, ()));
            frame.attach_buffer(&buffer);
            frame.damage_buffer(0, 0, offer.layout.width.cast_signed(), offer.layout.height.cast_signed());
            frame.capture();
        }
        Ok(())
    }
}

/// The compositor's events. Those of a session or a frame that has been given up are passed over.
impl ImageCopy {
    pub fn hear_session(
        &mut self,
        sender: &ExtImageCopyCaptureSessionV1,
        event: session::Event,
        buffers: &mut Buffers,
        queue: &QueueHandle<impl Listens>,
    ) -> Result<()> {
        let Some(current) = self.session.as_mut().filter(|current| current.session == *sender) else { return Ok(()) };
        match event {
            session::Event::BufferSize { width, height } => current.arriving.size = [width, height],
            session::Event::ShmFormat { format } => current.arriving.formats.push(format),
            session::Event::DmabufFormat { format, .. } => current.arriving.fourccs.push(format),
            session::Event::Done => {
                let Constraints { size, formats, fourccs } = std::mem::take(&mut current.arriving);
                let offer = formats.into_iter().find_map(|format| ShmOffer::new(format, size, None));
                current.agreed = Some((offer.context(NO_FORMAT)?, fourccs.into_iter().find(gpu::can_read)));
                current.start_frame(buffers, queue)?;
            }
            session::Event::Stopped => bail!(REFUSED),
            _ => {}
        }
        Ok(())
    }

    pub fn hear_frame(
        &mut self,
        sender: &ExtImageCopyCaptureFrameV1,
        event: frame::Event,
        buffers: &mut Buffers,
        analysis: &mut Analysis,
        queue: &QueueHandle<impl Listens>,
    ) -> Result<Option<Histogram>> {
        let Some(current) = self.session.as_mut().filter(|current| current.frame.as_ref() == Some(sender)) else {
            return Ok(None);
        };
        match event {
            frame::Event::Ready => {
                current.frame.take().iter().for_each(ExtImageCopyCaptureFrameV1::destroy);
                current.is_frame_wanted = false;
                current.failures = 0;
                let histogram = analysis.of(&buffers.pick_whole_frame()?);
                // A film or a game may be scanned out directly until the next sample.
                if analysis.saw_wide_change() {
                    self.end_session();
                }
                return Ok(Some(histogram));
            }
            frame::Event::Failed { reason: WEnum::Value(FailureReason::BufferConstraints) } if current.failures < 2 => {
                current.frame.take().iter().for_each(ExtImageCopyCaptureFrameV1::destroy);
                current.failures += 1;
                current.start_frame(buffers, queue)?;
            }
            frame::Event::Failed { .. } => bail!(REFUSED),
            _ => {}
        }
        Ok(None)
    }
}
