//! The presets that there are, the one that the person has chosen, and the one that a rule asks for.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use bus::{BusError, HoldRow, PresetCall};
use chrono::Utc;
use control::{Feature, Holders, Overrides, Preset};
use formats::state::ChosenPreset;

use super::holds::Holds;

pub struct Presets {
    built_in: BTreeMap<String, Preset>,
    /// The person's. One may take a built-in one's name.
    pub own: BTreeMap<String, Preset>,
    pub chosen: Option<ChosenPreset>,
    /// For the focused app. The agent asks again after a restart.
    pub by_rule: Option<ChosenPreset>,
}

impl Presets {
    pub fn new(own: BTreeMap<String, Preset>, chosen: Option<ChosenPreset>) -> Self {
        Self { built_in: Preset::built_in(), own, chosen, by_rule: None }
    }

    fn get(&self, name: &str) -> Option<&Preset> {
        self.own.get(name).or(self.built_in.get(name))
    }

    pub fn names(&self) -> Vec<String> {
        BTreeSet::from_iter(self.built_in.keys().chain(self.own.keys())).into_iter().cloned().collect()
    }

    pub fn change(&mut self, name: String, call: PresetCall, holds: &mut Holds) -> Result<(), BusError> {
        let refusal = |why: String| Err(BusError::InvalidValue(why));
        match call {
            PresetCall::Choose(_) if name == Preset::OFF => self.chosen = None,
            PresetCall::Choose(_) | PresetCall::Delete if self.get(&name).is_none() => {
                return refusal(format!("there is no preset {name:?}; there are {}", self.names().join(", ")));
            }
            PresetCall::Choose(length) => {
                // To choose it again only sets its end, and keeps the level that was set under it.
                let same = self.chosen.take().filter(|chosen| chosen.name == name);
                let number = same.map_or_else(|| holds.next_cookie(), |same| same.number);
                let ends_at = length.map(|length| (Utc::now() + length + Duration::from_millis(500)).timestamp());
                self.chosen = Some(ChosenPreset { name, number, seat: holds.seat, ends_at });
            }
            PresetCall::Save(_) if name == Preset::OFF => return refusal(format!("{name:?} stands for no preset")),
            PresetCall::Save(_) if self.own.len() >= Preset::MOST && !self.own.contains_key(&name) => {
                return Err(BusError::LimitExceeded(format!("there may be {} presets of your own", Preset::MOST)));
            }
            PresetCall::Delete if !self.own.contains_key(&name) => {
                return refusal(format!("the preset {name:?} is built in; save one of that name to replace it"));
            }
            PresetCall::Save(preset) => self.replace(name, Some(preset), holds),
            PresetCall::Delete => self.replace(name, None, holds),
        }
        Ok(())
    }

    /// Where it is in force it begins afresh, so that its new level is taken up.
    fn replace(&mut self, name: String, preset: Option<Preset>, holds: &mut Holds) {
        let in_use = self.chosen.iter_mut().chain(&mut self.by_rule).filter(|it| it.name == name);
        in_use.for_each(|it| it.number = holds.next_cookie());
        self.chosen.take_if(|it| it.name == name && preset.is_none() && !self.built_in.contains_key(&name));
        self.own.remove(&name);
        self.own.extend(preset.map(|preset| (name, preset)));
    }

    pub fn follow_rule(&mut self, name: Option<String>, holds: &mut Holds) {
        if self.by_rule.as_ref().map(|it| &it.name) != name.as_ref() {
            let asked = |name| ChosenPreset { name, number: holds.next_cookie(), seat: holds.seat, ends_at: None };
            self.by_rule = name.map(asked);
        }
    }

    /// By the wall clock, so that sleep and restarts count.
    pub fn time_left(&self) -> Option<Duration> {
        let milliseconds = self.chosen.as_ref()?.ends_at?.saturating_mul(1000);
        Some(Duration::from_millis(milliseconds.saturating_sub(Utc::now().timestamp_millis()).try_into().unwrap_or(0)))
    }

    /// The person's comes first, and wins.
    fn in_force(&self, holds: &Holds) -> impl Iterator<Item = (&ChosenPreset, &Preset)> {
        let asked = self.chosen.iter().chain(&self.by_rule).filter(|it| holds.binds(it.seat));
        asked.filter_map(|asked| Some((asked, self.get(&asked.name)?)))
    }

    pub fn held(&self, holds: &Holds) -> BTreeSet<Feature> {
        self.in_force(holds)
            .fold((BTreeSet::new(), Overrides::default()), |(mut held, set), (_, preset)| {
                held.extend(preset.held().filter(|&feature| set.features().all(|set| set != feature)));
                (held, set.or(preset.overrides))
            })
            .0
    }

    pub fn overrides(&self, holds: &Holds) -> Overrides {
        self.in_force(holds).fold(Overrides::default(), |set, (_, preset)| set.or(preset.overrides))
    }

    pub fn holders(&self, holds: &Holds) -> Holders {
        // A rule comes and goes with each switch of windows, so a level ends with it only if its preset is about the level.
        let is_about_level = |preset: &Preset| preset.held().any(|held| held == Feature::AutoBrightness);
        let holding =
            self.in_force(holds).filter(|(it, preset)| Some(*it) == self.chosen.as_ref() || is_about_level(preset));
        Holders {
            numbers: holding.map(|(it, _)| it.number).collect(),
            level: self.in_force(holds).find_map(|(it, preset)| Some((it.number, preset.brightness?))),
        }
    }

    /// A preset holds what it sets, too. It has no process.
    pub fn rows(&self, holds: &Holds) -> impl Iterator<Item = HoldRow> {
        self.in_force(holds).flat_map(|(asked, preset)| {
            let cause = if Some(asked) == self.chosen.as_ref() { "" } else { ", by a rule for the focused app" };
            let features = BTreeSet::from_iter(preset.held().chain(preset.overrides.features()));
            let Overrides { dimming, tone, temperature } = preset.overrides;
            features.into_iter().map(move |feature| {
                let setting = match feature {
                    Feature::Dimming => dimming.map(|mode| mode.to_string()),
                    Feature::Tone => tone.map(|mode| mode.to_string()),
                    Feature::NightLight => temperature.map(|kelvin| format!("{} K", kelvin.0)),
                    _ => None,
                };
                let setting = setting.map(|setting| format!(", which sets it to {setting}")).unwrap_or_default();
                let why = format!("the preset {}{setting}{cause}", asked.name);
                (feature.name().into(), why, asked.seat.unwrap_or(0), 0)
            })
        })
    }
}
