//! Frames of the root window: Damage says when, and MIT-SHM carries them.

use anyhow::{Context, Result, bail, ensure};
use x11rb::connection::Connection;
use x11rb::protocol::damage::{self, ConnectionExt as _};
use x11rb::protocol::shm::{self, ConnectionExt as _};
use x11rb::protocol::xproto::{ImageFormat, ImageOrder, Rectangle, Window};
use x11rb::rust_connection::RustConnection;

use crate::desktop::News;
use crate::desktop::shm::{Layout, SharedFrame};
use crate::optics::picture::{PixelFormat, Sampler};

/// The layout of the root window's pixels, if the server has all that capture needs.
pub(super) fn pixel_format(server: &RustConnection) -> Result<PixelFormat> {
    server.damage_query_version(1, 1).context("the X server lacks the Damage extension")?.reply()?;
    let shm = server.shm_query_version().context("the X server lacks the MIT-SHM extension")?.reply()?;
    ensure!((shm.major_version, shm.minor_version) >= (1, 2), "the X server's MIT-SHM is older than 1.2");
    let setup = server.setup();
    let screen = &setup.roots[0];
    let mut visuals = screen.allowed_depths.iter().flat_map(|depth| &depth.visuals);
    let red = visuals.find(|visual| visual.visual_id == screen.root_visual).map(|visual| visual.red_mask);
    let bits = setup.pixmap_formats.iter().find(|format| format.depth == screen.root_depth).map(|f| f.bits_per_pixel);
    Ok(match (setup.image_byte_order, bits, red) {
        (ImageOrder::LSB_FIRST, Some(32), Some(0xff_0000)) => PixelFormat::Xrgb8888,
        (ImageOrder::LSB_FIRST, Some(32), Some(0xff)) => PixelFormat::Xbgr8888,
        (ImageOrder::LSB_FIRST, Some(32), Some(0x3ff0_0000)) => PixelFormat::Xrgb2101010,
        (ImageOrder::LSB_FIRST, Some(32), Some(0x3ff)) => PixelFormat::Xbgr2101010,
        _ => bail!("the X server's pixels, of depth {}, are not 8- or 10-bit RGB", screen.root_depth),
    })
}

pub(super) struct Capture {
    root: Window,
    area: Rectangle,
    damage: damage::Damage,
    segment: shm::Seg,
    memory: SharedFrame,
    sampler: Sampler,
    pub damaged: bool,
    pub wanted: bool,
}

impl Capture {
    pub fn start(server: &RustConnection, root: Window, area: Rectangle, format: PixelFormat) -> Result<Self> {
        let (memory, file) = SharedFrame::new(Layout::packed(area.width.into(), area.height.into(), format))?;
        let (damage, segment) = (server.generate_id()?, server.generate_id()?);
        server.shm_attach_fd(segment, file, false)?;
        // One event each time the box around all damage grows: few, yet enough to pass over another monitor's.
        server.damage_create(damage, root, damage::ReportLevel::BOUNDING_BOX)?;
        Ok(Self { root, area, damage, segment, memory, sampler: Sampler::default(), damaged: true, wanted: false })
    }

    pub fn stop(self, server: &RustConnection) -> Result<()> {
        server.damage_destroy(self.damage)?;
        server.shm_detach(self.segment)?;
        Ok(())
    }

    pub fn note_damage(&mut self, other: Rectangle) {
        let overlap = |a: i16, a_length: u16, b: i16, b_length: u16| {
            i32::from(a) < i32::from(b) + i32::from(b_length) && i32::from(b) < i32::from(a) + i32::from(a_length)
        };
        let area = self.area;
        self.damaged |=
            overlap(area.x, area.width, other.x, other.width) && overlap(area.y, area.height, other.y, other.height);
    }

    pub fn take(&mut self, server: &RustConnection) -> Result<News> {
        (self.damaged, self.wanted) = (false, false);
        server.damage_subtract(self.damage, x11rb::NONE, x11rb::NONE)?;
        let Rectangle { x, y, width, height } = self.area;
        let format = ImageFormat::Z_PIXMAP.into();
        Ok(match server.shm_get_image(self.root, x, y, width, height, !0, format, self.segment, 0)?.reply() {
            Ok(_) => self.memory.sample(&mut self.sampler),
            Err(error) => News::CaptureFailed(format!("the X server refused to capture the screen: {error}")),
        })
    }
}
