//! Takes out of recordings and reports what could tell whose machine they are from.

use serde::Serialize;
use serde_json::Value;

use crate::panel_data::edid;

/// Gives each screen a number in place of its serial number, so that two of one model stay apart.
#[derive(Default)]
pub struct Anonymiser {
    identities: Vec<String>,
}

impl Anonymiser {
    /// For a setup or an event.
    pub fn json(&mut self, value: &impl Serialize) -> Value {
        let mut value = serde_json::to_value(value).unwrap_or_default();
        self.clean(&mut value);
        value
    }

    fn clean(&mut self, value: &mut Value) {
        match value {
            Value::Array(items) => items.iter_mut().for_each(|item| self.clean(item)),
            Value::Object(fields) => {
                for (key, field) in fields {
                    match (key.as_str(), field) {
                        ("identity", Value::String(identity)) => *identity = self.alias(identity),
                        ("why", Value::String(why)) => *why = without_paths(why),
                        (_, field) => self.clean(field),
                    }
                }
            }
            _ => {}
        }
    }

    fn alias(&mut self, identity: &str) -> String {
        let index = self.identities.iter().position(|known| known == identity).unwrap_or(self.identities.len());
        self.identities.extend((index == self.identities.len()).then(|| identity.into()));
        format!("{}-{}", edid::model_of(identity), index + 1)
    }
}

/// A path may name a user or a serial number, unless it is the kernel's or one of nitsd's own.
pub fn without_paths(text: &str) -> String {
    let is_harmless = |word: &str| {
        let word = word.trim_start_matches(['(', '`', '"']);
        let starts = ["/sys/", "/dev/", "/etc/", "/usr/", "~/.config/nitsd/", "DDC/CI"];
        !word.contains('/') || starts.iter().any(|start| word.starts_with(start))
    };
    text.split(' ').map(|word| if is_harmless(word) { word } else { "[path]" }).collect::<Vec<_>>().join(" ")
}
