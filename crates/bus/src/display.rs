//! `org.nitsd.Display1`.

use std::collections::HashMap;
use std::time::Duration;

use control::night::Place;
use control::{Fix, Problem, Severity, Status};
use optics::picture::CodeRange;
use optics::units::{Kelvin, Lux, Nits};
use tokio::sync::watch;
use zbus::message::Header;
use zbus::{OwnedVariant, Variant, interface};

use super::authority::Permission;
use super::caller::sender;
use super::calls::{Call, Calls, Change, HoldRow, Points};
use super::error::{BusError, not_negative};
use super::presets::held_feature;
use super::schedule::{self, ScheduleChanges};
use super::snapshot::{Snapshot, Snapshots};
use super::text;

const MAX_CITIES: usize = 30;
const WHOLE_RANGE: (u8, u8) = (0, 255);
/// The way up from the deepest dimming takes 7 s.
const LONGEST_SETTLING: Duration = Duration::from_secs(15);
/// Just over the time in which a light has to answer.
const LONGEST_REFRESH: Duration = Duration::from_millis(5500);

#[derive(Clone)]
pub struct Display {
    pub calls: Calls,
    pub snapshots: watch::Receiver<Snapshots>,
    /// For the moment between the display's going and its object's.
    pub first: Snapshot,
}

impl Display {
    pub(super) fn read<T>(&self, read: impl FnOnce(&Snapshot) -> T) -> T {
        read(self.snapshots.borrow().get(&self.calls.callee.display).unwrap_or(&self.first))
    }

    fn status<T>(&self, read: impl FnOnce(&Status) -> T) -> T {
        self.read(|snapshot| read(&snapshot.status))
    }

    fn each_problem<T>(&self, show: impl Fn(&Problem) -> T) -> HashMap<&'static str, T> {
        self.read(|snapshot| snapshot.problems.iter().map(|(&what, problem)| (what, show(problem))).collect())
    }

    async fn change<'a>(&self, header: impl Into<Option<Header<'a>>>, change: Change) -> Result<(), BusError> {
        let header = header.into().ok_or_else(|| BusError::NotAuthorized("the change has no caller".into()))?;
        self.calls.authorize(&header, Permission::Control).await?;
        self.calls.ask(|reply| Call::Change(change, reply)).await
    }
}

fn brightness_change(nits: f64, fade_ms: Option<u32>, teaches: bool) -> Result<Change, BusError> {
    Ok(Change::Brightness { nits: Nits(not_negative(nits, "the brightness", "nits")?), fade_ms, teaches })
}

#[interface(name = "org.nitsd.Display1", introspection_docs = false)]
impl Display {
    #[zbus(name = "SetBrightness")]
    async fn fade_to(&self, nits: f64, fade_ms: u32, #[zbus(header)] header: Header<'_>) -> Result<(), BusError> {
        self.change(header, brightness_change(nits, Some(fade_ms), true)?).await
    }

    async fn set_brightness_once(
        &self,
        nits: f64,
        fade_ms: u32,
        #[zbus(header)] header: Header<'_>,
    ) -> Result<(), BusError> {
        self.change(header, brightness_change(nits, Some(fade_ms), false)?).await
    }

    #[zbus(out_args("failures"))]
    async fn set_every_brightness(
        &self,
        nits: f64,
        fade_ms: u32,
        #[zbus(header)] header: Header<'_>,
    ) -> Result<HashMap<String, String>, BusError> {
        let nits = Nits(not_negative(nits, "the brightness", "nits")?);
        self.calls.authorize(&header, Permission::Control).await?;
        self.calls.ask(|reply| Call::SetEveryBrightness(nits, fade_ms, reply)).await
    }

    async fn step_brightness(&self, steps: i32, #[zbus(header)] header: Header<'_>) -> Result<(), BusError> {
        self.change(header, Change::Step(steps)).await
    }

    #[zbus(name = "SetShade")]
    async fn shade_to(&self, share: f64, #[zbus(header)] header: Header<'_>) -> Result<(), BusError> {
        if !(0.0..=1.0).contains(&share) {
            return Err(BusError::InvalidValue(format!("the shade must be a share from 0 to 1, not {share}")));
        }
        self.change(header, Change::Shade(share)).await
    }

    async fn refresh(&self, #[zbus(header)] header: Header<'_>) -> Result<(), BusError> {
        self.calls.authorize(&header, Permission::Control).await?;
        tokio::time::timeout(LONGEST_REFRESH, self.calls.ask(Call::Refresh)).await.unwrap_or(Ok(()))
    }

