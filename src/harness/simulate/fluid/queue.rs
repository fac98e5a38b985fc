//! What each policy's exact queue must do.

use super::task::{Step, Task};

/// The jobs present under one policy.
pub(in crate::harness::simulate) trait Queue {
    fn admit(&mut self, task: Task);

    /// Sets every job's rate, and returns the time until one of them has to change.
    fn plan(&mut self) -> f64;

    /// Runs the jobs at their planned rates, and hands over those that finish.
    fn serve(&mut self, step: Step, finish: &mut impl FnMut(Task));
}
