//! An OpenGL ES 3 context with no window, and dmabufs as its textures.

use std::ffi::c_void;
use std::fs::File;
use std::os::fd::{AsRawFd, OwnedFd};

use anyhow::{Context, Result, anyhow, ensure};
use gbm::{AsRaw, Modifier};
use khronos_egl::{self as egl, Attrib, Image};

// From EGL_KHR_platform_gbm, EGL_EXT_image_dma_buf_import and EGL_EXT_image_dma_buf_import_modifiers.
const PLATFORM_GBM: egl::Enum = 0x31D7;
const LINUX_DMA_BUF: egl::Enum = 0x3270;
const FOURCC: Attrib = 0x3271;
/// For each plane, the names of its descriptor, offset, stride and the low and high halves of the modifier.
const PLANE_ATTRIBUTES: [[Attrib; 5]; 4] = [
    [0x3272, 0x3273, 0x3274, 0x3443, 0x3444],
    [0x3275, 0x3276, 0x3277, 0x3445, 0x3446],
    [0x3278, 0x3279, 0x327A, 0x3447, 0x3448],
    [0x3440, 0x3441, 0x3442, 0x3449, 0x344A],
];

pub(super) struct Plane {
    pub fd: OwnedFd,
    pub offset: u32,
    pub stride: u32,
}

/// Its context is current on the thread that made it, for as long as it lives.
pub(super) struct Egl {
    /// Never unloaded, as drivers leave threads and exit handlers behind.
    library: &'static egl::DynamicInstance<egl::EGL1_5>,
    display: egl::Display,
    attach_image: extern "system" fn(u32, *mut c_void),
}

impl Egl {
    /// The device must outlive it.
    pub fn on(device: &gbm::Device<File>) -> Result<Self> {
        Self::on_platform(PLATFORM_GBM, device.as_raw().cast_mut().cast())
    }

    /// With no device, on Mesa's software driver.
    #[cfg(test)]
    pub fn surfaceless() -> Result<Self> {
        Self::on_platform(0x31DD, egl::DEFAULT_DISPLAY)
    }

    fn on_platform(platform: egl::Enum, device: egl::NativeDisplayType) -> Result<Self> {
        // SAFETY: libEGL.so.1 is the system's EGL, whose functions have the standard's signatures.
        let library = unsafe { egl::DynamicInstance::<egl::EGL1_5>::load_required() };
        let library = Box::leak(Box::new(library.map_err(|error| anyhow!("cannot load EGL 1.5: {error}"))?));
        let attach_image = library.get_proc_address("glEGLImageTargetTexture2DOES").context("EGL has no images")?;
        // SAFETY: that is its signature in GL_OES_EGL_image.
        let attach_image =
            unsafe { std::mem::transmute::<extern "system" fn(), extern "system" fn(u32, *mut c_void)>(attach_image) };
        // SAFETY: the device is of this platform, and outlives the display.
        let display = unsafe { library.get_platform_display(platform, device, &[egl::ATTRIB_NONE]) }?;
        library.initialize(display).context("cannot start EGL")?;
        let this = Self { library, display, attach_image };

        library.bind_api(egl::OPENGL_ES_API)?;
        let needs = [egl::RENDERABLE_TYPE, egl::OPENGL_ES3_BIT, egl::SURFACE_TYPE, 0, egl::NONE];
        let config = library.choose_first_config(display, &needs)?.context("the GPU has no OpenGL ES 3")?;
        let context = library.create_context(display, config, None, &[egl::CONTEXT_MAJOR_VERSION, 3, egl::NONE])?;
        library.make_current(display, None, None, Some(context)).context("cannot draw without a window")?;
        Ok(this)
    }

    /// They may be called only while this lives.
    pub fn functions(&self) -> glow::Context {
        let address =
            |name: &str| self.library.get_proc_address(name).map_or(std::ptr::null(), |found| found as *const _);
        // SAFETY: the context is current, and the addresses are its own.
        unsafe { glow::Context::from_loader_function(address) }
    }

    pub fn import(
        &self,
        [width, height]: [u32; 2],
        fourcc: u32,
        modifier: Modifier,
        planes: &[Plane],
    ) -> Result<Image> {
        ensure!(planes.len() <= PLANE_ATTRIBUTES.len(), "the dmabuf has {} planes", planes.len());
        let mut attributes = vec![egl::WIDTH as Attrib, width as Attrib, egl::HEIGHT as Attrib, height as Attrib];
        attributes.extend([FOURCC, fourcc as Attrib]);
        let bits = u64::from(modifier);
        for (plane, names) in planes.iter().zip(PLANE_ATTRIBUTES) {
            let values =
                [plane.fd.as_raw_fd().cast_unsigned(), plane.offset, plane.stride, bits as u32, (bits >> 32) as u32];
            let given = names.into_iter().zip(values).take(if modifier == Modifier::Invalid { 3 } else { 5 });
            attributes.extend(given.flat_map(|(name, value)| [name, value as Attrib]));
        }
        attributes.push(egl::ATTRIB_NONE);
        // SAFETY: a dmabuf is imported with no context and no client buffer.
        let (context, buffer) =
            unsafe { (egl::Context::from_ptr(egl::NO_CONTEXT), egl::ClientBuffer::from_ptr(std::ptr::null_mut())) };
        let image = self.library.create_image(self.display, context, LINUX_DMA_BUF, buffer, &attributes);
        image.context("EGL refuses the dmabuf")
    }

    /// Makes the image the storage of the texture that is bound.
    pub fn attach(&self, image: &Image) {
        (self.attach_image)(glow::TEXTURE_2D, image.as_ptr());
    }

    pub fn release(&self, image: &Image) {
        _ = self.library.destroy_image(self.display, *image);
    }
}

impl Drop for Egl {
    /// Frees the context and all that was made in it.
    fn drop(&mut self) {
        _ = self.library.make_current(self.display, None, None, None);
        _ = self.library.terminate(self.display);
    }
}
