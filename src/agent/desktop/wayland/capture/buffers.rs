//! What the compositor copies into: shared memory, or a dmabuf that the GPU picks from.

use std::os::fd::AsFd;
use std::time::Duration;

use anyhow::{Context, Result};
use memmap2::Mmap;
use optics::picture::{Frame, Picks, PixelFormat};
use wayland_client::protocol::wl_shm::Format;
use wayland_client::{QueueHandle, WEnum};

use super::gpu::GpuRoute;
use super::protocols::{Listens, WlBuffer, WlShm, WlShmPool};
use crate::desktop::CaptureMethod;
use crate::desktop::shm::{Layout, shared_memory};
use crate::desktop::wayland::client::Client;

pub(super) const NO_FORMAT: &str = "the compositor offers no 8- or 10-bit RGB format for capture";
/// Enough for the rows of a film, and the boxes that come up while typing.
const BUFFERS_KEPT: usize = 64;

/// A buffer in shared memory, as the compositor asks for it.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct ShmOffer {
    pub layout: Layout,
    format: Format,
}

impl ShmOffer {
    pub fn new(format: WEnum<Format>, [width, height]: [u32; 2], stride: Option<u32>) -> Option<Self> {
        let format = format.into_result().ok()?;
        let pixels = match format {
            Format::Xrgb8888 | Format::Argb8888 => PixelFormat::Xrgb8888,
            Format::Xbgr8888 | Format::Abgr8888 => PixelFormat::Xbgr8888,
            Format::Xrgb2101010 | Format::Argb2101010 => PixelFormat::Xrgb2101010,
            Format::Xbgr2101010 | Format::Abgr2101010 => PixelFormat::Xbgr2101010,
            Format::Rgb888 => PixelFormat::Rgb888,
            Format::Bgr888 => PixelFormat::Bgr888,
            _ => return None,
        };
        let packed = Layout::packed(width, height, pixels);
        Some(Self { layout: Layout { stride: stride.unwrap_or(packed.stride), ..packed }, format })
    }
}

struct Pool {
    memory: Mmap,
    pool: WlShmPool,
    /// By their offset and shape.
    buffers: Vec<((usize, ShmOffer), WlBuffer)>,
}

impl Drop for Pool {
    fn drop(&mut self) {
        self.buffers.iter().for_each(|(_, buffer)| buffer.destroy());
        self.pool.destroy();
    }
}

#[derive(Default)]
pub(super) struct Buffers {
    shm: Option<WlShm>,
    pool: Option<Pool>,
    pub gpu: GpuRoute,
    /// Where the whole frame that is on its way will be. `None` is the dmabuf.
    whole: Option<ShmOffer>,
    /// By the compositor, on the copies since the last sample.
    pub spent: Duration,
}

impl Buffers {
    pub fn new(client: &Client, method: CaptureMethod, queue: &QueueHandle<impl Listens>) -> Self {
        Self { shm: client.bind(1, queue), gpu: GpuRoute::new(client, method, queue), ..Self::default() }
    }

    pub fn free(&mut self) {
        self.pool = None;
        self.gpu.free();
    }

    /// Shared memory takes over if the frame that failed was to go to the GPU.
    pub fn blame_gpu(&mut self, error: &anyhow::Error) {
        if self.whole.is_none() && self.gpu.is_suspect() {
            self.gpu.give_up(error);
        }
    }

    /// `fourcc` is the format in which the compositor would fill a dmabuf, if one is of any use.
    pub fn for_whole_frame(
        &mut self,
        offer: ShmOffer,
        fourcc: Option<u32>,
        queue: &QueueHandle<impl Listens>,
    ) -> Result<WlBuffer> {
        let size = [offer.layout.width, offer.layout.height];
        if let Some(buffer) = fourcc.and_then(|fourcc| self.gpu.buffer(size, fourcc, queue)) {
            self.pool = None;
            self.whole = None;
            self.spent += offer.layout.copy_time();
            return Ok(buffer);
        }
        self.whole = Some(offer);
        // Older niri ends the connection over a pool that is larger than its frame.
        let length = offer.layout.length()?;
        self.pool.take_if(|pool| pool.memory.len() != length);
        self.for_part(offer, 0, 1, queue)
    }

    pub fn pick_whole_frame(&mut self) -> Result<Picks> {
        match self.whole {
            Some(offer) => Ok(Picks::of(&self.parts(offer, 1)?)),
            None => self.gpu.pick(),
        }
    }

    /// For one of `count` like parts, which lie one below the other in memory.
    pub fn for_part(
        &mut self,
        offer: ShmOffer,
        index: usize,
        count: usize,
        queue: &QueueHandle<impl Listens>,
    ) -> Result<WlBuffer> {
        self.spent += offer.layout.copy_time();
        let length = offer.layout.length()?;
        self.pool.take_if(|pool| pool.memory.len() < count * length);
        let pool = match &mut self.pool {
            Some(pool) => pool,
            none => {
                let shm = self.shm.as_ref().context("the compositor offers no shared memory")?;
                let (memory, file) = shared_memory(count * length)?;
                let pool = shm.create_pool(file.as_fd(), memory.len() as i32, queue, ());
                none.insert(Pool { memory, pool, buffers: Vec::new() })
            }
        };
        let key = (index * length, offer);
        if let Some((_, buffer)) = pool.buffers.iter().find(|(kept, _)| *kept == key) {
            return Ok(buffer.clone());
        }
        // Only before the first part, as the others' buffers are in use by then.
        if index == 0 && pool.buffers.len() >= BUFFERS_KEPT {
            pool.buffers.drain(..).for_each(|(_, buffer)| buffer.destroy());
        }
        let Layout { width, height, stride, .. } = offer.layout;
        let [width, height, stride] = [width, height, stride].map(u32::cast_signed);
        let buffer = pool.pool.create_buffer(key.0 as i32, width, height, stride, offer.format, queue, ());
        pool.buffers.push((key, buffer.clone()));
        Ok(buffer)
    }

    /// This many like parts, as one frame.
    pub fn parts(&self, offer: ShmOffer, count: usize) -> Result<Frame<'_>> {
        let memory = &self.pool.as_ref().context("the compositor sent a frame that was not asked for")?.memory;
        Ok(Layout { height: offer.layout.height * count as u32, ..offer.layout }.frame(memory)?)
    }
}
