//! Tells a body that waits for events, each of which starts young, from one that is always ready.

use std::mem;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::task::{Context, Poll, Wake, Waker};
use std::time::Duration;

use crate::{age, reset_age};

/// A job that ages by more than this while it is parked has sub-jobs at work. Parking and waking
/// cost far less.
const AGE_OF_A_WAIT: Duration = Duration::from_micros(50);

/// Makes the job young the first time that its body waits after a frame.
///
/// A body is also pending at a checkpoint, when tokio's budget runs out, and while a sub-job makes
/// its next frame. None of those is a wait for an event.
#[derive(Default)]
pub(super) struct Events {
    probe: Option<(Arc<Probe>, Waker)>,
    /// Since the last frame.
    has_waited: bool,
    /// The job's age when that wait began, until the next poll.
    parked_at: Option<Duration>,
    /// Whether sub-jobs ran during the last such wait.
    is_fed_by_sub_jobs: bool,
}

impl Events {
    /// Polls for a frame. With the frame comes whether the body had to wait for it.
    pub fn poll<T>(
        &mut self,
        cx: &Context<'_>,
        poll_frame: impl FnOnce(&mut Context<'_>) -> Poll<T>,
    ) -> Poll<(T, bool)> {
        if let Some(parked_at) = self.parked_at.take() {
            self.is_fed_by_sub_jobs = age() > Some(parked_at + AGE_OF_A_WAIT);
        }
        self.probe.take_if(|(probe, _)| !probe.job.will_wake(cx.waker()));
        let (probe, waker) = self.probe.get_or_insert_with(|| Probe::of(cx.waker()));
        probe.is_woken.store(false, Relaxed);
        if let Poll::Ready(frame) = poll_frame(&mut Context::from_waker(waker)) {
            return Poll::Ready((frame, mem::take(&mut self.has_waited)));
        }
        if !probe.is_woken.load(Relaxed) && !mem::replace(&mut self.has_waited, true) {
            if !self.is_fed_by_sub_jobs {
                reset_age();
            }
            self.parked_at = age();
        }
        Poll::Pending
    }
}

/// A waker that shows whether a poll only gave way: such a poll wakes itself before it returns.
struct Probe {
    job: Waker,
    is_woken: AtomicBool,
}

impl Probe {
    fn of(job: &Waker) -> (Arc<Self>, Waker) {
        let probe = Arc::new(Self { job: job.clone(), is_woken: AtomicBool::new(false) });
        (Arc::clone(&probe), probe.into())
    }
}

impl Wake for Probe {
    fn wake(self: Arc<Self>) {
        self.wake_by_ref();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        self.is_woken.store(true, Relaxed);
        self.job.wake_by_ref();
    }
}
