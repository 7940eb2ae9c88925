//! Describes each display to the bus.

use bus::{Means, Outcome, Snapshot};
use control::night::Kind;
use control::{Dimming, DisplayId, DisplayView, Feature, Problem};
use optics::modes::Tone;
use optics::units::Kelvin;

use super::Service;
use crate::daemon::display_link::DisplayLink;
use crate::device::laptop::{Laptop, ScreenLight};

impl<L: Laptop + 'static> Service<L> {
    pub(super) fn publish(&mut self) {
        self.observe_savings();
        self.show_level();
        let snapshots = self
            .displays
            .iter()
            .filter_map(|(id, link)| Some((id.clone(), self.snapshot(id, link, self.view(id).ok()?))));
        self.announcer.show(snapshots.collect());
    }

    fn name_of(&self, link: &DisplayLink) -> String {
        let namesakes = self.displays.values().filter(|other| other.model_name == link.model_name).count();
        match &link.screen.connector {
            _ if link.traits.leads => "Built-in Screen".into(),
            connector if link.screen.edid.is_empty() => connector.clone(),
            connector if namesakes > 1 => format!("{} ({connector})", link.model_name),
            _ => link.model_name.clone(),
        }
    }

    fn snapshot(&self, id: &DisplayId, link: &DisplayLink, view: DisplayView) -> Snapshot {
        let status = view.status();
        let mut problems: Vec<_> =
            status.degraded.iter().map(|(feature, it)| (feature.name(), Some(it.clone()))).collect();
        problems.extend([
            ("read-back", view.read_back_problem()),
            ("light", view.max_step().err().filter(|_| view.is_dimmed_by_lut())),
            ("flicker-floor", view.flicker_problem()),
            (
                "room-white",
                status.modes.room_white.then(|| self.devices.colour_problem().or(view.lut_problem())).flatten(),
            ),
            ("calibration", link.model.problem()),
            ("desktop", self.routes.output(link).and_then(|output| output.report.desktop_problem.clone())),
        ]);
        let (means, backlight) = match &link.screen.light {
            _ if link.hdr_white().is_some() => (Means::Desktop, Some("the desktop's white in HDR".into())),
            _ if link.desktop_light.is_some() => (Means::Desktop, Some("DDC/CI, through the desktop".into())),
            ScreenLight::Monitor(_) => (Means::Ddc, Some("DDC/CI".into())),
            _ => (Means::Backlight, link.screen.backlight().map(ToString::to_string)),
        };
        let means = match view.is_lightless() {
            true if view.facts().has_lut() => Means::Lut,
            true => Means::None,
            false => means,
        };
        let mut devices = vec![
            (
                "curve",
                backlight.as_ref().filter(|_| !view.is_lightless()).map(|_| status.curve_source.description().into()),
            ),
            ("backlight", backlight),
            ("route", self.routes.description().filter(|_| link.traits.leads || view.facts().has_lut())),
            ("sensor", self.devices.light_source()),
        ];
        // The panel's object also speaks for the machine.
        if link.traits.leads {
            problems.extend(self.devices.problems());
            let has_failed = self.last_check.iter().any(|it| it.part == "backlight" && it.outcome == Outcome::Fails);
            problems.push(("backlight", has_failed.then_some(Problem::BacklightFailedCheck)));
            problems.extend([
                ("config", self.config_problem.clone()),
                ("state", self.state.file.problem()),
                ("place", self.schedules.problem.clone()),
                ("savings", self.savings.problem()),
                ("backlight-sensor", self.closed_loop.problem()),
                ("keyboard", self.controller.keyboard_problem(self.now())),
            ]);
            devices.extend(self.devices.descriptions());
        } else {
            devices.push(("panel", Some(link.description.clone())));
        }
        let (modes, timetable) = (status.modes, self.schedules.timetable());
        let is_unused = |feature: Feature| match feature {
            _ if !status.is_lit && !link.traits.leads => true,
            Feature::Brightness | Feature::Glare => false,
            Feature::AutoBrightness => !modes.auto_brightness,
            Feature::Dimming => modes.dimming == Dimming::Off,
            Feature::Tone => modes.tone == Tone::Off,
            Feature::NightLight => modes.temperature == Kelvin::NEUTRAL && timetable.night_light == Kind::Off,
        };
        let unused = status.degraded.keys().copied().filter(|&it| is_unused(it)).map(Feature::name);
        let chosen = self.presets.chosen.as_ref().filter(|chosen| self.holds.binds(chosen.seat));
        Snapshot {
            unused: unused.chain(["light"]).collect(),
            status,
            connector: link.screen.connector.clone(),
            model: link.model_name.clone(),
            name: self.name_of(link),
            means,
            problems: problems.into_iter().filter_map(|(what, problem)| Some((what, problem?))).collect(),
            devices: devices.into_iter().filter_map(|(what, name)| Some((what, name?))).collect(),
            timetable,
            sun: self.schedules.sun.clone(),
            holds: self.holds.rows(id).chain(self.presets.rows(&self.holds)).collect(),
            preset: chosen.map(|chosen| (chosen.name.clone(), chosen.ends_at)),
            presets: self.presets.names(),
        }
    }
}
