//! A power law, cut off at both ends.

use rand::{Rng, RngExt};
use rand_distr::Exp1;

use super::Function::{ExcessMean, LimitedMean, LimitedSecondMoment, Tail};
use super::{Function, Shape, Summary};

pub(super) struct Pareto {
    shape: f64,
    least: f64,
    most: f64,
    /// shape × ln(most / least)
    log_span: f64,
    /// The part of the unbounded law that lies below the cut-off.
    kept: f64,
}

impl Pareto {
    pub fn new(shape: f64, least: f64, most: f64) -> Self {
        let log_span = shape * libm::log(most / least);
        Self { shape, least, most, log_span, kept: -libm::expm1(-log_span) }
    }

    /// E[X^order; from < X ≤ to], in a form that is exact as the shape nears the order.
    fn partial_moment(&self, order: f64, from: f64, to: f64) -> f64 {
        let (power, span) = (order - self.shape, libm::log(to / from));
        let integral = if power == 0.0 { span } else { libm::expm1(power * span) / power };
        let beyond = libm::pow(self.least / from, self.shape) / self.kept;
        self.shape * beyond * libm::pow(from, order) * integral
    }
}

impl Shape for Pareto {
    fn summary(&self) -> Summary {
        let Self { least, most, .. } = *self;
        let moment = |order| self.partial_moment(order, least, most);
        Summary { least, most, mean: moment(1.0), second_moment: moment(2.0) }
    }

    fn value(&self, function: Function, x: f64) -> f64 {
        let Self { shape, least, most, kept, .. } = *self;
        let tail = (least / x).powf(shape) * -(shape * (x / most).ln()).exp_m1() / kept;
        match function {
            Tail => tail,
            LimitedMean => self.partial_moment(1.0, least, x) + x * tail,
            LimitedSecondMoment => self.partial_moment(2.0, least, x) + x * x * tail,
            ExcessMean => self.partial_moment(1.0, x, most) - x * tail,
        }
    }

    fn sample(&self, rng: &mut dyn Rng) -> f64 {
        // An exponential has no memory, so its remainder is an exponential that is cut off.
        let draw: f64 = rng.sample(Exp1);
        let cut = if draw < self.log_span { draw } else { draw % self.log_span };
        (self.least * libm::exp(cut / self.shape)).min(self.most)
    }
}
