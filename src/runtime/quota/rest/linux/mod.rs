//! Each thread's timer, and what a thread does when it ticks.

mod hazards;
mod line;
mod signal;

use std::cell::{Cell, RefCell};
use std::ops::Range;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::{Arc, OnceLock};

use super::{MAY_REST_FROM, Rests};
use crate::lock;
use crate::policy::NEVER;
use crate::runtime::clock::cpu_time;
use crate::runtime::quota::Pacer;
pub(in crate::runtime::quota) use line::Line;

/// The addresses at which no thread rests, or why none ever may. Set before the handler is.
static NO_REST_IN: OnceLock<Result<Vec<Range<usize>>, &str>> = OnceLock::new();

thread_local! {
    /// Changed only while rest is forbidden, and read by the handler only while it is permitted.
    static SLEEPER: RefCell<Option<Sleeper>> = const { RefCell::new(None) };
    /// What [`Pacer::rests`] said when this thread last asked.
    static WANTS_TIMER: Cell<bool> = const { Cell::new(false) };
}

struct Sleeper {
    _timer: signal::Timer,
    pacer: Arc<Pacer>,
    rests: Arc<Rests>,
}

/// Installs the handler if it is not there yet. The error says why calls cannot rest.
pub(in crate::runtime::quota) fn install() -> Result<(), &'static str> {
    NO_REST_IN.get_or_init(hazards::of_this_process).as_ref().map_err(|&reason| reason)?;
    signal::install()
}

/// Starts or ends this thread's timer, as a quota comes or goes.
#[inline]
pub(super) fn keep_timer(pacer: &Arc<Pacer>) {
    #[cold]
    fn change(pacer: &Arc<Pacer>, wants_timer: bool) {
        let timer = wants_timer.then(signal::Timer::start).flatten();
        pacer.lacks_timer.fetch_or(wants_timer && timer.is_none(), Relaxed);
        let (pacer, rests) = (Arc::clone(pacer), Rests::of_this_thread());
        SLEEPER.set(timer.map(|timer| Sleeper { _timer: timer, pacer, rests }));
    }
    let wants_timer = pacer.rests();
    if WANTS_TIMER.replace(wants_timer) != wants_timer {
        change(pacer, wants_timer);
    }
}

/// Runs in the signal handler, which interrupted the code at `address`. So it and all that it calls
/// use only atomics, clocks and raw system calls: no lock, no allocation and no panic.
fn on_tick(address: usize) {
    let from = MAY_REST_FROM.with(|permit| permit.load(Relaxed));
    let Some(Ok(libraries)) = NO_REST_IN.get().filter(|_| from != NEVER) else { return };
    let is_old = cpu_time() >= from;
    if !is_old || lock::is_any_held() || libraries.iter().any(|code| code.contains(&address)) {
        return;
    }
    _ = SLEEPER.try_with(|sleeper| {
        let Ok(sleeper) = sleeper.try_borrow() else { return };
        let Some(Sleeper { pacer, rests, .. }) = &*sleeper else { return };
        if pacer.wait() == 0 {
            return;
        }
        rests.is_resting.store(true, SeqCst);
        rests.total.fetch_add(pacer.line.rest(pacer), SeqCst);
        rests.is_resting.store(false, SeqCst);
    });
}
