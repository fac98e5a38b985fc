//! One job of a workload.

/// Which of a scenario's tenants.
pub(crate) type TenantIndex = u32;

/// One job of a workload. Times are in seconds.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Job {
    /// When it arrives, from the start of the run.
    pub arrival: f64,
    /// The running time that it needs.
    pub size: f64,
    /// Its place in [`Scenario::classes`](super::Scenario::classes).
    pub class: usize,
    /// The size that `srpt` and `psbs` are told.
    pub estimate: f64,
    pub(crate) tenant: Option<TenantIndex>,
    pub(crate) hints: Hints,
}

/// Jobs that differ in nothing but these are equal.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Hints {
    /// Zero stands for none.
    kind: u32,
    /// Another job has its time in a trace's file.
    pub is_tied: bool,
}

impl PartialEq for Hints {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Job {
    /// A job whose estimate is its size.
    pub fn new(arrival: f64, size: f64, class: usize) -> Self {
        Self { arrival, size, class, estimate: size, tenant: None, hints: Hints::default() }
    }

    /// A number that the jobs of a log share if their requests have the same method, the same path
    /// but for ids, and lengths of the same order of magnitude. `None` if it has none of those.
    pub fn kind(&self) -> Option<u32> {
        Some(self.hints.kind).filter(|&kind| kind != 0)
    }

    pub(crate) fn with_kind(self, kind: u32) -> Self {
        Self { hints: Hints { kind, ..self.hints }, ..self }
    }
}
