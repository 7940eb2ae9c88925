//! `setup.json`: what one user has been told, and what set-up needs to undo.

use serde::{Deserialize, Serialize};

use super::state::{File, StateError};

pub const SIZE_LIMIT: usize = 4096;
const VERSION: u32 = 1;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Record {
    pub setup_offered: bool,
    /// The Unix time of the last failed build of the KWin effect that the user was told of.
    pub failed_build_told: i64,
    /// Whether set-up has switched Plasma's own automatic brightness off.
    pub taken_from_plasma: bool,
}

pub fn parse(bytes: &[u8]) -> Result<Record, StateError> {
    File::read(bytes, VERSION)
}

pub fn to_bytes(record: &Record) -> serde_json::Result<Vec<u8>> {
    serde_json::to_vec_pretty(&File { version: VERSION, contents: record })
}
