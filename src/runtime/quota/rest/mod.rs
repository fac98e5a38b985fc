//! *Resting*: a call that has started, and has no checkpoint, sleeps in a signal handler while the
//! bucket is empty.
//!
//! A thread that polls jobs has a timer on its own CPU clock, which ticks only while it computes. At
//! a tick it rests only if that clock has passed the reading given to [`permit_rest`], and it holds
//! none of the crate's locks. So a short poll makes no system call for this, and only writes one word.

// Where calls cannot rest, `elsewhere.rs` stands in under the same name.
#[cfg_attr(
    not(all(
        target_os = "linux",
        target_env = "gnu",
        target_pointer_width = "64",
        any(target_arch = "x86_64", target_arch = "aarch64")
    )),
    path = "elsewhere.rs"
)]
mod linux;

use std::sync::Arc;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicU64, compiler_fence};

use super::Pacer;
use crate::policy::{NEVER, Nanos};
pub(super) use linux::{Line, install};

thread_local! {
    /// The reading of this thread's CPU clock from which it may rest. With no destructor and a
    /// constant start, it is safe to reach from a handler on any thread.
    static MAY_REST_FROM: AtomicU64 = const { AtomicU64::new(NEVER) };
    static RESTS: Arc<Rests> = Arc::default();
}

/// The fences keep the compiler from moving other work across the change, as the handler sees it.
#[inline(always)]
fn set_permit(from: Nanos) {
    compiler_fence(SeqCst);
    MAY_REST_FROM.with(|permit| permit.store(from, Relaxed));
    compiler_fence(SeqCst);
}

/// Lets this thread rest once its CPU clock has reached `from`, until [`forbid_rest`].
#[inline]
pub(in crate::runtime) fn permit_rest(pacer: &Arc<Pacer>, from: Nanos) {
    forbid_rest();
    linux::keep_timer(pacer);
    set_permit(from);
}

#[inline(always)]
pub(in crate::runtime) fn forbid_rest() {
    set_permit(NEVER);
}

/// One thread's rests, so that they are not taken for a job's own sleep.
#[derive(Default)]
pub(in crate::runtime) struct Rests {
    #[cfg_attr(not(target_os = "linux"), expect(dead_code))]
    is_resting: AtomicBool,
    total: AtomicU64,
}

impl Rests {
    pub fn of_this_thread() -> Arc<Self> {
        RESTS.with(Arc::clone)
    }

    /// Zero while the thread is ending.
    pub fn total_of_this_thread() -> Nanos {
        RESTS.try_with(|rests| rests.total()).unwrap_or(0)
    }

    #[cfg(target_os = "linux")]
    pub fn is_resting(&self) -> bool {
        self.is_resting.load(SeqCst)
    }

    /// The length of all the rests that have ended.
    pub fn total(&self) -> Nanos {
        self.total.load(SeqCst)
    }
}
