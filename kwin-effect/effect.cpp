#include "effect.h"

#include <core/renderloop.h>

namespace nitsd
{

using KWin::effects;
using KWin::RenderLoop;

Effect::Effect()
{
    connect(&m_link, &AgentLink::began, this, &Effect::greet);
    connect(&m_link, &AgentLink::ended, this, &Effect::forgetOrders);
    connect(&m_link, &AgentLink::ordered, this,
            [this](const Order &order) { std::visit([this](const auto &known) { obey(known); }, order); });
    // Queued, as KWin still lists a screen while it says that it has gone.
    const auto findAgain = [this] { findPanel(m_connector); };
    connect(effects, &KWin::EffectsHandler::screenAdded, this, findAgain, Qt::QueuedConnection);
    connect(effects, &KWin::EffectsHandler::screenRemoved, this, findAgain, Qt::QueuedConnection);
}

Effect::~Effect()
{
    forgetOrders();
}

void Effect::greet()
{
    m_passes = effects->makeOpenGLContextCurrent() ? Passes::create() : nullptr;
    m_link.report("problem", m_passes ? QJsonValue() : "its shaders need OpenGL 3.1 or OpenGL ES 3.0");
}

void Effect::forgetOrders()
{
    if (std::exchange(m_hasLut, false)) {
        repaintPanel();
    }
    m_demand = Demand::Stop;
    m_unconfirmed.reset();
    findPanel({});
    effects->makeOpenGLContextCurrent();
    m_others.clear();
    m_canvas.reset();
    m_passes.reset();
}

void Effect::obey(const CurveOrder &order)
{
    findPanel(order.connector);
    m_hasLut = order.lut && m_passes && effects->makeOpenGLContextCurrent();
    if (order.lut && m_hasLut) {
        m_passes->setLut(*order.lut);
    }
    freeUnusedCanvas();
    m_unconfirmed = order.serial;
    m_lutDueAt.reset();
    repaintPanel();
    confirmIfDark();
}

void Effect::obey(const OtherCurveOrder &order)
{
    if (m_passes && effects->makeOpenGLContextCurrent()) {
        m_others.obey(order);
    }
}

void Effect::obey(const FramesOrder &order)
{
    findPanel(order.connector);
    m_demand = order.demand;
    freeUnusedCanvas();
    sampleIfDue();
}

void Effect::obey(const Ping &ping)
{
    m_link.report("shown", qint64{ping.serial});
}

void Effect::obey(const UnknownOrder & /*order*/)
{
}

void Effect::findPanel(const QString &connector)
{
    m_connector = connector;
    Screen *panel = effects->findScreen(connector);
    if (panel != m_panel) {
        if (m_hasLut) {
            repaintPanel();
        }
        m_panel = panel;
        m_panelListener = std::make_unique<QObject>();
        m_isCanvasCurrent = false;
        if (panel) {
            const auto presented = [this](RenderLoop *, std::chrono::nanoseconds time) { onPresented(time); };
            connect(outputOf(panel)->renderLoop(), &RenderLoop::framePresented, m_panelListener.get(), presented);
            connect(outputOf(panel), &Output::dpmsModeChanged, m_panelListener.get(), [this] { confirmIfDark(); });
        }
    }
    confirmIfDark();
}

void Effect::repaintPanel()
{
    if (m_panel) {
        effects->addRepaint(m_panel->geometry());
    }
}

bool Effect::isActive() const
{
    m_casts.look();
    return (m_panel && (m_hasLut || m_unconfirmed || isSampleDue())) || m_others.isActive();
}

/// Ahead of every other, so that each of them, screenshots too, sees the picture without the LUT.
int Effect::requestedEffectChainPosition() const
{
    return -1;
}

#if KWIN_MINOR >= 7
void Effect::prePaintScreen(KWin::ScreenPrePaintData &data)
{
    effects->prePaintScreen(data);
#else
void Effect::prePaintScreen(KWin::ScreenPrePaintData &data, std::chrono::milliseconds presentTime)
{
    effects->prePaintScreen(data, presentTime);
#endif
    m_isPaintingPanel = m_panel && paintedOutput(data) == outputOf(m_panel);
    m_others.prePaint(paintedOutput(data));
}

PaintResult Effect::paintScreen(const KWin::RenderTarget &target,
                                const KWin::RenderViewport &viewport,
                                int mask,
                                const Region &region,
                                Screen *screen)
{
    const Paint paint{.target = target, .viewport = viewport, .mask = mask, .region = region, .screen = screen};
    if (screen && castShowsLut(screen)) {
        if (m_isPaintingPanel) {
            m_isCanvasCurrent = false;
            confirm();
        }
        return static_cast<PaintResult>(paintScene(target, viewport, mask, region, screen));
    }
    return static_cast<PaintResult>(m_isPaintingPanel && m_panel ? paintPanel(paint) : m_others.paint(paint));
}

bool Effect::paintPanel(const Paint &paint)
{
    const auto &[target, viewport, mask, region, screen] = paint;
    const bool hasCanvas = (m_hasLut || isSampleDue()) && prepareCanvas(target);
    const bool isPainted = hasCanvas && m_hasLut ? m_passes->paintThroughLut(*m_canvas, m_isCanvasCurrent, paint)
                                                 : paintScene(target, viewport, mask, region, screen);
    if (!isPainted) {
        m_isCanvasCurrent = false;
        return false;
    }
    if (hasCanvas && !m_hasLut) {
        m_canvas->framebuffer->blitFromFramebuffer({}, {}, GL_NEAREST);
    }
    m_isCanvasCurrent = hasCanvas && m_hasLut;
    if (hasCanvas && isSampleDue()) {
        sample();
        m_isSampledFrameInFlight = true;
    }
    if (m_unconfirmed && !m_lutDueAt) {
        m_lutDueAt = outputOf(m_panel)->renderLoop()->nextPresentationTimestamp();
    }
    return true;
}

bool Effect::prepareCanvas(const KWin::RenderTarget &target)
{
    if (!m_canvas || !m_canvas->fits(target)) {
        m_canvas = Canvas::like(target);
        m_isCanvasCurrent = false;
    }
    if (!m_canvas) {
        m_hasLut = false;
        m_demand = Demand::Stop;
        m_link.report("problem", "the GPU cannot make a texture of the screen's size");
    }
    return m_canvas != nullptr;
}

void Effect::freeUnusedCanvas()
{
    m_isCanvasCurrent = m_isCanvasCurrent && m_hasLut;
    if (!m_hasLut && m_demand == Demand::Stop && effects->makeOpenGLContextCurrent()) {
        m_canvas.reset();
    }
}

void Effect::onPresented(std::chrono::nanoseconds timestamp)
{
    if (m_unconfirmed && m_lutDueAt && m_panel) {
        // An earlier frame may still have been queued. The refresh rate is in millihertz.
        RenderLoop *loop = outputOf(m_panel)->renderLoop();
        const auto halfFrame = std::chrono::nanoseconds(500'000'000'000 / std::max(loop->refreshRate(), 1));
        if (timestamp + halfFrame >= *m_lutDueAt) {
            confirm();
        } else {
            loop->scheduleRepaint();
        }
    }
    if (!std::exchange(m_isSampledFrameInFlight, false)) {
        m_hasChanged = true;
        // Queued, as this is no moment to paint in.
        QMetaObject::invokeMethod(this, &Effect::sampleIfDue, Qt::QueuedConnection);
    }
}

void Effect::confirm()
{
    if (const auto serial = std::exchange(m_unconfirmed, std::nullopt)) {
        m_link.report("shown", qint64{*serial});
    }
}

/// A panel that is off shows no frame, and its first one will have the LUT.
void Effect::confirmIfDark()
{
    if (!m_panel || outputOf(m_panel)->dpmsMode() != Output::DpmsMode::On) {
        confirm();
    }
}

bool Effect::isSampleDue() const
{
    return m_passes && (m_demand == Demand::Now || (m_demand == Demand::OnChange && m_hasChanged));
}

void Effect::sampleIfDue()
{
    if (!m_panel || !isSampleDue()) {
        return;
    }
    if (m_isCanvasCurrent && effects->makeOpenGLContextCurrent()) {
        sample();
    } else {
        // KWin's buffer is whole after any repaint, however small.
        effects->addRepaint(m_panel->geometry().x(), m_panel->geometry().y(), 1, 1);
    }
}

void Effect::sample()
{
    const QByteArray pixels = m_passes->pick(*m_canvas);
    m_link.report("spent", qint64{m_passes->takeTimeSpent().count()});
    m_link.report("frame", pixels.size(), pixels);
    m_demand = Demand::Pause;
    m_hasChanged = false;
}

} // namespace nitsd
