//! The files that each user has of their own, apart from the agent's options.

use std::path::PathBuf;

use anyhow::{Context, Result};
use formats::rules::{self, Rule};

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
