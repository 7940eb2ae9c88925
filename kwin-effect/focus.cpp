#include "focus.h"

#include <effect/effecthandler.h>
#include <effect/effectwindow.h>
#include <window.h>

#include <QJsonArray>
#include <QJsonObject>

namespace nitsd
{

using KWin::effects;

namespace
{

constexpr qsizetype LongestId = 200;

} // namespace

FocusWatch::FocusWatch(AgentLink &link)
    : m_link(&link)
{
    QObject::connect(effects, &KWin::EffectsHandler::windowActivated, &m_listener, [this] { follow(); });
    QObject::connect(m_link, &AgentLink::began, &m_listener, [this] { follow(); });
}

void FocusWatch::follow()
{
    m_windowListener = std::make_unique<QObject>();
    if (KWin::EffectWindow *active = effects->activeWindow()) {
        for (const auto signal : {&KWin::Window::fullScreenChanged, &KWin::Window::windowClassChanged}) {
            QObject::connect(active->window(), signal, m_windowListener.get(), [this] { report(); });
        }
    }
    report();
}

void FocusWatch::report()
{
    const KWin::EffectWindow *active = effects->activeWindow();
    QJsonArray ids;
    if (const KWin::Window *window = active ? active->window() : nullptr) {
        for (const QString &id : {window->resourceClass(), window->resourceName(), window->desktopFileName()}) {
            ids.append(id.left(LongestId));
        }
    }
    m_link->report("focus", QJsonObject{{"ids", ids}, {"is_fullscreen", active && active->isFullScreen()}});
}

} // namespace nitsd
