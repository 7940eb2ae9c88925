// Tells the agent which app has the keyboard, for its rules. No title is read.

#pragma once

#include "agentlink.h"

namespace nitsd
{

class FocusWatch
{
public:
    explicit FocusWatch(AgentLink &link);

private:
    void follow();
    void report();

    AgentLink *m_link;
    QObject m_listener;
    /// Lives as long as one window has the focus.
    std::unique_ptr<QObject> m_windowListener;
};

} // namespace nitsd
