//! Calibrations and quirks on disk.

use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use anyhow::Context;
use formats::panel_data::{Calibration, quirks};
use formats::text;

use crate::daemon::storage::set_aside;
use crate::device::files::{children, read_if_there, read_limited, write_atomically};

pub fn read(file: &Path) -> anyhow::Result<Option<Calibration>> {
    let bytes = read_if_there(file, Calibration::SIZE_LIMIT)?;
    Ok(bytes.map(|bytes| Calibration::parse(&text::decode(&bytes))).transpose()?)
}

/// Writes or removes the file. One that could not be read, perhaps a newer version's, is kept under another name.
pub fn replace(file: &Path, calibration: Option<&Calibration>) -> io::Result<()> {
    if read(file).is_err() {
        set_aside(file)?;
    }
    match calibration {
        Some(calibration) => write_atomically(file, calibration.to_text().as_bytes()),
        None => std::fs::remove_file(file).or_else(|e| if e.kind() == ErrorKind::NotFound { Ok(()) } else { Err(e) }),
    }
}

/// The name and text of each `quirks.d/*.toml` beside the configuration, in order of name.
pub fn read_quirks(config_file: &Path) -> Vec<anyhow::Result<(String, String)>> {
    let is_toml = |file: &&PathBuf| file.extension() == Some("toml".as_ref());
    let read = |file: &PathBuf| {
        let name = file.display().to_string();
        let bytes =
            read_limited(file, quirks::SIZE_LIMIT).with_context(|| format!("the quirks in {name} are ignored"))?;
        Ok((name, text::decode(&bytes)))
    };
    children(&config_file.with_file_name("quirks.d")).iter().filter(is_toml).map(read).collect()
}
