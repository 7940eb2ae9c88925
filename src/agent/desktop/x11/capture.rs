//! Samples of the root window: Damage says when and where, Render picks the pixels, and MIT-SHM carries them.
//!
//! The picks lie on a slanted grid: along each of its lines they drift across the gap to the next line. So every row
//! and column of the screen gets its share, and none falls outside the panel, as a wrapping lattice's would.

use std::time::Instant;

use anyhow::{Context, Result, ensure};
use memmap2::Mmap;
use optics::picture::{Analysis, Frame, PICKS, Picks, PixelFormat};
use x11rb::connection::Connection;
use x11rb::protocol::damage::{self, ConnectionExt as _};
use x11rb::protocol::render::{self, ConnectionExt as _, CreatePictureAux, PictOp, Pictformat, Picture};
use x11rb::protocol::shm::{self, ConnectionExt as _};
use x11rb::protocol::xproto::{ConnectionExt as _, ImageFormat, ImageOrder, Pixmap, Rectangle, SubwindowMode, Window};
use x11rb::rust_connection::RustConnection;

use crate::desktop::News;
use crate::desktop::shm::shared_memory;

const COLUMNS: u16 = 256;
const ROWS: u16 = (PICKS / COLUMNS as usize) as u16;

/// Render's names for the root window's pixels, and for those of the picks.
#[derive(Clone, Copy)]
pub(super) struct Formats {
    screen: Pictformat,
    picks: Pictformat,
}

impl Formats {
    /// Fails unless the server has all that capture needs.
    pub fn of(server: &RustConnection) -> Result<Self> {
        server.damage_query_version(1, 1).context("the X server lacks the Damage extension")?.reply()?;
        let shm = server.shm_query_version().context("the X server lacks the MIT-SHM extension")?.reply()?;
        ensure!((shm.major_version, shm.minor_version) >= (1, 2), "the X server's MIT-SHM is older than 1.2");
        server.render_query_version(0, 11).context("the X server lacks the Render extension")?.reply()?;
        ensure!(server.setup().image_byte_order == ImageOrder::LSB_FIRST, "the X server's pixels are big-endian");

        let known = server.render_query_pict_formats()?.reply()?;
        let root_visual = server.setup().roots.first().map(|screen| screen.root_visual);
        let mut visuals = known.screens.iter().flat_map(|screen| &screen.depths).flat_map(|depth| &depth.visuals);
        let screen = visuals.find(|visual| Some(visual.visual) == root_visual).map(|visual| visual.format);
        let picks = known.formats.iter().find(|format| {
            let colours = format.direct;
            (format.depth, colours.red_shift, colours.red_mask, colours.blue_shift) == (32, 16, 0xff, 0)
        });
        let (screen, picks) = screen.zip(picks).context("Render cannot convert the screen to 8-bit RGB")?;
        Ok(Self { screen, picks: picks.id })
    }
}

pub(super) struct Capture {
    area: Rectangle,
    damage: damage::Damage,
    screen: Picture,
    /// It keeps the picks between samples.
    pixmap: Pixmap,
    picks: Picture,
    segment: shm::Seg,
    memory: Mmap,
    analysis: Analysis,
    /// The box around the panel's damage, in the grid's columns and rows.
    stale: Option<[std::ops::Range<u16>; 2]>,
    pub wanted: bool,
}

impl Capture {
    pub fn start(server: &RustConnection, root: Window, area: Rectangle, formats: Formats) -> Result<Self> {
        let (memory, file) = shared_memory(4 * PICKS)?;
        let id = || server.generate_id();
        let (damage, screen, pixmap, picks, segment) = (id()?, id()?, id()?, id()?, id()?);
        server.shm_attach_fd(segment, file, false)?;
        // One event each time the box around all damage grows: few, yet enough to pass over another monitor's.
        server.damage_create(damage, root, damage::ReportLevel::BOUNDING_BOX)?;
        let with_windows = CreatePictureAux::new().subwindowmode(SubwindowMode::INCLUDE_INFERIORS);
        server.render_create_picture(screen, root, formats.screen, &with_windows)?;
        server.render_set_picture_filter(screen, b"nearest", &[])?;
        server.render_set_picture_transform(screen, slanted_grid(area))?;
        server.create_pixmap(32, pixmap, root, COLUMNS, ROWS)?;
        server.render_create_picture(picks, pixmap, formats.picks, &CreatePictureAux::new())?;
        let (analysis, stale) = (Analysis::default(), Some([0..COLUMNS, 0..ROWS]));
        Ok(Self { area, damage, screen, pixmap, picks, segment, memory, analysis, stale, wanted: false })
    }

