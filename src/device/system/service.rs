//! A service on the system bus that may be absent, leave and come back.

use std::time::Duration;

use futures_util::{StreamExt, stream};
use serde::Serialize;
use tokio::sync::mpsc;
use tokio::task::JoinSet;
use zbus::message::Type;
use zbus::names::OwnedUniqueName;
use zbus::{Connection, MatchRule, Message, MessageStream, OwnedVariant};

const BUS: &str = "org.freedesktop.DBus";
const PROPERTIES: &str = "org.freedesktop.DBus.Properties";
/// A service that hangs counts as absent after this long.
const REPLY_TIMEOUT: Duration = Duration::from_secs(25);

/// One run of a service. Calls go to its unique name, so that they never start it.
#[derive(Clone)]
pub struct Peer {
    bus: Connection,
    owner: OwnedUniqueName,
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
    pub async fn get<T: TryFrom<OwnedVariant>>(&self, path: &str, interface: &str, name: &str) -> Option<T> {
        let reply = self.call(path, PROPERTIES, "Get", &(interface, name)).await?;
        reply.body().deserialize::<OwnedVariant>().ok()?.try_into().ok()
    }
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
    messages: mpsc::UnboundedReceiver<Message>,
    _reader: JoinSet<()>,
}

impl Service {
    /// Listens to the signals that `name` sends from `path` and the objects below it.
    pub async fn follow(bus: &Connection, name: &'static str, path: &'static str) -> Self {
        let signals_of = |sender| MatchRule::builder().msg_type(Type::Signal).sender(sender);
        let rules = [signals_of(BUS).member("NameOwnerChanged").arg(0, name), signals_of(name).path_namespace(path)];
        let (sender, messages) = mpsc::unbounded_channel();
        let mut reader = JoinSet::new();
        let subscribed: zbus::Result<_> = async {
            let [owners, signals] =
                rules.map(|rule| async { MessageStream::for_match_rule(rule.build()?, bus, None).await });
            Ok(stream::select(owners.await?, signals.await?))
        }
        .await;
        match subscribed {
            // A stream that is not drained stalls the whole connection, and with it the reply that its reader awaits.
            Ok(mut stream) => {
                reader.spawn(async move {
                    while stream.next().await.and_then(|next| sender.send(next.ok()?).ok()).is_some() {}
                });
            }
            Err(error) => tracing::warn!("cannot follow {name}: {error}"),
        }
        Self { peer: Peer::find(bus, name).await, bus: bus.clone(), started: false, messages, _reader: reader }
    }

    /// Safe to cancel. Never returns once the bus is gone.
    pub async fn next(&mut self) -> News {
        if !std::mem::replace(&mut self.started, true) {
            return News::Owner;
        }
        while let Some(message) = self.messages.recv().await {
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
