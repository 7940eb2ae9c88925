//! A dmabuf for the compositor to draw whole frames into, of which only the picks leave the GPU.
//!
//! The driver is loaded at the first such frame. Whatever fails, shared memory takes over.

mod egl;
mod picker;

use std::fs::File;
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::fs::FileExt;

use anyhow::{Context, Result, anyhow, ensure};
use drm::node::{DrmNode, NodeType};
use gbm::{BufferObject, BufferObjectFlags, Format, Modifier};
use optics::picture::Picks;
use wayland_client::{Proxy, QueueHandle};

use self::egl::{Egl, Plane};
use self::picker::Picker;
use super::protocols::*;
use crate::desktop::CaptureMethod;
use crate::desktop::wayland::client::Client;

/// An entry of the compositor's table: a format, padding and a modifier. Its indices have 16 bits.
const TABLE_ENTRY: usize = 16;
const LARGEST_TABLE: usize = TABLE_ENTRY << 16;

pub(super) fn can_read(&fourcc: &u32) -> bool {
    use Format::*;
    let known = [Xrgb8888, Argb8888, Xbgr8888, Abgr8888, Xrgb2101010, Argb2101010, Xbgr2101010, Abgr2101010];
    known.iter().any(|&format| format as u32 == fourcc)
}

/// Its fields are dropped in this order, each before what it was made from.
#[derive(Default)]
pub(super) struct GpuRoute {
    target: Option<Target>,
    driver: Option<Driver>,
    /// `None` once the route is known to be of no use.
    dmabufs: Option<ZwpLinuxDmabufV1>,
    /// The GPU that the compositor draws with, so one that is awake.
    device: Option<u64>,
    /// The formats that it takes, each with a modifier.
    table: Vec<(u32, u64)>,
    accepts_software: bool,
    /// Whether the last frame that reached it was picked.
    has_worked: bool,
}

struct Driver {
    picker: Picker,
    egl: Egl,
    allocator: gbm::Device<File>,
}

struct Target {
    size: [u32; 2],
    fourcc: u32,
    image: khronos_egl::Image,
    _memory: BufferObject<()>,
    request: ZwpLinuxBufferParamsV1,
    /// Once the compositor has accepted it.
    buffer: Option<WlBuffer>,
}

impl GpuRoute {
    pub fn new(client: &Client, method: CaptureMethod, queue: &QueueHandle<impl Listens>) -> Self {
        // Version 4 names the device.
        let dmabufs = (method != CaptureMethod::Whole).then(|| client.bind::<ZwpLinuxDmabufV1, _>(4, queue)).flatten();
        let dmabufs = dmabufs.filter(|dmabufs| dmabufs.version() == 4);
        dmabufs.iter().for_each(|dmabufs| drop(dmabufs.get_default_feedback(queue, ())));
        Self { dmabufs, accepts_software: method == CaptureMethod::Gpu, ..Self::default() }
    }

    /// Whether a frame that fails may be its fault. Once it has worked, a change of mode is likelier.
    pub fn is_suspect(&self) -> bool {
        !self.has_worked && self.target.as_ref().is_some_and(|target| target.buffer.is_some())
    }

    /// Nothing the first time, as the compositor has yet to accept the buffer.
    pub fn buffer(&mut self, size: [u32; 2], fourcc: u32, queue: &QueueHandle<impl Listens>) -> Option<WlBuffer> {
        if self.target.as_ref().is_none_or(|target| (target.size, target.fourcc) != (size, fourcc)) {
            self.free();
            let (dmabufs, device) = self.dmabufs.clone().zip(self.device)?;
            match self.allocate(&dmabufs, device, size, fourcc, queue) {
                Ok(target) => self.target = Some(target),
                Err(error) => self.give_up(&error),
            }
        }
        self.target.as_ref()?.buffer.clone()
    }

    pub fn pick(&mut self) -> Result<Picks> {
        let (driver, target) = self.driver.as_mut().zip(self.target.as_ref()).context("the dmabuf has gone")?;
        let picks = driver.picker.pick(target.size, || driver.egl.attach(&target.image));
        self.has_worked = picks.is_ok();
        picks
    }

    pub fn free(&mut self) {
        if let Some(target) = self.target.take() {
            target.buffer.iter().for_each(WlBuffer::destroy);
            target.request.destroy();
            self.driver.iter().for_each(|driver| driver.egl.release(&target.image));
        }
    }

    pub fn give_up(&mut self, reason: &anyhow::Error) {
        tracing::info!("frames go through shared memory, not the GPU: {reason:#}");
        self.free();
        self.driver = None;
        self.dmabufs = None;
    }

