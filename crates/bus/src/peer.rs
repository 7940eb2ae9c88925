//! A service on a bus that may be absent, leave and come back.

use std::time::Duration;

use futures_util::StreamExt;
use serde::Serialize;
use serde::de::DeserializeOwned;
use tokio::sync::mpsc;
use tokio::task::JoinSet;
use zbus::names::OwnedUniqueName;
use zbus::{Connection, MatchRule, Message, MessageStream, OwnedVariant, Type, as_variant};

pub const GNOME_SHELL: &str = "org.gnome.Shell";
pub const KWIN: &str = "org.kde.KWin";
const BUS: &str = "org.freedesktop.DBus";
const PROPERTIES: &str = "org.freedesktop.DBus.Properties";
/// A service that hangs counts as absent after this long.
const REPLY_TIMEOUT: Duration = Duration::from_secs(25);

/// One run of a service. Calls go to its unique name, so that they never start it.
#[derive(Clone)]
pub struct Peer {
    bus: Connection,
    pub owner: OwnedUniqueName,
}

impl Peer {
    pub async fn find(bus: &Connection, name: &str) -> Option<Self> {
        let reply = bus.call_method(Some(BUS), "/org/freedesktop/DBus", Some(BUS), "GetNameOwner", &name).await.ok()?;
        Some(Self { bus: bus.clone(), owner: reply.body().deserialize().ok()? })
    }

    pub async fn call<B>(&self, path: &str, interface: &str, method: &str, body: &B) -> Option<Message>
    where
        B: Serialize + zbus::DynamicType,
    {
        let call = self.bus.call_method(Some(self.owner.as_str()), path, Some(interface), method, body);
        let reply =
            tokio::time::timeout(REPLY_TIMEOUT, call).await.unwrap_or(Err(zbus::Error::Failure("no reply".into())));
        reply.inspect_err(|error| tracing::debug!("{method} at {path} failed: {error}")).ok()
    }

    /// Asks afresh. `None` if the object or the property is missing, or of another type.
    pub async fn get<T: DeserializeOwned + Type>(&self, path: &str, interface: &str, name: &str) -> Option<T> {
        let reply = self.call(path, PROPERTIES, "Get", &(interface, name)).await?;
        Some(reply.body().deserialize::<as_variant::Deserialize<T>>().ok()?.0)
    }
}

/// Queues the signals that match some rules. A stream that is left unread would stall its whole connection.
pub struct Signals {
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
    pub async fn next(&mut self) -> zbus::Result<(String, Message)> {
        let message = self.queue.recv().await.ok_or_else(|| zbus::Error::Failure("the bus closed".into()))?;
        let member = message.header().member().map(ToString::to_string).unwrap_or_default();
        Ok((member, message))
    }
}

pub fn signal(interface: &str, member: &str) -> String {
    format!("type='signal',interface='{interface}',member='{member}'")
}

pub fn owner_changes(name: &str) -> String {
    format!("{},arg0='{name}'", signal(BUS, "NameOwnerChanged"))
}

pub fn property_changes(interface: &str) -> String {
    format!("{},arg0='{interface}'", signal(PROPERTIES, "PropertiesChanged"))
}

/// Reads a property afresh, without starting its service.
pub async fn property<T: DeserializeOwned + Type>(bus: &Connection, object: [&str; 3], name: &str) -> Option<T> {
    let [service, path, interface] = object;
    Peer::find(bus, service).await?.get(path, interface, name).await
}

pub async fn is_running(bus: &Connection, service: &str) -> bool {
    Peer::find(bus, service).await.is_some()
}

pub enum News {
    /// The service came, went or was replaced. This is also the first news.
    Owner,
    Signal(Message),
}

pub struct Service {
    pub peer: Option<Peer>,
    bus: Connection,
    started: bool,
    signals: Signals,
}

impl Service {
    /// Listens to the signals that `name` sends from `path` and the objects below it.
    pub async fn follow(bus: &Connection, name: &'static str, path: &'static str) -> Self {
        let rules = [owner_changes(name), format!("type='signal',sender='{name}',path_namespace='{path}'")];
        let signals = Signals::matching(bus, &rules).await.unwrap_or_else(|error| {
            tracing::warn!("cannot follow {name}: {error}");
            Signals { queue: mpsc::unbounded_channel().1, _readers: JoinSet::new() }
        });
        Self { peer: Peer::find(bus, name).await, bus: bus.clone(), started: false, signals }
    }

    /// Safe to cancel. Never returns once the bus is gone.
    pub async fn next(&mut self) -> News {
        if !std::mem::replace(&mut self.started, true) {
            return News::Owner;
        }
        while let Some(message) = self.signals.queue.recv().await {
            // Anyone can address a look-alike signal to us, so the sender counts.
            let sender = message.header().sender().map(|name| name.to_string());
            let owner = self.peer.as_ref().map(|peer| peer.owner.as_str());
            if sender.as_deref() == Some(BUS) {
                let Ok((_, _, new)) = message.body().deserialize::<(String, String, String)>() else { continue };
                if owner.unwrap_or_default() != new {
                    self.peer = OwnedUniqueName::try_from(new).ok().map(|owner| Peer { bus: self.bus.clone(), owner });
                    return News::Owner;
                }
            } else if owner.is_some() && sender.as_deref() == owner {
                return News::Signal(message);
            }
        }
        std::future::pending().await
    }
}

pub fn is_signal(message: &Message, member: &str) -> bool {
    message.header().member().is_some_and(|name| name == member)
}

/// Whether the signal announces a change of this property.
pub fn changes(message: &Message, property: &str) -> bool {
    type Change = (String, std::collections::HashMap<String, OwnedVariant>, Vec<String>);
    is_signal(message, "PropertiesChanged")
        && message.body().deserialize::<Change>().is_ok_and(|(_, changed, invalidated)| {
            changed.contains_key(property) || invalidated.iter().any(|name| name == property)
        })
}
