//! Finding the display server that drives the panel, with no help from the environment.

use std::os::unix::fs::FileTypeExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result};
use x11rb::rust_connection::RustConnection;

use super::target::{self, Target};
use super::{wayland, x11};

pub(crate) const X11_SOCKETS: &str = "/tmp/.X11-unix";
const ANSWER_TIME: Duration = Duration::from_secs(5);

pub(crate) enum Server {
    Wayland(Box<wayland::Client>),
    Gnome(Box<wayland::Client>),
    Plasma(Box<wayland::Client>),
    X11(Box<RustConnection>),
}

pub(crate) struct Desktop {
    pub name: String,
    pub socket: PathBuf,
    pub server: Server,
    outputs: Vec<String>,
}

/// A socket that something listens on.
pub(crate) struct Candidate {
    socket: PathBuf,
    stream: tokio::net::UnixStream,
    pub pid: Option<u32>,
}

/// The Wayland sockets in the runtime folder, then those of X servers.
pub(crate) fn sockets(runtime_folder: &Path) -> Vec<PathBuf> {
    let list = |folder: &Path, prefix: &str| {
        let is_named =
            |file: &Path| file.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(prefix.as_bytes()));
        let is_socket = |file: &Path| file.symlink_metadata().is_ok_and(|it| it.file_type().is_socket());
        Vec::from_iter(nitsd::children(folder).into_iter().filter(|file| is_named(file) && is_socket(file)))
    };
    [list(runtime_folder, "wayland-"), list(X11_SOCKETS.as_ref(), "X")].concat()
}

/// Returns once the compositor at this socket answers, however long that takes, or has gone.
pub(crate) async fn answer(socket: PathBuf) {
    _ = wayland::Client::connect(&socket).await;
}

impl Candidate {
    pub async fn reach(socket: &Path) -> Result<Self> {
        anyhow::ensure!(!(socket.starts_with(X11_SOCKETS) && x11::is_held_for_xwayland(socket)), "it is Xwayland");
        let stream = tokio::net::UnixStream::connect(socket).await?;
        let pid = stream.peer_cred()?.pid().map(i32::cast_unsigned);
        Ok(Self { socket: socket.into(), stream, pid })
    }

    /// `authorities` are the files in which to look for an X server's cookie.
    pub async fn identify(self, authorities: &[PathBuf]) -> Result<Desktop> {
        let Self { socket, stream, pid } = self;
        if socket.starts_with(X11_SOCKETS) {
            let server = x11::connect(&socket, authorities)?;
            let outputs = x11::outputs(&server)?.into_iter().map(|output| output.name).collect();
            return Ok(Desktop { name: "X11".into(), socket, server: Server::X11(Box::new(server)), outputs });
        }
        let greeting = tokio::time::timeout(ANSWER_TIME, wayland::Client::new(stream.into_std()?));
        let client = greeting.await.context("it does not answer")??;
        let outputs = client.output_names();
        // Compositors with a gamma control borrow these interfaces too.
        let known = [("org_kde_plasma_shell", "KDE"), ("zcosmic_", "COSMIC"), ("gtk_shell1", "GNOME")]
            .into_iter()
            .find(|(interface, _)| client.offers(interface) && !client.offers("zwlr_gamma_control_manager_v1"));
        let program = || Some(std::fs::read_to_string(format!("/proc/{}/comm", pid?)).ok()?.trim().to_owned());
        let name = known.map(|(_, name)| name.into()).or_else(program).unwrap_or_else(|| "Wayland".into());
        let server = match name.as_str() {
            "GNOME" => Server::Gnome,
            "KDE" => Server::Plasma,
            _ => Server::Wayland,
        }(Box::new(client));
        Ok(Desktop { name, socket, server, outputs })
    }
}

impl Desktop {
    pub fn has_panel(&self, panel: &Target) -> bool {
        panel.pick(&self.outputs, |name| name).is_some()
    }

    /// Returns once a compositor's outputs have changed, or it has gone. X11 lists the panel even while that is off.
    pub async fn changes(self) {
        match self.server {
            Server::Wayland(mut client) | Server::Gnome(mut client) | Server::Plasma(mut client) => {
                _ = client.outputs_change().await
            }
            Server::X11(server) => {
                drop(server);
                std::future::pending().await
            }
        }
    }

    /// True of the real desktop while the lid is shut, and not of a nested or headless one.
    ///
    /// Mutter 43 names its outputs only on the session bus, so it gets the benefit of the doubt.
    pub fn has_monitor(&self) -> bool {
        matches!(&self.server, Server::Gnome(client) if client.has_nameless_outputs())
            || self.outputs.iter().any(|name| target::is_external(name))
    }
}