    fn allocate(
        &mut self,
        dmabufs: &ZwpLinuxDmabufV1,
        device: u64,
        size @ [width, height]: [u32; 2],
        fourcc: u32,
        queue: &QueueHandle<impl Listens>,
    ) -> Result<Target> {
        let driver = match &mut self.driver {
            Some(driver) => driver,
            none => none.insert(Driver::load(device, self.accepts_software)?),
        };
        let modifiers = self.table.iter().filter(|(format, _)| *format == fourcc).map(|&(_, modifier)| modifier.into());
        let explicit: Vec<Modifier> = modifiers.filter(|&modifier| modifier != Modifier::Invalid).collect();
        let (format, usage, allocator) = (fourcc.try_into()?, BufferObjectFlags::RENDERING, &driver.allocator);
        let memory = allocator.create_buffer_object_with_modifiers2(width, height, format, explicit.into_iter(), usage);
        let (modifier, memory) = match memory {
            Ok(memory) => (memory.modifier(), memory),
            Err(_) => (Modifier::Invalid, allocator.create_buffer_object(width, height, format, usage)?),
        };
        let plane = |index: i32| {
            Ok(Plane {
                fd: memory.fd_for_plane(index)?,
                offset: memory.offset(index),
                stride: memory.stride_for_plane(index),
            })
        };
        let planes = (0..memory.plane_count().cast_signed()).map(plane).collect::<Result<Vec<_>>>()?;
        let image = driver.egl.import(size, fourcc, modifier, &planes)?;

        let (request, modifier) = (dmabufs.create_params(queue, ()), u64::from(modifier));
        for (index, Plane { fd, offset, stride }) in (0..).zip(planes) {
            request.add(fd.as_fd(), index, offset, stride, (modifier >> 32) as u32, modifier as u32);
        }
        // A refusal of `create_immed` would cost the connection.
        request.create(width.cast_signed(), height.cast_signed(), fourcc, params::Flags::empty());
        Ok(Target { size, fourcc, image, _memory: memory, request, buffer: None })
    }
}

impl Driver {
    fn load(device: u64, accepts_software: bool) -> Result<Self> {
        let node = DrmNode::from_dev_id(device).context("the compositor's GPU is no DRM device")?;
        let path = node.dev_path_with_type(NodeType::Render).or_else(|| node.dev_path().filter(|_| accepts_software));
        let path = path.context("the compositor's GPU has no render node")?;
        let file = File::options().read(true).write(true).open(&path);
        let allocator = gbm::Device::new(file.with_context(|| format!("cannot open {}", path.display()))?)?;
        let egl = Egl::on(&allocator)?;
        let picker = Picker::new(egl.functions())?;
        let renderer = picker.renderer();
        // Drawing on the processor costs more than reading the picks from memory.
        ensure!(
            accepts_software || !["llvmpipe", "softpipe"].iter().any(|name| renderer.contains(name)),
            "it is {renderer}"
        );
        tracing::info!("picking pixels on {renderer}");
        Ok(Self { picker, egl, allocator })
    }
}

fn read_table(fd: OwnedFd, size: usize) -> std::io::Result<Vec<(u32, u64)>> {
    let mut bytes = vec![0; size.min(LARGEST_TABLE)];
    File::from(fd).read_exact_at(&mut bytes, 0)?;
    let entry = |entry: &[u8]| (bytemuck::pod_read_unaligned(&entry[..4]), bytemuck::pod_read_unaligned(&entry[8..]));
    Ok(bytes.chunks_exact(TABLE_ENTRY).map(entry).filter(|(fourcc, _)| can_read(fourcc)).collect())
}

/// The compositor's events.
impl GpuRoute {
    pub fn hear_feedback(&mut self, sender: &ZwpLinuxDmabufFeedbackV1, event: feedback::Event) {
        match event {
            feedback::Event::MainDevice { device } => self.device = device.try_into().ok().map(u64::from_ne_bytes),
            feedback::Event::FormatTable { fd, size } => self.table = read_table(fd, size as usize).unwrap_or_default(),
            feedback::Event::Done => sender.destroy(),
            _ => {}
        }
    }

    pub fn hear_creation(&mut self, sender: &ZwpLinuxBufferParamsV1, event: params::Event) {
        match (event, self.target.as_mut().filter(|target| target.request == *sender)) {
            (params::Event::Created { buffer }, Some(target)) => target.buffer = Some(buffer),
            (params::Event::Created { buffer }, None) => buffer.destroy(),
            (params::Event::Failed, Some(_)) => self.give_up(&anyhow!("the compositor refuses the dmabuf")),
            _ => {}
        }
    }
}
