//! A fixed shift plus an exponential.

use rand::{Rng, RngExt};
use rand_distr::Exp1;

use super::{Shape, Summary};

pub(super) struct Exponential {
    pub shift: f64,
    pub scale: f64,
}

impl Exponential {
    fn standard(&self, x: f64) -> f64 {
        (x - self.shift) / self.scale
    }
}

impl Shape for Exponential {
    fn summary(&self) -> Summary {
        let mean = self.shift + self.scale;
        let second_moment = mean * mean + self.scale * self.scale;
        Summary { least: self.shift, most: f64::INFINITY, mean, second_moment }
    }

    fn tail(&self, x: f64) -> f64 {
        (-self.standard(x)).exp()
    }

    fn limited_mean(&self, x: f64) -> f64 {
        self.shift - self.scale * (-self.standard(x)).exp_m1()
    }

    fn limited_second_moment(&self, x: f64) -> f64 {
        const SERIES_BELOW: f64 = 1e-3;
        let t = self.standard(x).min(f64::MAX);
        let below = -(-t).exp_m1();
        // 1 − (1 + t)e^−t cancels for small t.
        let half_square = if t < SERIES_BELOW {
            t * t * (0.5 - t * (1.0 / 3.0 - t * (0.125 - t / 30.0)))
        } else {
            below - t * (-t).exp()
        };
        self.shift.powi(2) + 2.0 * self.scale * (self.shift * below + self.scale * half_square)
    }

    fn excess_mean(&self, x: f64) -> f64 {
        self.scale * self.tail(x)
    }

    fn sample(&self, rng: &mut dyn Rng) -> f64 {
        self.shift + self.scale * rng.sample::<f64, _>(Exp1)
    }

    fn exponential_phases(&self) -> Option<Vec<(f64, f64)>> {
        (self.shift == 0.0).then(|| vec![(1.0, self.scale)])
    }
}
