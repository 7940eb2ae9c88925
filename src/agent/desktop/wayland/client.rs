//! A connection to a Wayland compositor, with its globals and outputs.

use std::collections::BTreeMap;
use std::io::ErrorKind;
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::path::Path;

use anyhow::{Context, Result};
use tokio::io::unix::AsyncFd;
use wayland_client::backend::WaylandError;
use wayland_client::protocol::wl_callback::WlCallback;
use wayland_client::protocol::wl_output::{self, Transform, WlOutput};
use wayland_client::protocol::wl_registry::{self, WlRegistry};
use wayland_client::{Connection, Dispatch, EventQueue, Proxy, QueueHandle, WEnum};

use nitsd::wake;

const GONE: &str = "the compositor closed the connection";

/// Implements `Dispatch` for a state, an interface and its user data. `creates` is as for `event_created_child!`.
macro_rules! on_event {
    (
        $State:ty, $Object:ty, $Data:ty,
        |$state:pat_param, $sender:pat_param, $event:pat_param, $data:pat_param, $queue:pat_param| $body:block
        $(, creates $children:tt)?
    ) => {
        impl wayland_client::Dispatch<$Object, $Data> for $State {
            fn event(
                $state: &mut Self,
                $sender: &$Object,
                $event: <$Object as wayland_client::Proxy>::Event,
                $data: &$Data,
                _: &wayland_client::Connection,
                $queue: &wayland_client::QueueHandle<Self>,
            ) $body

            $(wayland_client::event_created_child!($State, $Object, $children);)?
        }
    };
}
pub(in crate::desktop) use on_event;

pub(crate) struct Client {
    connection: Connection,
    queue: EventQueue<State>,
    socket: AsyncFd<OwnedFd>,
    registry: WlRegistry,
    asked: u32,
    state: State,
}

/// What the registry's events act on.
#[derive(Default)]
struct State {
    /// The interface and version of each, by its number.
    globals: BTreeMap<u32, (String, u32)>,
    /// With their names, by the number of their global.
    outputs: BTreeMap<u32, (WlOutput, String)>,
    transforms: BTreeMap<u32, Transform>,
    answered: u32,
}

/// The state of one protocol, with the events that wait to act on it.
pub(in crate::desktop) struct Listener<S> {
    queue: EventQueue<S>,
    pub state: S,
}

impl<S> Listener<S> {
    pub fn handle(&self) -> QueueHandle<S> {
        self.queue.handle()
    }

    /// Handles the events that the client has read.
    pub fn catch_up(&mut self) -> Result<&mut S> {
        self.queue.dispatch_pending(&mut self.state).context(GONE)?;
        Ok(&mut self.state)
    }
}

impl Client {
    pub async fn connect(socket: &Path) -> Result<Self> {
        Self::new(tokio::net::UnixStream::connect(socket).await?.into_std()?).await
    }

    pub async fn new(stream: UnixStream) -> Result<Self> {
        let connection = Connection::from_socket(stream)?;
        let socket = wake::readable(&connection)?;
        let queue = connection.new_event_queue();
        let registry = connection.display().get_registry(&queue.handle(), ());
        let mut client = Self { connection, queue, socket, registry, asked: 0, state: State::default() };
        // One for the globals, and one for the names of the outputs.
        client.round_trip().await?;
        client.round_trip().await?;
        Ok(client)
    }

    pub fn offers(&self, interface_prefix: &str) -> bool {
        self.state.globals.values().any(|(interface, _)| interface.starts_with(interface_prefix))
    }

    pub fn output_names(&self) -> Vec<String> {
        self.outputs().map(|(_, name)| name.clone()).collect()
    }

    pub fn has_nameless_outputs(&self) -> bool {
        !self.globals_of::<WlOutput>().is_empty()
    }

    /// Returns once an output has come or gone.
    pub async fn outputs_change(&mut self) -> Result<()> {
        let before = self.output_names();
        while self.output_names() == before {
            self.exchange().await?;
        }
        Ok(())
    }

    pub(in crate::desktop) fn outputs(&self) -> impl Iterator<Item = &(WlOutput, String)> {
        self.state.outputs.values()
    }

