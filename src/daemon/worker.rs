//! Runs jobs that may block, in order and on another thread, so that no slow device or disk holds up the loop.

use std::time::Duration;

use tokio::sync::mpsc;
use tokio::task::{JoinHandle, spawn_blocking};

type Job<S> = Box<dyn FnOnce(&mut S) + Send>;

/// `S` is what the jobs work on.
pub struct Worker<S> {
    jobs: mpsc::UnboundedSender<Job<S>>,
    task: JoinHandle<()>,
}

impl<S: Send + 'static> Worker<S> {
    /// It takes a thread from the pool for each job, and so has none at rest.
    pub fn start(mut state: S) -> Self {
        let (jobs, mut waiting) = mpsc::unbounded_channel::<Job<S>>();
        let task = tokio::spawn(async move {
            while let Some(job) = waiting.recv().await {
                let work = move || {
                    job(&mut state);
                    state
                };
                let Ok(returned) = spawn_blocking(work).await else { return };
                state = returned;
            }
        });
        Self { jobs, task }
    }

    pub fn run(&self, job: impl FnOnce(&mut S) + Send + 'static) {
        _ = self.jobs.send(Box::new(job));
    }

    /// Waits for the jobs that are left, but no longer than this.
    pub async fn finish(self, limit: Duration) {
        drop(self.jobs);
        _ = tokio::time::timeout(limit, self.task).await;
    }
}
