//! The agent's command line, and the user's `agent.toml` beneath it.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use formats::toml_file;
use serde::{Deserialize, Serialize};

use crate::device::files::{read_if_there, read_limited};

const VERSION: u32 = 1;
const SIZE_LIMIT: usize = 64 << 10;

/// Carries nitsd's gamma LUT to the desktop, and histograms of the screen back.
///
/// It starts with the session and finds the desktop by itself. Options last if they are put in
/// ~/.config/nitsd/agent.toml, as `gnome_capture = true` or `output = "NAME"`.
#[derive(clap::Parser)]
#[command(name = "nitsd-agent", version)]
pub struct Arguments {
    /// Share the screen on GNOME if the Shell extension is not running. GNOME shows an indicator meanwhile
    #[arg(long)]
    gnome_capture: bool,
    /// The desktop's name for the built-in panel, if that does not start with eDP, LVDS or DSI
    #[arg(long, value_name = "NAME")]
    output: Option<String>,
    /// How to read the screen on sway, Hyprland, niri and their kin [default: auto]
    #[arg(long, value_name = "METHOD", ignore_case = true)]
    capture: Option<CaptureMethod>,
    /// Serve only the display server at this socket, such as /tmp/.X11-unix/X1, and look for no other
    #[arg(long, value_name = "PATH")]
    pub socket: Option<PathBuf>,
    /// Read the options from this file
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Print the options in force, and exit
    #[arg(long)]
    pub check: bool,
    /// Give back a LUT that an agent left behind when it crashed, and exit
    #[arg(long, exclusive = true)]
    pub restore: bool,
    /// How the daemon's direct route runs GBM in a process of its own
    #[arg(long, hide = true, exclusive = true, num_args = 3, value_names = ["WIDTH", "HEIGHT", "FOURCC"])]
    pub allocate_buffer: Vec<u32>,
}

/// How frames are read from a Wayland compositor that has no plugin of ours.
#[derive(Clone, Copy, Debug, Default, PartialEq, clap::ValueEnum, Deserialize, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum CaptureMethod {
    /// The cheapest way that the compositor and the GPU allow
    #[default]
    Auto,
    /// Every frame whole, in shared memory, which asks the least of the compositor and the driver
    Whole,
    /// Whole frames in a dmabuf, even with a software driver
    Gpu,
}

impl CaptureMethod {
    pub fn is_auto(&self) -> bool {
        *self == Self::Auto
    }
}

#[derive(Debug, Deserialize, PartialEq, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct Options {
    version: u32,
    pub gnome_capture: bool,
    pub output: Option<String>,
    #[serde(skip_serializing_if = "CaptureMethod::is_auto")]
    pub capture: CaptureMethod,
}

impl Default for Options {
    fn default() -> Self {
        Self { version: VERSION, gnome_capture: false, output: None, capture: CaptureMethod::Auto }
    }
}

/// For the man page and the shell completions.
pub fn command() -> clap::Command {
    <Arguments as clap::CommandFactory>::command()
}

impl Arguments {
    pub fn options(&self) -> Result<Options> {
        let mut options =
            match self.config.clone().or_else(|| Some(crate::user_files::config_folder()?.join("agent.toml"))) {
                Some(file) => read(&file, self.config.is_some()).with_context(|| file.display().to_string())?,
                None => Options::default(),
            };
        options.gnome_capture |= self.gnome_capture;
        options.capture = self.capture.unwrap_or(options.capture);
        options.output = self.output.clone().or(options.output).map(|name| name.trim().to_owned());
        options.output.take_if(|name| name.is_empty());
        Ok(options)
    }
}

/// Where this user's files are.
fn read(file: &Path, must_exist: bool) -> Result<Options> {
    let bytes =
        if must_exist { read_limited(file, SIZE_LIMIT)? } else { read_if_there(file, SIZE_LIMIT)?.unwrap_or_default() };
    let text = formats::text::decode(&bytes);
    // Before the keys are checked, as a later version may have new ones.
    let table: toml::Table = toml_file::parse(&text).map_err(anyhow::Error::msg)?;
    if let Some(version) = table.get("version").and_then(toml::Value::as_integer) {
        ensure!(
            version == i64::from(VERSION),
            "it has version {version}, and this nitsd-agent reads version {VERSION}"
        );
    }
    toml_file::parse(&text).map_err(anyhow::Error::msg)
}
