//! A stand-in for a compositor, written from the protocols' descriptions, for what headless sway 1.7 cannot do: it
//! has no ext-idle-notify, and cannot disable an output.

use std::collections::HashMap;
use std::time::Duration;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{UnixListener, UnixStream};
use tokio::sync::{mpsc, watch};
use tokio::task::JoinSet;

use crate::headless::Headless;

/// An interface and its version.
type Global = (&'static str, u32);

/// An agent that waits for the stand-in, and finds the panel by the daemon's name for it.
pub async fn agent() -> Headless {
    Headless::with_agent(|agent, laptop| _ = agent.arg("--socket").arg(laptop.path("wayland-1"))).await
}

/// Output number `n` is the global with the number `FIRST_OUTPUT + n`.
const FIRST_OUTPUT: u32 = 2;

/// Each output that there has been, with whether it is still enabled.
type Outputs = Vec<(&'static str, bool)>;

#[derive(Clone)]
pub struct Compositor {
    extra: Global,
    inhibited: bool,
    keys: watch::Sender<()>,
    outputs: watch::Sender<Outputs>,
    /// The output whose gamma control can be had. A request for any other's is not answered.
    pub free_gamma: watch::Sender<&'static str>,
    /// The outputs whose gamma control has been asked for.
    pub gamma_requests: watch::Sender<Vec<&'static str>>,
}

impl Compositor {
    /// It offers the panel, a seat and `extra`.
    pub fn start(rig: &Headless, extra: Global, inhibited: bool) -> Self {
        let listener = UnixListener::bind(rig.laptop.path("wayland-1")).unwrap();
        let outputs = watch::Sender::new(vec![("eDP-1", true)]);
        let (keys, free_gamma, gamma_requests) = Default::default();
        let compositor = Self { extra, inhibited, keys, outputs, free_gamma, gamma_requests };
        let server = compositor.clone();
        tokio::spawn(async move {
            while let Ok((client, _)) = listener.accept().await {
                tokio::spawn(server.clone().serve(client));
            }
        });
        compositor
    }

    pub fn press(&self) {
        self.keys.send_replace(());
    }

    /// Disables every output, and then enables these.
    pub fn enable_only(&self, names: &[&'static str]) {
        self.outputs.send_modify(|outputs| {
            outputs.iter_mut().for_each(|(_, enabled)| *enabled = false);
            outputs.extend(names.iter().map(|&name| (name, true)));
        });
    }

    async fn serve(self, client: UnixStream) -> std::io::Result<()> {
        let ((mut requests, mut socket), (events, mut outbox)) =
            (client.into_split(), mpsc::unbounded_channel::<Vec<_>>());
        let (globals, mut tasks) = ([("wl_seat", 1), self.extra], JoinSet::new());
        tasks.spawn(async move {
            while let Some(words) = outbox.recv().await {
                _ = socket.write_all(bytemuck::cast_slice::<u32, u8>(&words)).await;
            }
        });
        let (mut objects, mut timers) = (HashMap::from([(1, "wl_display")]), HashMap::new());
        loop {
            let mut head = [0_u32; 2];
            requests.read_exact(bytemuck::cast_slice_mut(&mut head)).await?;
            let mut arguments = vec![0_u32; (head[1] >> 16) as usize / 4 - 2];
            requests.read_exact(bytemuck::cast_slice_mut(&mut arguments)).await?;
            match (objects.get(&head[0]).copied(), head[1] & 0xffff, &arguments[..]) {
                (Some("wl_display"), 0, &[callback]) => _ = events.send(event(callback, 0, &[0])),
                (Some("wl_display"), 1, &[registry]) => {
                    objects.insert(registry, "wl_registry");
                    (0..).zip(globals).for_each(|(number, global)| _ = events.send(offer(registry, number, global)));
                    let (mut outputs, mut known, events) = (self.outputs.subscribe(), Vec::new(), events.clone());
                    announce(registry, &mut known, &outputs.borrow(), &events);
                    tasks.spawn(async move {
                        while outputs.changed().await.is_ok() {
                            announce(registry, &mut known, &outputs.borrow(), &events);
                        }
                    });
                }
                (Some("wl_registry"), 0, &[number @ FIRST_OUTPUT..=u32::MAX, .., id]) => {
                    let (name, _) = self.outputs.borrow()[(number - FIRST_OUTPUT) as usize];
                    objects.insert(id, name);
                    _ = events.send(event(id, 4, &text(name)));
                }
                (Some("wl_registry"), 0, &[number, .., id]) => _ = objects.insert(id, globals[number as usize].0),
                (Some("zwlr_gamma_control_manager_v1"), 0, &[id, output]) => {
                    self.gamma_requests.send_modify(|requests| requests.push(objects[&output]));
                    if *self.free_gamma.borrow() == objects[&output] {
                        _ = events.send(event(id, 0, &[256]));
                    }
                }
                (Some("ext_idle_notifier_v1"), 1, _) if self.inhibited => {}
                (Some("ext_idle_notifier_v1"), opcode, &[id, timeout_ms, _seat]) if opcode <= self.extra.1 => {
                    timers.insert(id, tasks.spawn(notify(id, timeout_ms, self.keys.subscribe(), events.clone())));
                }
                _ => timers.remove(&head[0]).iter().for_each(|timer| timer.abort()),
            }
        }
    }
}

fn offer(registry: u32, number: u32, (interface, version): Global) -> Vec<u32> {
    event(registry, 0, &[vec![number], text(interface), vec![version]].concat())
}

fn announce(registry: u32, known: &mut Vec<bool>, outputs: &Outputs, events: &mpsc::UnboundedSender<Vec<u32>>) {
    known.resize(outputs.len(), false);
    for ((number, &(_, enabled)), known) in (FIRST_OUTPUT..).zip(outputs).zip(known) {
        if std::mem::replace(known, enabled) != enabled {
            _ = events.send(if enabled {
                offer(registry, number, ("wl_output", 4))
            } else {
                event(registry, 1, &[number])
            });
        }
    }
}

/// A length, then the bytes with a nul, padded to whole words.
fn text(text: &str) -> Vec<u32> {
    let padded = [text.as_bytes(), &[0; 4]].concat();
    [text.len() as u32 + 1]
        .into_iter()
        .chain(padded.as_chunks().0.iter().map(|&word| u32::from_ne_bytes(word)))
        .collect()
}

fn event(object: u32, opcode: u32, arguments: &[u32]) -> Vec<u32> {
    [&[object, (8 + 4 * arguments.len() as u32) << 16 | opcode], arguments].concat()
}

async fn notify(id: u32, timeout_ms: u32, mut pressed: watch::Receiver<()>, events: mpsc::UnboundedSender<Vec<u32>>) {
    loop {
        while let Ok(Ok(())) = tokio::time::timeout(Duration::from_millis(timeout_ms.into()), pressed.changed()).await {
        }
        _ = events.send(event(id, 0, &[]));
        if pressed.changed().await.is_err() {
            return;
        }
        _ = events.send(event(id, 1, &[]));
    }
}
