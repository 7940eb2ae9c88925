//! `nitsctl report`: one text file that is safe to post in public.

use std::fmt::Write;
use std::path::Path;

use anyhow::{Context, ensure};
use bus::proxies::CheckProxy;
use formats::text;
use formats::trace::{self, report, without_paths};

use super::client::{self, NotRunning};
use super::doctor::{self, Finding};
use super::target::Choice;
use crate::device::files::{attribute, read_if_there, write_atomically};

/// The sentences of these quote a file of the user's, or name a program.
const PRIVATE_CODES: [&str; 7] =
    ["bad-config", "fatal-config", "file-unreadable", "file-unsaved", "held", "no-daemon", "panel-data"];

pub fn run(file: &Path) -> anyhow::Result<()> {
    let cannot_write = || format!("cannot write {}", file.display());
    let is_report = |bytes: Vec<u8>| bytes.is_empty() || report::is_report(&text::decode(&bytes));
    let is_free = file == "-"
        || !file.exists()
        || file.is_file() && read_if_there(file, trace::MAX_BYTES).is_ok_and(|old| old.is_none_or(is_report));
    ensure!(is_free, "{} is there already, and is no report", file.display());
    ensure!(file.parent().is_none_or(|folder| folder == "" || folder.is_dir()), "{}: no such folder", cannot_write());

    let examined = doctor::examine(Choice(None))?;
    let of_daemon = match examined.running {
        true => client::with_bus(async |bus| Ok(CheckProxy::new(&bus).await?.report().await?))?,
        false => {
            eprintln!("nitsctl: the report has no devices and no events, as {NotRunning}");
            String::new()
        }
    };
    let mut report = format!("{}\n\nSystem\n", report::TITLE);
    for (label, value) in system() {
        writeln!(report, "{label:<10} {}", bus::text::printable(value.as_deref().unwrap_or("unknown"), 120))?;
    }
    report += "\nFound\n";
    for (part, description) in &examined.found {
        writeln!(report, "{part:<10} {}", without_paths(description))?;
    }
    report += if examined.findings.is_empty() { "\nFindings\nnone\n" } else { "\nFindings\n" };
    for Finding { what, problem, code, severity, .. } in &examined.findings {
        let sentence = if PRIVATE_CODES.contains(&code.as_str()) { "left out".into() } else { without_paths(problem) };
        writeln!(report, "{what}: {code} ({severity}): {sentence}")?;
    }
    let text = format!("{report}\n{of_daemon}");
    let written = match file == "-" {
        true => std::io::Write::write_all(&mut std::io::stdout(), text.as_bytes()),
        false => write_atomically(file, text.as_bytes()),
    };
    written.with_context(cannot_write)
}

fn system() -> [(&'static str, Option<String>); 5] {
    let release =
        ["/etc", "/usr/lib"].into_iter().find_map(|folder| attribute::<String>(folder.as_ref(), "os-release"));
    let distribution = release.and_then(|text| {
        text.lines().find_map(|line| Some(line.strip_prefix("PRETTY_NAME=")?.trim_matches('"').to_owned()))
    });
    let dmi = ["sys_vendor", "product_name", "product_family"]
        .map(|name| attribute::<String>("/sys/class/dmi/id".as_ref(), name));
    let model = dmi.into_iter().flatten().reduce(|start, part| format!("{start} {part}"));
    let session = ["XDG_CURRENT_DESKTOP", "XDG_SESSION_TYPE"].into_iter().flat_map(std::env::var);
    [
        ("nitsctl", Some(env!("CARGO_PKG_VERSION").into())),
        ("kernel", attribute("/proc/sys/kernel".as_ref(), "osrelease")),
        ("system", distribution),
        ("desktop", session.reduce(|desktop, kind| format!("{desktop} on {kind}"))),
        (
            "model",
            model.or_else(|| Some(attribute::<String>("/proc/device-tree".as_ref(), "model")?.replace('\0', ""))),
        ),
    ]
}
