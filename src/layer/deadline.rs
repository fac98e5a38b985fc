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
    Instant::now().checked_add(unit * str::from_utf8(digits).ok()?.parse().ok()?)
}

/// The server's own watch on a job's time limit. The scheduler ends a job only between polls, and a
/// client should not have to wait for a poll that has no checkpoints.
pub(super) struct Timer(Pin<Box<Sleep>>);

impl Timer {
    /// `None` where tokio has no timers. A client's header must not make such a server fail.
    pub fn start(limit: Duration) -> Option<Self> {
        Handle::try_current().ok()?;
        panic::catch_unwind(|| Self(Box::pin(sleep(limit)))).ok()
    }

    pub fn poll(&mut self, cx: &mut Context<'_>) -> Poll<()> {
        self.0.as_mut().poll(cx)
    }
}
