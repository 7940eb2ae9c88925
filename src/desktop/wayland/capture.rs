//! Frames into shared memory, through ext-image-copy-capture or else wlr-screencopy.
//!
//! A histogram is the same however the picture is turned or flipped, so transforms need no undoing.

use std::os::fd::AsFd;

use anyhow::{Context, Result};
use wayland_client::protocol::wl_buffer::WlBuffer;
use wayland_client::protocol::wl_output::WlOutput;
use wayland_client::protocol::wl_shm::{Format, WlShm};
use wayland_client::protocol::wl_shm_pool::WlShmPool;
use wayland_client::{Connection, Dispatch, Proxy, QueueHandle, WEnum, delegate_noop};
use wayland_protocols::ext::image_capture_source::v1::client::{
    ext_image_capture_source_v1::ExtImageCaptureSourceV1,
    ext_output_image_capture_source_manager_v1::ExtOutputImageCaptureSourceManagerV1,
};
use wayland_protocols::ext::image_copy_capture::v1::client::{
    ext_image_copy_capture_frame_v1::{self as ext_frame, ExtImageCopyCaptureFrameV1},
    ext_image_copy_capture_manager_v1::{ExtImageCopyCaptureManagerV1, Options},
    ext_image_copy_capture_session_v1::{self as ext_session, ExtImageCopyCaptureSessionV1},
};
use wayland_protocols_wlr::screencopy::v1::client::{
    zwlr_screencopy_frame_v1::{self as wlr_frame, ZwlrScreencopyFrameV1},
    zwlr_screencopy_manager_v1::ZwlrScreencopyManagerV1,
};

use super::client::{Client, Listener};
use crate::desktop::shm::{Layout, SharedFrame};
use crate::desktop::{Demand, News};
use crate::optics::picture::{PixelFormat, Sampler};

const REFUSED: &str = "the compositor refused to capture the screen";
const NO_FORMAT: &str = "the compositor offers no 8- or 10-bit RGB format for capture";

enum Protocol {
    Ext(ExtOutputImageCaptureSourceManagerV1, ExtImageCopyCaptureManagerV1),
    Wlr(ZwlrScreencopyManagerV1),
}

#[derive(Default)]
pub(super) struct Capture {
    globals: Option<(Protocol, WlShm)>,
    session: Option<Session>,
    /// With whether it is to wait for damage.
    wlr_frame: Option<(ZwlrScreencopyFrameV1, bool)>,
    buffer: Option<Buffer>,
    sampler: Sampler,
    pub outcome: Option<News>,
}

/// For as long as one lives, wlroots does not scan out directly.
struct Session {
    source: ExtImageCaptureSourceV1,
    session: ExtImageCopyCaptureSessionV1,
    frame: Option<ExtImageCopyCaptureFrameV1>,
    frame_wanted: bool,
    /// The constraints as they come in, and then the choice from a whole batch of them.
    size: (u32, u32),
    formats: Vec<WEnum<Format>>,
    agreed: Option<(Layout, Format)>,
    /// Frames that failed in a row. One does at each change of mode.
    failures: u8,
}

struct Buffer {
    memory: SharedFrame,
    format: Format,
    buffer: WlBuffer,
}

impl Drop for Session {
    fn drop(&mut self) {
        if let Some(frame) = &self.frame {
            frame.destroy();
        }
        self.session.destroy();
        self.source.destroy();
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        self.buffer.destroy();
    }
}

impl Capture {
    pub fn new(client: &Client) -> Listener<Self> {
        let mut capture = client.listener::<Self>();
        let queue = &capture.handle();
        let ext =
            client.bind(1, queue).zip(client.bind(1, queue)).map(|(sources, copier)| Protocol::Ext(sources, copier));
        // Waiting for damage came with version 2.
        let wlr = || {
            client.bind(3, queue).filter(|copier: &ZwlrScreencopyManagerV1| copier.version() >= 2).map(Protocol::Wlr)
        };
        let protocol = ext.or_else(wlr);
        match protocol {
            Some(Protocol::Ext(..)) => tracing::debug!("frames come through ext-image-copy-capture"),
            Some(Protocol::Wlr(_)) => tracing::debug!("frames come through wlr-screencopy"),
            None => {}
        }
        capture.state.globals = protocol.zip(client.bind(1, queue));
        capture
    }

