//! The mode of the virtual terminal in front.

use std::ffi::c_int;
use std::os::fd::OwnedFd;

use rustix::fs::{Mode, OFlags};
use rustix::ioctl::{Getter, Opcode, ioctl};

// From linux/kd.h and linux/vt.h.
const KDGETMODE: Opcode = 0x4B3B;
const KD_GRAPHICS: c_int = 1;
const VT_GETMODE: Opcode = 0x5601;
const VT_PROCESS: u8 = 1;

/// Whether a display server controls the terminal. logind, seatd and Xorg all set both modes before they ask to be
/// master. A program that draws on `/dev/fb0` sets at most the first.
pub fn is_taken() -> bool {
    let flags = OFlags::RDONLY | OFlags::NOCTTY | OFlags::NONBLOCK | OFlags::CLOEXEC;
    // `/dev/tty0` means the terminal in front at the time of the open.
    rustix::fs::open("/dev/tty0", flags, Mode::empty()).and_then(|tty| has_display_server(&tty)).unwrap_or(false)
}

fn has_display_server(tty: &OwnedFd) -> rustix::io::Result<bool> {
    // SAFETY: KDGETMODE writes one int.
    let drawing = unsafe { ioctl(tty, Getter::<KDGETMODE, c_int>::new()) }?;
    // SAFETY: VT_GETMODE writes a `struct vt_mode`, which has eight bytes and starts with the mode.
    let [switching, ..] = unsafe { ioctl(tty, Getter::<VT_GETMODE, [u8; 8]>::new()) }?;
    Ok(drawing == KD_GRAPHICS && switching == VT_PROCESS)
}
