//! Holds the manual to the product.

mod support;

use std::path::{Path, PathBuf};
use std::process::Command;

use control::{Problem, Severity};
use formats::config;
use support::{Laptop, Running, eventually, outcome};

fn files_under(folder: &Path, extension: &str) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let found = entries.flat_map(|path| if path.is_dir() { files_under(&path, extension) } else { vec![path] });
    found.filter(|path| path.extension().is_some_and(|found| found == extension)).collect()
}

fn read(path: impl AsRef<Path>) -> String {
    std::fs::read_to_string(path).unwrap()
}

fn pages() -> impl Iterator<Item = (PathBuf, String)> {
    files_under("docs".as_ref(), "md")
        .into_iter()
        .chain(["README.md", "CHANGELOG.md", "CONTRIBUTING.md", "SECURITY.md"].map(PathBuf::from))
        .map(|page| (page.clone(), read(page)))
}

/// The fenced blocks in this language, each with its page.
fn blocks(language: &str) -> Vec<(PathBuf, String)> {
    let in_page = |(page, text): (PathBuf, String)| {
        let blocks =
            text.split("```").skip(1).step_by(2).filter_map(|block| block.strip_prefix(language)?.strip_prefix('\n'));
        blocks.map(|block| (page.clone(), block.replace("\\\n", " "))).collect::<Vec<_>>()
    };
    pages().flat_map(in_page).collect()
}

/// The cells of each row of the table whose first heading is this.
fn table(page: &str, heading: &str) -> Vec<Vec<String>> {
    let text = read(page);
    let rows = text
        .lines()
        .skip_while(|line| !line.starts_with(&format!("| {heading} ")))
        .skip(2)
        .take_while(|line| line.starts_with('|'));
    let rows: Vec<Vec<_>> =
        rows.map(|row| row.split('|').skip(1).map(|cell| cell.trim().replace('`', "")).collect()).collect();
    assert!(rows.len() > 3);
    rows
}

/// The words of each use of this program in a shell block, up to any redirection or comment.
fn commands(program: &str) -> Vec<Vec<String>> {
    let lines: Vec<String> =
        blocks("sh").iter().flat_map(|(_, block)| block.split(['\n', '|']).map(String::from)).collect();
    let words = |line: &String| -> Vec<String> {
        let pieces = line.split('"').enumerate();
        let words = pieces
            .flat_map(|(index, piece)| if index % 2 == 1 { vec![piece] } else { piece.split_whitespace().collect() });
        words
            .skip_while(|&word| word == "sudo")
            .take_while(|word| !word.starts_with(['#', '>', '<', '&']))
            .map(String::from)
            .collect()
    };
    lines
        .iter()
        .map(words)
        .filter(|words| words.first().is_some_and(|first| first.rsplit('/').next() == Some(program)))
        .collect()
}

#[test]
fn configuration_examples_parse() {
    // Other TOML files name themselves in a comment on their first line.
    let examples: Vec<_> = blocks("toml")
        .into_iter()
        .filter(|(_, block)| !block.starts_with('#') || block.contains("config.toml"))
        .collect();
    assert!(examples.len() >= 2);
    for (page, block) in examples {
        config::parse(block.as_bytes()).unwrap_or_else(|error| panic!("{}: {error}", page.display()));
    }
}

#[test]
fn the_table_of_keys_is_whole_and_has_the_real_defaults() {
    let rows = table("docs/reference/configuration.md", "Key");
    for row in rows.iter().filter(|row| !row[1].is_empty()) {
        assert_eq!(
            config::parse(format!("{} = {}", row[0], row[1]).as_bytes()),
            Ok(config::Config::default()),
            "{row:?}"
        );
    }
    let dotted =
        config::SECTIONS.iter().flat_map(|(section, keys)| keys.iter().map(move |key| format!("{section}.{key}")));
    let mut keys: Vec<_> = dotted.chain(["version".into()]).collect();
    let mut documented: Vec<_> = rows.into_iter().map(|row| row[0].clone()).collect();
    keys.sort();
    documented.sort();
    assert_eq!(documented, keys);
}

#[test]
fn the_table_of_codes_is_whole_and_has_the_real_severities() {
    let text = read("docs/reference/problems.md").replace('`', "");
    for severity in [Severity::Fault, Severity::Limit, Severity::Note] {
        let row = text.lines().find(|line| line.starts_with(&format!("| {severity} |"))).unwrap();
        let mut codes: Vec<_> = Problem::CODES.iter().filter(|row| row.1 == severity).map(|row| row.0).collect();
        codes.sort();
        assert_eq!(row.split('|').nth(3).unwrap().trim(), codes.join(", "));
    }
}

