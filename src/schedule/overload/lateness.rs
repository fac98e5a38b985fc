//! Starting only the long calls that can still end in time.
//!
//! A call that has started cannot be stopped, so one whose client gives up is all waste. Once
//! clients are known to, a job that has waited for half of the time that it had to spare is *late*,
//! and others go before it. And if calls were lost because so many shared the cores, fewer may.

use super::Event;
use crate::policy::{NEVER, Nanos};

/// How long a client's giving up is remembered, beyond the time for which it had waited.
const MEMORY: Nanos = 1_000_000_000;
/// A limit on calls rises by one in this time, until it is lifted.
const RECOVERY: Nanos = 1_000_000_000;
const LIFTED_AFTER: Nanos = 16 * RECOVERY;

#[derive(Default)]
pub(super) struct Lateness {
    /// How long the latest client to give up had waited, and until when that counts.
    patience: (Nanos, Nanos),
    /// Until then, late jobs go last.
    hurry_until: Nanos,
    /// The most calls that may compute, and when that was set.
    limit: Option<(usize, Nanos)>,
    recovered: usize,
}

impl Lateness {
    #[inline(always)]
    pub fn hear(&mut self, now: Nanos, event: Event) {
        if let Event::CallLost { patience, crowd } = event {
            self.patience = (patience, now + patience + MEMORY);
            self.hurry_until = self.hurry_until.max(self.patience.1);
            if let Some(crowd) = crowd {
                (self.limit, self.recovered) = (Some((crowd.div_ceil(2), now)), 0);
            }
        }
    }

    /// Lets time pass, and says when to call again.
    pub fn tick(&mut self, now: Nanos) -> Nanos {
        self.limit.take_if(|&mut (_, since)| now >= since + LIFTED_AFTER);
        let Some((_, since)) = self.limit else { return NEVER };
        self.recovered = (now.saturating_sub(since) / RECOVERY) as usize;
        now + RECOVERY
    }

    #[inline]
    pub fn most_computing(&self) -> Option<usize> {
        self.limit.map(|(most, _)| most + self.recovered)
    }

    pub fn is_late(&mut self, now: Nanos, spawned_at: Nanos, expires: Nanos, size: Nanos) -> bool {
        let (patience, remembered_until) = self.patience;
        let ends =
            if now < remembered_until { expires.min(spawned_at + patience) } else { expires };
        let is_late = ends != NEVER && now > spawned_at.midpoint(ends.saturating_sub(size));
        if is_late {
            self.hurry_until = self.hurry_until.max(ends);
        }
        is_late
    }

    pub fn is_in_a_hurry(&self, now: Nanos) -> bool {
        now < self.hurry_until
    }
}
