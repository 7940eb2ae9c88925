//! The terminal, taken over for single keys and given back however the program ends.

use std::io::Write;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};

use anyhow::{Context, ensure};
use rustix::termios::{LocalModes, OptionalActions, SpecialCodeIndex, Termios, tcgetattr, tcsetattr};

/// The alternate screen, with no cursor and no wrapping of long lines.
const ENTER: &str = "\x1b[?1049h\x1b[?25l\x1b[?7l";
const LEAVE: &str = "\x1b[0m\x1b[?7h\x1b[?25h\x1b[?1049l";

/// A program that is killed cannot tidy up, so this waits for its end. If the shell has set modes of its own by then,
/// they are left alone. It is given `LEAVE`, the modes from before, and ours.
const WATCHER: &str = r#"trap '' TTOU; read -r _; printf %s "$1" >&2; [ "$(stty -g <&2)" != "$3" ] || stty "$2" <&2"#;

pub struct Terminal {
    before: Termios,
    watcher: Option<Child>,
}

impl Terminal {
    pub fn take() -> anyhow::Result<Self> {
        let modes_before = modes_for_stty()?;
        let mut terminal = Self { before: tcgetattr(std::io::stdin())?, watcher: None };
        let mut modes = terminal.before.clone();
        modes.local_modes -= LocalModes::ICANON | LocalModes::ECHO;
        modes.special_codes[SpecialCodeIndex::VMIN] = 1;
        modes.special_codes[SpecialCodeIndex::VTIME] = 0;
        // Ctrl-Z and Ctrl-S would stop the program with the screen dark. A 0 stands for no key.
        modes.special_codes[SpecialCodeIndex::VSUSP] = 0;
        modes.special_codes[SpecialCodeIndex::VSTOP] = 0;
        tcsetattr(std::io::stdin(), OptionalActions::Flush, &modes)?;
        let watcher = Command::new("/bin/sh")
            .args(["-c", WATCHER, "nitsctl", LEAVE, &modes_before, &modes_for_stty()?])
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            // Out of reach of a signal to the whole job.
            .process_group(0)
            .spawn();
        terminal.watcher = Some(watcher.context("cannot run /bin/sh")?);
        terminal.write(ENTER)?;
        Ok(terminal)
    }

    /// Unlike `eprint`, this does not panic once the terminal has hung up.
    pub fn write(&self, text: &str) -> anyhow::Result<()> {
        std::io::stderr().write_all(text.as_bytes()).context("cannot write to the terminal")
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        // Keys that were not read must not reach the shell.
        _ = tcsetattr(std::io::stdin(), OptionalActions::Flush, &self.before);
        if let Some(watcher) = &mut self.watcher {
            _ = watcher.kill();
            _ = watcher.wait();
            _ = self.write(LEAVE);
        }
    }
}

fn modes_for_stty() -> anyhow::Result<String> {
    let output = Command::new("stty").arg("-g").stdin(Stdio::inherit()).output().context("cannot run stty")?;
    ensure!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr).trim());
    Ok(String::from_utf8_lossy(&output.stdout).trim().to_owned())
}
