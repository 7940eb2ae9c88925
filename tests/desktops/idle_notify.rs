//! A stand-in for a compositor with ext-idle-notify, written from the protocol's description. sway 1.7 predates it.

use std::collections::HashMap;
use std::path::Path;
use std::time::Duration;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{UnixListener, UnixStream};
use tokio::sync::{mpsc, watch};
use tokio::task::JoinSet;

const GLOBALS: [&str; 3] = ["wl_output", "wl_seat", "ext_idle_notifier_v1"];

pub struct Compositor(watch::Sender<()>);

impl Compositor {
    pub fn start(socket: &Path, version: u32, inhibited: bool) -> Self {
        let (listener, (keys, pressed)) = (UnixListener::bind(socket).unwrap(), watch::channel(()));
        tokio::spawn(async move {
            while let Ok((client, _)) = listener.accept().await {
                tokio::spawn(serve(client, version, inhibited, pressed.clone()));
            }
        });
        Self(keys)
    }

    pub fn press(&self) {
        self.0.send_replace(());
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

async fn serve(client: UnixStream, version: u32, inhibited: bool, pressed: watch::Receiver<()>) -> std::io::Result<()> {
    let ((mut requests, mut socket), (events, mut outbox)) = (client.into_split(), mpsc::unbounded_channel::<Vec<_>>());
    let mut tasks = JoinSet::new();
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
                for (number, version) in (0..).zip([4, 1, version]) {
                    let global = [vec![number], text(GLOBALS[number as usize]), vec![version]].concat();
                    _ = events.send(event(registry, 0, &global));
                }
            }
            (Some("wl_registry"), 0, &[number, .., id]) => {
                objects.insert(id, GLOBALS[number as usize]);
                if objects[&id] == "wl_output" {
                    _ = events.send(event(id, 4, &text("HEADLESS-1")));
                }
            }
            (Some("ext_idle_notifier_v1"), 1, _) if inhibited => {}
            (Some("ext_idle_notifier_v1"), opcode, &[id, timeout_ms, _seat]) if opcode <= version => {
                timers.insert(id, tasks.spawn(notify(id, timeout_ms, pressed.clone(), events.clone())));
            }
            _ => timers.remove(&head[0]).iter().for_each(|timer| timer.abort()),
        }
    }
}

async fn notify(id: u32, timeout_ms: u32, mut pressed: watch::Receiver<()>, events: mpsc::UnboundedSender<Vec<u32>>) {
    pressed.mark_unchanged();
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
