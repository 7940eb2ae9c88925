//! Signals and properties on the session bus.

use futures_util::StreamExt;
use serde::de::DeserializeOwned;
use tokio::sync::mpsc;
use tokio::task::JoinSet;
use zbus::{Connection, MatchRule, Message, MessageStream};

/// Queues the signals that match some rules. A stream that is left unread would stall its whole connection.
pub(super) struct Signals {
    queue: mpsc::UnboundedReceiver<Message>,
    _readers: JoinSet<()>,
}

impl Signals {
    pub async fn matching(bus: &Connection, rules: &[String]) -> zbus::Result<Self> {
        let (sender, queue) = mpsc::unbounded_channel();
        let mut readers = JoinSet::new();
        for rule in rules {
            let mut stream = MessageStream::for_match_rule(MatchRule::try_from(rule.as_str())?, bus, None).await?;
            let sender = sender.clone();
            readers.spawn(async move {
                while let Some(Ok(message)) = stream.next().await
                    && sender.send(message).is_ok()
                {}
            });
        }
        Ok(Self { queue, _readers: readers })
    }

    /// Gives the signal's name with it.
    pub async fn next(&mut self) -> anyhow::Result<(String, Message)> {
        let message = self.queue.recv().await.ok_or_else(|| anyhow::anyhow!("the session bus closed"))?;
        let member = message.header().member().map(ToString::to_string).unwrap_or_default();
        Ok((member, message))
    }
}

pub(super) fn signal(interface: &str, member: &str) -> String {
    format!("type='signal',interface='{interface}',member='{member}'")
}

pub(super) fn owner_changes(name: &str) -> String {
    format!("{},arg0='{name}'", signal("org.freedesktop.DBus", "NameOwnerChanged"))
}

pub(super) fn property_changes(interface: &str) -> String {
    format!("{},arg0='{interface}'", signal("org.freedesktop.DBus.Properties", "PropertiesChanged"))
}

/// Reads a property afresh, without starting its service.
pub(crate) async fn property<T: DeserializeOwned + zbus::Type>(
    bus: &Connection,
    [service, path, interface]: [&str; 3],
    name: &str,
) -> Option<T> {
    if !is_running(bus, service).await {
        return None;
    }
    let builder = zbus::proxy::Builder::<zbus::Proxy>::new(bus).destination(service).path(path).interface(interface);
    let proxy = builder.cache_properties(zbus::proxy::CacheProperties::No).build().await.ok()?;
    proxy.get_property(name).await.inspect_err(|error| tracing::debug!("{interface}.{name}: {error}")).ok()
}

pub(super) async fn is_running(bus: &Connection, service: &str) -> bool {
    let name = Some("org.freedesktop.DBus");
    let reply = bus.call_method(name, "/org/freedesktop/DBus", name, "NameHasOwner", &service).await;
    reply.and_then(|reply| reply.body().deserialize()).unwrap_or(false)
}
