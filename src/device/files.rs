//! Reading and writing whole files safely.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

/// The file's bytes, or a quick refusal if there are more than `limit`.
pub fn read_limited(path: &Path, limit: usize) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    File::open(path)?.take(limit as u64 + 1).read_to_end(&mut bytes)?;
    if bytes.len() > limit {
        return Err(io::Error::new(io::ErrorKind::FileTooLarge, format!("larger than the limit of {limit} bytes")));
    }
    Ok(bytes)
}

pub fn read_if_there(file: &Path, limit: usize) -> io::Result<Option<Vec<u8>>> {
    match read_limited(file, limit) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        outcome => outcome.map(Some),
    }
}

/// Replaces the file so that a power cut leaves the old bytes or the new, never a mix.
pub fn write_atomically(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let folder = path.parent().filter(|parent| parent != &Path::new("")).unwrap_or(Path::new("."));
    fs::create_dir_all(folder)?;
    let temporary = tempfile::Builder::new().permissions(fs::Permissions::from_mode(0o666)).tempfile_in(folder);
    // tempfile's own errors name its file, which is gone by the time that anybody reads them.
    let (mut file, temporary) = temporary.map_err(|error| io::Error::from(error.kind()))?.into_parts();
    file.write_all(bytes)?;
    file.sync_all()?;
    temporary.persist(path).map_err(|failure| failure.error)?;
    File::open(folder)?.sync_all()
}

/// Removes what a kill in the midst of [`write_atomically`] has left in this folder.
pub fn remove_temporary_files(folder: &Path) {
    // tempfile's names are this prefix and six letters or digits.
    let is_temporary = |file: &PathBuf| name_of(file).strip_prefix(".tmp").is_some_and(|rest| rest.len() == 6);
    children(folder).into_iter().filter(is_temporary).for_each(|file| _ = fs::remove_file(file));
}

/// In order of name. A folder that cannot be read has none.
pub fn children(folder: &Path) -> Vec<PathBuf> {
    let mut children: Vec<_> = fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path()).collect();
    children.sort();
    children
}

/// One sysfs attribute, parsed. `None` if it is missing, unreadable or of another form.
pub fn attribute<T: std::str::FromStr>(device: &Path, name: &str) -> Option<T> {
    fs::read_to_string(device.join(name)).ok()?.trim().parse().ok()
}

/// Writes a number to a sysfs file.
pub fn write_attribute(file: &Path, value: u32) -> io::Result<()> {
    File::options().write(true).truncate(true).open(file)?.write_all(value.to_string().as_bytes())
}

/// The name of a device's folder in sysfs.
pub fn name_of(device: &Path) -> &str {
    device.file_name().and_then(|name| name.to_str()).unwrap_or_default()
}

/// Whether this is a folder such as `usb3`, below which lies all that is on one USB bus.
pub fn is_usb_root_hub(device: &Path) -> bool {
    name_of(device).strip_prefix("usb").is_some_and(|bus| bus.parse::<u16>().is_ok())
}

/// The folder in sysfs of each.
pub fn devices_of(subsystem: &str) -> Vec<PathBuf> {
    let scan = || {
        let mut devices = udev::Enumerator::new()?;
        devices.match_subsystem(subsystem)?;
        io::Result::Ok(devices.scan_devices()?.map(|device| device.syspath().to_owned()).collect())
    };
    scan().inspect_err(|error| tracing::warn!("cannot list the {subsystem} devices: {error}")).unwrap_or_default()
}
