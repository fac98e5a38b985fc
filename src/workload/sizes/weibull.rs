//! A power of an exponential.

use rand::{Rng, RngExt};
use rand_distr::Exp1;
use statrs::function::gamma::{gamma_lr, gamma_ur};

use super::Function::{ExcessMean, LimitedMean, LimitedSecondMoment, Tail};
use super::{Function, Shape, Summary};

pub(super) struct Weibull {
    shape: f64,
    scale: f64,
    summary: Summary,
}

impl Weibull {
    pub fn new(mean: f64, shape: f64) -> Self {
        let scale = mean / libm::tgamma(1.0 + 1.0 / shape);
        let second_moment = scale * scale * libm::tgamma(1.0 + 2.0 / shape);
        let summary = Summary { least: 0.0, most: f64::INFINITY, mean, second_moment };
        Self { shape, scale, summary }
    }

    /// −ln P(X > x), or `None` where hardly any job is as small as `x`. The incomplete gamma
    /// functions take neither zero nor infinity.
    fn hazard(&self, x: f64) -> Option<f64> {
        const BEYOND_ALL: f64 = 1e4;
        let hazard = (x / self.scale).powf(self.shape);
        (hazard > f64::EPSILON).then_some(hazard.min(BEYOND_ALL))
    }
}

impl Shape for Weibull {
    fn summary(&self) -> Summary {
        self.summary
    }

    fn value(&self, function: Function, x: f64) -> f64 {
        let Self { shape, summary: Summary { mean, second_moment, .. }, .. } = *self;
        let hazard = self.hazard(x);
        match function {
            Tail => hazard.map_or(1.0, |h| (-h).exp()),
            LimitedMean => hazard.map_or(x, |h| mean * gamma_lr(1.0 / shape, h)),
            LimitedSecondMoment => {
                hazard.map_or(x * x, |h| second_moment * gamma_lr(2.0 / shape, h))
            }
            ExcessMean => hazard.map_or(mean - x, |h| mean * gamma_ur(1.0 / shape, h)),
        }
    }

    fn sample(&self, rng: &mut dyn Rng) -> f64 {
        self.scale * libm::exp(libm::log(rng.sample(Exp1)) / self.shape)
    }
}
