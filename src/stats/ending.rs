//! One job's end, as a worker reports it.

use std::fmt;

/// How a job ended. `Display` gives the word of [`as_str`](Self::as_str).
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Outcome {
    /// It ran to the end.
    Finished,
    /// It was aborted, or ended by shutdown.
    Cancelled,
    /// It was cancelled because it ran out of time.
    TimedOut,
    /// It was cancelled to make room.
    Shed,
    /// It panicked.
    Panicked,
}

impl Outcome {
    /// `finished`, `cancelled`, `timed_out`, `shed` or `panicked`: a value for a label.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Finished => "finished",
            Self::Cancelled => "cancelled",
            Self::TimedOut => "timed_out",
            Self::Shed => "shed",
            Self::Panicked => "panicked",
        }
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

/// Times are in nanoseconds.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Ending {
    pub class: u16,
    pub outcome: Outcome,
    pub was_handed_off: bool,
    /// By the clock that jobs are billed by.
    pub spawned_at: u64,
    pub sojourn: u64,
    pub running: u64,
    pub parked: u64,
}

impl Ending {
    /// The time running, queued and parked. They come from different cores' clocks, which need not
    /// agree exactly, so the sojourn is stretched or the parked time cut until they add up.
    #[inline]
    pub(super) fn parts(&self) -> [u64; 3] {
        let waited = self.sojourn.saturating_sub(self.running);
        let parked = self.parked.min(waited);
        [self.running, waited - parked, parked]
    }
}
