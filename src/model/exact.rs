//! The exact model of a scenario: which solution applies, and the means that follow from it.

use std::cell::RefCell;
use std::collections::HashMap;
use std::sync::Arc;

use super::assumptions::is_ps;
use super::curve::{Curve, in_seconds};
use super::gittins::Ranked;
use super::quadrature::{expectation, tail_integral};
use super::queue::Queue;
use super::sharing::{self, Clock, Stream};
use super::srpt::Srpt;
use super::strict::StrictLevels;
use super::{ModelError, Precision, workers};
use crate::policy::Rule;
use crate::workload::{Class, Scenario, Sizes};
use crate::{Discipline, Policy};

/// The exact mean sojourn of each class and size of job, in seconds.
///
/// Arrivals are taken to be Poisson, even if the scenario replays a trace, and switching is free.
///
/// ```
/// use timeshare::model::Model;
/// use timeshare::workload::Scenario;
///
/// let scenario =
///     Scenario::builder().policy("ps".parse()?).sizes("exp:1ms".parse()?).load(0.5).build()?;
/// let model = Model::new(&scenario)?;
/// assert!((model.sojourn(0, 0.003) - 0.006).abs() < 1e-9);
/// assert!((model.overall_mean_sojourn() - 0.002).abs() < 1e-9);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
pub struct Model {
    scenario: Scenario,
    /// One for each class. Classes that the policy treats alike have the same one.
    curves: Vec<Arc<dyn Curve>>,
    means: Vec<f64>,
    /// The mean work present, where the conservation law fixes the curves' share of it.
    conserved_work: Option<f64>,
}

impl Model {
    /// Solves the model of `scenario`.
    ///
    /// # Errors
    /// If the load is 1 or more, no exact model is known, or the solution fails its own checks.
    pub fn new(scenario: &Scenario) -> Result<Self, ModelError> {
        Self::with_precision(scenario, Precision::FINE)
    }

    pub(crate) fn with_precision(
        scenario: &Scenario,
        precision: Precision,
    ) -> Result<Self, ModelError> {
        let queue = Queue::new(scenario)?;
        let policy = scenario.effective_policy();
        let curves = solve(scenario, &policy, &queue, precision)?;
        let means = integrate(scenario.classes(), &curves, |sizes, breaks, curve| {
            expectation(sizes, breaks, curve)
        });
        if means.iter().any(|mean| !mean.is_finite()) {
            let reason = "the mean sojourn is not finite; use sizes with a lighter tail";
            return Err(ModelError::inaccurate(reason));
        }

        let conserves = scenario.workers() == 1 && *policy.rule() != Rule::Srpt;
        let work = queue.work_below(f64::INFINITY);
        let conserved_work = (conserves && work.is_finite()).then_some(work);
        Ok(Self { scenario: scenario.clone(), curves, means, conserved_work })
    }

    /// The mean sojourn of a job of this size, in the class with this index. The size need not be
    /// one that the class has. One that is negative or not finite gives NaN.
    ///
    /// # Panics
    /// If the scenario has no such class.
    pub fn sojourn(&self, class: usize, size: f64) -> f64 {
        let curve = &self.curves[class];
        if (0.0..f64::INFINITY).contains(&size) { curve.sojourn(size) } else { f64::NAN }
    }

    /// The mean sojourn of the class with this index.
    ///
    /// # Panics
    /// If the scenario has no such class.
    pub fn mean_sojourn(&self, class: usize) -> f64 {
        self.means[class]
    }

    /// The mean sojourn of all jobs.
    pub fn overall_mean_sojourn(&self) -> f64 {
        self.overall(&self.means)
    }

    /// How far the curves are from the conservation law, Σλ_j ∫T_j(x)G_j(x)dx = the mean work
    /// present, as a share of that work. The law is exact, so this is the solver's error.
    ///
    /// `None` where the law does not hold: on several workers, and for `srpt`, which knows sizes.
    pub fn conservation_residual(&self) -> Option<f64> {
        let work = self.conserved_work?;
        let held = integrate(self.scenario.classes(), &self.curves, |sizes, breaks, curve| {
            tail_integral(sizes, breaks, curve)
        });
        Some(self.scenario.rate() * self.overall(&held) / work - 1.0)
    }

    /// The mean of `value(size, sojourn)` over the jobs whose size is above `least`.
    pub(crate) fn mean_above(&self, least: f64, value: impl Fn(f64, f64) -> f64) -> f64 {
        let sums = integrate(self.scenario.classes(), &self.curves, |sizes, breaks, curve| {
            let counted = |size| if size > least { value(size, curve(size)) } else { 0.0 };
            expectation(sizes, &[breaks, &[least]].concat(), counted)
        });
        self.overall(&sums) / self.scenario.pooled_sizes().tail(least)
    }

