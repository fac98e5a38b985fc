//! Every size in a range equally likely.

use rand::{Rng, RngExt};

use super::{Shape, Summary};

pub(super) struct Uniform {
    pub least: f64,
    pub most: f64,
}

/// E[X²] for X uniform between `a` and `b`.
fn mean_square(a: f64, b: f64) -> f64 {
    (a * a + a * b + b * b) / 3.0
}

impl Uniform {
    fn below(&self, x: f64) -> f64 {
        (x - self.least) / (self.most - self.least)
    }
}

impl Shape for Uniform {
    fn summary(&self) -> Summary {
        let Self { least, most } = *self;
        Summary { least, most, mean: least.midpoint(most), second_moment: mean_square(least, most) }
    }

    fn tail(&self, x: f64) -> f64 {
        (self.most - x) / (self.most - self.least)
    }

    fn limited_mean(&self, x: f64) -> f64 {
        self.below(x) * self.least.midpoint(x) + self.tail(x) * x
    }

    fn limited_second_moment(&self, x: f64) -> f64 {
        self.below(x) * mean_square(self.least, x) + self.tail(x) * x * x
    }

    fn excess_mean(&self, x: f64) -> f64 {
        self.tail(x) * (self.most - x) / 2.0
    }

    fn sample(&self, rng: &mut dyn Rng) -> f64 {
        self.most - (self.most - self.least) * rng.random::<f64>()
    }
}
