//! `agent.toml` and the command line.

use crate::headless::agent_command;
use crate::support::Laptop;

fn check(file: Option<&[u8]>, arguments: &[&str]) -> Result<String, String> {
    let laptop = Laptop::without_daemon();
    if let Some(bytes) = file {
        std::fs::create_dir_all(laptop.path(".config/nitsd")).unwrap();
        std::fs::write(laptop.path(".config/nitsd/agent.toml"), bytes).unwrap();
    }
    let done =
        agent_command(&laptop).stderr(std::process::Stdio::piped()).arg("--check").args(arguments).output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    if done.status.success() { Ok(text(done.stdout)) } else { Err(text(done.stderr)) }
}

#[test]
fn capture_on_gnome_is_off_until_the_file_or_a_flag_says_so() {
    assert_eq!(check(None, &[]).unwrap(), "version = 1\ngnome_capture = false\n");
    let file = b"\xef\xbb\xbfgnome_capture = true\r\noutput = 'DP-0'\r\n";
    assert_eq!(check(Some(file), &[]).unwrap(), "version = 1\ngnome_capture = true\noutput = \"DP-0\"\n");
    assert_eq!(check(None, &["--gnome-capture", "--output=DP-0"]), check(Some(file), &[]));
    assert!(check(Some(file), &["--output=DP-2"]).unwrap().contains("DP-2"));
}

#[test]
fn the_example_in_the_docs_is_valid() {
    let docs = include_str!("../../docs/reference/agent.md");
    let example = docs.split("```toml\n").find(|block| block.starts_with("# agent.toml")).unwrap().split("```").next();
    assert!(check(example.map(str::as_bytes), &[]).unwrap().contains("gnome_capture = true"));
}

#[test]
fn a_bad_file_is_named_with_its_fault() {
    for (file, fault) in [
        (&b"gnome-capture = true"[..], "expected one of `version`, `gnome_capture`, `output`"),
        (b"\ngnome_capture = 'yes'", "line 2"),
        (b"version = 2\nnew_key = 1", "version 2"),
        (&[b' '; 70_000], "limit of 65536 bytes"),
    ] {
        let error = check(Some(file), &[]).unwrap_err();
        assert!(error.contains("agent.toml") && error.contains(fault), "{error}");
    }
    assert!(check(None, &["--config", "/nonexistent.toml"]).unwrap_err().contains("/nonexistent.toml"));
}
