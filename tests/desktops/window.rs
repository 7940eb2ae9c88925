//! A Wayland window onto a tall sheet of pixels, which reports just the damage that it is told to.
//!
//! It fills the screen by being tiled alone. Headless sway would scan a full-screen one out, even from shared memory.

use std::fs::File;
use std::os::fd::AsFd;
use std::os::unix::net::UnixStream;
use std::path::Path;

use memmap2::MmapMut;
use wayland_client::globals::{GlobalListContents, registry_queue_init};
use wayland_client::protocol::wl_buffer::WlBuffer;
use wayland_client::protocol::wl_compositor::WlCompositor;
use wayland_client::protocol::wl_registry::{self, WlRegistry};
use wayland_client::protocol::wl_shm::{Format, WlShm};
use wayland_client::protocol::wl_shm_pool::WlShmPool;
use wayland_client::protocol::wl_surface::WlSurface;
use wayland_client::{Connection, Dispatch, EventQueue, QueueHandle, delegate_noop};
use wayland_protocols::xdg::shell::client::xdg_surface::{self, XdgSurface};
use wayland_protocols::xdg::shell::client::xdg_toplevel::{self, XdgToplevel};
use wayland_protocols::xdg::shell::client::xdg_wm_base::XdgWmBase;

/// What the compositor asks for.
#[derive(Default)]
struct Size([usize; 2]);

pub struct Window {
    pub width: usize,
    pub height: usize,
    sheet: MmapMut,
    pool: WlShmPool,
    /// With the sheet's row that is at its top.
    buffer: Option<(usize, WlBuffer)>,
    surface: WlSurface,
    queue: EventQueue<Size>,
}

impl Window {
    /// The sheet is black, and this many screens tall.
    pub fn open(socket: &Path, screens: usize) -> Self {
        Self::of_app("test", socket, screens)
    }

    pub fn of_app(id: &str, socket: &Path, screens: usize) -> Self {
        let connection = Connection::from_socket(UnixStream::connect(socket).unwrap()).unwrap();
        let (globals, mut queue) = registry_queue_init::<Size>(&connection).unwrap();
        let handle = &queue.handle();
        let surface = globals.bind::<WlCompositor, _, _>(handle, 1..=1, ()).unwrap().create_surface(handle, ());
        let shell: XdgWmBase = globals.bind(handle, 1..=1, ()).unwrap();
        shell.get_xdg_surface(&surface, handle, ()).get_toplevel(handle, ()).set_app_id(id.into());
        surface.commit();
        let (shm, mut size): (WlShm, _) = (globals.bind(handle, 1..=1, ()).unwrap(), Size::default());
        let pool_of = |length: usize| {
            let file = File::from(rustix::fs::memfd_create("sheet", rustix::fs::MemfdFlags::CLOEXEC).unwrap());
            file.set_len(length as u64).unwrap();
            (shm.create_pool(file.as_fd(), length as i32, handle, ()), file)
        };
        // sway says how large the window is only once it has shown something.
        queue.roundtrip(&mut size).unwrap();
        queue.roundtrip(&mut size).unwrap();
        surface.attach(Some(&pool_of(4).0.create_buffer(0, 1, 1, 4, Format::Xrgb8888, handle, ())), 0, 0);
        surface.commit();
        while size.0.contains(&0) {
            queue.blocking_dispatch(&mut size).unwrap();
        }
        let [width, height] = size.0;
        let (pool, file) = pool_of(4 * width * height * screens);
        // SAFETY: nothing shrinks the file, and the compositor only reads it.
        let sheet = unsafe { MmapMut::map_mut(&file) }.unwrap();
        Self { width, height, sheet, pool, buffer: None, surface, queue }
    }

    /// Paints a box of the sheet, given as left, top, width and height, in XRGB.
    pub fn paint(&mut self, [left, top, width, height]: [usize; 4], colour: impl Fn(usize, usize) -> u32) {
        let pixels: &mut [u32] = bytemuck::cast_slice_mut(&mut self.sheet);
        for (x, y) in (top..top + height).flat_map(|y| (left..left + width).map(move |x| (x, y))) {
            pixels[y * self.width + x] = colour(x, y);
        }
    }

    pub fn whole(&self) -> [usize; 4] {
        [0, 0, self.width, self.height]
    }

    /// Shows the sheet from this row down.
    pub fn show(&mut self, row: usize, damage: &[[usize; 4]]) {
        let old = self.buffer.take_if(|(shown, _)| *shown != row);
        let [offset, width, height] = [4 * row * self.width, self.width, self.height].map(|number| number as i32);
        let create =
            || self.pool.create_buffer(offset, width, height, 4 * width, Format::Xrgb8888, &self.queue.handle(), ());
        self.surface.attach(Some(&self.buffer.get_or_insert_with(|| (row, create())).1), 0, 0);
        for [left, top, width, height] in damage.iter().map(|area| area.map(|number| number as i32)) {
            self.surface.damage(left, top, width, height);
        }
        self.surface.commit();
        old.iter().for_each(|(_, buffer)| buffer.destroy());
        self.queue.roundtrip(&mut Size::default()).unwrap();
    }
}

impl Dispatch<XdgToplevel, ()> for Size {
    fn event(
        size: &mut Self,
        _: &XdgToplevel,
        event: xdg_toplevel::Event,
        _: &(),
        _: &Connection,
        _: &QueueHandle<Self>,
    ) {
        if let xdg_toplevel::Event::Configure { width, height, .. } = event {
            size.0 = [width as usize, height as usize];
        }
    }
}

impl Dispatch<XdgSurface, ()> for Size {
    fn event(
        _: &mut Self,
        surface: &XdgSurface,
        event: xdg_surface::Event,
        _: &(),
        _: &Connection,
        _: &QueueHandle<Self>,
    ) {
        if let xdg_surface::Event::Configure { serial } = event {
            surface.ack_configure(serial);
        }
    }
}

impl Dispatch<WlRegistry, GlobalListContents> for Size {
    fn event(
        _: &mut Self,
        _: &WlRegistry,
        _: wl_registry::Event,
        _: &GlobalListContents,
        _: &Connection,
        _: &QueueHandle<Self>,
    ) {
    }
}

delegate_noop!(Size: ignore WlCompositor);
delegate_noop!(Size: ignore WlSurface);
delegate_noop!(Size: ignore WlShm);
delegate_noop!(Size: ignore WlShmPool);
delegate_noop!(Size: ignore WlBuffer);
delegate_noop!(Size: ignore XdgWmBase);
