//! Exit statuses.

use timeshare::harness::Verdict;

#[derive(Debug, Clone, Copy)]
pub enum Status {
    Done = 0,
    Differ = 1,
    BadInput = 2,
    Inconclusive = 3,
    /// What a shell reports for Ctrl-C.
    Interrupted = 130,
}

impl Status {
    pub fn done_unless(interrupted: bool) -> Self {
        if interrupted { Self::Interrupted } else { Self::Done }
    }
}

impl From<Verdict> for Status {
    fn from(verdict: Verdict) -> Self {
        match verdict {
            Verdict::Agree => Self::Done,
            Verdict::Differ => Self::Differ,
            _ => Self::Inconclusive,
        }
    }
}
