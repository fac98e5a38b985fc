//! What ties a job to its client.

use std::pin::Pin;
use std::task::{Context, Poll, ready};

use super::TimeshareLayer;
use super::failure::Failure;
use crate::{JoinError, JoinHandle};

/// Tells when the job ends, and cancels it if dropped first.
pub(super) struct Tether {
    /// `None` once the job has ended or has been released.
    job: Option<JoinHandle<()>>,
    error: Option<JoinError>,
    /// A response may outlive its service, and dropping the scheduler would cancel the job.
    _layer: TimeshareLayer,
}

impl Tether {
    pub fn new(job: JoinHandle<()>, layer: TimeshareLayer) -> Self {
        Self { job: Some(job), error: None, _layer: layer }
    }

    pub fn poll_end(&mut self, cx: &mut Context<'_>) -> Poll<()> {
        if let Some(job) = &mut self.job {
            self.error = ready!(Pin::new(job).poll(cx)).err();
            self.job = None;
        }
        Poll::Ready(())
    }

    /// Why a job that has ended did not finish.
    pub fn take_failure(&mut self) -> Option<Failure> {
        self.error.take().map(Failure::Ended)
    }

    /// Lets the job run to its end, whatever the client does.
    pub fn release(&mut self) {
        self.job = None;
    }
}

impl Drop for Tether {
    fn drop(&mut self) {
        if let Some(job) = &self.job {
            job.abort();
        }
    }
}
