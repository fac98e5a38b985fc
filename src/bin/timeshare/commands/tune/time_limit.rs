//! Ends a search that takes too long.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use timeshare::harness::Progress;

/// A search ends long before this, unless the scenario is extreme. It is CPU time, so that a busy
/// machine gives the same answer as an idle one.
const SEARCH_TIME: Duration = Duration::from_millis(3500);

/// Stops `progress` if `search` is still going after [`SEARCH_TIME`], and says whether it was.
pub fn in_time<T>(progress: &Progress, search: impl FnOnce() -> T) -> (T, bool) {
    const LEAST_WAIT: Duration = Duration::from_millis(10);
    let limit = cpu_time() + SEARCH_TIME;
    thread::scope(|scope| {
        let (searching, ended) = mpsc::channel::<()>();
        let timer = scope.spawn(move || {
            while let Some(left) = limit.checked_sub(cpu_time()) {
                if ended.recv_timeout(left.max(LEAST_WAIT)) != Err(RecvTimeoutError::Timeout) {
                    return false;
                }
            }
            let is_first_to_stop = !progress.is_stopped();
            progress.stop();
            is_first_to_stop
        });
        let result = search();
        drop(searching);
        (result, timer.join().unwrap_or(false))
    })
}

#[cfg(any(target_os = "linux", target_os = "freebsd", target_vendor = "apple"))]
fn cpu_time() -> Duration {
    let time = rustix::time::clock_gettime(rustix::time::ClockId::ProcessCPUTime);
    time.try_into().unwrap_or_default()
}

/// Time by the clock stands in for it.
#[cfg(not(any(target_os = "linux", target_os = "freebsd", target_vendor = "apple")))]
fn cpu_time() -> Duration {
    static START: std::sync::OnceLock<std::time::Instant> = std::sync::OnceLock::new();
    START.get_or_init(std::time::Instant::now).elapsed()
}
