"""Runs a screen shader in a GLES 3 context as Hyprland's src/render/OpenGL.cpp does.

Hyprland links the file, unchanged, with a `#version 300 es` vertex shader that hands on `v_texcoord`. It binds the
composed screen, top row first and with no use for its alpha, to `tex`, turns blending off, and draws one quad.
"""

import ctypes
from ctypes import byref, c_char_p, c_int, c_uint, c_void_p

import numpy as np

VERTEX_SHADER = """#version 300 es
out vec2 v_texcoord;
void main() {
    v_texcoord = vec2(gl_VertexID % 2, gl_VertexID / 2);
    gl_Position = vec4(2.0 * v_texcoord - 1.0, 0.0, 1.0);
}
"""

EGL_PLATFORM_SURFACELESS, EGL_CONTEXT_MAJOR_VERSION, EGL_NONE = 0x31DD, 0x3098, 0x3038
FRAGMENT, VERTEX, LINK_STATUS = 0x8B30, 0x8B31, 0x8B82
TEXTURE_2D, MIN_FILTER, LINEAR, RGBA, UNSIGNED_BYTE = 0x0DE1, 0x2801, 0x2601, 0x1908, 0x1401
FRAMEBUFFER, COLOR_ATTACHMENT, TRIANGLE_STRIP = 0x8D40, 0x8CE0, 5


class Gles:
    def __init__(self) -> None:
        egl = ctypes.CDLL("libEGL.so.1")
        egl.eglGetPlatformDisplay.restype = egl.eglCreateContext.restype = c_void_p
        display = c_void_p(egl.eglGetPlatformDisplay(EGL_PLATFORM_SURFACELESS, None, None))
        egl.eglInitialize(display, None, None)
        context = egl.eglCreateContext(display, None, None, (c_int * 3)(EGL_CONTEXT_MAJOR_VERSION, 3, EGL_NONE))
        if not context or not egl.eglMakeCurrent(display, None, None, c_void_p(context)):
            raise RuntimeError(f"no GLES 3 context: EGL error {egl.eglGetError():#x}")
        self.gl = ctypes.CDLL("libGLESv2.so.2")

    def draw(self, shader: str, picture: np.ndarray) -> np.ndarray:
        gl, (height, width, _) = self.gl, picture.shape
        pixels = np.dstack([picture, np.zeros((height, width), np.uint8)])
        framebuffer = c_uint()
        gl.glGenFramebuffers(1, byref(framebuffer))
        gl.glBindFramebuffer(FRAMEBUFFER, framebuffer)
        gl.glFramebufferTexture2D(FRAMEBUFFER, COLOR_ATTACHMENT, TEXTURE_2D, self._bind_texture(pixels * 0), 0)
        self._bind_texture(pixels)
        program = self._link(shader)
        gl.glUseProgram(program)
        gl.glUniform1i(gl.glGetUniformLocation(program, b"tex"), 0)
        gl.glViewport(0, 0, width, height)
        gl.glDrawArrays(TRIANGLE_STRIP, 0, 4)
        gl.glReadPixels(0, 0, width, height, RGBA, UNSIGNED_BYTE, c_void_p(pixels.ctypes.data))
        if error := gl.glGetError():
            raise RuntimeError(f"GL error {error:#x}")
        return pixels[..., :3]

    def _bind_texture(self, pixels: np.ndarray) -> c_uint:
        gl, texture, (height, width, _) = self.gl, c_uint(), pixels.shape
        gl.glGenTextures(1, byref(texture))
        gl.glBindTexture(TEXTURE_2D, texture)
        gl.glTexParameteri(TEXTURE_2D, MIN_FILTER, LINEAR)
        gl.glTexImage2D(TEXTURE_2D, 0, RGBA, width, height, 0, RGBA, UNSIGNED_BYTE, pixels.tobytes())
        return texture

    def _link(self, fragment_shader: str) -> int:
        gl, log, linked = self.gl, ctypes.create_string_buffer(4096), c_int()
        program = gl.glCreateProgram()
        for kind, source in [(VERTEX, VERTEX_SHADER), (FRAGMENT, fragment_shader)]:
            shader = gl.glCreateShader(kind)
            gl.glShaderSource(shader, 1, byref(c_char_p(source.encode())), None)
            gl.glCompileShader(shader)
            gl.glGetShaderInfoLog(shader, len(log), None, log)
            gl.glAttachShader(program, shader)
        gl.glLinkProgram(program)
        gl.glGetProgramiv(program, LINK_STATUS, byref(linked))
        if not linked.value:
            raise RuntimeError(f"the shader does not link: {log.value.decode()}")
        return program
