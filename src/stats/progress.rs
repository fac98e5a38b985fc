//! Recording as one job the work that has moved from one job to another.
//!
//! A worker records a job's end straight after its last poll, on the same thread. So that poll can
//! leave a note here for the recorder.

use std::cell::Cell;

use super::Ending;

/// What was done before a move. Times are in nanoseconds.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Progress {
    pub spawned_at: u64,
    pub running: u64,
    pub parked: u64,
}

#[derive(Clone, Copy)]
enum Note {
    Withdraw,
    Add(Progress),
}

thread_local! {
    static NOTE: Cell<Option<Note>> = const { Cell::new(None) };
}

#[cfg(feature = "tower")]
impl Progress {
    pub fn then(self, later: Self) -> Self {
        Self { running: self.running + later.running, parked: self.parked + later.parked, ..self }
    }

    /// The job counts as never spawned. This must be the last thing that its last poll does.
    pub fn withdraw_this_job() {
        NOTE.set(Some(Note::Withdraw));
    }

    /// This must be the last thing that the job's last poll does.
    pub fn add_to_this_job(self) {
        NOTE.set(Some(Note::Add(self)));
    }
}

/// The ending as its job wants it recorded, or `None` if the job has withdrawn.
#[inline]
pub(super) fn amend(ending: Ending) -> Option<Ending> {
    match NOTE.take() {
        None => Some(ending),
        Some(Note::Withdraw) => None,
        Some(Note::Add(earlier)) => Some(Ending {
            spawned_at: earlier.spawned_at,
            sojourn: ending.sojourn + ending.spawned_at.saturating_sub(earlier.spawned_at),
            running: ending.running + earlier.running,
            parked: ending.parked + earlier.parked,
            ..ending
        }),
    }
}
