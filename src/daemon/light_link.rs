//! The daemon's link to one light.

use std::sync::Arc;
use std::time::Duration;

use control::{LightAnswer, LightRequest};

use super::worker::Worker;
use crate::device::light::{DesktopLight, Light};

/// How long the daemon's end waits for a last write.
const LAST_WRITE_TIMEOUT: Duration = Duration::from_secs(2);

/// Tells a link's answers from those that an earlier link to the same place still had on their way.
#[derive(Clone, Default)]
pub struct LinkId(Arc<()>);

pub struct LightLink {
    id: LinkId,
    worker: Worker<Box<dyn Light>>,
}

impl LightLink {
    pub fn open(light: Box<dyn Light>) -> Self {
        Self { id: LinkId::default(), worker: Worker::start(light) }
    }

    pub fn has(&self, id: &LinkId) -> bool {
        Arc::ptr_eq(&self.id.0, &id.0)
    }

    /// `ask_desktop` passes a share of the range on, for a write that goes that way.
    pub fn ask(
        &self,
        request: LightRequest,
        ask_desktop: impl Fn(f64) + Send + 'static,
        report: impl FnOnce((LinkId, LightAnswer)) + Send + 'static,
    ) {
        let id = self.id.clone();
        self.worker.run(move |light| {
            let answer = match request {
                LightRequest::Write { through_desktop: true, .. } => {
                    DesktopLight { hardware: &mut **light, ask: ask_desktop }.answer(request)
                }
                _ => light.answer(request),
            };
            report((id, answer));
        });
    }

    pub async fn close(self) {
        self.worker.finish(LAST_WRITE_TIMEOUT).await;
    }
}
