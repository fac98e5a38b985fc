//! A fixed shift plus an exponential.

use rand::{Rng, RngExt};
use rand_distr::Exp1;

use super::Function::{ExcessMean, LimitedMean, LimitedSecondMoment, Tail};
use super::{Function, Shape, Summary};

pub(super) struct Exponential {
    pub shift: f64,
    pub scale: f64,
}

/// 1 − (1 + t)e^−t, which cancels for small t.
fn half_square(t: f64) -> f64 {
    const SERIES_BELOW: f64 = 1e-3;
    if t < SERIES_BELOW {
        return t * t * (0.5 - t * (1.0 / 3.0 - t * (0.125 - t / 30.0)));
    }
    -(-t).exp_m1() - t * (-t).exp()
}

impl Shape for Exponential {
    fn summary(&self) -> Summary {
        let mean = self.shift + self.scale;
        let second_moment = mean * mean + self.scale * self.scale;
        Summary { least: self.shift, most: f64::INFINITY, mean, second_moment }
    }

    fn value(&self, function: Function, x: f64) -> f64 {
        let Self { shift, scale } = *self;
        let t = (x - shift) / scale;
        match function {
            Tail => (-t).exp(),
            LimitedMean => shift - scale * (-t).exp_m1(),
            LimitedSecondMoment => {
                let (below, half_square) = (-(-t).exp_m1(), half_square(t.min(f64::MAX)));
                shift.powi(2) + 2.0 * scale * (shift * below + scale * half_square)
            }
            ExcessMean => scale * (-t).exp(),
        }
    }

    fn sample(&self, rng: &mut dyn Rng) -> f64 {
        self.shift + self.scale * rng.sample::<f64, _>(Exp1)
    }

    fn exponential_phases(&self) -> Option<Vec<(f64, f64)>> {
        (self.shift == 0.0).then(|| vec![(1.0, self.scale)])
    }
}
