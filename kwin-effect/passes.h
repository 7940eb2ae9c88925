// The effect's work on the GPU. KWin's OpenGL context must be current for all of it, the destructors too.

#pragma once

#include "compat.h"
#include "orders.h"

#include <opengl/glframebuffer.h>
#include <opengl/glshader.h>
#include <opengl/gltexture.h>
#include <opengl/glvertexbuffer.h>

#include <chrono>

namespace nitsd
{

/// A texture that can be painted into.
struct Canvas
{
    /// Null if the GPU cannot make it.
    static std::unique_ptr<Canvas> create(GLenum format, const QSize &size);
    /// Each of its pixels stands where the target's does.
    static std::unique_ptr<Canvas> like(const KWin::RenderTarget &target);
    [[nodiscard]] bool fits(const KWin::RenderTarget &target) const;

    std::unique_ptr<KWin::GLTexture> texture;
    std::unique_ptr<KWin::GLFramebuffer> framebuffer;
};

/// What KWin hands to an effect's paintScreen.
struct Paint
{
    const KWin::RenderTarget &target;
    const KWin::RenderViewport &viewport;
    int mask;
    const Region &region;
    Screen *screen;
};

class Passes
{
public:
    /// Null before OpenGL 3.1 and OpenGL ES 3.0.
    static std::unique_ptr<Passes> create();

    void setLut(const Lut &lut);
    /// Has KWin paint into the canvas, all of it unless it `isCurrent`, and draws the damage on through the LUT.
    bool paintThroughLut(const Canvas &canvas, bool isCurrent, const Paint &paint);
    /// Single pixels from all over the scene, as red, green, blue and a spare byte.
    QByteArray pick(const Canvas &scene);
    /// What the passes have taken of KWin's time since the last call.
    std::chrono::microseconds takeTimeSpent();

private:
    /// Draws these parts of the scene through the LUT, into the current framebuffer.
    void drawThroughLut(const Canvas &scene, const Region &scissor);

    KWin::GLVertexBuffer m_cover{KWin::GLVertexBuffer::Static};
    std::unique_ptr<KWin::GLShader> m_lutShader;
    std::unique_ptr<KWin::GLShader> m_pickShader;
    std::unique_ptr<KWin::GLTexture> m_lut;
    std::unique_ptr<Canvas> m_picks;
    std::chrono::nanoseconds m_spent{};
};

} // namespace nitsd