    fn overall(&self, by_class: &[f64]) -> f64 {
        self.scenario
            .classes()
            .iter()
            .zip(by_class)
            .map(|(class, value)| class.share() * value)
            .sum()
    }
}

/// Applies `integral` to each class's sizes and curve.
fn integrate(
    classes: &[Class],
    curves: &[Arc<dyn Curve>],
    integral: impl Fn(&Sizes, &[f64], &dyn Fn(f64) -> f64) -> f64,
) -> Vec<f64> {
    // One point of a curve for pooled sizes can cost a pass over every class.
    let known = RefCell::new(HashMap::new());
    let of_class = |(class, curve): (&Class, &Arc<dyn Curve>)| {
        integral(class.sizes(), curve.breaks(), &|size| {
            let key = (Arc::as_ptr(curve).addr(), size.to_bits());
            *known.borrow_mut().entry(key).or_insert_with(|| curve.sojourn(size))
        })
    };
    classes.iter().zip(curves).map(of_class).collect()
}

/// The curve of each class.
fn solve(
    scenario: &Scenario,
    policy: &Policy,
    queue: &Queue,
    precision: Precision,
) -> Result<Vec<Arc<dyn Curve>>, ModelError> {
    let count = scenario.workers();
    let unknown = |reason: &str| Err(ModelError::no_exact_model(reason));
    let curve: Arc<dyn Curve> = match policy.rule() {
        _ if is_ps(scenario) && count > 1 => Arc::new(workers::shared(queue, count)?),
        _ if *policy == Policy::fcfs() && count > 1 => Arc::new(workers::first_come(queue, count)?),
        _ if count > 1 => return unknown(&format!("{} on {count} workers", scenario.policy())),
        _ if is_ps(scenario) => {
            Arc::new(StrictLevels::new(queue, &[Discipline::Ps], Vec::new(), precision)?)
        }
        Rule::Strict { min_share: Some(_), .. } => return unknown("levels with a minimum share"),
        Rule::Strict { disciplines, thresholds, .. } => {
            Arc::new(StrictLevels::new(queue, disciplines, in_seconds(thresholds), precision)?)
        }
        Rule::Weighted { weights, thresholds } => {
            return weighted(scenario, queue, weights, &in_seconds(thresholds), precision);
        }
        Rule::Srpt if scenario.size_error().is_some() => return unknown("srpt with inexact sizes"),
        Rule::Srpt => Arc::new(Srpt::new(queue)),
        Rule::Named(name) => return unknown(name),
        Rule::Gittins(Some(ranks)) => Arc::new(Ranked::new(queue, ranks)),
        Rule::Gittins(None) => return unknown("gittins without sizes to rank by"),
    };
    Ok(vec![curve; scenario.classes().len()])
}

fn weighted(
    scenario: &Scenario,
    queue: &Queue,
    weights: &[f64],
    thresholds: &[f64],
    precision: Precision,
) -> Result<Vec<Arc<dyn Curve>>, ModelError> {
    // Classes of one weight share a curve, and the solver's cost grows with the number of curves.
    let mut distinct: Vec<f64> = scenario.classes().iter().map(Class::weight).collect();
    distinct.sort_unstable_by(f64::total_cmp);
    distinct.dedup();
    let stream = |&weight: &f64| {
        let members = scenario.classes().iter().filter(|class| class.weight() == weight);
        Stream {
            classes: members.map(|class| (queue.rate * class.share(), class.sizes())).collect(),
            clock: Clock::new(thresholds, weights.iter().map(|level| level * weight).collect()),
        }
    };
    let streams: Vec<_> = distinct.iter().map(stream).collect();
    let curves = sharing::solve(&streams, queue.batch_mates / queue.rate, precision)?;
    let curves: Vec<_> = curves.into_iter().map(Arc::new).collect();
    let place = |class: &Class| distinct.partition_point(|&weight| weight < class.weight());
    Ok(scenario.classes().iter().map(|class| Arc::clone(&curves[place(class)]) as _).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_coarse_solution_is_close_to_a_fine_one() {
        for policy in ["default", "tlps:2ms", "mldps:1,1ms,30"] {
            for load in [0.3, 0.99] {
                let scenario = Scenario::builder().policy(policy.parse().unwrap()).load(load);
                let scenario = scenario.build().unwrap();
                let fine = Model::new(&scenario).unwrap();
                let coarse = Model::with_precision(&scenario, Precision::COARSE).unwrap();
                assert!((coarse.mean_sojourn(0) / fine.mean_sojourn(0) - 1.0).abs() < 1e-3);
                for size in [1e-4, 9e-4, 3e-3, 0.1] {
                    assert!((coarse.sojourn(0, size) / fine.sojourn(0, size) - 1.0).abs() < 5e-3);
                }
            }
        }
    }
}
