//! The focused window, as the window manager tells it by EWMH.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use nitsd::wake;
use x11rb::connection::Connection;
use x11rb::protocol::Event;
use x11rb::protocol::xproto::{Atom, AtomEnum, ChangeWindowAttributesAux, ConnectionExt, EventMask};
use x11rb::rust_connection::RustConnection;

use super::connect::connect;
use super::outputs::root;
use crate::desktop::focus::{self, Focus, Window};

x11rb::atom_manager! {
    Atoms: AtomsCookie { _NET_ACTIVE_WINDOW, _NET_WM_STATE, _NET_WM_STATE_FULLSCREEN, }
}

/// Empty if the window has gone, which it may at any moment.
fn property(server: &RustConnection, window: u32, name: Atom) -> Result<Vec<u8>> {
    let reply = server.get_property(false, window, name, AtomEnum::ANY, 0, 256)?.reply();
    Ok(reply.map(|reply| reply.value).unwrap_or_default())
}

fn listen(server: &RustConnection, window: u32, events: EventMask) -> Result<()> {
    server.change_window_attributes(window, &ChangeWindowAttributesAux::new().event_mask(events))?.ignore_error();
    Ok(())
}

/// Ends only if the server goes.
pub(crate) async fn watch(socket: &Path, authorities: &[PathBuf], focus: &Focus) -> Result<()> {
    let server = connect(socket, authorities)?;
    let (readable, root, atoms) = (wake::readable(server.stream())?, root(&server)?, Atoms::new(&server)?.reply()?);
    let (mut active, class) = (x11rb::NONE, AtomEnum::WM_CLASS.into());
    loop {
        // The root can be the active window too, so it is listened to again each time.
        listen(&server, active, EventMask::NO_EVENT)?;
        listen(&server, root, EventMask::PROPERTY_CHANGE)?;
        let named = property(&server, root, atoms._NET_ACTIVE_WINDOW)?;
        active = named.first_chunk().copied().map_or(x11rb::NONE, u32::from_ne_bytes);
        listen(&server, active, EventMask::PROPERTY_CHANGE | EventMask::STRUCTURE_NOTIFY)?;
        let (names, states) = (property(&server, active, class)?, property(&server, active, atoms._NET_WM_STATE)?);
        let ids = String::from_utf8_lossy(&names).split_terminator('\0').map(String::from).collect();
        let is_fullscreen = states.as_chunks().0.contains(&atoms._NET_WM_STATE_FULLSCREEN.to_ne_bytes());
        focus::move_to(focus, Window { ids, is_fullscreen });

        let matters = [atoms._NET_ACTIVE_WINDOW, atoms._NET_WM_STATE, class];
        loop {
            match server.poll_for_event().context("the X server closed the connection")? {
                Some(Event::PropertyNotify(change)) if matters.contains(&change.atom) => break,
                // Openbox goes on naming the last window after it has closed.
                Some(Event::DestroyNotify(_)) => break,
                Some(_) => {}
                None => readable.readable().await?.clear_ready(),
            }
        }
    }
}
