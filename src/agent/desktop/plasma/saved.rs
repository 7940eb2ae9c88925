//! Which monitors PowerDevil has driven, under Plasma 6.3. Its protocols do not tell that from dimming in software.
//!
//! KWin gives such dimming up for good when it first gets a monitor's brightness device, and saves that at once.

use std::io;
use std::path::PathBuf;

use nitsd::wake::FileWatch;
use rustix::fs::inotify::WatchFlags;
use serde_json::Value;

const FILE: &str = "kwinoutputconfig.json";

pub(super) struct SavedOutputs {
    watch: FileWatch,
    /// Connectors. The file is neither read nor watched until it is needed.
    driven: Option<Vec<String>>,
}

impl SavedOutputs {
    pub fn new() -> io::Result<Self> {
        Ok(Self { watch: FileWatch::new()?, driven: None })
    }

    pub fn was_driven(&mut self, connector: &str) -> bool {
        let driven = self.driven.get_or_insert_with(|| {
            self.watch.add(&folder(), WatchFlags::CLOSE_WRITE | WatchFlags::MOVED_TO);
            read().unwrap_or_default()
        });
        driven.iter().any(|name| name == connector)
    }

    pub async fn changed(&mut self) -> io::Result<()> {
        self.watch.changed(|name| name == FILE.as_bytes()).await?;
        // KWin may be writing it again already.
        self.driven = read().or(self.driven.take());
        Ok(())
    }
}

fn folder() -> PathBuf {
    let usual = || std::env::home_dir().unwrap_or_default().join(".config");
    std::env::var_os("XDG_CONFIG_HOME").filter(|folder| !folder.is_empty()).map_or_else(usual, PathBuf::from)
}

fn read() -> Option<Vec<String>> {
    let sections: Vec<Value> = serde_json::from_slice(&std::fs::read(folder().join(FILE)).ok()?).ok()?;
    let outputs = sections.iter().find(|section| section["name"] == "outputs")?["data"].as_array()?;
    let driven = outputs.iter().filter(|output| output["allowSdrSoftwareBrightness"] == false);
    Some(driven.filter_map(|output| output["connectorName"].as_str()).map(Into::into).collect())
}
