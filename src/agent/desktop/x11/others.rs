//! An X server's outputs other than the panel. Each driver names them its own way, so their EDIDs go with them.

use std::os::fd::OwnedFd;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use tokio::io::unix::AsyncFd;
use x11rb::connection::Connection;
use x11rb::protocol::randr::ConnectionExt as _;
use x11rb::protocol::xproto::{AtomEnum, ConnectionExt as _};
use x11rb::rust_connection::RustConnection;

use super::{connect, listen_for_rearranging, outputs};
use crate::desktop::others::{OtherOutput, OutputWatch};
use crate::desktop::panel::Panel;
use nitsd::wake;

/// The base block, in RandR's units of four bytes.
const EDID_WORDS: u32 = 32;

pub(crate) struct X11Outputs {
    server: RustConnection,
    socket: AsyncFd<OwnedFd>,
    panel: Panel,
}

impl X11Outputs {
    pub fn new(socket: &Path, authorities: &[PathBuf], panel: Panel) -> Result<Self> {
        let server = connect(socket, authorities)?;
        listen_for_rearranging(&server)?;
        Ok(Self { socket: wake::readable(server.stream())?, server, panel })
    }
}

impl OutputWatch for X11Outputs {
    async fn list(&mut self) -> Result<Vec<OtherOutput>> {
        let (server, all) = (&self.server, outputs(&self.server)?);
        let names = self.panel.others(all.iter().map(|output| output.name.clone()).collect());
        let property = server.intern_atom(false, b"EDID")?.reply()?.atom;
        let mut listed = Vec::new();
        for output in all.into_iter().filter(|output| output.crtc != x11rb::NONE && names.contains(&output.name)) {
            let edid =
                server.randr_get_output_property(output.id, property, AtomEnum::ANY, 0, EDID_WORDS, false, false)?;
            let edid = edid.reply().map(|reply| reply.data).unwrap_or_default();
            listed.push(OtherOutput { name: output.name, edid, lut: Ok(()) });
        }
        Ok(listed)
    }

    async fn changed(&mut self) -> Result<()> {
        let next_event = || self.server.poll_for_event().context("the X server closed the connection");
        while next_event()?.is_none() {
            self.socket.readable().await?.clear_ready();
        }
        while next_event()?.is_some() {}
        Ok(())
    }
}
