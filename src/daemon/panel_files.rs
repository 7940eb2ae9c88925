//! Calibrations and quirks on disk.

use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use anyhow::Context;
use formats::panel_data::{Calibration, quirks};
use formats::text;

use crate::daemon::state::Places;
use crate::daemon::storage::set_aside;
use crate::device::files::{children, read_if_there, write_atomically};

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

/// The name and text of each file of quirks: what the check has found, and then `quirks.d/*.toml` in order of name.
pub fn read_quirks(places: &Places) -> Vec<anyhow::Result<(String, String)>> {
    let by_hand = places.config_file.iter().flat_map(|config| quirk_files_beside(config));
    [places.checked_file()].into_iter().chain(by_hand).filter_map(|file| read_quirk_file(&file)).collect()
}

fn quirk_files_beside(config: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    children(&config.with_file_name("quirks.d")).into_iter().filter(|file| file.extension() == Some("toml".as_ref()))
}

pub fn check_quirks_beside(config: &Path) -> anyhow::Result<()> {
    for read in quirk_files_beside(config).filter_map(|file| read_quirk_file(&file)) {
        let (name, text) = read?;
        quirks::parse(&text).map_err(anyhow::Error::msg).context(name)?;
    }
    Ok(())
}

pub fn read_quirk_file(file: &Path) -> Option<anyhow::Result<(String, String)>> {
    let name = file.display().to_string();
    let bytes = read_if_there(file, quirks::SIZE_LIMIT).with_context(|| format!("the quirks in {name} are ignored"));
    bytes.transpose().map(|bytes| Ok((name, text::decode(&bytes?))))
}

/// One that could not be read is kept under another name.
pub fn replace_checked(file: &Path, text: &str) -> io::Result<()> {
    if read_quirk_file(file).is_some_and(|read| !read.is_ok_and(|(_, text)| quirks::parse(&text).is_ok())) {
        set_aside(file)?;
    }
    write_atomically(file, text.as_bytes())
}
