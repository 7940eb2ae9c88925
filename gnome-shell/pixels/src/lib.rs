//! Hands a framebuffer's pixels to JavaScript. GJS copies the arrays that it passes, so Cogl's own readers give it
//! nothing back, and the Shell's screenshots go through a PNG encoder that may be another process.
//!
//! It links to nothing. Cogl's library has a new name in each GNOME, and the Shell has loaded the right one.

use std::ffi::{c_int, c_void};

/// `COGL_PIXEL_FORMAT_RGBA_8888_PRE`, which a texture has by default, so that reading converts nothing.
const RGBA: c_int = 0x93;
const BYTES_A_PIXEL: usize = 4;

unsafe extern "C" {
    fn cogl_framebuffer_get_type() -> usize;
    fn cogl_framebuffer_get_width(framebuffer: *mut c_void) -> c_int;
    fn cogl_framebuffer_get_height(framebuffer: *mut c_void) -> c_int;
    fn cogl_framebuffer_read_pixels(
        framebuffer: *mut c_void,
        x: c_int,
        y: c_int,
        width: c_int,
        height: c_int,
        format: c_int,
        pixels: *mut u8,
    ) -> c_int;
    fn g_type_check_instance_is_a(instance: *mut c_void, kind: usize) -> c_int;
    fn g_bytes_new(data: *const u8, size: usize) -> *mut c_void;
}

/// Gives a new `GBytes` of red, green, blue and alpha, or null if this is no framebuffer or cannot be read.
///
/// # Safety
/// `framebuffer` is a live `GObject`, and this is the thread that draws.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nitsd_pixels_read(framebuffer: *mut c_void) -> *mut c_void {
    // SAFETY: the object's type is checked before Cogl sees it, and `pixels` holds all that is asked for.
    unsafe {
        if g_type_check_instance_is_a(framebuffer, cogl_framebuffer_get_type()) == 0 {
            return std::ptr::null_mut();
        }
        let (width, height) = (cogl_framebuffer_get_width(framebuffer), cogl_framebuffer_get_height(framebuffer));
        let mut pixels = vec![0; width.max(0) as usize * height.max(0) as usize * BYTES_A_PIXEL];
        match cogl_framebuffer_read_pixels(framebuffer, 0, 0, width, height, RGBA, pixels.as_mut_ptr()) {
            0 => std::ptr::null_mut(),
            _ => g_bytes_new(pixels.as_ptr(), pixels.len()),
        }
    }
}
