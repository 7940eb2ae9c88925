//! Draws the picks of a texture side by side, and reads those back: 128 KB, whatever the screen.

use anyhow::{Error, Result, ensure};
use glow::{HasContext, PixelPackData, PixelUnpackData};
use optics::picture::{Frame, PICKS, Picks, PixelFormat, pick_positions};

const COLUMNS: i32 = 256;
const ROWS: i32 = PICKS as i32 / COLUMNS;

/// One triangle that covers the target.
const VERTEX_SHADER: &str = "#version 300 es
void main() {
    gl_Position = vec4(gl_VertexID == 1 ? 3.0 : -1.0, gl_VertexID == 2 ? 3.0 : -1.0, 0.0, 1.0);
}";

/// `texelFetch` never averages.
const FRAGMENT_SHADER: &str = "#version 300 es
precision highp float;
precision highp int;
uniform highp sampler2D screen;
uniform highp usampler2D positions;
out vec4 pick;
void main() {
    pick = texelFetch(screen, ivec2(texelFetch(positions, ivec2(gl_FragCoord.xy), 0).xy), 0);
}";

/// It is the only user of its context, which must be current, so what it binds stays bound.
pub(super) struct Picker {
    gl: glow::Context,
    /// The size of screen that the positions on the GPU are for.
    size: [u32; 2],
}

impl Picker {
    pub fn new(gl: glow::Context) -> Result<Self> {
        // SAFETY: the context is current, and these calls take only its own objects.
        unsafe {
            let program = gl.create_program().map_err(Error::msg)?;
            for (stage, source) in [(glow::VERTEX_SHADER, VERTEX_SHADER), (glow::FRAGMENT_SHADER, FRAGMENT_SHADER)] {
                let shader = gl.create_shader(stage).map_err(Error::msg)?;
                gl.shader_source(shader, source);
                gl.compile_shader(shader);
                gl.attach_shader(program, shader);
            }
            gl.link_program(program);
            ensure!(gl.get_program_link_status(program), "the shader fails: {}", gl.get_program_info_log(program));
            gl.use_program(Some(program));
            gl.uniform_1_i32(gl.get_uniform_location(program, "positions").as_ref(), 1);

            let target = gl.create_renderbuffer().map_err(Error::msg)?;
            gl.bind_renderbuffer(glow::RENDERBUFFER, Some(target));
            gl.renderbuffer_storage(glow::RENDERBUFFER, glow::RGBA8, COLUMNS, ROWS);
            gl.bind_framebuffer(glow::FRAMEBUFFER, Some(gl.create_framebuffer().map_err(Error::msg)?));
            gl.framebuffer_renderbuffer(glow::FRAMEBUFFER, glow::COLOR_ATTACHMENT0, glow::RENDERBUFFER, Some(target));
            gl.viewport(0, 0, COLUMNS, ROWS);
            gl.disable(glow::DITHER);
        }
        let picker = Self { gl, size: [0, 0] };
        picker.bind_new_texture(glow::TEXTURE1)?;
        Ok(picker)
    }

    pub fn renderer(&self) -> String {
        // SAFETY: the context is current.
        unsafe { self.gl.get_parameter_string(glow::RENDERER) }
    }

    /// `fill` gives the bound texture its picture, which has this size.
    pub fn pick(&mut self, size: [u32; 2], fill: impl FnOnce()) -> Result<Picks> {
        if std::mem::replace(&mut self.size, size) != size {
            self.upload_positions();
        }
        // A texture of its own each time, as one that stayed would keep the picture from being freed.
        let screen = self.bind_new_texture(glow::TEXTURE0)?;
        fill();
        let mut bytes = vec![0; 4 * PICKS];
        // SAFETY: the context is current, and `bytes` has room for every pixel of the target.
        let error = unsafe {
            self.gl.draw_arrays(glow::TRIANGLES, 0, 3);
            self.gl.read_pixels(
                0,
                0,
                COLUMNS,
                ROWS,
                glow::RGBA,
                glow::UNSIGNED_BYTE,
                PixelPackData::Slice(Some(&mut bytes)),
            );
            self.gl.delete_texture(screen);
            self.gl.get_error()
        };
        ensure!(error == glow::NO_ERROR, "the GPU failed to pick pixels, with error {error:#x}");
        Ok(Picks::of(&Frame::picked(&bytes, PixelFormat::Xbgr8888)?.picked_from(size)))
    }

    fn bind_new_texture(&self, unit: u32) -> Result<glow::Texture> {
        // SAFETY: the context is current.
        unsafe {
            let texture = self.gl.create_texture().map_err(Error::msg)?;
            self.gl.active_texture(unit);
            self.gl.bind_texture(glow::TEXTURE_2D, Some(texture));
            // With the default filters it would be incomplete, and read as black.
            for filter in [glow::TEXTURE_MIN_FILTER, glow::TEXTURE_MAG_FILTER] {
                self.gl.tex_parameter_i32(glow::TEXTURE_2D, filter, glow::NEAREST as i32);
            }
            Ok(texture)
        }
    }

    fn upload_positions(&self) {
        let positions: Vec<[u32; 2]> = pick_positions(self.size[0], self.size[1]).collect();
        let (stored, data) = (glow::RG32UI as i32, PixelUnpackData::Slice(Some(bytemuck::cast_slice(&positions))));
        // SAFETY: the context is current, and there is a position for every texel.
        unsafe {
            self.gl.active_texture(glow::TEXTURE1);
            self.gl.tex_image_2d(
                glow::TEXTURE_2D,
                0,
                stored,
                COLUMNS,
                ROWS,
                0,
                glow::RG_INTEGER,
                glow::UNSIGNED_INT,
                data,
            );
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::egl::Egl;
    use super::*;

    #[test]
    fn mesa_s_software_driver_picks_the_same_pixels_as_the_processor() {
        let egl = Egl::surfaceless().unwrap();
        let (gl, mut picker) = (egl.functions(), Picker::new(egl.functions()).unwrap());
        for size @ [width, height] in [[1001, 703], [64, 40], [2880, 1800]] {
            let pixels: Vec<u32> = (0..width * height).map(|at: u32| at.wrapping_mul(2_654_435_761)).collect();
            let bytes = bytemuck::cast_slice(&pixels);
            // SAFETY: the context is current, and there are four bytes for every texel.
            let upload = || unsafe {
                let ([width, height], data) = (size.map(u32::cast_signed), PixelUnpackData::Slice(Some(bytes)));
                gl.tex_image_2d(
                    glow::TEXTURE_2D,
                    0,
                    glow::RGBA8 as i32,
                    width,
                    height,
                    0,
                    glow::RGBA,
                    glow::UNSIGNED_BYTE,
                    data,
                );
            };
            let frame = Frame::new(bytes, width as usize, height as usize, 4 * width as usize, PixelFormat::Xbgr8888);
            assert!(picker.pick(size, upload).unwrap() == Picks::of(&frame.unwrap()), "{size:?}");
        }
    }
}
