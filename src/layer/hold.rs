//! Bounds how long frames are [held](super::pipe) for the next one, which may be slow to compute.
//!
//! The job cannot do it from inside a long call. Tokio's timers could, but they panic in a runtime
//! that has none. So the process has one thread for it, from its first streamed response on.

use std::sync::{LazyLock, Weak, mpsc};
use std::thread;
use std::time::{Duration, Instant};

/// The delayed acknowledgement that holding avoids. Holding for longer would cost more than it saves.
const LONGEST_HOLD: Duration = Duration::from_millis(40);
/// So that many streams together wake the thread seldom.
const SHORTEST_SLEEP: Duration = Duration::from_millis(5);

pub(super) trait Holder: Send + Sync {
    /// Does nothing if the hold of this number has ended already.
    fn end_hold(&self, number: u64);
}

struct Hold {
    holder: Weak<dyn Holder>,
    number: u64,
    until: Instant,
}

impl Hold {
    fn end(self) {
        if let Some(holder) = self.holder.upgrade() {
            holder.end_hold(self.number);
        }
    }
}

/// All holds are equally long, so they end in the order in which they are sent.
static HOLDS: LazyLock<mpsc::Sender<Hold>> = LazyLock::new(|| {
    let (sender, holds) = mpsc::channel::<Hold>();
    _ = thread::Builder::new().name("timeshare-flush".to_owned()).spawn(move || {
        for hold in holds {
            if let Some(left) = hold.until.checked_duration_since(Instant::now()) {
                thread::sleep(left.max(SHORTEST_SLEEP));
            }
            hold.end();
        }
    });
    sender
});

/// Ends a hold that begins now, when its time is up. If the thread could not start, that is at once.
pub(super) fn limit(holder: Weak<dyn Holder>, number: u64) {
    if let Err(unsent) = HOLDS.send(Hold { holder, number, until: Instant::now() + LONGEST_HOLD }) {
        unsent.0.end();
    }
}
