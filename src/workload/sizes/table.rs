//! A finite list of sizes: fixed, discrete or recorded.

use rand::{Rng, RngExt};

use super::Function::{ExcessMean, LimitedMean, LimitedSecondMoment, Tail};
use super::{Function, Shape, Summary};

/// The distinct sizes in rising order, with every function's value at each.
pub(super) struct Table {
    sizes: Vec<f64>,
    values: Vec<Values>,
}

#[derive(Clone, Copy, Default)]
struct Values {
    tail: f64,
    limited_mean: f64,
    limited_second_moment: f64,
    excess_mean: f64,
}

impl Table {
    /// `weighted` holds one or more distinct sizes in rising order, each with a positive weight.
    pub fn new(weighted: impl Iterator<Item = (f64, f64)>) -> Self {
        // `tail` holds each size's own weight until the first pass replaces it.
        let (sizes, mut values): (Vec<f64>, Vec<Values>) =
            weighted.map(|(size, tail)| (size, Values { tail, ..Values::default() })).unzip();
        let total: f64 = values.iter().map(|value| value.tail).sum();

        // Summing from the top keeps the far tail accurate.
        let (mut above, mut excess, mut next) = (0.0, 0.0, 0.0);
        for (&size, value) in sizes.iter().zip(&mut values).rev() {
            let weight = std::mem::replace(&mut value.tail, above / total);
            excess += value.tail * (next - size);
            value.excess_mean = excess;
            (above, next) = (above + weight, size);
        }

        let (mut previous, mut before) = (0.0, Values { tail: 1.0, ..Values::default() });
        for (&size, value) in sizes.iter().zip(&mut values) {
            let served = before.tail * (size - previous);
            value.limited_mean = before.limited_mean + served;
            value.limited_second_moment = before.limited_second_moment + served * (size + previous);
            (previous, before) = (size, *value);
        }
        Self { sizes, values }
    }
}

impl Shape for Table {
    fn summary(&self) -> Summary {
        let last = self.sizes.len() - 1;
        let Values { limited_mean: mean, limited_second_moment: second_moment, .. } =
            self.values[last];
        Summary { least: self.sizes[0], most: self.sizes[last], mean, second_moment }
    }

    fn value(&self, function: Function, x: f64) -> f64 {
        // The place of the last size that is at most `x`.
        let floor = self.sizes.partition_point(|&size| size <= x) - 1;
        let (size, at) = (self.sizes[floor], self.values[floor]);
        match function {
            Tail => at.tail,
            LimitedMean => at.limited_mean + at.tail * (x - size),
            LimitedSecondMoment => at.limited_second_moment + at.tail * (x - size) * (x + size),
            ExcessMean => {
                self.values[floor + 1].excess_mean + at.tail * (self.sizes[floor + 1] - x)
            }
        }
    }

    fn sample(&self, rng: &mut dyn Rng) -> f64 {
        let draw: f64 = rng.random();
        self.sizes[self.values.partition_point(|value| value.tail > draw)]
    }

    fn atoms(&self) -> Vec<(f64, f64)> {
        let tails = self.values.iter().map(|value| value.tail);
        let chances = [1.0].into_iter().chain(tails.clone()).zip(tails).map(|(a, b)| a - b);
        self.sizes.iter().copied().zip(chances).collect()
    }

    fn kinks(&self) -> Vec<f64> {
        Vec::new()
    }
}
