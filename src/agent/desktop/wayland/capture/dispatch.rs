//! Passes each of the compositor's events to the part that it is for.

use wayland_client::delegate_noop;

use super::Capture;
use super::protocols::*;
use crate::desktop::wayland::client::on_event;

impl Listens for Capture {}

on_event!(Capture, ZwlrScreencopyFrameV1, (), |capture, sender, event, _, queue| {
    if let Some(screencopy) = &mut capture.screencopy {
        let step = screencopy.hear(sender, event, &mut capture.buffers, &mut capture.analysis, queue);
        capture.conclude(step);
    }
});

on_event!(Capture, ZxdgOutputV1, (), |capture, _, event, _, queue| {
    if let (OutputEvent::LogicalSize { width, height }, Some(screencopy)) = (event, &mut capture.screencopy) {
        screencopy.hear_logical_size([width, height].map(i32::unsigned_abs), queue);
    }
});

on_event!(Capture, ExtImageCopyCaptureSessionV1, (), |capture, sender, event, _, queue| {
    if let Some(ext) = &mut capture.ext {
        let step = ext.hear_session(sender, event, &mut capture.buffers, queue);
        capture.conclude(step.map(|()| None));
    }
});

on_event!(Capture, ExtImageCopyCaptureFrameV1, (), |capture, sender, event, _, queue| {
    if let Some(ext) = &mut capture.ext {
        let step = ext.hear_frame(sender, event, &mut capture.buffers, &mut capture.analysis, queue);
        capture.conclude(step);
    }
});

on_event!(Capture, ZwpLinuxDmabufFeedbackV1, (), |capture, sender, event, _, _| {
    capture.buffers.gpu.hear_feedback(sender, event);
});

on_event!(Capture, ZwpLinuxBufferParamsV1, (), |capture, sender, event, _, _| {
    capture.buffers.gpu.hear_creation(sender, event);
}, creates [params::EVT_CREATED_OPCODE => (WlBuffer, ())]);

delegate_noop!(Capture: ignore WlShm);
delegate_noop!(Capture: ignore WlBuffer);
delegate_noop!(Capture: ignore ZwpLinuxDmabufV1);
delegate_noop!(Capture: WlShmPool);
delegate_noop!(Capture: ZwlrScreencopyManagerV1);
delegate_noop!(Capture: ZxdgOutputManagerV1);
delegate_noop!(Capture: ExtImageCaptureSourceV1);
delegate_noop!(Capture: ExtOutputImageCaptureSourceManagerV1);
delegate_noop!(Capture: ExtImageCopyCaptureManagerV1);
