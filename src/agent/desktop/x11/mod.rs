//! Xorg: RandR gamma, and capture through Damage, Render and MIT-SHM.
//!
//! Requests block. A server that hangs therefore stops the heartbeat, which is what the daemon has to learn.

mod capture;
mod connect;
pub(crate) mod idle;
pub(crate) mod others;

use std::os::fd::OwnedFd;
use std::time::Instant;

use anyhow::{Context, Result};
use capture::{Capture, Formats};
pub(crate) use connect::connect;
pub(super) use connect::is_held_for_xwayland;
use rustix::fs::inotify::WatchFlags;
use tokio::io::unix::AsyncFd;
use x11rb::connection::Connection;
use x11rb::protocol::Event;
use x11rb::protocol::randr::{self, ConnectionExt, Crtc, NotifyMask};
use x11rb::protocol::xproto::{Rectangle, Window};
use x11rb::rust_connection::RustConnection;

use super::overlay::{self, Expected, Overlay, Ramp, Slot};
use super::panel::Panel;
use super::{Ability, Demand, News, PANEL_UNUSED, Screen};
use nitsd::wake::{self, FileWatch};
use optics::lut::Lut;

pub(super) struct Output {
    pub name: String,
    id: randr::Output,
    crtc: Crtc,
    area: Rectangle,
}

/// The outputs that are in use or could be. One that is off has no CRTC.
pub(super) fn outputs(server: &RustConnection) -> Result<Vec<Output>> {
    // The `current` form probes no connector.
    let resources = server.randr_get_screen_resources_current(root(server)?)?.reply()?;
    let mut outputs = Vec::new();
    for id in resources.outputs {
        let output = server.randr_get_output_info(id, resources.config_timestamp)?.reply()?;
        let mut area = Rectangle::default();
        if output.crtc != x11rb::NONE {
            let crtc = server.randr_get_crtc_info(output.crtc, resources.config_timestamp)?.reply()?;
            area = Rectangle { x: crtc.x, y: crtc.y, width: crtc.width, height: crtc.height };
        } else if output.connection != randr::Connection::CONNECTED {
            continue;
        }
        outputs.push(Output { name: String::from_utf8_lossy(&output.name).into(), id, crtc: output.crtc, area });
    }
    // Of two GPUs wired to one panel, the one that drives it comes first.
    outputs.sort_by_key(|output| output.crtc == x11rb::NONE);
    Ok(outputs)
}

fn lit_panel(server: &RustConnection, panel: &Panel) -> Result<Option<Output>> {
    Ok(panel.pick(outputs(server)?, |output| &output.name).filter(|output| output.crtc != x11rb::NONE))
}

fn root(server: &RustConnection) -> Result<Window> {
    Ok(server.setup().roots.first().context("the X server has no screen")?.root)
}

fn listen_for_rearranging(server: &RustConnection) -> Result<()> {
    server.randr_select_input(root(server)?, NotifyMask::SCREEN_CHANGE | NotifyMask::CRTC_CHANGE)?;
    Ok(())
}

struct CrtcGamma<'a>(&'a RustConnection, Crtc);

impl Slot for CrtcGamma<'_> {
    const MAY_BE_PUT_BACK: bool = true;

    async fn read(&mut self) -> Result<Ramp> {
        let ramp = self.0.randr_get_crtc_gamma(self.1)?.reply()?;
        Ok(overlay::rows(&ramp.red, &ramp.green, &ramp.blue))
    }

    async fn write(&mut self, ramp: &Ramp) -> Result<Option<Ramp>> {
        let [red, green, blue] = overlay::planes(ramp);
        let request = self.0.randr_set_crtc_gamma(self.1, &red, &green, &blue)?;
        // A server may round it.
        let taken = self.read().await?;
        Ok(request.check().is_ok().then_some(taken))
    }
}

pub(crate) struct X11 {
    server: RustConnection,
    socket: AsyncFd<OwnedFd>,
    panel: Panel,
    output: Option<Output>,
    overlay: Overlay,
    expected: Expected,
    backlights: FileWatch,
    formats: Result<Formats, String>,
    capture: Option<Capture>,
}

