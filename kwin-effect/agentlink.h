// The line to nitsd-agent. The effect exports nothing and listens nowhere, so there is no way to ask it for pixels:
// it calls the agent's socket, and hangs up unless the installed agent answers.

#pragma once

#include "orders.h"

#include <QFileSystemWatcher>
#include <QJsonValue>
#include <QLocalSocket>

namespace nitsd
{

class AgentLink : public QObject
{
    Q_OBJECT

public:
    AgentLink();
    ~AgentLink() override;

    /// Never blocks KWin.
    void report(const QString &name, const QJsonValue &value, const QByteArray &payload = {});

Q_SIGNALS:
    void began();
    void ordered(const nitsd::Order &order);
    void ended();

private:
    void dial();
    void greet();
    void read();
    void hangUp(const char *reason);

    QString m_folder;
    QFileSystemWatcher m_watcher;
    QLocalSocket m_socket;
    /// The inode of the last socket that was called. Each is called once, so a refusal starts no loop.
    quint64 m_dialled = 0;
    bool m_isAgent = false;
};

} // namespace nitsd
