//! Bounds on processor sharing with batches (Feng and Misra 2003).

use std::ops::RangeInclusive;

use super::ModelError;
use super::assumptions::{Assumptions, is_ps};
use crate::workload::Scenario;

/// Feng and Misra's bounds on the sojourn under PS with batches, for any sizes.
///
/// ```
/// use timeshare::model::{BatchBounds, Model};
/// use timeshare::workload::Scenario;
///
/// let scenario = Scenario::builder().policy("ps".parse()?).batch("fixed:3".parse()?).build()?;
/// let exact = Model::new(&scenario)?.sojourn(0, 0.002);
/// assert!(BatchBounds::new(&scenario)?.sojourn(0.002).contains(&exact));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
pub struct BatchBounds {
    idle: f64,
    batch_mates: f64,
    /// The mates whose size is above zero.
    working_mates: f64,
    greatest_excess: f64,
}

impl BatchBounds {
    /// The bounds for `scenario`.
    ///
    /// # Errors
    /// Unless it is PS with batches on one worker, at a load below 1.
    pub fn new(scenario: &Scenario) -> Result<Self, ModelError> {
        let assume = Assumptions::of("the Feng–Misra bound", scenario);
        assume.that(is_ps(scenario), "the policy ps")?;
        assume.that(scenario.batch().mates() > 0.0, "batches")?;
        let queue = assume.one_worker()?;

        let (load, mean, batch_mates) = (queue.load(), queue.sizes.mean(), queue.batch_mates);
        let idle = 1.0 - load;
        let residual_size = queue.sizes.second_moment() / (2.0 * mean);
        Ok(Self {
            idle,
            batch_mates,
            working_mates: batch_mates * queue.sizes.tail(0.0),
            greatest_excess: batch_mates * (load * residual_size / idle + mean) / idle,
        })
    }

    /// Where T(x) lies: from x/(1−ρ) to the lesser of (b+1)x/(1−ρ) and x/(1−ρ) plus
    /// [`greatest_excess`](Self::greatest_excess).
    pub fn sojourn(&self, size: f64) -> RangeInclusive<f64> {
        let unbatched = size / self.idle;
        unbatched..=unbatched + self.greatest_excess.min(self.batch_mates * unbatched)
    }

    /// The most that batches add to any job's sojourn: bρE\[X²\] / 2E\[X\](1−ρ)² + bE\[X\]/(1−ρ).
    pub fn greatest_excess(&self) -> f64 {
        self.greatest_excess
    }

    /// Where T′(0), the slowdown of a tiny job, lies: from 1/(1−ρ) + bG(0) to (b+1)/(1−ρ).
    pub fn initial_slowdown(&self) -> RangeInclusive<f64> {
        1.0 / self.idle + self.working_mates..=(self.batch_mates + 1.0) / self.idle
    }
}
