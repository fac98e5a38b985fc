//! What ties a request's work to its client.

use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Instant;

use tokio::runtime::Handle;

use super::TimeshareLayer;
use super::deadline::Timer;
use super::failure::Failure;
use crate::JoinHandle;
use crate::lock::Mutex;

/// What a job gives: the job that has taken over its work, if one has.
pub(super) type Successor = Option<Box<Tether>>;
type Unspawned = Pin<Box<dyn Future<Output = Result<(), Failure>> + Send>>;

/// Tells when the work ends or runs out of time, and cancels it if dropped first.
pub(super) struct Tether {
    /// `None` once it has ended or has been released.
    work: Option<Work>,
    failure: Option<Failure>,
    /// A response may outlive its service, and dropping the scheduler would cancel the job.
    _layer: Option<TimeshareLayer>,
}

enum Work {
    Job(JoinHandle<Successor>, Option<Timer>),
    /// Never locked: the mutex only makes a response's body `Sync`.
    Here(Mutex<Unspawned>),
}

impl Tether {
    /// `deadline` is when the job's time limit passes.
    pub fn to_job(
        job: JoinHandle<Successor>,
        deadline: Option<Instant>,
        layer: TimeshareLayer,
    ) -> Self {
        let work = Some(Work::Job(job, deadline.and_then(Timer::start)));
        Self { work, failure: None, _layer: Some(layer) }
    }

    /// Runs the work in whichever task polls for its end.
    pub fn here(work: impl Future<Output = Result<(), Failure>> + Send + 'static) -> Self {
        Self { work: Some(Work::Here(Mutex::new(Box::pin(work)))), failure: None, _layer: None }
    }

    pub fn poll_end(&mut self, cx: &mut Context<'_>) -> Poll<()> {
        let outcome = match &mut self.work {
            None => return Poll::Ready(()),
            Some(Work::Here(work)) => ready!(work.get_mut().as_mut().poll(cx)),
            Some(Work::Job(job, timer)) => match (Pin::new(job).poll(cx), timer) {
                (Poll::Ready(Ok(Some(mut successor))), _) => {
                    self.work = successor.work.take();
                    return self.poll_end(cx);
                }
                (Poll::Ready(result), _) => result.map(drop).map_err(Failure::from),
                (Poll::Pending, None) => return Poll::Pending,
                (Poll::Pending, Some(timer)) => {
                    ready!(timer.poll(cx).map(|()| Err(Failure::TimedOut)))
                }
            },
        };
        // A job that is out of time is left to the scheduler, which counts it as such.
        (self.work, self.failure) = (None, outcome.err());
        Poll::Ready(())
    }

    /// Why work that has ended did not finish.
    pub fn take_failure(&mut self) -> Option<Failure> {
        self.failure.take()
    }

    /// Lets the work run to its end, whatever the client does.
    pub fn release(&mut self) {
        if let Some(Work::Here(work)) = self.work.take()
            && let Ok(tokio) = Handle::try_current()
        {
            tokio.spawn(work.into_inner());
        }
    }
}

impl Drop for Tether {
    fn drop(&mut self) {
        if let Some(Work::Job(job, _)) = &self.work {
            job.abort();
        }
    }
}
