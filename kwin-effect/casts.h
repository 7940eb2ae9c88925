// Until 6.5 a screen cast copies the finished picture, so a screen goes without its LUT while it is cast.

#pragma once

#include "agentlink.h"
#include "compat.h"

namespace nitsd
{

[[nodiscard]] bool castShowsLut(const Screen *screen);

/// Tells the agent which screens those are.
class CastWatch : public QObject
{
    Q_OBJECT

public:
    explicit CastWatch(AgentLink &link);
    /// KWin announces no cast, so this is due at each frame. It may be called while painting.
    void look();

private:
    void report();

    AgentLink *m_link;
    QStringList m_connectors;
};

} // namespace nitsd
