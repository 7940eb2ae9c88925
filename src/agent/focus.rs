//! Tells the daemon which preset the focused app asks for, and whether it is fullscreen. The app's name stays here.

use std::time::{Duration, Instant};

use anyhow::Result;
use formats::rules::Rule;
use nitsd::wake::Alarm;

use super::access::DesktopKind;
use super::outputs::Outputs;
use super::rules::Rules;
use crate::desktop::{wayland, x11};

/// An app that is only passed on the way to another changes nothing.
const TIME_TO_BEGIN: Duration = Duration::from_millis(400);
/// Nor does a look at another window.
const TIME_TO_END: Duration = Duration::from_secs(5);

/// The preset in force, which lags behind the focus. The time is passed in.
#[derive(Default)]
struct SteadyPreset {
    in_force: Option<String>,
    next: Option<(Instant, Option<String>)>,
}

impl SteadyPreset {
    fn want(&mut self, now: Instant, preset: Option<String>) {
        if preset == self.in_force {
            self.next = None;
        } else if self.next.as_ref().is_none_or(|(_, next)| *next != preset) {
            self.next = Some((now + if preset.is_some() { TIME_TO_BEGIN } else { TIME_TO_END }, preset));
        }
    }

    /// Returns when it next changes.
    fn advance(&mut self, now: Instant) -> Option<Instant> {
        if let Some((_, preset)) = self.next.take_if(|(due, _)| *due <= now) {
            self.in_force = preset;
        }
        self.next.as_ref().map(|(due, _)| *due)
    }
}

/// Ends only if the daemon or the timer fails.
pub async fn report(outputs: &Outputs<'_>, rules: &Rules) -> Result<()> {
    let access = outputs.access;
    let watch = async {
        let outcome = match &access.kind {
            DesktopKind::Wayland { .. } => wayland::focus::watch(access.socket, &access.focus).await,
            DesktopKind::X11 { authorities } => x11::focus::watch(access.socket, authorities, &access.focus).await,
            // Our plugin tells.
            DesktopKind::Gnome(_) | DesktopKind::Plasma(_) => Ok(()),
        };
        if let Err(error) = outcome {
            tracing::warn!("rules for apps are off, as the focus cannot be followed: {error:#}");
            access.focus.send_replace(Default::default());
        }
        std::future::pending().await
    };
    tokio::select! {
        outcome = pass_on(outputs, rules) => outcome,
        never = watch => never,
    }
}

async fn pass_on(outputs: &Outputs<'_>, rules: &Rules) -> Result<()> {
    let (mut focus, mut edits) = (outputs.access.focus.subscribe(), rules.changes.subscribe());
    let (alarm, mut preset, mut told) = (Alarm::new()?, SteadyPreset::default(), (None, false));
    let mut was_readable = true;
    loop {
        let own = nitsd::user_files::rules();
        if let (true, Err(error)) = (std::mem::replace(&mut was_readable, own.is_ok()), &own) {
            tracing::warn!("{error:#}");
        }
        let window = focus.borrow_and_update().clone();
        preset.want(Instant::now(), Rule::preset_for(&own.unwrap_or_default(), &window.ids, window.is_fullscreen));
        let due = preset.advance(Instant::now());
        if (&told.0, told.1) != (&preset.in_force, window.is_fullscreen) {
            told = (preset.in_force.clone(), window.is_fullscreen);
            outputs.roster.daemon.focus(told.0.as_deref().unwrap_or_default(), told.1).await?;
        }
        tokio::select! {
            Ok(()) = focus.changed() => {}
            Ok(()) = edits.changed() => {}
            rung = alarm.at(due) => rung?,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The milliseconds at which the preset in force changes, while the focus goes as `wanted` says.
    fn changes(wanted: impl Fn(u64) -> bool) -> Vec<u64> {
        let (start, mut preset) = (Instant::now(), SteadyPreset::default());
        let mut has_changed = |&ms: &u64| {
            let (now, before) = (start + Duration::from_millis(ms), preset.in_force.clone());
            preset.want(now, wanted(ms).then(|| "photo".into()));
            preset.advance(now);
            preset.in_force != before
        };
        (0..60_000).step_by(100).filter(|ms| has_changed(ms)).collect()
    }

    #[test]
    fn switching_windows_quickly_changes_the_preset_once_or_not_at_all() {
        assert_eq!(changes(|ms| ms % 2000 < 300), [0; 0]);
        assert_eq!(changes(|ms| ms < 30_000 && ms % 5000 < 1000), [400, 31_000]);
    }
}
