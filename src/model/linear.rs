//! The piecewise linear approximation for levels (Guo and Matta 2002).

use super::assumptions::{Assumptions, strict_ps_thresholds};
use super::curve::{in_seconds, last_level, level_ages};
use super::quadrature::{expectation, tail_integral};
use super::queue::Queue;
use super::{Model, ModelError};
use crate::policy::Rule;
use crate::workload::{Class, Scenario};

/// The error is sought over all sizes but this share at each end.
const OUTLYING_SHARE: f64 = 1e-4;
const ERROR_SIZES: i32 = 256;

/// Guo and Matta's approximation: a continuous curve with one slope in each level.
///
/// Under ML-DPS (`mldps`) a level of weight g has the slope 1 + K/g, and the conservation law
/// fixes K. Under ML-PRIO (`tlps`, or `mlps` with PS levels) no level is affected by older ones, so
/// the law holds up to each threshold and fixes each slope in turn.
///
/// ```
/// use timeshare::model::LinearApproximation;
/// use timeshare::workload::Scenario;
///
/// let scenario = Scenario::builder().policy("mldps:5,1ms,1".parse()?).build()?;
/// let linear = LinearApproximation::new(&scenario)?;
/// assert!(linear.slopes(0)[0] < linear.slopes(0)[1]);
/// assert!(linear.worst_error(0).abs() > 0.01);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// Methods that take a class's index panic if the scenario has no such class.
#[derive(Debug, Clone)]
pub struct LinearApproximation {
    classes: Vec<ClassLines>,
}

#[derive(Debug, Clone)]
struct ClassLines {
    curve: Polyline,
    mean: f64,
    worst_error: f64,
}

impl LinearApproximation {
    /// The approximation for `scenario`, and its error against the exact [`Model`].
    ///
    /// # Errors
    /// Unless the scenario has weighted or strict PS levels on one worker, with single arrivals,
    /// and the exact model can be solved.
    pub fn new(scenario: &Scenario) -> Result<Self, ModelError> {
        Ok(Self::against(scenario, &curves(scenario)?, &Model::new(scenario)?))
    }

    /// As [`LinearApproximation::new`], with the scenario's model already solved.
    ///
    /// # Errors
    /// Unless the scenario has weighted or strict PS levels on one worker, with single arrivals.
    ///
    /// # Panics
    /// If the model has fewer classes than the scenario.
    pub fn from_model(scenario: &Scenario, model: &Model) -> Result<Self, ModelError> {
        Ok(Self::against(scenario, &curves(scenario)?, model))
    }

    fn against(scenario: &Scenario, curves: &[Polyline], exact: &Model) -> Self {
        let lines = |(index, (class, curve)): (usize, (&Class, &Polyline))| {
            let sizes = telling_sizes(class, &curve.thresholds);
            let errors = sizes.map(|size| curve.at(size) / exact.sojourn(index, size) - 1.0);
            ClassLines {
                mean: expectation(class.sizes(), &curve.thresholds, |size| curve.at(size)),
                worst_error: errors.max_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap_or(0.0),
                curve: curve.clone(),
            }
        };
        let classes = scenario.classes().iter().zip(curves.iter().cycle());
        Self { classes: classes.enumerate().map(lines).collect() }
    }

    /// The slope in each level, youngest first.
    pub fn slopes(&self, class: usize) -> &[f64] {
        &self.classes[class].curve.slopes
    }

    /// The approximate sojourn of a job of this size.
    pub fn sojourn(&self, class: usize, size: f64) -> f64 {
        self.classes[class].curve.at(size)
    }

    /// The approximate mean sojourn of the class.
    pub fn mean_sojourn(&self, class: usize) -> f64 {
        self.classes[class].mean
    }

    /// The value of approximate/exact − 1 that is furthest from zero, over the class's sizes from
    /// the 0.01th to the 99.99th percentile.
    pub fn worst_error(&self, class: usize) -> f64 {
        self.classes[class].worst_error
    }
}

/// A continuous curve through the origin, straight within each level.
#[derive(Debug, Clone)]
struct Polyline {
    thresholds: Vec<f64>,
    slopes: Vec<f64>,
    /// The value at the start of each level.
    starts: Vec<f64>,
}

