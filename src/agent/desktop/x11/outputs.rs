//! An X server's outputs. Each driver names them its own way, so their EDIDs go with them.

use anyhow::{Context, Result};
use x11rb::connection::Connection;
use x11rb::errors::ReplyError;
use x11rb::protocol::randr::{self, ConnectionExt as _, Crtc};
use x11rb::protocol::xproto::{AtomEnum, ConnectionExt as _, Rectangle, Timestamp, Window};
use x11rb::rust_connection::RustConnection;

/// The base block, in RandR's units of four bytes.
const EDID_WORDS: u32 = 32;

pub(in crate::desktop) struct Output {
    pub name: String,
    /// One that is off has none.
    pub crtc: Option<Crtc>,
    /// One that is unplugged keeps its CRTC until a client takes that away.
    pub is_unplugged: bool,
    pub area: Rectangle,
    pub edid: Vec<u8>,
}

pub(super) fn root(server: &RustConnection) -> Result<Window> {
    Ok(server.setup().roots.first().context("the X server has no screen")?.root)
}

/// The outputs that are in use or could be.
pub(in crate::desktop) fn outputs(server: &RustConnection) -> Result<Vec<Output>> {
    // The `current` form probes no connector.
    let resources = server.randr_get_screen_resources_current(root(server)?)?.reply()?;
    describe_all(server, &resources.outputs, resources.config_timestamp)
}

fn describe_all(server: &RustConnection, ids: &[randr::Output], time: Timestamp) -> Result<Vec<Output>> {
    let mut outputs = Vec::new();
    for &id in ids {
        match describe(server, id, time) {
            // A dock's outputs are destroyed as it is pulled out, which may be in the midst of this.
            Err(ReplyError::X11Error(error)) => tracing::debug!("passing over an output: {error:?}"),
            described => outputs.extend(described?),
        }
    }
    // Of two GPUs wired to one panel, the one that drives it comes first.
    outputs.sort_by_key(|output| output.crtc.is_none());
    Ok(outputs)
}

fn describe(server: &RustConnection, id: randr::Output, time: Timestamp) -> Result<Option<Output>, ReplyError> {
    let info = server.randr_get_output_info(id, time)?.reply()?;
    let name = String::from_utf8_lossy(&info.name).into();
    let is_unplugged = info.connection == randr::Connection::DISCONNECTED;
    if info.crtc == x11rb::NONE {
        let is_connected = info.connection == randr::Connection::CONNECTED;
        return Ok(is_connected.then(|| Output {
            name,
            crtc: None,
            is_unplugged,
            area: Rectangle::default(),
            edid: Vec::new(),
        }));
    }
    let crtc = server.randr_get_crtc_info(info.crtc, time)?.reply()?;
    let area = Rectangle { x: crtc.x, y: crtc.y, width: crtc.width, height: crtc.height };
    let property = server.intern_atom(false, b"EDID")?.reply()?.atom;
    let edid = server.randr_get_output_property(id, property, AtomEnum::ANY, 0, EDID_WORDS, false, false)?;
    let edid = edid.reply().map(|reply| reply.data).unwrap_or_default();
    Ok(Some(Output { name, crtc: Some(info.crtc), is_unplugged, area, edid }))
}

#[cfg(test)]
mod tests {
    use std::io::{BufRead, BufReader};
    use std::process::{Command, Stdio};

    use super::*;

    #[test]
    fn an_output_that_is_destroyed_during_a_listing_is_left_out() {
        // It exits when its last client has gone.
        let options = ["-displayfd", "1", "-nolisten", "tcp", "-terminate", "-screen", "0", "64x64x24"];
        let mut xvfb = Command::new("Xvfb").args(options).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        let display = BufReader::new(xvfb.stdout.take().unwrap()).lines().next().unwrap().unwrap();
        let server = super::super::connect(format!("/tmp/.X11-unix/X{display}").as_ref(), &[]).unwrap();
        let root = root(&server).unwrap();
        let real = server.randr_get_screen_resources_current(root).unwrap().reply().unwrap().outputs[0];
        let listed = describe_all(&server, &[0x0fff_fff0, real], 0).unwrap();
        drop(server);
        xvfb.wait().unwrap();
        assert_eq!(listed.iter().map(|output| &output.name).collect::<Vec<_>>(), ["screen"]);
    }
}