    pub fn is_offered(&self) -> bool {
        self.globals.is_some()
    }

    pub fn demand(&mut self, demand: Demand, output: &WlOutput, queue: &QueueHandle<Self>) {
        match demand {
            Demand::Stop => return self.stop(),
            Demand::Pause => return self.cancel(),
            // Only a session's first frame is sure not to wait for damage.
            Demand::Now => self.cancel(),
            Demand::OnChange => {}
        }
        match &self.globals {
            Some((Protocol::Wlr(copier), _)) if self.wlr_frame.is_none() => {
                self.wlr_frame = Some((copier.capture_output(0, output, queue, ()), demand == Demand::OnChange));
            }
            Some((Protocol::Ext(sources, copier), _)) => {
                let session = self.session.get_or_insert_with(|| {
                    let source = sources.create_source(output, queue, ());
                    let session = copier.create_session(&source, Options::empty(), queue, ());
                    let (size, formats) = Default::default();
                    Session {
                        source,
                        session,
                        frame: None,
                        frame_wanted: false,
                        size,
                        formats,
                        agreed: None,
                        failures: 0,
                    }
                });
                session.frame_wanted = true;
                self.start_ext_frame(queue);
            }
            _ => {}
        }
    }

    pub fn stop(&mut self) {
        self.cancel();
        self.buffer = None;
    }

    fn cancel(&mut self) {
        (self.session, self.outcome) = (None, None);
        if let Some((frame, _)) = self.wlr_frame.take() {
            frame.destroy();
        }
    }

    fn fail(&mut self, reason: impl ToString) {
        self.stop();
        self.outcome = Some(News::CaptureFailed(reason.to_string()));
    }

    fn finish(&mut self) {
        self.outcome = self.buffer.as_ref().map(|buffer| buffer.memory.sample(&mut self.sampler));
    }

    /// The buffer of the last frame, if it still fits.
    fn buffer(&mut self, layout: Layout, format: Format, queue: &QueueHandle<Self>) -> Result<WlBuffer> {
        if let Some(old) = self.buffer.as_ref().filter(|old| (old.memory.layout, old.format) == (layout, format)) {
            return Ok(old.buffer.clone());
        }
        let (_, shm) = self.globals.as_ref().context(REFUSED)?;
        let (memory, file) = SharedFrame::new(layout)?;
        let pool = shm.create_pool(file.as_fd(), memory.bytes.len() as i32, queue, ());
        let [width, height, stride] = [layout.width, layout.height, layout.stride].map(u32::cast_signed);
        let buffer = pool.create_buffer(0, width, height, stride, format, queue, ());
        pool.destroy();
        Ok(self.buffer.insert(Buffer { memory, format, buffer }).buffer.clone())
    }

    fn start_ext_frame(&mut self, queue: &QueueHandle<Self>) {
        let Some(Session { frame: None, frame_wanted: true, agreed: Some((layout, format)), .. }) = self.session else {
            return;
        };
        match (self.buffer(layout, format, queue), &mut self.session) {
            (Ok(buffer), Some(session)) => {
                let frame = session.frame.insert(session.session.create_frame(queue, ()));
                frame.attach_buffer(&buffer);
                frame.damage_buffer(0, 0, layout.width.cast_signed(), layout.height.cast_signed());
                frame.capture();
            }
            (Err(error), _) => self.fail(error),
            (_, None) => {}
        }
    }
}

fn known(format: WEnum<Format>) -> Option<(Format, PixelFormat)> {
    let format = format.into_result().ok()?;
    let pixels = match format {
        Format::Xrgb8888 | Format::Argb8888 => PixelFormat::Xrgb8888,
        Format::Xbgr8888 | Format::Abgr8888 => PixelFormat::Xbgr8888,
        Format::Xrgb2101010 | Format::Argb2101010 => PixelFormat::Xrgb2101010,
        Format::Xbgr2101010 | Format::Abgr2101010 => PixelFormat::Xbgr2101010,
        Format::Rgb888 => PixelFormat::Rgb888,
        Format::Bgr888 => PixelFormat::Bgr888,
        _ => return None,
    };
    Some((format, pixels))
}

