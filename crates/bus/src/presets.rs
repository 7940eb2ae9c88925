//! `org.nitsd.Presets1`.

use std::collections::{BTreeMap, HashMap};
use std::time::Duration;

use control::{Feature, Preset};
use optics::units::{Kelvin, Nits};
use zbus::message::Header;
use zbus::{OwnedVariant, Variant, interface};

use super::authority::Permission;
use super::calls::{Call, Calls, PresetCall};
use super::error::BusError;
use super::text::printable;

type Entries = HashMap<&'static str, Variant<'static>>;

pub struct Presets(pub Calls);

/// `None` is everything.
pub(super) fn held_feature(name: &str) -> Result<Option<Feature>, BusError> {
    let known = Feature::HOLDABLE.into_iter().find(|feature| feature.name() == name);
    match name {
        "all" => Ok(None),
        "auto" => Ok(Some(Feature::AutoBrightness)),
        _ if known.is_some() => Ok(known),
        _ => Err(BusError::InvalidValue(format!(
            "cannot hold {:?}: expected dimming, tone, auto-brightness, night-light, glare or all",
            printable(name, 40)
        ))),
    }
}

fn from_entries(entries: HashMap<String, OwnedVariant>) -> Result<Preset, BusError> {
    let mut preset = Preset::default();
    for (key, value) in entries {
        match (key.as_str(), &*value) {
            ("holds", Variant::Array(names)) => {
                for name in names.iter() {
                    let held = held_feature(if let Variant::Str(name) = name { name } else { "" })?;
                    preset.holds.extend(Feature::HOLDABLE.into_iter().filter(|&it| held.is_none_or(|held| held == it)));
                }
            }
            ("brightness", &Variant::F64(nits)) => preset.brightness = Some(Nits(nits)),
            ("dimming", Variant::Str(mode)) => preset.overrides.dimming = Some(mode.parse()?),
            ("tone", Variant::Str(mode)) => preset.overrides.tone = Some(mode.parse()?),
            ("temperature", &Variant::U32(kelvin)) => preset.overrides.temperature = Some(Kelvin(kelvin)),
            ("built_in", Variant::Bool(_)) => {}
            _ => {
                let (key, kind) = (printable(&key, 40), value.value_signature());
                return Err(BusError::InvalidValue(format!("a preset has no entry {key:?} of type {kind}")));
            }
        }
    }
    preset.check().map(|()| preset).map_err(BusError::InvalidValue)
}

fn to_entries(preset: &Preset, is_built_in: bool) -> Entries {
    let entries = [
        ("holds", Some(preset.holds.iter().map(|held| held.name()).collect::<Vec<_>>().into())),
        ("brightness", preset.brightness.map(|nits| nits.0.into())),
        ("dimming", preset.overrides.dimming.map(|mode| mode.name().into())),
        ("tone", preset.overrides.tone.map(|mode| mode.name().into())),
        ("temperature", preset.overrides.temperature.map(|kelvin| kelvin.0.into())),
        ("built_in", Some(is_built_in.into())),
    ];
    entries.into_iter().filter_map(|(key, value)| Some((key, value?))).collect()
}

impl Presets {
    async fn change(&self, header: Header<'_>, name: &str, call: PresetCall) -> Result<(), BusError> {
        let name = Preset::name(name).map_err(BusError::InvalidValue)?;
        self.0.authorize(&header, Permission::Control).await?;
        self.0.ask(|reply| Call::Preset(name, call, reply)).await
    }
}

#[interface(name = "org.nitsd.Presets1", introspection_docs = false)]
impl Presets {
    async fn choose(&self, name: &str, seconds: u32, #[zbus(header)] header: Header<'_>) -> Result<(), BusError> {
        self.change(header, name, PresetCall::Choose((seconds > 0).then(|| Duration::from_secs(seconds.into())))).await
    }

    async fn save(
        &self,
        name: &str,
        entries: HashMap<String, OwnedVariant>,
        #[zbus(header)] header: Header<'_>,
    ) -> Result<(), BusError> {
        self.change(header, name, PresetCall::Save(from_entries(entries)?)).await
    }

    async fn delete(&self, name: &str, #[zbus(header)] header: Header<'_>) -> Result<(), BusError> {
        self.change(header, name, PresetCall::Delete).await
    }

    #[zbus(out_args("presets"))]
    async fn list(&self) -> Result<BTreeMap<String, Entries>, BusError> {
        let own = self.0.ask(Call::OwnPresets).await?;
        let all = [(Preset::built_in(), true), (own, false)].into_iter().flat_map(|(presets, is_built_in)| {
            presets.into_iter().map(move |(name, preset)| (name, to_entries(&preset, is_built_in)))
        });
        Ok(all.collect())
    }
}
