//! A power law, cut off at both ends.

use rand::{Rng, RngExt};
use rand_distr::Exp1;

use super::{Shape, Summary};

pub(super) struct Pareto {
    shape: f64,
    /// shape × ln(most / least)
    log_span: f64,
    /// The part of the unbounded law that lies below the cut-off.
    kept: f64,
    summary: Summary,
}

impl Pareto {
    pub fn new(shape: f64, least: f64, most: f64) -> Self {
        let log_span = shape * libm::log(most / least);
        let summary = Summary { least, most, mean: 0.0, second_moment: 0.0 };
        let mut pareto = Self { shape, log_span, kept: -libm::expm1(-log_span), summary };
        pareto.summary.mean = pareto.partial_moment(1.0, least, most);
        pareto.summary.second_moment = pareto.partial_moment(2.0, least, most);
        pareto
    }

    /// E[X^order; from < X ≤ to], in a form that is exact as the shape nears the order.
    fn partial_moment(&self, order: f64, from: f64, to: f64) -> f64 {
        let (power, span) = (order - self.shape, libm::log(to / from));
        let integral = if power == 0.0 { span } else { libm::expm1(power * span) / power };
        let beyond = libm::pow(self.summary.least / from, self.shape) / self.kept;
        self.shape * beyond * libm::pow(from, order) * integral
    }
}

impl Shape for Pareto {
    fn summary(&self) -> Summary {
        self.summary
    }

    fn tail(&self, x: f64) -> f64 {
        let Summary { least, most, .. } = self.summary;
        (least / x).powf(self.shape) * -(self.shape * (x / most).ln()).exp_m1() / self.kept
    }

    fn limited_mean(&self, x: f64) -> f64 {
        self.partial_moment(1.0, self.summary.least, x) + x * self.tail(x)
    }

    fn limited_second_moment(&self, x: f64) -> f64 {
        self.partial_moment(2.0, self.summary.least, x) + x * x * self.tail(x)
    }

    fn excess_mean(&self, x: f64) -> f64 {
        self.partial_moment(1.0, x, self.summary.most) - x * self.tail(x)
    }

    fn sample(&self, rng: &mut dyn Rng) -> f64 {
        // An exponential has no memory, so its remainder is an exponential that is cut off.
        let draw: f64 = rng.sample(Exp1);
        let cut = if draw < self.log_span { draw } else { draw % self.log_span };
        (self.summary.least * libm::exp(cut / self.shape)).min(self.summary.most)
    }
}