impl Dispatch<ZwlrScreencopyFrameV1, ()> for Capture {
    fn event(
        capture: &mut Self,
        frame: &ZwlrScreencopyFrameV1,
        event: wlr_frame::Event,
        _: &(),
        _: &Connection,
        queue: &QueueHandle<Self>,
    ) {
        let Some(&(_, on_damage)) = capture.wlr_frame.as_ref().filter(|(current, _)| current == frame) else {
            return;
        };
        let mut complete_offer = matches!(event, wlr_frame::Event::BufferDone);
        match event {
            wlr_frame::Event::Buffer { format, width, height, stride } => {
                let Some((format, pixels)) = known(format) else {
                    return capture.fail(NO_FORMAT);
                };
                if let Err(error) = capture.buffer(Layout { width, height, stride, format: pixels }, format, queue) {
                    return capture.fail(error);
                }
                complete_offer = frame.version() < 3;
            }
            wlr_frame::Event::Ready { .. } => {
                capture.cancel();
                capture.finish();
            }
            wlr_frame::Event::Failed => capture.fail(REFUSED),
            _ => {}
        }
        match &capture.buffer {
            _ if !complete_offer => {}
            Some(target) if on_damage => frame.copy_with_damage(&target.buffer),
            Some(target) => frame.copy(&target.buffer),
            None => capture.fail(NO_FORMAT),
        }
    }
}

impl Dispatch<ExtImageCopyCaptureSessionV1, ()> for Capture {
    fn event(
        capture: &mut Self,
        sender: &ExtImageCopyCaptureSessionV1,
        event: ext_session::Event,
        _: &(),
        _: &Connection,
        queue: &QueueHandle<Self>,
    ) {
        let Some(session) = capture.session.as_mut().filter(|current| current.session == *sender) else {
            return;
        };
        match event {
            ext_session::Event::BufferSize { width, height } => session.size = (width, height),
            ext_session::Event::ShmFormat { format } => session.formats.push(format),
            ext_session::Event::Done => {
                let Some((format, pixels)) = session.formats.drain(..).find_map(known) else {
                    return capture.fail(NO_FORMAT);
                };
                session.agreed = Some((Layout::packed(session.size.0, session.size.1, pixels), format));
                capture.start_ext_frame(queue);
            }
            ext_session::Event::Stopped => capture.fail(REFUSED),
            _ => {}
        }
    }
}

impl Dispatch<ExtImageCopyCaptureFrameV1, ()> for Capture {
    fn event(
        capture: &mut Self,
        frame: &ExtImageCopyCaptureFrameV1,
        event: ext_frame::Event,
        _: &(),
        _: &Connection,
        queue: &QueueHandle<Self>,
    ) {
        let Some(session) = capture.session.as_mut().filter(|current| current.frame.as_ref() == Some(frame)) else {
            return;
        };
        match event {
            ext_frame::Event::Ready => {
                frame.destroy();
                (session.frame, session.frame_wanted, session.failures) = (None, false, 0);
                capture.finish();
            }
            ext_frame::Event::Failed { reason: WEnum::Value(ext_frame::FailureReason::BufferConstraints) }
                if session.failures < 2 =>
            {
                frame.destroy();
                (session.frame, session.failures) = (None, session.failures + 1);
                capture.start_ext_frame(queue);
            }
            ext_frame::Event::Failed { .. } => capture.fail(REFUSED),
            _ => {}
        }
    }
}

delegate_noop!(Capture: ignore WlShm);
delegate_noop!(Capture: ignore WlBuffer);
delegate_noop!(Capture: WlShmPool);
delegate_noop!(Capture: ZwlrScreencopyManagerV1);
delegate_noop!(Capture: ExtImageCaptureSourceV1);
delegate_noop!(Capture: ExtOutputImageCaptureSourceManagerV1);
delegate_noop!(Capture: ExtImageCopyCaptureManagerV1);
