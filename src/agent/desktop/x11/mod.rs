//! Xorg: RandR gamma, and capture through Damage, Render and MIT-SHM.
//!
//! Requests block. A server that hangs therefore stops the heartbeat, which is what the daemon has to learn.

mod capture;
mod connect;
pub(crate) mod focus;
pub(crate) mod idle;
mod outputs;

use std::os::fd::OwnedFd;
use std::time::Instant;

use anyhow::{Context, Result};
use capture::{Capture, Formats};
pub(crate) use connect::connect;
pub(super) use connect::is_held_for_xwayland;
use control::Problem;
use nitsd::wake::{self, FileWatch};
use optics::lut::Lut;
pub(super) use outputs::outputs;
use outputs::{Output, root};
use rustix::fs::inotify::WatchFlags;
use tokio::io::unix::AsyncFd;
use x11rb::connection::Connection;
use x11rb::protocol::Event;
use x11rb::protocol::randr::{ConnectionExt, Crtc, NotifyMask};
use x11rb::protocol::xproto::{ConnectionExt as _, CreateGCAux, GcontextWrapper, SubwindowMode};
use x11rb::rust_connection::RustConnection;

use super::overlay::{self, Expected, Overlay, Ramp, Slot};
use super::target::Target;
use super::{Ability, Demand, ListedOutput, News, Screen};

fn lit<'a>(target: &Target, outputs: &'a [Output]) -> Option<(&'a Output, Crtc)> {
    target.pick(outputs, |output| &output.name).and_then(|output| Some((output, output.crtc?)))
}

fn watch_backlights() -> std::io::Result<FileWatch> {
    let watch = FileWatch::new()?;
    for backlight in nitsd::children("/sys/class/backlight".as_ref()) {
        // The kernel announces every write here, whoever made it.
        watch.add(&backlight.join("actual_brightness"), WatchFlags::MODIFY);
    }
    Ok(watch)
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
    target: Target,
    outputs: Vec<Output>,
    overlay: Overlay,
    expected: Expected,
    /// For the panel, whose LUT a write of the backlight may reset.
    backlights: Option<FileWatch>,
    formats: Result<Formats, Problem>,
    capture: Option<Capture>,
}

impl X11 {
    pub fn new(server: RustConnection, overlay: Overlay, target: Target) -> Result<Self> {
        let changes = NotifyMask::SCREEN_CHANGE | NotifyMask::CRTC_CHANGE | NotifyMask::OUTPUT_CHANGE;
        server.randr_select_input(root(&server)?, changes)?;
        let backlights = target.is_panel().then(watch_backlights).transpose()?;
        Ok(Self {
            socket: wake::readable(server.stream())?,
            outputs: outputs(&server)?,
            formats: Formats::of(&server).map_err(|error| Problem::NoX11Capture { why: error.to_string() }),
            expected: Expected::Nothing,
            capture: None,
            server,
            target,
            overlay,
            backlights,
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

    async fn follow_output(&mut self) -> Result<()> {
        let outputs = outputs(&self.server)?;
        let crtc = |outputs| lit(&self.target, outputs).map(|(_, crtc)| crtc);
        if crtc(&self.outputs) != crtc(&outputs) {
            // The ramp stays with the CRTC, which may go to another output next.
            self.show(None).await?.ok();
        }
        self.outputs = outputs;
        self.expected = Expected::Reset;
        self.stop_capture()
    }
}

impl Screen for X11 {
    async fn show(&mut self, lut: Option<&Lut>) -> Result<Ability> {
        let Some((output, crtc)) = lit(&self.target, &self.outputs) else {
            return Ok(Err(self.target.unused()));
        };
        let expected = std::mem::take(&mut self.expected);
        self.overlay.show(&mut CrtcGamma(&self.server, crtc), &output.name, lut, expected, Instant::now()).await
    }

    fn needs_watching(&self) -> bool {
        self.overlay.needs_watching()
    }

    fn uses_output(&self) -> bool {
        lit(&self.target, &self.outputs).is_some()
    }

    fn other_outputs(&self) -> Vec<ListedOutput> {
        let names = self.target.others(self.outputs.iter().map(|output| output.name.clone()).collect());
        let others = self
            .outputs
            .iter()
            .filter(|output| output.crtc.is_some() && !output.is_unplugged && names.contains(&output.name));
        others.map(|output| ListedOutput { name: output.name.clone(), edid: output.edid.clone() }).collect()
    }

    /// The server waits in the kernel for each ramp, until the next refresh on an atomic driver.
    fn blocks_on_luts(&self) -> bool {
        true
    }

    fn slows_for_typing(&self) -> bool {
        true
    }

    /// Copies one pixel on to itself, which counts as damage.
    fn repaint(&mut self) -> Result<bool> {
        if let Some((Output { area, .. }, _)) = lit(&self.target, &self.outputs) {
            let root = root(&self.server)?;
            let options = CreateGCAux::new().subwindow_mode(SubwindowMode::INCLUDE_INFERIORS).graphics_exposures(0);
            let context = GcontextWrapper::create_gc(&self.server, root, &options)?;
            self.server.copy_area(root, root, context.gcontext(), area.x, area.y, area.x, area.y, 1, 1)?;
        }
        Ok(true)
    }

    fn can_capture(&self) -> Ability {
        self.formats.clone()?;
        lit(&self.target, &self.outputs).map(drop).ok_or_else(|| self.target.unused())
    }

    async fn capture(&mut self, demand: Demand) -> Result<()> {
        let output = lit(&self.target, &self.outputs);
        let (Some((output, _)), Ok(formats), false) = (output, &self.formats, demand == Demand::Stop) else {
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
                self.follow_output().await?;
                return Ok(News::Rearranged);
            }
            if let Some(capture) = self.capture.as_mut().filter(|capture| capture.is_due()) {
                return capture.take(&self.server);
            }
            let backlights = self.backlights.as_ref().filter(|_| self.overlay.needs_watching());
            tokio::select! {
                ready = self.socket.readable() => ready?.clear_ready(),
                Some(written) = async { Some(backlights?.changed(|_| true).await) } => {
                    written?;
                    self.expected = Expected::Reset;
                    return Ok(News::LutDisturbed);
                }
            }
        }
    }
}
