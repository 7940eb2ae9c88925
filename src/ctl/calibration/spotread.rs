//! Drives ArgyllCMS's `spotread` through its prompts.
//!
//! With `ARGYLL_NOT_INTERACTIVE` set it takes each key from a pipe, followed by a newline.

use std::io::IsTerminal;
use std::process::Stdio;
use std::time::Duration;

use anyhow::{Context, bail, ensure};
use formats::sheet::typed_number;
use optics::calibration::colour::Xyz;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::unix::pipe;
use tokio::process::{Child, ChildStdin, Command};

use super::keyboard::Keyboard;

const READY: &str = "to take a reading:";
/// A slow instrument needs many seconds for black.
const PROMPT_TIMEOUT: Duration = Duration::from_secs(120);
const OUTPUT_LIMIT: usize = 64 << 10;
const ATTEMPTS: u32 = 3;

pub struct Spotread {
    _process: Child,
    keys: ChildStdin,
    output: pipe::Receiver,
    started: bool,
    on_the_patch: bool,
}

impl Spotread {
    pub fn start(options: &[String]) -> anyhow::Result<Self> {
        let (output, writer) = std::io::pipe()?;
        let mut process = Command::new("spotread")
            // Emissive, in absolute units.
            .arg("-e")
            .args(options)
            .env("ARGYLL_NOT_INTERACTIVE", "1")
            .stdin(Stdio::piped())
            .stdout(writer.try_clone()?)
            .stderr(writer)
            .process_group(0)
            .kill_on_drop(true)
            .spawn()
            .context("cannot run spotread (it comes with ArgyllCMS, Debian's argyll)")?;
        let keys = process.stdin.take().context("spotread has no input")?;
        let output = pipe::Receiver::from_owned_fd(output.into())?;
        Ok(Self { _process: process, keys, output, started: false, on_the_patch: false })
    }

    pub async fn read(&mut self, keyboard: &mut Keyboard) -> anyhow::Result<Xyz> {
        if !std::mem::replace(&mut self.started, true) {
            self.until_ready(keyboard).await?;
        }
        let mut said = String::new();
        for _ in 0..ATTEMPTS {
            if !std::mem::replace(&mut self.on_the_patch, true) && std::io::stdin().is_terminal() {
                keyboard.ask("Put the meter on the patch, then press Enter.").await?;
            }
            self.press_key().await?;
            said = self.until_ready(keyboard).await?;
            if let Some(colour) = result(&said) {
                return Ok(colour);
            }
        }
        bail!("spotread gave no reading: {}", gist(&said))
    }

    /// Passes on requests, such as to calibrate the instrument, until a reading can be taken. Gives the last text.
    async fn until_ready(&mut self, keyboard: &mut Keyboard) -> anyhow::Result<String> {
        loop {
            let said = tokio::time::timeout(PROMPT_TIMEOUT, self.until_prompt())
                .await
                .context("spotread does not answer")??;
            if said.trim_end().ends_with(READY) {
                return Ok(said);
            }
            let request = format!("spotread: {}", gist(&said));
            keyboard.ask(&format!("{request}\nPress Enter to go on.")).await.context(request)?;
            self.on_the_patch = false;
            self.press_key().await?;
        }
    }

    async fn until_prompt(&mut self) -> anyhow::Result<String> {
        let mut bytes = Vec::new();
        loop {
            let ended = self.output.read_buf(&mut bytes).await? == 0;
            let text = String::from_utf8_lossy(&bytes);
            ensure!(!ended, "spotread ended: {}", gist(&text));
            ensure!(bytes.len() <= OUTPUT_LIMIT, "spotread printed over {OUTPUT_LIMIT} bytes with no prompt");
            let last = text.trim_end().lines().last().unwrap_or_default();
            if last.ends_with(READY) || (last.ends_with(':') && last.contains("Esc or Q")) {
                return Ok(text.into_owned());
            }
        }
    }

    async fn press_key(&mut self) -> anyhow::Result<()> {
        // Letters are commands. A broken pipe is no closed standard output, so it must not pass for one.
        self.keys.write_all(b" \n").await.ok().context("spotread has ended")
    }
}

fn result(said: &str) -> Option<Xyz> {
    let figures = said.rsplit_once("Result is XYZ:")?.1.split(',').next()?;
    figures.split_whitespace().take(3).map(typed_number).collect::<Option<Vec<_>>>()?.try_into().ok()
}

/// What was said, without the prompts. Where it prints its usage, only the diagnostic in that.
fn gist(said: &str) -> String {
    let lines = said.lines().map(str::trim).filter(|line| !line.is_empty());
    let is_prompt = |line: &str| ["Esc or Q", "ESC or Q", "hit [A-Z]", "spot to be"].iter().any(|p| line.contains(p));
    match lines.clone().find(|line| line.starts_with("Diagnostic:")) {
        Some(diagnostic) => diagnostic.to_owned(),
        None => lines.filter(|line| !is_prompt(line)).take(6).collect::<Vec<_>>().join(" "),
    }
}
