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
}

impl Job {
    /// A job whose estimate is its size.
    pub fn new(arrival: f64, size: f64, class: usize) -> Self {
        Self { arrival, size, class, estimate: size, tenant: None }
    }
}
