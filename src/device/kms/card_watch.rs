//! The kernel's early signs that someone else is about to use the card, or has finished with it.

use std::fs::File;
use std::io;
use std::mem::MaybeUninit;
use std::os::fd::OwnedFd;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use rustix::event::{PollFd, PollFlags};
use rustix::fs::inotify::{self, CreateFlags, ReadFlags, WatchFlags};

/// Libraries that a display server loads and a console program does not. The loader opens them before the server's
/// first instruction, which is the only sign early enough when it starts within a console session.
const SERVER_LIBRARIES: [&str; 4] = ["libseat.so.1", "libinput.so.10", "libXfont2.so.2", "libEGL.so.1"];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Sign {
    ServerLoading,
    TerminalSwitched,
    CardOpened,
    CardClosed,
}

pub struct CardWatch {
    card: OwnedFd,
    libraries: OwnedFd,
    /// The file that names the terminal in front, and what it last said. A kernel may have no terminals.
    terminal: Option<(File, [u8; 16])>,
}

impl CardWatch {
    pub fn new(card: &Path) -> io::Result<Self> {
        let watcher = || inotify::init(CreateFlags::CLOEXEC | CreateFlags::NONBLOCK);
        let terminal = File::open("/sys/class/tty/tty0/active").ok().map(|file| {
            let name = terminal_name(&file);
            (file, name)
        });
        let card_watch = Self { card: watcher()?, libraries: watcher()?, terminal };
        inotify::add_watch(&card_watch.card, card, WatchFlags::OPEN | WatchFlags::CLOSE)?;
        card_watch.watch_libraries();
        Ok(card_watch)
    }

    fn watch_libraries(&self) {
        let Some(folder) = library_folder() else { return };
        for name in SERVER_LIBRARIES {
            // One that is not installed starts no desktop.
            let _ = inotify::add_watch(&self.libraries, folder.join(name), WatchFlags::OPEN);
        }
    }

    pub fn poll_fds(&self) -> impl Iterator<Item = PollFd<'_>> {
        let terminal = self.terminal.iter().map(|(file, _)| PollFd::new(file, PollFlags::PRI));
        [&self.card, &self.libraries].into_iter().map(|watcher| PollFd::new(watcher, PollFlags::IN)).chain(terminal)
    }

    /// What has happened since the last call.
    pub fn signs(&mut self) -> Vec<Sign> {
        let mut signs = Vec::new();
        let libraries = drain(&self.libraries);
        if libraries.iter().any(|event| event.contains(ReadFlags::OPEN)) {
            signs.push(Sign::ServerLoading);
        }
        if libraries.iter().any(|event| event.contains(ReadFlags::IGNORED)) {
            // An upgrade replaced the file.
            self.watch_libraries();
        }
        if let Some((file, name)) = &mut self.terminal
            && std::mem::replace(name, terminal_name(file)) != *name
        {
            signs.push(Sign::TerminalSwitched);
        }
        let card = drain(&self.card).into_iter();
        signs.extend(
            card.map(|event| if event.contains(ReadFlags::OPEN) { Sign::CardOpened } else { Sign::CardClosed }),
        );
        signs
    }

    /// inotify does not say who opened a file, so this follows each open and close of our own.
    pub fn forget_card_signs(&self) {
        drain(&self.card);
    }
}

/// Reading also arms the file for the next `poll`.
fn terminal_name(file: &File) -> [u8; 16] {
    let mut name = [0; 16];
    let _ = file.read_at(&mut name, 0);
    name
}

fn drain(watcher: &OwnedFd) -> Vec<ReadFlags> {
    let mut buffer = [MaybeUninit::uninit(); 1024];
    let mut reader = inotify::Reader::new(watcher, &mut buffer);
    std::iter::from_fn(|| reader.next().ok().map(|event| event.events())).collect()
}

/// Where this system keeps its libraries: the folder that our own libudev came from.
fn library_folder() -> Option<PathBuf> {
    let maps = std::fs::read_to_string("/proc/self/maps").ok()?;
    let library = maps.split_whitespace().find(|word| word.contains("/libudev.so"))?;
    Path::new(library).parent().map(Path::to_owned)
}
