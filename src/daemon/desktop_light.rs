//! A light that the desktop sets for us: its white in HDR, or a monitor that it drives. The agent reports its value.

use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use bus::{HdrWhite, OutputLight};
use control::{LightAnswer, Problem, Reading};
use optics::knowledge::{CurveKnowledge, CurveSource};
use optics::modes::NitsSource;
use optics::panel::Panel;
use optics::units::Steps;

use crate::device::light::Light;

const WRITE_TIMEOUT: Duration = Duration::from_secs(15);

#[derive(Clone)]
pub struct ReportedLight(Arc<(Mutex<OutputLight>, Condvar)>);

impl ReportedLight {
    pub fn new(light: OutputLight) -> Self {
        Self(Arc::new((Mutex::new(light), Condvar::new())))
    }

    fn lock(&self) -> MutexGuard<'_, OutputLight> {
        self.0.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn get(&self) -> OutputLight {
        *self.lock()
    }

    /// Returns whether its value has changed.
    pub fn update(&self, light: OutputLight) -> bool {
        let before = std::mem::replace(&mut *self.lock(), light);
        self.0.1.notify_all();
        before.value != light.value
    }

    /// `ask` has the agent set a step.
    pub fn open(&self, ask: impl Fn(Steps) + Send + 'static) -> Box<dyn Light> {
        Box::new((self.clone(), ask))
    }
}

impl<F: Fn(Steps) + Send> Light for (ReportedLight, F) {
    fn read(&mut self, _even_if_off: bool) -> LightAnswer {
        let OutputLight { max, value, .. } = self.0.get();
        Ok(Reading { max, value, ..Reading::default() })
    }

    fn write(&mut self, step: Steps) -> LightAnswer {
        let (reported, ask) = &*self;
        let writes = reported.get().writes;
        ask(step);
        drop(reported.0.1.wait_timeout_while(reported.lock(), WRITE_TIMEOUT, |light| light.writes == writes));
        if reported.get().writes == writes {
            return Err(Problem::LightSilent { seconds: WRITE_TIMEOUT.as_secs() });
        }
        self.read(true)
    }
}

/// The screen's model while its light is this white.
pub fn in_hdr(panel: Panel, white: HdrWhite) -> Panel {
    Panel {
        source: NitsSource::Driver,
        max_nits: white.most,
        backlight: vec![(0.0, white.least.0 / white.most.0), (1.0, 1.0)].try_into().ok(),
        knowledge: CurveKnowledge::exact(CurveSource::DriverNits),
        is_lit_at_zero: true,
        ..panel
    }
}