#[test]
fn commands_are_understood_by_their_programs() {
    assert!(commands("nitsctl").len() > 20);
    for program in [nitsd::ctl::command(), nitsd::daemon::command(), nitsd::agent_options::command()] {
        for words in commands(program.get_name()) {
            program.clone().try_get_matches_from(&words).unwrap_or_else(|error| panic!("{words:?}: {error}"));
        }
    }
    let makefile = read("Makefile");
    for words in commands("make") {
        assert!(
            words[1..].iter().all(|word| word.contains('=') || makefile.contains(&format!("\n{word}:"))),
            "{words:?}"
        );
    }
}

#[test]
fn busctl_recipes_work() {
    let (laptop, recipes) = (Laptop::manual(), commands("busctl"));
    assert!(recipes.len() > 5);
    for words in recipes {
        outcome(laptop.command("busctl").args(&words[1..]).output().unwrap())
            .unwrap_or_else(|error| panic!("{words:?}: {error}"));
    }
}

/// As a forge makes it from a heading.
fn anchor(heading: &str) -> String {
    let words = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
    words.replace(|letter: char| !letter.is_alphanumeric() && !"-_".contains(letter), "")
}

#[test]
fn links_lead_to_their_headings_and_each_folder_lists_its_pages() {
    for (page, text) in pages() {
        let name = page.file_name().unwrap().display();
        let contents = read(page.with_file_name("README.md"));
        assert!(page.ends_with("README.md") || contents.contains(&format!("({name})")), "{page:?} is not listed");
        let links = text.split("](").skip(1).filter_map(|rest| rest.split(')').next());
        for link in links.filter(|link| !link.contains("://")) {
            let (file, heading) = link.split_once('#').unwrap_or((link, ""));
            let file = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let has_heading = || read(&file).lines().any(|line| line.starts_with('#') && anchor(line) == heading);
            assert!(file.exists() && (heading.is_empty() || has_heading()), "{page:?} links to {link}");
        }
    }
}

fn is_for_users(page: &Path) -> bool {
    page == "README.md" || page.parent().unwrap() == "docs"
}

#[test]
fn the_users_pages_are_short() {
    let words = pages().filter(|(page, _)| is_for_users(page)).map(|(_, text)| text.split_whitespace().count());
    assert!(words.sum::<usize>() <= 12_000);
}

#[test]
fn the_users_examples_run() {
    let mut lines_run = 0;
    for (page, _) in pages().filter(|(page, _)| is_for_users(page)) {
        let laptop = Laptop::start("", &["--sim-monitor"]);
        let in_session = |program: &str| {
            let mut command = laptop.command(program);
            command.env("DBUS_SESSION_BUS_ADDRESS", &laptop.address).env("PATH", &laptop.programs);
            command.envs(["XDG_RUNTIME_DIR", "XDG_CONFIG_HOME"].map(|name| (name, laptop.path(""))));
            command.current_dir(laptop.path(""));
            command
        };
        let _agent = Running::start(in_session("nitsd-agent").args(["--socket", "none"]));
        let run = |line: &str| outcome(in_session("/bin/sh").args(["-c", line]).output().unwrap());
        eventually(|| run("nitsctl rule && nitsctl --display DP-1 get"), Result::is_ok).unwrap();
        for (_, block) in blocks("sh").into_iter().filter(|(other, _)| *other == page) {
            for line in block.lines().filter(|line| line.starts_with("nitsctl")) {
                run(line).unwrap_or_else(|error| panic!("{page:?}: {line}: {error}"));
                lines_run += 1;
            }
        }
    }
    assert!(lines_run > 40);
}

#[test]
fn the_dbus_reference_is_current() {
    let made = outcome(Command::new("scripts/dbus-reference").output().unwrap()).unwrap();
    assert!(made == read("docs/reference/dbus.md").trim(), "run scripts/dbus-reference >docs/reference/dbus.md");
}

#[test]
fn the_pure_crates_do_no_io_and_read_no_clock() {
    for name in ["optics", "control", "formats"] {
        for file in files_under(&Path::new("crates").join(name).join("src"), "rs") {
            for impure in ["std::fs", "::now()"] {
                assert!(!read(&file).contains(impure), "{file:?} uses {impure}");
            }
        }
    }
}

#[test]
fn only_the_agent_links_a_desktops_libraries() {
    let links = |program| {
        let libraries = outcome(Command::new("ldd").arg(program).output().unwrap()).unwrap();
        ["pipewire", "wayland", "gbm", "EGL", "xcb"].into_iter().any(|name| libraries.contains(name))
    };
    let programs = [env!("CARGO_BIN_EXE_nitsd"), env!("CARGO_BIN_EXE_nitsctl"), env!("CARGO_BIN_EXE_nitsd-agent")];
    assert_eq!(programs.map(links), [false, false, true]);
}