    async fn settle(&self, #[zbus(header)] header: Header<'_>) -> Result<(), BusError> {
        self.calls.authorize(&header, Permission::Control).await?;
        tokio::time::timeout(LONGEST_SETTLING, self.calls.ask(Call::Settle)).await.unwrap_or(Ok(()))
    }

    #[zbus(out_args("cookie"))]
    async fn hold(&self, what: &str, why: &str, #[zbus(header)] header: Header<'_>) -> Result<u32, BusError> {
        let (what, why) = (held_feature(what)?, text::checked(why, text::MAX_CHARS)?);
        let caller = self.calls.authorize(&header, Permission::Control).await?;
        self.calls.ask(|reply| Call::Hold { caller, what, why, reply }).await
    }

    async fn release(&self, cookie: u32, #[zbus(header)] header: Header<'_>) -> Result<(), BusError> {
        let name = sender(&header)?;
        self.calls.ask(|reply| Call::Release(name, cookie, reply)).await
    }

    #[zbus(out_args("holds"))]
    fn list_holds(&self) -> Vec<HoldRow> {
        self.holds()
    }

    async fn report_light(&self, lux: f64, seconds: u32, #[zbus(header)] header: Header<'_>) -> Result<(), BusError> {
        let light = Lux(not_negative(lux, "the light", "lux")?);
        self.change(header, Change::ReportedLight(light, Duration::from_secs(seconds.into()))).await
    }

    async fn switch_night_light(&self, switch: &str, #[zbus(header)] header: Header<'_>) -> Result<(), BusError> {
        self.change(header, Change::NightLight(switch.parse()?)).await
    }

    #[zbus(out_args("cities"))]
    async fn find_cities(&self, start: &str, #[zbus(header)] header: Header<'_>) -> Result<Vec<String>, BusError> {
        self.calls.authorize(&header, Permission::Control).await?;
        Ok(Place::suggestions(&text::checked(start, schedule::MAX_CITY_CHARS)?, MAX_CITIES))
    }

    #[zbus(out_args("curve", "lessons"))]
    async fn get_curve(&self) -> Result<(Points, Points), BusError> {
        self.calls.ask(Call::GetCurve).await
    }

    async fn reset_curve(&self, #[zbus(header)] header: Header<'_>) -> Result<(), BusError> {
        self.change(header, Change::ResetCurve).await
    }

    async fn forget_lesson(&self, lux: f64, #[zbus(header)] header: Header<'_>) -> Result<(), BusError> {
        self.change(header, Change::ForgetLesson(Lux(not_negative(lux, "the light", "lux")?))).await
    }

    #[zbus(out_args("events"))]
    async fn record(&self, #[zbus(header)] header: Header<'_>) -> Result<zbus::OwnedFd, BusError> {
        self.calls.authorize(&header, Permission::Record).await?;
        Ok(self.calls.ask(Call::Record).await?.into())
    }

    #[zbus(property)]
    fn brightness(&self) -> f64 {
        self.status(|status| status.brightness.0)
    }

    #[zbus(property)]
    async fn set_brightness(&self, nits: f64, #[zbus(header)] header: Option<Header<'_>>) -> Result<(), BusError> {
        self.change(header, brightness_change(nits, None, true)?).await
    }

    #[zbus(property)]
    fn brightness_percent(&self) -> f64 {
        self.status(Status::percent)
    }

    #[zbus(property)]
    async fn set_brightness_percent(
        &self,
        percent: f64,
        #[zbus(header)] header: Option<Header<'_>>,
    ) -> Result<(), BusError> {
        if !(0.0..=100.0).contains(&percent) {
            return Err(BusError::InvalidValue(format!("the percentage must be from 0 to 100, not {percent}")));
        }
        self.change(header, brightness_change(self.status(|status| status.level_at(percent)).0, None, true)?).await
    }

    #[zbus(property)]
    fn shade(&self) -> f64 {
        self.status(|status| status.shade)
    }

    #[zbus(property)]
    fn min_brightness(&self) -> f64 {
        self.status(|status| status.min.0)
    }

    #[zbus(property)]
    fn max_brightness(&self) -> f64 {
        self.status(|status| status.max.0)
    }

