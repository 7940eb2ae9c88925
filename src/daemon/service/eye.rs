//! Calibration by eye for a client that has only a window, the keys and a clock.

use bus::{BusError, EyeAnswer, EyeCall};
use control::Measurement;
use formats::panel_data::Calibration;
use optics::backlight::StepMap;
use optics::calibration::eye::{Pair, Session};
use optics::units::Nits;
use zbus::names::OwnedUniqueName;

use super::measuring::obstacle;
use super::{PANEL, Service};
use crate::device::laptop::Laptop;

fn unavailable(why: impl ToString) -> BusError {
    BusError::Unavailable(why.to_string())
}

fn invalid(why: impl ToString) -> BusError {
    BusError::InvalidValue(why.to_string())
}

impl<L: Laptop + 'static> Service<L> {
    pub(super) fn on_eye(&mut self, name: OwnedUniqueName, call: EyeCall) {
        match call {
            EyeCall::Begin(reply) => _ = reply.send(self.begin_matching(name)),
            EyeCall::Show(second, reply) => match self.pair(&name, second) {
                Ok(Pair { step, gain }) => self.measure(PANEL, &name, Measurement { step, gain: Some(gain) }, reply),
                Err(error) => _ = reply.send(Err(error)),
            },
            EyeCall::Answer(answer, reply) => _ = reply.send(self.session(&name).map(|session| take(session, answer))),
            EyeCall::Finish(white, reply) => match self.finish_matching(&name, white) {
                Ok(calibration) => self.store(PANEL, &calibration.to_text(), reply),
                Err(error) => _ = reply.send(Err(error)),
            },
        }
    }

    fn stored_calibration(&mut self) -> Result<Calibration, BusError> {
        Calibration::from_export(&self.link(PANEL)?.model.export()).map_err(unavailable)
    }

    fn begin_matching(&mut self, name: OwnedUniqueName) -> Result<(), BusError> {
        self.stored_calibration()?.check_open_to_eye(None).map_err(unavailable)?;
        let max = self.max_step(PANEL)?;
        obstacle(self.panel()).map_or(Ok(()), Err)?;
        let step_map = StepMap::new(self.panel().panel(), max);
        let session = Session::new(step_map.lowest(), step_map.highest(), max).map_err(unavailable)?;
        self.begin_measuring(PANEL, name.clone())?;
        self.measurer(PANEL, &name)?.eye = Some(Box::new(session));
        Ok(())
    }

    fn session(&mut self, name: &OwnedUniqueName) -> Result<&mut Session, BusError> {
        self.measurer(PANEL, name)?.eye.as_deref_mut().ok_or_else(|| invalid("the caller has not begun matching"))
    }

    fn pair(&mut self, name: &OwnedUniqueName, second: bool) -> Result<Pair, BusError> {
        let pair = self.session(name)?.pairs().ok_or_else(|| invalid("every match is made"))?[usize::from(second)];
        let max = self.max_step(PANEL)?;
        // It may have turned out meanwhile that the very top of the range adds no light, which does no harm.
        let moved = StepMap::new(self.panel().panel(), max).clamp(pair.step).0.abs_diff(pair.step.0);
        (moved <= max.0 / 100).then_some(pair).ok_or_else(|| unavailable("the backlight's range changed"))
    }

    fn finish_matching(&mut self, name: &OwnedUniqueName, white: Option<Nits>) -> Result<Calibration, BusError> {
        let curve = self.session(name)?.finish().map_err(invalid)?;
        let calibration = self.stored_calibration()?.with_curve_by_eye(curve, white).map_err(invalid)?;
        self.end_measuring(PANEL, name).map(|()| calibration)
    }
}

fn take(session: &mut Session, answer: EyeAnswer) -> (u32, u32, bool) {
    match answer {
        EyeAnswer::Nudge(nudge) => session.nudge(nudge),
        EyeAnswer::Same => session.accept(),
        EyeAnswer::Back => session.go_back(),
    }
    let (made, most) = session.progress();
    (made as u32, most as u32, session.pairs().is_none())
}