impl X11 {
    pub fn new(server: RustConnection, panel: Panel, overlay: Overlay) -> Result<Self> {
        let x11 = Self::without_backlight(server, panel, overlay)?;
        for backlight in std::fs::read_dir("/sys/class/backlight").into_iter().flatten().flatten() {
            // The kernel announces every write here, whoever made it.
            x11.backlights.add(&backlight.path().join("actual_brightness"), WatchFlags::MODIFY);
        }
        Ok(x11)
    }

    /// For an output whose LUT no write of a backlight resets.
    pub fn without_backlight(server: RustConnection, panel: Panel, overlay: Overlay) -> Result<Self> {
        listen_for_rearranging(&server)?;
        Ok(Self {
            socket: wake::readable(server.stream())?,
            output: lit_panel(&server, &panel)?,
            formats: Formats::of(&server).map_err(|error| error.to_string()),
            expected: Expected::Nothing,
            capture: None,
            server,
            panel,
            overlay,
            backlights: FileWatch::new()?,
        })
    }

    fn stop_capture(&mut self) -> Result<()> {
        self.capture.take().map_or(Ok(()), |capture| capture.stop(&self.server))
    }

    /// Handles the events that have come. Says whether the outputs may have changed.
    fn drain_events(&mut self) -> Result<bool> {
        let mut rearranged = false;
        while let Some(event) = self.server.poll_for_event().context("the X server closed the connection")? {
            match (event, &mut self.capture) {
                (Event::DamageNotify(damage), Some(capture)) => capture.note_damage(damage.area),
                (Event::RandrNotify(_) | Event::RandrScreenChangeNotify(_), _) => rearranged = true,
                (Event::Error(error), _) => tracing::debug!("the X server refused a request: {error:?}"),
                _ => {}
            }
        }
        Ok(rearranged)
    }

    async fn follow_panel(&mut self) -> Result<()> {
        let output = lit_panel(&self.server, &self.panel)?;
        if self.output.as_ref().map(|old| old.crtc) != output.as_ref().map(|new| new.crtc) {
            // The ramp stays with the CRTC, which may go to a monitor next.
            self.show(None).await?.ok();
        }
        (self.output, self.expected) = (output, Expected::Reset);
        self.stop_capture()
    }
}

impl Screen for X11 {
    async fn show(&mut self, lut: Option<&Lut>) -> Result<Ability> {
        let Some(output) = &self.output else {
            return Ok(Err(PANEL_UNUSED.into()));
        };
        let expected = std::mem::take(&mut self.expected);
        self.overlay.show(&mut CrtcGamma(&self.server, output.crtc), &output.name, lut, expected, Instant::now()).await
    }

    fn needs_watching(&self) -> bool {
        self.overlay.needs_watching()
    }

    fn uses_panel(&self) -> bool {
        self.output.is_some()
    }

    fn slows_for_typing(&self) -> bool {
        true
    }

    fn can_capture(&self) -> Ability {
        self.formats.clone()?;
        self.output.as_ref().map(drop).ok_or_else(|| PANEL_UNUSED.into())
    }

    async fn capture(&mut self, demand: Demand) -> Result<()> {
        let (Some(output), Ok(formats), false) = (&self.output, &self.formats, demand == Demand::Stop) else {
            return self.stop_capture();
        };
        let capture = match &mut self.capture {
            Some(capture) => capture,
            none => none.insert(Capture::start(&self.server, root(&self.server)?, output.area, *formats)?),
        };
        capture.wanted = demand != Demand::Pause;
        if demand == Demand::Now {
            capture.distrust_all();
        }
        Ok(())
    }

    /// Only the last step ever yields, so cancelling is safe.
    async fn news(&mut self) -> Result<News> {
        loop {
            self.server.flush()?;
            if self.drain_events()? {
                self.follow_panel().await?;
                return Ok(News::Rearranged);
            }
            if let Some(capture) = self.capture.as_mut().filter(|capture| capture.is_due()) {
                return capture.take(&self.server);
            }
            tokio::select! {
                ready = self.socket.readable() => ready?.clear_ready(),
                written = self.backlights.changed(|_| true), if self.overlay.needs_watching() => {
                    written?;
                    self.expected = Expected::Reset;
                    return Ok(News::LutDisturbed);
                }
            }
        }
    }
}