    #[zbus(property)]
    fn nits_source(&self) -> &'static str {
        self.status(|status| status.source.name())
    }

    #[zbus(property)]
    fn auto_brightness(&self) -> bool {
        self.status(|status| status.modes.auto_brightness)
    }

    #[zbus(property)]
    async fn set_auto_brightness(&self, on: bool, #[zbus(header)] header: Option<Header<'_>>) -> Result<(), BusError> {
        self.change(header, Change::AutoBrightness(on)).await
    }

    #[zbus(property)]
    fn offset(&self) -> f64 {
        self.status(|status| status.offset)
    }

    #[zbus(property)]
    fn auto_keyboard_light(&self) -> bool {
        self.status(|status| status.modes.auto_keyboard_light)
    }

    #[zbus(property)]
    async fn set_auto_keyboard_light(
        &self,
        on: bool,
        #[zbus(header)] header: Option<Header<'_>>,
    ) -> Result<(), BusError> {
        self.change(header, Change::AutoKeyboardLight(on)).await
    }

    #[zbus(property)]
    fn ambient_lux(&self) -> f64 {
        self.status(|status| status.room.map_or(-1.0, |room| room.0))
    }

    #[zbus(property)]
    fn dimming(&self) -> &'static str {
        self.status(|status| status.modes.dimming.name())
    }

    #[zbus(property)]
    async fn set_dimming(&self, mode: String, #[zbus(header)] header: Option<Header<'_>>) -> Result<(), BusError> {
        self.change(header, Change::Dimming(mode.parse()?)).await
    }

    #[zbus(property)]
    fn dimming_level(&self) -> &'static str {
        self.status(|status| status.dimming_level.name())
    }

    #[zbus(property)]
    fn tone(&self) -> &'static str {
        self.status(|status| status.modes.tone.name())
    }

    #[zbus(property)]
    async fn set_tone(&self, mode: String, #[zbus(header)] header: Option<Header<'_>>) -> Result<(), BusError> {
        self.change(header, Change::Tone(mode.parse()?)).await
    }

    #[zbus(property)]
    fn tone_strength(&self) -> f64 {
        self.status(|status| status.modes.tone_strength)
    }

    #[zbus(property)]
    async fn set_tone_strength(
        &self,
        strength: f64,
        #[zbus(header)] header: Option<Header<'_>>,
    ) -> Result<(), BusError> {
        self.change(header, Change::ToneStrength(strength)).await
    }

    #[zbus(property)]
    fn fast_range(&self) -> (u8, u8) {
        self.status(|status| status.modes.fast_range.map_or(WHOLE_RANGE, |range| (range.low, range.high)))
    }

    #[zbus(property)]
    async fn set_fast_range(
        &self,
        codes: (u8, u8),
        #[zbus(header)] header: Option<Header<'_>>,
    ) -> Result<(), BusError> {
        let range = (codes != WHOLE_RANGE).then_some(CodeRange { low: codes.0, high: codes.1 });
        self.change(header, Change::FastRange(range)).await
    }

    #[zbus(property)]
    fn content_lux(&self) -> f64 {
        self.status(|status| status.content_room.map_or(-1.0, |room| room.0))
    }

    #[zbus(property)]
    async fn set_content_lux(&self, lux: f64, #[zbus(header)] header: Option<Header<'_>>) -> Result<(), BusError> {
        if !lux.is_finite() || lux > 200_000.0 {
            return Err(BusError::InvalidValue(format!("the content's light must be 200000 lux at most, not {lux}")));
        }
        self.change(header, Change::ContentRoom((lux >= 0.0).then_some(Lux(lux)))).await
    }

    #[zbus(property)]
    fn temperature(&self) -> u32 {
        self.status(|status| status.modes.temperature.0)
    }

    #[zbus(property)]
    async fn set_temperature(&self, kelvin: u32, #[zbus(header)] header: Option<Header<'_>>) -> Result<(), BusError> {
        self.change(header, Change::Temperature(Kelvin(kelvin))).await
    }

    #[zbus(property)]
    fn flicker_floor(&self) -> f64 {
        self.status(|status| status.modes.flicker_floor)
    }

    #[zbus(property)]
    async fn set_flicker_floor(&self, share: f64, #[zbus(header)] header: Option<Header<'_>>) -> Result<(), BusError> {
        self.change(header, Change::FlickerFloor(share)).await
    }

    #[zbus(property)]
    fn glare(&self) -> bool {
        self.status(|status| status.modes.glare)
    }

    #[zbus(property)]
    async fn set_glare(&self, on: bool, #[zbus(header)] header: Option<Header<'_>>) -> Result<(), BusError> {
        self.change(header, Change::Glare(on)).await
    }

    #[zbus(property)]
    fn glare_share(&self) -> f64 {
        self.status(|status| status.glare_share)
    }

    #[zbus(property)]
    fn room_white(&self) -> bool {
        self.status(|status| status.modes.room_white)
    }

    #[zbus(property)]
    async fn set_room_white(&self, on: bool, #[zbus(header)] header: Option<Header<'_>>) -> Result<(), BusError> {
        self.change(header, Change::RoomWhite(on)).await
    }

    #[zbus(property)]
    fn ambient_temperature(&self) -> u32 {
        self.status(|status| status.room_colour.map_or(0, |colour| colour.0))
    }

    #[zbus(property)]
    fn holds(&self) -> Vec<HoldRow> {
        self.read(|snapshot| snapshot.holds.clone())
    }

    #[zbus(property)]
    fn preset(&self) -> String {
        self.read(|snapshot| snapshot.preset.as_ref().map_or(control::Preset::OFF, |(name, _)| name).into())
    }

    #[zbus(property)]
    fn preset_end(&self) -> i64 {
        self.read(|snapshot| snapshot.preset.as_ref().and_then(|(_, end)| *end).unwrap_or(0))
    }

    #[zbus(property)]
    fn presets(&self) -> Vec<String> {
        self.read(|snapshot| snapshot.presets.clone())
    }

    #[zbus(property)]
    fn backlight_scale(&self) -> f64 {
        self.status(|status| status.backlight_scale)
    }

    #[zbus(property)]
    fn hardware_dimming(&self) -> u32 {
        self.status(|status| status.hardware_dimming.into())
    }

    #[zbus(property)]
    fn connector(&self) -> String {
        self.read(|snapshot| snapshot.connector.clone())
    }

    #[zbus(property)]
    fn model(&self) -> String {
        self.read(|snapshot| snapshot.model.clone())
    }

    #[zbus(property)]
    fn name(&self) -> String {
        self.read(|snapshot| snapshot.name.clone())
    }

    #[zbus(property)]
    fn version(&self) -> &'static str {
        env!("CARGO_PKG_VERSION")
    }

    #[zbus(property)]
    fn means(&self) -> &'static str {
        self.read(|snapshot| snapshot.means.name())
    }

    #[zbus(property)]
    fn lit(&self) -> bool {
        self.status(|status| status.is_lit)
    }

    #[zbus(property)]
    fn hdr(&self) -> bool {
        self.status(|status| status.is_hdr)
    }

    #[zbus(property)]
    fn degraded(&self) -> HashMap<&'static str, String> {
        self.each_problem(text::sentence)
    }

    #[zbus(property)]
    fn remedies(&self) -> HashMap<&'static str, String> {
        self.each_problem(Problem::remedy)
    }

    #[zbus(property)]
    fn problems(&self) -> HashMap<&'static str, (&'static str, &'static str)> {
        self.read(|Snapshot { problems, unused, .. }| {
            let severity =
                |what, problem: &Problem| if unused.contains(what) { Severity::Note } else { problem.severity() };
            problems.iter().map(|(what, problem)| (*what, (problem.code(), severity(what, problem).name()))).collect()
        })
    }

    #[zbus(property)]
    fn fixes(&self) -> HashMap<&'static str, &'static str> {
        self.each_problem(Fix::of).into_iter().filter_map(|(what, fix)| Some((what, fix?.name()))).collect()
    }

    #[zbus(property)]
    fn night_light(&self) -> bool {
        self.read(|snapshot| snapshot.timetable.is_night_light(snapshot.status.modes.temperature))
    }

    #[zbus(property)]
    fn sun(&self) -> HashMap<&'static str, Variant<'static>> {
        self.read(|snapshot| snapshot.sun.as_ref().map(schedule::sun).unwrap_or_default())
    }

    #[zbus(property)]
    fn schedule(&self) -> HashMap<String, Variant<'static>> {
        self.read(|snapshot| schedule::dictionary(&snapshot.timetable))
    }

    #[zbus(property)]
    async fn set_schedule(
        &self,
        changes: HashMap<String, OwnedVariant>,
        #[zbus(header)] header: Option<Header<'_>>,
    ) -> Result<(), BusError> {
        self.change(header, Change::Schedule(ScheduleChanges(changes))).await
    }

    #[zbus(property)]
    fn devices(&self) -> HashMap<&'static str, String> {
        self.read(|snapshot| snapshot.devices.clone().into_iter().collect())
    }
}
