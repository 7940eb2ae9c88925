//! Getting into an X server, whatever the environment says.

use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail, ensure};
use x11rb::connection::RequestConnection;
use x11rb::protocol::randr::ConnectionExt;
use x11rb::rust_connection::{DefaultStream, RustConnection};

const COOKIE: &[u8] = b"MIT-MAGIC-COOKIE-1";

/// Tries the cookies that these authority files hold for the display, and then none.
pub(crate) fn connect(socket: &Path, authorities: &[PathBuf]) -> Result<RustConnection> {
    let files: Vec<_> = authorities.iter().filter_map(|file| std::fs::read(file).ok()).collect();
    let cookies = files.iter().flat_map(|file| cookies(file, display_number(socket)));
    let mut refusal = String::new();
    for (scheme, secret) in cookies.map(|secret| (COOKIE, secret)).chain([Default::default()]) {
        let (stream, _) = DefaultStream::from_unix_stream(UnixStream::connect(socket)?)?;
        match RustConnection::connect_to_stream_with_auth_info(stream, 0, scheme.into(), secret.into()) {
            Ok(server) => {
                ensure!(server.extension_information("XWAYLAND")?.is_none(), "it is Xwayland");
                let randr = server.randr_query_version(1, 3)?.reply()?;
                ensure!((randr.major_version, randr.minor_version) >= (1, 3), "its RandR is older than 1.3");
                return Ok(server);
            }
            Err(error) => refusal = error.to_string(),
        }
    }
    bail!("{}", refusal.trim())
}

/// Whether a compositor holds this socket for Xwayland, which a mere connection would start.
pub(in crate::desktop) fn is_held_for_xwayland(socket: &Path) -> bool {
    let holder = std::fs::read_to_string(format!("/tmp/.X{}-lock", display_number(socket)))
        .and_then(|pid| std::fs::read_to_string(format!("/proc/{}/comm", pid.trim_matches([' ', '\n', '\0']))));
    holder.is_ok_and(|program| !program.starts_with('X') || program.starts_with("Xwayland"))
}

fn display_number(socket: &Path) -> &str {
    socket.file_name().and_then(|name| name.to_str()?.strip_prefix('X')).unwrap_or_default()
}

/// x11rb reads only the file that `XAUTHORITY` names. An entry is a 16-bit family, then four counted strings.
fn cookies<'a>(mut file: &'a [u8], display: &str) -> Vec<&'a [u8]> {
    fn counted<'a>(file: &mut &'a [u8]) -> Option<&'a [u8]> {
        let length = file.split_off(..2)?;
        file.split_off(..usize::from(u16::from_be_bytes([length[0], length[1]])))
    }
    let entries = std::iter::from_fn(|| {
        file.split_off(..2)?;
        Some([counted(&mut file)?, counted(&mut file)?, counted(&mut file)?, counted(&mut file)?])
    });
    entries
        .filter(|[_host, number, scheme, _]| *scheme == COOKIE && (number.is_empty() || *number == display.as_bytes()))
        .map(|[.., secret]| secret)
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn takes_only_this_displays_cookies_even_from_a_cut_file() {
        let entry = |number: &str, secret: &str| {
            let fields = [b"laptop", number.as_bytes(), COOKIE, secret.as_bytes()];
            [vec![1, 0], fields.map(|field| [&[0, field.len() as u8], field].concat()).concat()].concat()
        };
        let file = [entry("0", "zero"), entry("10", "ten"), entry("", "any")].concat();
        assert_eq!(cookies(&file, "0"), [&b"zero"[..], b"any"]);
        assert!((0..file.len()).all(|length| cookies(&file[..length], "0").len() < 2));
    }
}
