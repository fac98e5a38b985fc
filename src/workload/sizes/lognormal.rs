//! Sizes whose logarithm is normal.

use std::f64::consts::FRAC_1_SQRT_2;

use rand::{Rng, RngExt};
use rand_distr::StandardNormal;

use super::Function::{ExcessMean, LimitedMean, LimitedSecondMoment, Tail};
use super::{Function, Shape, Summary};

pub(super) struct Lognormal {
    sigma: f64,
    median: f64,
    summary: Summary,
}

/// P(Z > z) for a standard normal Z.
fn normal_tail(z: f64) -> f64 {
    libm::erfc(z * FRAC_1_SQRT_2) / 2.0
}

impl Lognormal {
    pub fn new(mean: f64, sigma: f64) -> Self {
        let second_moment = mean * mean * libm::exp(sigma * sigma);
        let summary = Summary { least: 0.0, most: f64::INFINITY, mean, second_moment };
        Self { sigma, median: mean * libm::exp(-sigma * sigma / 2.0), summary }
    }
}

impl Shape for Lognormal {
    fn summary(&self) -> Summary {
        self.summary
    }

    fn value(&self, function: Function, x: f64) -> f64 {
        let Self { sigma, median, summary: Summary { mean, second_moment, .. } } = *self;
        let z = (x / median).ln() / sigma;
        let tail = normal_tail(z);
        match function {
            Tail => tail,
            LimitedMean => mean * normal_tail(sigma - z) + x * tail,
            LimitedSecondMoment => second_moment * normal_tail(2.0 * sigma - z) + x * (x * tail),
            ExcessMean => mean * normal_tail(z - sigma) - x * tail,
        }
    }

    fn sample(&self, rng: &mut dyn Rng) -> f64 {
        self.median * libm::exp(self.sigma * rng.sample::<f64, _>(StandardNormal))
    }
}
