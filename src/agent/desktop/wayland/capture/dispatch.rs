//! Passes each of the compositor's events to the part that it is for.

use wayland_client::{Connection, Dispatch, Proxy, delegate_noop, event_created_child};

use super::protocols::*;
use super::{Capture, Queue};

type Event<Object> = <Object as Proxy>::Event;

impl Listens for Capture {}

impl Dispatch<ZwlrScreencopyFrameV1, ()> for Capture {
    fn event(
        capture: &mut Self,
        sender: &ZwlrScreencopyFrameV1,
        event: Event<ZwlrScreencopyFrameV1>,
        _: &(),
        _: &Connection,
        queue: &Queue,
    ) {
        if let Some(screencopy) = &mut capture.screencopy {
            let step = screencopy.hear(sender, event, &mut capture.buffers, &mut capture.analysis, queue);
            capture.conclude(step);
        }
    }
}

impl Dispatch<ZxdgOutputV1, ()> for Capture {
    fn event(capture: &mut Self, _: &ZxdgOutputV1, event: Event<ZxdgOutputV1>, _: &(), _: &Connection, queue: &Queue) {
        if let (OutputEvent::LogicalSize { width, height }, Some(screencopy)) = (event, &mut capture.screencopy) {
            screencopy.hear_logical_size([width, height].map(i32::unsigned_abs), queue);
        }
    }
}

impl Dispatch<ExtImageCopyCaptureSessionV1, ()> for Capture {
    fn event(
        capture: &mut Self,
        sender: &ExtImageCopyCaptureSessionV1,
        event: Event<ExtImageCopyCaptureSessionV1>,
        _: &(),
        _: &Connection,
        queue: &Queue,
    ) {
        if let Some(ext) = &mut capture.ext {
            let step = ext.hear_session(sender, event, &mut capture.buffers, queue);
            capture.conclude(step.map(|()| None));
        }
    }
}

impl Dispatch<ExtImageCopyCaptureFrameV1, ()> for Capture {
    fn event(
        capture: &mut Self,
        sender: &ExtImageCopyCaptureFrameV1,
        event: Event<ExtImageCopyCaptureFrameV1>,
        _: &(),
        _: &Connection,
        queue: &Queue,
    ) {
        if let Some(ext) = &mut capture.ext {
            let step = ext.hear_frame(sender, event, &mut capture.buffers, &mut capture.analysis, queue);
            capture.conclude(step);
        }
    }
}

impl Dispatch<ZwpLinuxDmabufFeedbackV1, ()> for Capture {
    fn event(
        capture: &mut Self,
        sender: &ZwpLinuxDmabufFeedbackV1,
        event: Event<ZwpLinuxDmabufFeedbackV1>,
        _: &(),
        _: &Connection,
        _: &Queue,
    ) {
        capture.buffers.gpu.hear_feedback(sender, event);
    }
}

impl Dispatch<ZwpLinuxBufferParamsV1, ()> for Capture {
    fn event(
        capture: &mut Self,
        sender: &ZwpLinuxBufferParamsV1,
        event: Event<ZwpLinuxBufferParamsV1>,
        _: &(),
        _: &Connection,
        _: &Queue,
    ) {
        capture.buffers.gpu.hear_creation(sender, event);
    }

    event_created_child!(Capture, ZwpLinuxBufferParamsV1, [EVT_CREATED_OPCODE => (WlBuffer, ())]);
}

delegate_noop!(Capture: ignore WlShm);
delegate_noop!(Capture: ignore WlBuffer);
delegate_noop!(Capture: ignore ZwpLinuxDmabufV1);
delegate_noop!(Capture: WlShmPool);
delegate_noop!(Capture: ZwlrScreencopyManagerV1);
delegate_noop!(Capture: ZxdgOutputManagerV1);
delegate_noop!(Capture: ExtImageCaptureSourceV1);
delegate_noop!(Capture: ExtOutputImageCaptureSourceManagerV1);
delegate_noop!(Capture: ExtImageCopyCaptureManagerV1);