impl Polyline {
    /// `slope` is given each level and the value at its start.
    fn new(thresholds: &[f64], slope: impl Fn(usize, f64) -> f64) -> Self {
        let (mut slopes, mut starts, mut value) = (Vec::new(), Vec::new(), 0.0);
        for level in 0..=thresholds.len() {
            let (start, end) = level_ages(thresholds, level);
            starts.push(value);
            slopes.push(slope(level, value));
            value += slopes[level] * (end - start);
        }
        Self { thresholds: thresholds.to_vec(), slopes, starts }
    }

    fn at(&self, size: f64) -> f64 {
        let level = last_level(&self.thresholds, size);
        self.starts[level] + self.slopes[level] * (size - level_ages(&self.thresholds, level).0)
    }
}

/// A curve for each class, or one that all share.
fn curves(scenario: &Scenario) -> Result<Vec<Polyline>, ModelError> {
    let assume = Assumptions::of("Guo and Matta's approximation", scenario);
    match (scenario.policy().rule(), strict_ps_thresholds(scenario.policy())) {
        (Rule::Weighted { weights, thresholds }, _) if !thresholds.is_empty() => {
            let queue = assume.single_arrivals()?;
            Ok(weighted(&queue, scenario.classes(), weights, &in_seconds(thresholds)))
        }
        (_, Some(thresholds)) if !thresholds.is_empty() => {
            Ok(vec![strict(&assume.single_arrivals()?, &in_seconds(thresholds))])
        }
        _ => Err(assume.broken("the policy mldps, tlps, or mlps with only ps levels")),
    }
}

/// T(x) = x + K·u(x), where u is the virtual age. Conservation makes K·Σλ_j∫u_j G_j dx = ρW.
fn weighted(
    queue: &Queue,
    classes: &[Class],
    weights: &[f64],
    thresholds: &[f64],
) -> Vec<Polyline> {
    let per_weight = |class: &Class, level: usize| 1.0 / (class.weight() * weights[level]);
    let virtual_work = |class: &Class| {
        let virtual_age = Polyline::new(thresholds, |level, _| per_weight(class, level));
        class.share() * tail_integral(class.sizes(), thresholds, |size| virtual_age.at(size))
    };
    let virtual_work = queue.rate * classes.iter().map(virtual_work).sum::<f64>();
    let crowd = queue.load() * queue.work_below(f64::INFINITY) / virtual_work;
    let curve =
        |class| Polyline::new(thresholds, |level, _| 1.0 + crowd * per_weight(class, level));
    classes.iter().map(curve).collect()
}

/// The slope θ in the level (a, z] solves λ∫ₐᶻ (T(a) + θ(x − a)) G(x) dx = W_z − W_a.
///
/// With m = λ∫ₐᶻ G and s = λ∫ₐᶻ (x − a) G, the right side is (s + m(a + W_a))/(1−ρ_z). That form
/// keeps its digits when few jobs reach the level.
fn strict(queue: &Queue, thresholds: &[f64]) -> Polyline {
    Polyline::new(thresholds, |level, at_start| {
        let (start, end) = level_ages(thresholds, level);
        let within = |size: f64| start < size && size <= end;
        let integral = |f: &dyn Fn(f64) -> f64| {
            tail_integral(&queue.sizes, thresholds, |x| if within(x) { f(x) } else { 0.0 })
        };
        let (mass, moment) = (integral(&|_| 1.0), integral(&|size| size - start));
        let idle = queue.idle_below(end);
        let missed_jump = (start + queue.work_below(start)) / idle - at_start;
        1.0 / idle + if moment > 0.0 { missed_jump * mass / moment } else { 0.0 }
    })
}

/// Geometric sizes across the class, and those on both sides of each threshold.
fn telling_sizes(class: &Class, thresholds: &[f64]) -> impl Iterator<Item = f64> {
    let most = class.sizes().quantile(1.0 - OUTLYING_SHARE);
    let least = class.sizes().quantile(OUTLYING_SHARE).max(1e-12 * most);
    let step = (most / least).powf(1.0 / f64::from(ERROR_SIZES));
    let sides = thresholds.iter().flat_map(|&at| [at, at.next_up()]);
    let spread = (0..ERROR_SIZES).map(move |index| least * step.powi(index)).chain([most]);
    spread.chain(sides).filter(move |&size| size > 0.0 && (least..=most).contains(&size))
}
