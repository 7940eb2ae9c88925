//! The files that each user has of their own, apart from the agent's options.

use std::path::PathBuf;

use anyhow::{Context, Result};
use formats::rules::{self, Rule};
use formats::setup::{self, Record};

fn folder(variable: &str, in_home: &str) -> Option<PathBuf> {
    let folder = std::env::var_os(variable).map(PathBuf::from).filter(|folder| folder.is_absolute());
    Some(folder.or_else(|| Some(std::env::home_dir()?.join(in_home)))?.join("nitsd"))
}

pub fn config_folder() -> Option<PathBuf> {
    folder("XDG_CONFIG_HOME", ".config")
}

pub fn rules_file() -> Option<PathBuf> {
    Some(config_folder()?.join("rules.json"))
}

pub fn rules() -> Result<Vec<Rule>> {
    let Some(file) = rules_file() else { return Ok(Vec::new()) };
    let read = || {
        let bytes = crate::read_if_there(&file, rules::SIZE_LIMIT)?;
        anyhow::Ok(bytes.as_deref().map(rules::parse).transpose()?.unwrap_or_default())
    };
    read().with_context(|| format!("only the built-in rules apply until {} is mended", file.display()))
}

fn setup_file() -> Result<PathBuf> {
    Ok(folder("XDG_STATE_HOME", ".local/state").context("this user has no home folder")?.join("setup.json"))
}

pub fn setup_record() -> Result<Record> {
    let file = setup_file()?;
    let read = || {
        let bytes = crate::read_if_there(&file, setup::SIZE_LIMIT)?;
        anyhow::Ok(bytes.as_deref().map(setup::parse).transpose()?.unwrap_or_default())
    };
    read().with_context(|| format!("cannot read {}", file.display()))
}

pub fn change_setup_record(change: impl FnOnce(&mut Record)) -> Result<()> {
    let (file, mut record) = (setup_file()?, setup_record()?);
    change(&mut record);
    crate::write_atomically(&file, &setup::to_bytes(&record)?)
        .with_context(|| format!("cannot write {}", file.display()))
}
