//! When a request runs out of time.

use std::panic;
use std::pin::Pin;
use std::task::{Context, Poll};
use std::time::{Duration, Instant};

use http::HeaderMap;
use tokio::runtime::Handle;
use tokio::time::{Sleep, sleep};

/// The gRPC protocol allows no more.
const MOST_DIGITS: usize = 8;
/// Tonic has a timer for the same header, which says `CANCELLED`, and may have been set a little
/// earlier. So the layer's deadline comes sooner by this much, or by this part of a short limit.
const HEAD_START: (Duration, u32) = (Duration::from_millis(1), 4);

/// The moment by which a gRPC client wants its answer. A malformed header is ignored, as in tonic.
pub(super) fn of_grpc(request: &HeaderMap) -> Option<Instant> {
    let (unit, digits) = request.get("grpc-timeout")?.as_bytes().split_last()?;
    if digits.len() > MOST_DIGITS || !digits.iter().all(u8::is_ascii_digit) {
        return None;
    }
    let unit = match unit {
        b'H' => Duration::from_secs(3600),
        b'M' => Duration::from_secs(60),
        b'S' => Duration::from_secs(1),
        b'm' => Duration::from_millis(1),
        b'u' => Duration::from_micros(1),
        b'n' => Duration::from_nanos(1),
        _ => return None,
    };
    let limit: Duration = unit * str::from_utf8(digits).ok()?.parse().ok()?;
    Instant::now().checked_add(limit - HEAD_START.0.min(limit / HEAD_START.1))
}

/// The server's own watch on a job's time limit. The scheduler ends a job only between polls, and a
/// client should not have to wait for a poll that has no checkpoints.
pub(super) struct Timer {
    sleep: Pin<Box<Sleep>>,
    deadline: Instant,
}

impl Timer {
    /// `None` where tokio has no timers. A client's header must not make such a server fail.
    pub fn start(deadline: Instant) -> Option<Self> {
        Handle::try_current().ok()?;
        let left = deadline.saturating_duration_since(Instant::now());
        panic::catch_unwind(|| Self { sleep: Box::pin(sleep(left)), deadline }).ok()
    }

    pub fn poll(&mut self, cx: &mut Context<'_>) -> Poll<()> {
        // Tokio's timers are rounded up, so the one that woke this task may be tonic's.
        if Instant::now() >= self.deadline { Poll::Ready(()) } else { self.sleep.as_mut().poll(cx) }
    }
}
