//! The Wayland objects that capture uses.

use wayland_client::Dispatch;
pub(super) use wayland_client::protocol::{wl_buffer::WlBuffer, wl_shm::WlShm, wl_shm_pool::WlShmPool};
pub(super) use wayland_protocols::ext::image_capture_source::v1::client::{
    ext_image_capture_source_v1::ExtImageCaptureSourceV1,
    ext_output_image_capture_source_manager_v1::ExtOutputImageCaptureSourceManagerV1,
};
pub(super) use wayland_protocols::ext::image_copy_capture::v1::client::{
    ext_image_copy_capture_frame_v1::{self as frame, ExtImageCopyCaptureFrameV1, FailureReason},
    ext_image_copy_capture_manager_v1::{ExtImageCopyCaptureManagerV1, Options},
    ext_image_copy_capture_session_v1::{self as session, ExtImageCopyCaptureSessionV1},
};
pub(super) use wayland_protocols::wp::linux_dmabuf::zv1::client::{
    zwp_linux_buffer_params_v1::{self as params, ZwpLinuxBufferParamsV1},
    zwp_linux_dmabuf_feedback_v1::{self as feedback, ZwpLinuxDmabufFeedbackV1},
    zwp_linux_dmabuf_v1::ZwpLinuxDmabufV1,
};
pub(super) use wayland_protocols::xdg::xdg_output::zv1::client::{
    zxdg_output_manager_v1::ZxdgOutputManagerV1,
    zxdg_output_v1::{Event as OutputEvent, ZxdgOutputV1},
};
pub(super) use wayland_protocols_wlr::screencopy::v1::client::{
    zwlr_screencopy_frame_v1::ZwlrScreencopyFrameV1, zwlr_screencopy_manager_v1::ZwlrScreencopyManagerV1,
};

pub(super) const REFUSED: &str = "the compositor refused to capture the screen";

/// The state of a queue that takes the events of them all.
pub(super) trait Listens:
    'static
    + Dispatch<WlBuffer, ()>
    + Dispatch<WlShm, ()>
    + Dispatch<WlShmPool, ()>
    + Dispatch<ExtImageCaptureSourceV1, ()>
    + Dispatch<ExtOutputImageCaptureSourceManagerV1, ()>
    + Dispatch<ExtImageCopyCaptureFrameV1, ()>
    + Dispatch<ExtImageCopyCaptureManagerV1, ()>
    + Dispatch<ExtImageCopyCaptureSessionV1, ()>
    + Dispatch<ZwpLinuxBufferParamsV1, ()>
    + Dispatch<ZwpLinuxDmabufFeedbackV1, ()>
    + Dispatch<ZwpLinuxDmabufV1, ()>
    + Dispatch<ZxdgOutputManagerV1, ()>
    + Dispatch<ZxdgOutputV1, ()>
    + Dispatch<ZwlrScreencopyFrameV1, ()>
    + Dispatch<ZwlrScreencopyManagerV1, ()>
{
}
