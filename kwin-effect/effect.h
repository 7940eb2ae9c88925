// Applies the LUT that the agent sends, picks pixels from before that LUT, and says when the LUT is on screen.
//
// With a LUT, KWin paints the panel's damage into a canvas, and the effect draws that damage on through the LUT.
// Without one, the effect takes part only in a frame that it is to sample.

#pragma once

#include "agentlink.h"
#include "casts.h"
#include "compat.h"
#include "focus.h"
#include "otherscreens.h"
#include "passes.h"

#include <effect/effecthandler.h>

#include <QPointer>

#include <chrono>

namespace nitsd
{

class Effect : public KWin::Effect
{
    Q_OBJECT

public:
    Effect();
    ~Effect() override;

#if KWIN_MINOR >= 7
    void prePaintScreen(KWin::ScreenPrePaintData &data) override;
#else
    void prePaintScreen(KWin::ScreenPrePaintData &data, std::chrono::milliseconds presentTime) override;
#endif
    PaintResult paintScreen(const KWin::RenderTarget &target,
                            const KWin::RenderViewport &viewport,
                            int mask,
                            const Region &region,
                            Screen *screen) override;
    [[nodiscard]] bool isActive() const override;
    [[nodiscard]] int requestedEffectChainPosition() const override;

private:
    void greet();
    void forgetOrders();
    void obey(const CurveOrder &order);
    void obey(const OtherCurveOrder &order);
    void obey(const FramesOrder &order);
    void obey(const Ping &ping);
    void obey(const UnknownOrder &order);
    void findPanel(const QString &connector);
    void repaintPanel();
    void onPresented(std::chrono::nanoseconds timestamp);
    void confirm();
    void confirmIfDark();
    [[nodiscard]] bool isSampleDue() const;
    void sampleIfDue();
    void sample();
    bool paintPanel(const Paint &paint);
    bool prepareCanvas(const KWin::RenderTarget &target);
    void freeUnusedCanvas();

    AgentLink m_link;
    FocusWatch m_focus{m_link};
    /// Mutable, as `isActive` is the only call that KWin makes at every frame.
    mutable CastWatch m_casts{m_link};
    OtherScreens m_others;
    std::unique_ptr<Passes> m_passes;
    std::unique_ptr<Canvas> m_canvas;
    /// Whether the canvas has had all damage since it was last painted whole.
    bool m_isCanvasCurrent = false;

    QString m_connector;
    QPointer<Screen> m_panel;
    /// Lives as long as the connections to the panel's signals should.
    std::unique_ptr<QObject> m_panelListener;
    bool m_isPaintingPanel = false;

    bool m_hasLut = false;
    std::optional<std::uint32_t> m_unconfirmed;
    /// When the first frame that was painted with that LUT is expected on screen.
    std::optional<std::chrono::nanoseconds> m_lutDueAt;

    Demand m_demand = Demand::Stop;
    /// Whether the panel has shown a frame that has not been sampled.
    bool m_hasChanged = false;
    bool m_isSampledFrameInFlight = false;
};

} // namespace nitsd
