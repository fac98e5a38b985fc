//! The quantities of an M/G/1 queue with batches that do not depend on its policy.

use super::ModelError;
use crate::workload::{Scenario, Sizes};

/// Nearer to 1 than this, rounding in the size distribution shows in the answer.
const MAX_LOAD: f64 = 0.999_999;

/// All of a scenario's classes as one stream of jobs. An age may be infinite.
#[derive(Debug, Clone)]
pub(super) struct Queue {
    pub rate: f64,
    pub sizes: Sizes,
    pub batch_mates: f64,
}

impl Queue {
    /// Fails unless the scenario has a steady state.
    pub fn new(scenario: &Scenario) -> Result<Self, ModelError> {
        if scenario.is_constrained() {
            return Err(ModelError::no_exact_model("a CPU quota, or fewer cores than workers"));
        }
        let load = scenario.load();
        if load >= 1.0 {
            return Err(ModelError::NoSteadyState { load });
        }
        if load > MAX_LOAD {
            let reason = format!("load {load} is too near 1; use at most {MAX_LOAD}");
            return Err(ModelError::inaccurate(reason));
        }
        let (rate, sizes) = (scenario.rate(), scenario.pooled_sizes());
        Ok(Self { rate, sizes, batch_mates: scenario.batch().mates() })
    }

    /// ρ.
    pub fn load(&self) -> f64 {
        self.rate * self.sizes.mean()
    }

    /// E[X_a].
    pub fn size_below(&self, age: f64) -> f64 {
        if age.is_finite() { self.sizes.limited_mean(age) } else { self.sizes.mean() }
    }

    /// E[X_a²].
    pub fn square_below(&self, age: f64) -> f64 {
        if age.is_finite() {
            self.sizes.limited_second_moment(age)
        } else {
            self.sizes.second_moment()
        }
    }

    /// 1 − ρ_a: the share of time in which no job younger than `age` is present.
    pub fn idle_below(&self, age: f64) -> f64 {
        1.0 - self.rate * self.size_below(age)
    }

    /// W_a = λ(E[X_a²] + bE[X_a]²) / 2(1−ρ_a): the mean work present, when sizes are cut off at
    /// `age` (Pollaczek and Khinchine, for whole batches).
    pub fn work_below(&self, age: f64) -> f64 {
        let size = self.size_below(age);
        let squares = self.square_below(age) + self.batch_mates * size * size;
        self.rate * squares / (2.0 * (1.0 - self.rate * size))
    }

    /// (W_a + a + bE[X_a]) / (1−ρ_a): the mean time from the arrival of a job that reaches `age`
    /// until no younger job is left.
    pub fn time_to_clear(&self, age: f64) -> f64 {
        let size = self.size_below(age);
        (self.work_below(age) + age + self.batch_mates * size) / (1.0 - self.rate * size)
    }
}
