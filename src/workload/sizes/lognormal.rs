//! Sizes whose logarithm is normal.

use std::f64::consts::FRAC_1_SQRT_2;

use rand::{Rng, RngExt};
use rand_distr::StandardNormal;

use super::{Shape, Summary};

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

    fn standard(&self, x: f64) -> f64 {
        (x / self.median).ln() / self.sigma
    }
}

impl Shape for Lognormal {
    fn summary(&self) -> Summary {
        self.summary
    }

    fn tail(&self, x: f64) -> f64 {
        normal_tail(self.standard(x))
    }

    fn limited_mean(&self, x: f64) -> f64 {
        let z = self.standard(x);
        self.summary.mean * normal_tail(self.sigma - z) + x * normal_tail(z)
    }

    fn limited_second_moment(&self, x: f64) -> f64 {
        let z = self.standard(x);
        self.summary.second_moment * normal_tail(2.0 * self.sigma - z) + x * (x * normal_tail(z))
    }

    fn excess_mean(&self, x: f64) -> f64 {
        let z = self.standard(x);
        self.summary.mean * normal_tail(z - self.sigma) - x * normal_tail(z)
    }

    fn sample(&self, rng: &mut dyn Rng) -> f64 {
        self.median * libm::exp(self.sigma * rng.sample::<f64, _>(StandardNormal))
    }
}
