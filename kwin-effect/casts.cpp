#include "casts.h"

#include <QJsonArray>
#include <QMetaMethod>

namespace nitsd
{

using KWin::effects;

#if KWIN_MINOR >= 5
bool castShowsLut(const Screen * /*screen*/)
{
    return false;
}
#else
namespace
{

struct AnyObject : QObject
{
    using QObject::isSignalConnected;
};

} // namespace

bool castShowsLut(const Screen *screen)
{
    // Only a running cast listens for an output's damage.
    return (screen->*&AnyObject::isSignalConnected)(QMetaMethod::fromSignal(&Screen::outputChange));
}
#endif

CastWatch::CastWatch(AgentLink &link)
    : m_link(&link)
{
    connect(m_link, &AgentLink::began, this, &CastWatch::report);
}

void CastWatch::look()
{
    QStringList connectors;
    for (const Screen *screen : effects->screens()) {
        if (castShowsLut(screen)) {
            connectors.append(screen->name());
        }
    }
    if (std::exchange(m_connectors, connectors) != connectors) {
        QMetaObject::invokeMethod(this, &CastWatch::report, Qt::QueuedConnection);
        QMetaObject::invokeMethod(this, [] { effects->addRepaintFull(); }, Qt::QueuedConnection);
    }
}

void CastWatch::report()
{
    m_link->report("cast", QJsonArray::fromStringList(m_connectors));
}

} // namespace nitsd