    pub(super) fn transform_of(&self, output: &WlOutput) -> Transform {
        output.data().and_then(|number| self.state.transforms.get(number)).copied().unwrap_or(Transform::Normal)
    }

    pub(in crate::desktop) fn listener<S: Default>(&self) -> Listener<S> {
        Listener { queue: self.connection.new_event_queue(), state: S::default() }
    }

    pub(in crate::desktop) fn bind<I, S>(&self, newest: u32, queue: &QueueHandle<S>) -> Option<I>
    where
        I: Proxy + 'static,
        S: Dispatch<I, ()> + 'static,
    {
        self.bind_global(*self.globals_of::<I>().first()?, newest, queue)
    }

    /// The numbers of the globals with this interface.
    pub(in crate::desktop) fn globals_of<I: Proxy>(&self) -> Vec<u32> {
        let globals = self.state.globals.iter().filter(|(_, (interface, _))| interface == I::interface().name);
        globals.map(|(&number, _)| number).collect()
    }

    pub(in crate::desktop) fn bind_global<I, S>(&self, number: u32, newest: u32, queue: &QueueHandle<S>) -> Option<I>
    where
        I: Proxy + 'static,
        S: Dispatch<I, ()> + 'static,
    {
        let &(_, version) = self.state.globals.get(&number)?;
        Some(self.registry.bind(number, version.min(newest), queue, ()))
    }

    /// The same object, as another set of bindings to its interface has it.
    pub(in crate::desktop) fn rebound<I: Proxy>(&self, object: &impl Proxy) -> Result<I> {
        Ok(I::from_id(&self.connection, object.id())?)
    }

    pub(in crate::desktop) async fn round_trip(&mut self) -> Result<()> {
        // A number of its own, as the answer to a cancelled round trip may still be on its way.
        self.asked = self.asked.wrapping_add(1);
        self.connection.display().sync(&self.queue.handle(), self.asked);
        while self.state.answered != self.asked {
            self.exchange().await?;
        }
        Ok(())
    }

    /// Sends our requests, then waits for events and sorts them to their listeners. Loses nothing if cancelled.
    pub(in crate::desktop) async fn exchange(&mut self) -> Result<()> {
        would_block(self.connection.flush()).context(GONE)?;
        if let Some(reader) = self.queue.prepare_read() {
            let mut ready = self.socket.readable().await?;
            if would_block(reader.read()).context(GONE)? {
                ready.clear_ready();
            }
        }
        self.queue.dispatch_pending(&mut self.state).context(GONE)?;
        Ok(())
    }
}

fn would_block<T>(outcome: Result<T, WaylandError>) -> Result<bool, WaylandError> {
    match outcome {
        Err(WaylandError::Io(error)) if error.kind() == ErrorKind::WouldBlock => Ok(true),
        outcome => outcome.map(|_| false),
    }
}

on_event!(State, WlRegistry, (), |state, registry, event, _, queue| {
    match event {
        // Outputs have names from version 4.
        wl_registry::Event::Global { name, interface, version: 4.. } if interface == "wl_output" => {
            state.outputs.insert(name, (registry.bind(name, 4, queue, name), String::new()));
        }
        wl_registry::Event::Global { name, interface, version } => {
            state.globals.insert(name, (interface, version));
        }
        wl_registry::Event::GlobalRemove { name } => {
            state.globals.remove(&name);
            state.transforms.remove(&name);
            if let Some((output, _)) = state.outputs.remove(&name) {
                output.release();
            }
        }
        _ => {}
    }
});

on_event!(State, WlOutput, u32, |state, _, event, number, _| {
    match (event, state.outputs.get_mut(number)) {
        (wl_output::Event::Name { name }, Some(output)) => output.1 = name,
        (wl_output::Event::Geometry { transform: WEnum::Value(transform), .. }, Some(_)) => {
            state.transforms.insert(*number, transform);
        }
        _ => {}
    }
});

on_event!(State, WlCallback, u32, |state, _, _, question, _| {
    state.answered = *question;
});
