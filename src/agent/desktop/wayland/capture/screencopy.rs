//! wlr-screencopy: only what has changed where the compositor can tell, and otherwise whole frames.
//!
//! On wlroots a request for any region waits for damage anywhere, and says where that was. So the region asked for is
//! the one that changed last, which is usually the one that changes next.

use anyhow::{Context, Result, bail};
use optics::picture::{Analysis, Histogram, Picks, RowScan};
use wayland_client::protocol::wl_output::{Transform, WlOutput};
use wayland_client::{Proxy, QueueHandle, WEnum};
use wayland_protocols_wlr::screencopy::v1::client::zwlr_screencopy_frame_v1::{Event, Flags};

use super::buffers::{Buffers, NO_FORMAT, ShmOffer};
use super::geometry::{Geometry, Rectangle, Region};
use super::gpu;
use super::protocols::*;
use crate::desktop::wayland::client::Client;

/// Pixels that are read around a change, so that the next few letters fall within the same box.
const MARGIN: [u32; 2] = [128, 16];
/// So small that damage which is reported for the whole screen cannot lie within it.
const PROBE: Rectangle = Rectangle { start: [0, 0], end: [1, 1] };

/// How far the damage that comes with a region reaches.
#[derive(Clone, Copy, PartialEq)]
enum Reach {
    /// The report that comes with `PROBE` tells.
    Unknown,
    Screen,
    /// Or regions are not to be used.
    Region,
}

#[derive(Clone, Copy, PartialEq)]
enum Part {
    Whole,
    Box(Region),
    Rows,
}

/// The frames of one request, which are all filled at the same repaint.
struct Reading {
    output: WlOutput,
    part: Part,
    /// Whether the first frame waits for damage.
    waits: bool,
    frames: Vec<ZwlrScreencopyFrameV1>,
    offer: Option<ShmOffer>,
    fourcc: Option<u32>,
    damage: Option<Rectangle>,
}

impl Drop for Reading {
    fn drop(&mut self) {
        self.frames.iter().for_each(ZwlrScreencopyFrameV1::destroy);
    }
}

pub(super) struct Screencopy {
    copier: ZwlrScreencopyManagerV1,
    layouts: Option<ZxdgOutputManagerV1>,
    layout: Option<ZxdgOutputV1>,
    logical_size: Option<[u32; 2]>,
    transform: Transform,
    reach: Reach,
    /// Of the last whole frame and the boxes since. After rows they are out of date.
    picks: Option<Picks>,
    changed_last: Rectangle,
    scan: RowScan,
    reading: Option<Reading>,
}

impl Screencopy {
    pub fn bind(client: &Client, may_read_parts: bool, queue: &QueueHandle<impl Listens>) -> Option<Self> {
        // Waiting for damage came with version 2.
        let copier = client.bind(3, queue).filter(|copier: &ZwlrScreencopyManagerV1| copier.version() >= 2)?;
        tracing::debug!("frames come through wlr-screencopy");
        let layouts = may_read_parts.then(|| client.bind(2, queue)).flatten();
        Some(Self {
            copier,
            reach: if layouts.is_some() { Reach::Unknown } else { Reach::Region },
            layouts,
            layout: None,
            logical_size: None,
            transform: Transform::Normal,
            picks: None,
            changed_last: PROBE,
            scan: RowScan::default(),
            reading: None,
        })
    }

    pub fn reads_parts(&self) -> bool {
        self.reach == Reach::Screen
    }

    pub fn ask(&mut self, output: &WlOutput, transform: Transform, waits: bool, queue: &QueueHandle<impl Listens>) {
        if self.reading.is_some() {
            return;
        }
        if self.layout.is_none() {
            self.layout = self.layouts.as_ref().map(|layouts| layouts.get_xdg_output(output, queue, ()));
        }
        self.transform = transform;
        let part = match self.geometry().filter(|_| waits && self.reach != Reach::Region) {
            Some(geometry) if self.reach == Reach::Unknown => Part::Box(geometry.covering(PROBE)),
            Some(_) if self.scan.suffices() => Part::Rows,
            Some(geometry) => Part::Box(geometry.covering(self.changed_last.padded(MARGIN))),
            None => Part::Whole,
        };
        self.read(output.clone(), part, waits, queue);
    }

    pub fn cancel(&mut self) {
        self.reading = None;
    }

    pub fn forget(&mut self) {
        self.layout.take().iter().for_each(ZxdgOutputV1::destroy);
        self.logical_size = Default::default();
        self.picks = Default::default();
        self.scan = Default::default();
    }

    fn geometry(&self) -> Option<Geometry> {
        Geometry::new(self.picks.as_ref()?.size(), self.logical_size?, self.transform)
    }

    fn read(&mut self, output: WlOutput, part: Part, waits: bool, queue: &QueueHandle<impl Listens>) {
        let ask_for = |region: Region| {
            let [[x, y], [width, height]] =
                [region.logical.start, region.logical.size()].map(|pair| pair.map(u32::cast_signed));
            self.copier.capture_output_region(0, &output, x, y, width, height, queue, ())
        };
        let frames = match (part, self.geometry()) {
            (Part::Box(region), _) => vec![ask_for(region)],
            (Part::Rows, Some(geometry)) => {
                self.scan.rows(geometry.frame[1]).map(|row| ask_for(geometry.row(row))).collect()
            }
            _ => vec![self.copier.capture_output(0, &output, queue, ())],
        };
        self.reading = Some(Reading { output, part, waits, frames, offer: None, fourcc: None, damage: None });
    }

