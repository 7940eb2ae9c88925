#include "passes.h"

#include <effect/effecthandler.h>
#include <opengl/glshadermanager.h>

#include <cmath>

namespace nitsd
{
namespace
{

using namespace KWin;

constexpr QSize Picks(256, 128);
/// Enough for a 10-bit picture with no filtering, which would cost the pass more than all else.
constexpr int TexelsPerCode = 4;
constexpr int LutTexels = ((LutRows - 1) * TexelsPerCode) + 1;

constexpr const char *VertexShader = R"(#version 140
in vec4 position;
void main()
{
    gl_Position = position;
}
)";

constexpr const char *LutShader = R"(#version 140
uniform highp sampler2D scene;
uniform highp sampler2D lut;
out vec4 fragColor;
void main()
{
    vec3 colour = clamp(texelFetch(scene, ivec2(gl_FragCoord.xy), 0).rgb, 0.0, 1.0);
    ivec3 at = ivec3(colour * float(textureSize(lut, 0).x - 1) + 0.5);
    fragColor = vec4(texelFetch(lut, ivec2(at.r, 0), 0).r,
                     texelFetch(lut, ivec2(at.g, 0), 0).g,
                     texelFetch(lut, ivec2(at.b, 0), 0).b,
                     1.0);
}
)";

// Each pick is a little further down than the last, and 0.618 of the width further along, wrapping round. So every row
// and column gets its share, which no square grid can give. Scaling would average, and hide the highlights.
constexpr const char *PickShader = R"(#version 140
uniform highp sampler2D scene;
uniform vec2 picks;
out vec4 fragColor;
void main()
{
    float index = floor(gl_FragCoord.y) * picks.x + floor(gl_FragCoord.x);
    highp uint turn = uint(index) * 2654435769u;
    vec2 at = vec2(float(turn >> 16) / 65536.0, index / (picks.x * picks.y));
    fragColor = vec4(texelFetch(scene, ivec2(at * vec2(textureSize(scene, 0))), 0).rgb, 1.0);
}
)";

GLenum formatOf(const RenderTarget &target)
{
    const GLenum format = target.texture() ? target.texture()->internalFormat() : GL_RGBA8;
    const bool isDeep = format == GL_RGB10_A2 || format == GL_RGBA16F || format == GL_RGBA16;
    return isDeep ? format : GL_RGBA8;
}

} // namespace

std::unique_ptr<Canvas> Canvas::create(GLenum format, const QSize &size)
{
    auto canvas = std::make_unique<Canvas>();
    canvas->texture = size.isEmpty() ? nullptr : GLTexture::allocate(format, size);
    if (!canvas->texture) {
        return nullptr;
    }
    canvas->framebuffer = std::make_unique<GLFramebuffer>(canvas->texture.get());
    return canvas->framebuffer->valid() ? std::move(canvas) : nullptr;
}

std::unique_ptr<Canvas> Canvas::like(const RenderTarget &target)
{
    auto canvas = create(formatOf(target), target.size());
    if (canvas) {
        canvas->texture->setContentTransform(target.transform());
    }
    return canvas;
}

bool Canvas::fits(const RenderTarget &target) const
{
    return texture->size() == target.size() && texture->contentTransform() == target.transform()
        && texture->internalFormat() == formatOf(target);
}

std::unique_ptr<Passes> Passes::create()
{
    auto passes = std::make_unique<Passes>();
    passes->m_lutShader = ShaderManager::instance()->generateCustomShader({}, VertexShader, LutShader);
    passes->m_pickShader = ShaderManager::instance()->generateCustomShader({}, VertexShader, PickShader);
    if (!isUsable(passes->m_lutShader.get()) || !isUsable(passes->m_pickShader.get())) {
        return nullptr;
    }
    passes->m_lut = std::make_unique<GLTexture>(GL_TEXTURE_2D);
    passes->m_picks = Canvas::create(GL_RGBA8, Picks);
    if (!passes->m_lut->create() || !passes->m_picks) {
        return nullptr;
    }
    passes->m_lut->setFilter(GL_NEAREST);
    passes->m_lut->setWrapMode(GL_CLAMP_TO_EDGE);
    // One triangle that covers the whole viewport.
    passes->m_cover.setVertices(std::array{QVector2D(-1, -1), QVector2D(3, -1), QVector2D(-1, 3)});
    return passes;
}

void Passes::setLut(const Lut &lut)
{
    std::array<std::array<float, 4>, LutTexels> texels{};
    for (int index = 0; index < LutTexels; ++index) {
        const int code = std::min(index / TexelsPerCode, LutRows - 2);
        const float part = static_cast<float>(index - (code * TexelsPerCode)) / TexelsPerCode;
        for (int channel = 0; channel < 3; ++channel) {
            texels[index][channel] = std::lerp(lut[code][channel], lut[code + 1][channel], part);
        }
    }
    m_lut->bind();
    // KWin's own upload takes 8 bits, which would band the shadows.
    glTexImage2D(GL_TEXTURE_2D, 0, GL_RGBA32F, LutTexels, 1, 0, GL_RGBA, GL_FLOAT, texels.data());
    m_lut->unbind();
}

bool Passes::paintThroughLut(const Canvas &canvas, bool isCurrent, const Paint &paint)
{
    const auto &[target, viewport, mask, region, screen] = paint;
    const RenderTarget scene(canvas.framebuffer.get(), target.colorDescription());
    GLFramebuffer::pushFramebuffer(canvas.framebuffer.get());
    const bool isPainted = paintScene(scene, viewport, mask, isCurrent ? region : wholeOf(target, viewport), screen);
    GLFramebuffer::popFramebuffer();
    if (isPainted) {
        const auto start = std::chrono::steady_clock::now();
        drawThroughLut(canvas, scissorFor(region, target, viewport));
        m_spent += std::chrono::steady_clock::now() - start;
    }
    return isPainted;
}

void Passes::drawThroughLut(const Canvas &scene, const Region &scissor)
{
    const ShaderBinder binder(m_lutShader.get());
    m_lutShader->setUniform("lut", 1);
    glActiveTexture(GL_TEXTURE1);
    m_lut->bind();
    glActiveTexture(GL_TEXTURE0);
    scene.texture->bind();
    glDisable(GL_BLEND);
    glEnable(GL_SCISSOR_TEST);
    m_cover.render(scissor, GL_TRIANGLES, true);
    glDisable(GL_SCISSOR_TEST);
    scene.texture->unbind();
}

QByteArray Passes::pick(const Canvas &scene)
{
    const auto start = std::chrono::steady_clock::now();
    GLFramebuffer::pushFramebuffer(m_picks->framebuffer.get());
    const ShaderBinder binder(m_pickShader.get());
    m_pickShader->setUniform("picks", QVector2D(Picks.width(), Picks.height()));
    scene.texture->bind();
    glDisable(GL_BLEND);
    m_cover.render(GL_TRIANGLES);
    scene.texture->unbind();
    QByteArray pixels(qsizetype{4} * Picks.width() * Picks.height(), 0);
    glReadPixels(0, 0, Picks.width(), Picks.height(), GL_RGBA, GL_UNSIGNED_BYTE, pixels.data());
    GLFramebuffer::popFramebuffer();
    m_spent += std::chrono::steady_clock::now() - start;
    return pixels;
}

std::chrono::microseconds Passes::takeTimeSpent()
{
    return std::chrono::duration_cast<std::chrono::microseconds>(std::exchange(m_spent, {}));
}

} // namespace nitsd
