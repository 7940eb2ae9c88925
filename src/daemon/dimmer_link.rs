//! Runs a dimmer's requests one at a time, on another thread, so that no slow device holds up the loop.

use std::sync::Arc;
use std::time::Duration;

use control::{DimmerAnswer, DimmerRequest};
use tokio::sync::mpsc;
use tokio::task::{JoinHandle, spawn_blocking};

use crate::device::dimmer::Dimmer;

/// How long the daemon's end waits for a last write.
const PARTING_TIME: Duration = Duration::from_secs(2);

/// Tells a link's answers from those that an earlier link to the same place still had on their way.
#[derive(Clone, Default)]
pub struct LinkId(Arc<()>);

pub struct DimmerLink {
    id: LinkId,
    requests: mpsc::UnboundedSender<DimmerRequest>,
    task: JoinHandle<()>,
}

impl DimmerLink {
    pub fn open(mut dimmer: Box<dyn Dimmer>, report: impl Fn(LinkId, DimmerAnswer) + Send + 'static) -> Self {
        let (id, (requests, mut waiting)) = (LinkId::default(), mpsc::unbounded_channel());
        let own_id = id.clone();
        let task = tokio::spawn(async move {
            while let Some(request) = waiting.recv().await {
                let exchange = move || match request {
                    DimmerRequest::Read { even_if_off } => (dimmer.read(even_if_off), dimmer),
                    DimmerRequest::Write(step) => (dimmer.write(step), dimmer),
                };
                let Ok((answer, returned)) = spawn_blocking(exchange).await else { return };
                dimmer = returned;
                report(own_id.clone(), answer);
            }
        });
        Self { id, requests, task }
    }

    pub fn has(&self, id: &LinkId) -> bool {
        Arc::ptr_eq(&self.id.0, &id.0)
    }

    pub fn ask(&self, request: DimmerRequest) {
        _ = self.requests.send(request);
    }

    pub async fn close(self) {
        drop(self.requests);
        _ = tokio::time::timeout(PARTING_TIME, self.task).await;
    }
}
