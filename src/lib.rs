//! The code of `nitsd`, `nitsd-agent` and `nitsctl`.
//!
//! This library has no stable API: what is public here is so for the programs, tests, benchmarks and fuzz targets.
//! The stable interfaces are D-Bus and the command lines. `docs/internals/architecture.md` explains the folders.

#![doc(hidden)]

pub mod agent_options;
pub mod ctl;
pub mod daemon;
mod device;
pub mod logging;
pub mod rivals;
pub mod user_files;
pub mod wake;

pub use device::files::{children, read_if_there, write_atomically};
pub use device::simulated::scenes::Scene;

/// Prints a failure as one line with its causes. A reader that closed the pipe is no failure.
pub fn exit_code(program: &str, outcome: anyhow::Result<()>) -> std::process::ExitCode {
    let Err(error) = outcome else {
        return std::process::ExitCode::SUCCESS;
    };
    if error.downcast_ref::<std::io::Error>().is_some_and(|error| error.kind() == std::io::ErrorKind::BrokenPipe) {
        return std::process::ExitCode::SUCCESS;
    }
    // A file's name, or a piece of its text, may hold anything.
    let lines: Vec<_> = format!("{error:#}").lines().map(|line| bus::text::printable(line, usize::MAX)).collect();
    eprintln!("{program}: {}", lines.join("\n"));
    std::process::ExitCode::FAILURE
}