    pub fn stop(self, server: &RustConnection) -> Result<()> {
        server.damage_destroy(self.damage)?;
        server.render_free_picture(self.screen)?;
        server.render_free_picture(self.picks)?;
        server.free_pixmap(self.pixmap)?;
        server.shm_detach(self.segment)?;
        Ok(())
    }

    pub fn is_due(&self) -> bool {
        self.wanted && self.stale.is_some()
    }

    pub fn distrust_all(&mut self) {
        self.note_damage(self.area);
    }

    pub fn note_damage(&mut self, damage: Rectangle) {
        let area = self.area;
        let columns = grid_lines(i32::from(damage.x) - i32::from(area.x), damage.width, area.width, COLUMNS);
        let rows = grid_lines(i32::from(damage.y) - i32::from(area.y), damage.height, area.height, ROWS);
        if !columns.is_empty() && !rows.is_empty() {
            let stale = self.stale.get_or_insert([columns.clone(), rows.clone()]);
            for (stale, lines) in stale.iter_mut().zip([columns, rows]) {
                *stale = stale.start.min(lines.start)..stale.end.max(lines.end);
            }
        }
    }

    pub fn take(&mut self, server: &RustConnection) -> Result<News> {
        self.wanted = false;
        let start = Instant::now();
        // Damage from before this request has had its event sent, which marks its box for the next sample.
        server.damage_subtract(self.damage, x11rb::NONE, x11rb::NONE)?;
        if let Some([columns, rows]) = self.stale.take() {
            let (x, y) = (columns.start.cast_signed(), rows.start.cast_signed());
            let (width, height) = (columns.end - columns.start, rows.end - rows.start);
            server.render_composite(
                PictOp::SRC,
                self.screen,
                x11rb::NONE,
                self.picks,
                x,
                y,
                0,
                0,
                x,
                y,
                width,
                height,
            )?;
        }
        let format = ImageFormat::Z_PIXMAP.into();
        Ok(match server.shm_get_image(self.pixmap, 0, 0, COLUMNS, ROWS, !0, format, self.segment, 0)?.reply() {
            Ok(_) => {
                let spent = start.elapsed();
                News::Frame(Box::new(self.analysis.of(&chequered(&self.memory)?)), spent)
            }
            Err(error) => News::CaptureFailed(format!("the X server refused to capture the screen: {error}")),
        })
    }
}

/// The histogram counts only the first of each two picks, and those must not all lie in the same columns.
fn chequered(grid: &[u8]) -> Result<Picks> {
    let mut pixels: Vec<u32> = bytemuck::cast_slice(grid).to_vec();
    for row in pixels.chunks_exact_mut(COLUMNS.into()).step_by(2) {
        row.rotate_left(1);
    }
    Ok(Picks::of(&Frame::picked(bytemuck::cast_slice(&pixels), PixelFormat::Xrgb8888)?))
}

/// The lines of the grid whose picks can lie in this stretch of one side of the panel.
fn grid_lines(start: i32, length: u16, side: u16, lines: u16) -> std::ops::Range<u16> {
    let (side, lines) = (i32::from(side.max(1)), i32::from(lines));
    let [start, end] = [start, start + i32::from(length)].map(|at| at.clamp(0, side) * lines);
    if start == end { 0..0 } else { (start / side) as u16..((end + side - 1) / side) as u16 }
}

/// From the middle of a pixel of the grid to a place on the root window, in 16.16 fixed point.
fn slanted_grid(area: Rectangle) -> render::Transform {
    let (columns, rows) = (i32::from(COLUMNS), i32::from(ROWS));
    // The distance between two picks along each axis, if all lay in one line.
    let [across, down] = [area.width, area.height].map(|side| i32::from(side) * ((1 << 16) / PICKS as i32));
    render::Transform {
        matrix11: across * rows,
        matrix12: across,
        matrix13: (i32::from(area.x) << 16) - across * rows / 2,
        matrix21: down,
        matrix22: down * columns,
        matrix23: (i32::from(area.y) << 16) - down * columns / 2,
        matrix31: 0,
        matrix32: 0,
        matrix33: 1 << 16,
    }
}
