//! `nitsctl generate`: the man pages and shell completions that packages carry.

use std::path::Path;

use clap_complete::Shell;

pub fn run(folder: &Path, mut nitsctl: clap::Command) -> anyhow::Result<()> {
    let (man, completions) = (folder.join("man"), folder.join("completions"));
    std::fs::create_dir_all(&man)?;
    std::fs::create_dir_all(&completions)?;
    clap_mangen::generate_to(nitsctl.clone(), &man)?;
    clap_mangen::generate_to(crate::agent_options::command(), &man)?;
    clap_mangen::Man::new(crate::daemon::command()).section("8").generate_to(&man)?;
    for shell in [Shell::Bash, Shell::Zsh, Shell::Fish] {
        clap_complete::generate_to(shell, &mut nitsctl, "nitsctl", &completions)?;
    }
    Ok(())
}
