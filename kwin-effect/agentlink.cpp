#include "agentlink.h"

#include <QFile>
#include <QFileInfo>
#include <QJsonDocument>
#include <QJsonObject>

#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

namespace nitsd
{
namespace
{

constexpr qint64 LongestLine = 16 << 10;
/// More than this many bytes unread is an agent that hangs.
constexpr qint64 LongestQueue = 4 << 20;

bool isInstalledAgent(qintptr socket)
{
    ucred peer{};
    socklen_t size = sizeof(peer);
    if (getsockopt(static_cast<int>(socket), SOL_SOCKET, SO_PEERCRED, &peer, &size) != 0 || peer.uid != getuid()) {
        return false;
    }
    const QString program = QFile::symLinkTarget(QStringLiteral("/proc/%1/exe").arg(peer.pid));
    const QString agent = QFileInfo(QStringLiteral(NITSD_AGENT)).canonicalFilePath();
    // The kernel marks the file of a program that has been upgraded since it started.
    return !agent.isEmpty() && (program == agent || program == agent + " (deleted)");
}

} // namespace

AgentLink::AgentLink()
    : m_folder(qEnvironmentVariable("XDG_RUNTIME_DIR") + "/nitsd")
{
    mkdir(QFile::encodeName(m_folder).constData(), S_IRWXU);
    m_watcher.addPath(m_folder);
    m_socket.setReadBufferSize(LongestLine);
    connect(&m_watcher, &QFileSystemWatcher::directoryChanged, this, &AgentLink::dial);
    connect(&m_socket, &QLocalSocket::connected, this, &AgentLink::greet);
    connect(&m_socket, &QLocalSocket::readyRead, this, &AgentLink::read);
    // Queued, as a write in the middle of a paint can end the call.
    const auto end = [this] {
        if (m_socket.state() == QLocalSocket::UnconnectedState && std::exchange(m_isAgent, false)) {
            Q_EMIT ended();
        }
        dial();
    };
    connect(&m_socket, &QLocalSocket::disconnected, this, end, Qt::QueuedConnection);
    QMetaObject::invokeMethod(this, &AgentLink::dial, Qt::QueuedConnection);
}

AgentLink::~AgentLink()
{
    m_socket.disconnect(this);
}

void AgentLink::report(const QString &name, const QJsonValue &value, const QByteArray &payload)
{
    if (m_socket.bytesToWrite() > LongestQueue) {
        hangUp("it does not read");
    } else if (m_isAgent && m_socket.state() == QLocalSocket::ConnectedState) {
        m_socket.write(QJsonDocument(QJsonObject{{name, value}}).toJson(QJsonDocument::Compact) + '\n' + payload);
        m_socket.flush();
    }
}

void AgentLink::dial()
{
    const QString path = m_folder + "/kwin";
    struct stat status{};
    const bool isFree = !m_isAgent && m_socket.state() == QLocalSocket::UnconnectedState;
    if (isFree && stat(QFile::encodeName(path).constData(), &status) == 0
        && std::exchange(m_dialled, status.st_ino) != status.st_ino) {
        m_socket.connectToServer(path);
    }
}

void AgentLink::greet()
{
    m_isAgent = isInstalledAgent(m_socket.socketDescriptor());
    if (m_isAgent) {
        Q_EMIT began();
    } else {
        hangUp("it is not " NITSD_AGENT ", and is sent nothing");
    }
}

void AgentLink::read()
{
    while (m_isAgent && m_socket.canReadLine()) {
        const auto order = parseOrder(m_socket.readLine());
        if (!order) {
            hangUp("an order is malformed");
            return;
        }
        Q_EMIT ordered(*order);
    }
    if (m_socket.bytesAvailable() >= LongestLine) {
        hangUp("an order is too long");
    }
}

void AgentLink::hangUp(const char *reason)
{
    qWarning("nitsd: hanging up on the program at the agent's socket: %s", reason);
    m_socket.abort();
}

} // namespace nitsd