    /// What was read, if anything, cannot be relied on.
    fn start_over(&mut self, queue: &QueueHandle<impl Listens>) {
        self.scan = RowScan::default();
        if let Some(reading) = self.reading.take() {
            self.read(reading.output.clone(), Part::Whole, false, queue);
        }
    }

    pub fn hear_logical_size(&mut self, size: [u32; 2], queue: &QueueHandle<impl Listens>) {
        if self.logical_size.replace(size).is_some_and(|before| before != size) {
            self.picks = None;
            self.start_over(queue);
        }
    }

    pub fn hear(
        &mut self,
        frame: &ZwlrScreencopyFrameV1,
        event: Event,
        buffers: &mut Buffers,
        analysis: &mut Analysis,
        queue: &QueueHandle<impl Listens>,
    ) -> Result<Option<Histogram>> {
        let Some(reading) = &mut self.reading else { return Ok(None) };
        let Some(index) = reading.frames.iter().position(|ours| ours == frame) else { return Ok(None) };
        match event {
            Event::Buffer { format, width, height, stride } => {
                let offer = ShmOffer::new(format, [width, height], Some(stride)).context(NO_FORMAT)?;
                let is_as_asked = match reading.part {
                    Part::Whole => true,
                    Part::Box(region) => {
                        (0..2).all(|axis| [width, height][axis].abs_diff(region.pixels.size()[axis]) <= 2)
                    }
                    Part::Rows => reading.offer.is_none_or(|first| first == offer),
                };
                reading.offer = Some(offer);
                if !is_as_asked {
                    self.start_over(queue);
                } else if frame.version() < 3 {
                    self.copy(index, buffers, queue)?;
                }
            }
            Event::LinuxDmabuf { format, .. } => reading.fourcc = Some(format).filter(gpu::can_read),
            Event::BufferDone => self.copy(index, buffers, queue)?,
            // A region of a frame that is upside down is not where the picks are.
            Event::Flags { flags: WEnum::Value(flags) } if flags.contains(Flags::YInvert) => {
                self.reach = Reach::Region;
                if reading.part != Part::Whole {
                    self.start_over(queue);
                }
            }
            Event::Damage { x, y, width, height } => {
                let damage = Rectangle::new([x, y], [width, height]);
                reading.damage = Some(reading.damage.map_or(damage, |earlier| earlier.around(damage)));
            }
            Event::Ready { .. } if index + 1 == reading.frames.len() => return self.finish(buffers, analysis, queue),
            Event::Failed if reading.part == Part::Whole => bail!(REFUSED),
            // The mode has changed, and the region is off the screen.
            Event::Failed => self.start_over(queue),
            _ => {}
        }
        Ok(None)
    }

    fn copy(&self, index: usize, buffers: &mut Buffers, queue: &QueueHandle<impl Listens>) -> Result<()> {
        let Some(reading) = &self.reading else { return Ok(()) };
        let offer = reading.offer.context(NO_FORMAT)?;
        let buffer = match reading.part {
            Part::Whole => {
                buffers.for_whole_frame(offer, reading.fourcc.filter(|_| self.reach == Reach::Region), queue)
            }
            _ => buffers.for_part(offer, index, reading.frames.len(), queue),
        }?;
        // The other rows do not wait, so if they come with no damage, the film has stopped.
        if reading.waits && index == 0 {
            reading.frames[index].copy_with_damage(&buffer);
        } else {
            reading.frames[index].copy(&buffer);
        }
        Ok(())
    }

    /// Gives the sample, or asks for what it still lacks.
    fn finish(
        &mut self,
        buffers: &mut Buffers,
        analysis: &mut Analysis,
        queue: &QueueHandle<impl Listens>,
    ) -> Result<Option<Histogram>> {
        let Some(&Reading { part, waits, offer: Some(offer), damage, .. }) = self.reading.as_ref() else {
            bail!(REFUSED)
        };
        let geometry = self.geometry();
        if let (Reach::Unknown, Part::Box(_), Some(damage)) = (self.reach, part, damage) {
            let is_within = Rectangle::new([0, 0], [offer.layout.width, offer.layout.height]).contains(damage);
            self.reach = if is_within { Reach::Region } else { Reach::Screen };
        }
        self.changed_last = damage.unwrap_or(self.changed_last);
        let screen = Rectangle::new([0, 0], geometry.map_or([0, 0], |geometry| geometry.frame));
        let is_busy = self.reads_parts() && 2 * self.changed_last.area() > screen.area();
        let is_trusted = self.reads_parts() && screen.contains(self.changed_last) && (!waits || damage.is_some());

        let histogram = match (part, geometry, &mut self.picks) {
            (Part::Whole, ..) => Some(analysis.of(self.picks.insert(buffers.pick_whole_frame()?))),
            (Part::Box(region), Some(geometry), Some(picks)) if is_trusted => {
                let has_changed = picks.refresh(&buffers.parts(offer, 1)?, region.pixels.start);
                if waits && !region.logical.contains(geometry.covering(self.changed_last).logical) {
                    let output = self.reading.take().context(REFUSED)?.output.clone();
                    self.read(output, Part::Box(geometry.covering(self.changed_last.padded(MARGIN))), false, queue);
                    return Ok(None);
                }
                Some(analysis.latest().filter(|_| waits && !has_changed).unwrap_or_else(|| analysis.of(picks)))
            }
            (Part::Rows, ..) if is_trusted && is_busy => self.scan.histogram_of(&buffers.parts(offer, RowScan::ROWS)?),
            _ => None,
        };
        match &histogram {
            Some(histogram) => {
                self.scan.observe(is_busy, histogram);
                self.reading = None;
            }
            None => self.start_over(queue),
        }
        Ok(histogram)
    }
}
