//! Every size in a range equally likely.

use rand::{Rng, RngExt};

use super::Function::{ExcessMean, LimitedMean, LimitedSecondMoment, Tail};
use super::{Function, Shape, Summary};

pub(super) struct Uniform {
    pub least: f64,
    pub most: f64,
}

/// E[X²] for X uniform between `a` and `b`.
fn mean_square(a: f64, b: f64) -> f64 {
    (a * a + a * b + b * b) / 3.0
}

impl Shape for Uniform {
    fn summary(&self) -> Summary {
        let Self { least, most } = *self;
        Summary { least, most, mean: least.midpoint(most), second_moment: mean_square(least, most) }
    }

    fn value(&self, function: Function, x: f64) -> f64 {
        let Self { least, most } = *self;
        let (below, tail) = ((x - least) / (most - least), (most - x) / (most - least));
        match function {
            Tail => tail,
            LimitedMean => below * least.midpoint(x) + tail * x,
            LimitedSecondMoment => below * mean_square(least, x) + tail * x * x,
            ExcessMean => tail * (most - x) / 2.0,
        }
    }

    fn sample(&self, rng: &mut dyn Rng) -> f64 {
        self.most - (self.most - self.least) * rng.random::<f64>()
    }
}
