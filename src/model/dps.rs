//! Closed forms for DPS (Avrachenkov, Ayesta, Brown and Núñez-Queija 2005).

use nalgebra::{DMatrix, DVector};

use super::ModelError;
use super::assumptions::{Assumptions, is_exponential};
use super::queue::Queue;
use crate::policy::Rule;
use crate::workload::{Class, Scenario};

/// For each class under DPS, the limit of T(x) − x/(1−ρ) as x grows: what a very long job loses
/// against PS, or gains if it is negative. For class k, with weights g, it is
/// Σ_j λ_j (1 − g_k/g_j) E\[X_j²\] / 2(1−ρ)².
///
/// # Errors
/// Unless the scenario is DPS on one worker, with single arrivals and a load below 1.
pub fn dps_asymptotes(scenario: &Scenario) -> Result<Vec<f64>, ModelError> {
    let queue = dps_queue(&Assumptions::of("the DPS asymptote", scenario), scenario)?;
    let scale = queue.rate / (2.0 * (1.0 - queue.load()).powi(2));
    let asymptote = |own: &Class| {
        let lost_to = |other: &Class| {
            other.share() * (1.0 - own.weight() / other.weight()) * other.sizes().second_moment()
        };
        scale * scenario.classes().iter().map(lost_to).sum::<f64>()
    };
    Ok(scenario.classes().iter().map(asymptote).collect())
}

/// Each class's mean sojourn under DPS with exponential sizes. With rates μ, weights g and
/// a_kj = λ_j g_j/(μ_j g_j + μ_k g_k), the means solve E\[T_k\](1 − Σ_j a_kj) − Σ_j a_kj E\[T_j\] = 1/μ_k.
///
/// ```
/// use timeshare::{Policy, model, workload::Scenario};
///
/// let scenario = Scenario::builder()
///     .policy(Policy::dps())
///     .class("api", 0.5, 4.0, "exp:0.5ms".parse()?)
///     .class("batch", 0.5, 1.0, "exp:2ms".parse()?)
///     .load(0.75)
///     .build()?;
/// assert!((model::dps_exponential_means(&scenario)?[0] - 0.000_971_43).abs() < 1e-8);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
/// Unless the scenario is DPS on one worker, with exponential sizes in every class, single
/// arrivals and a load below 1.
pub fn dps_exponential_means(scenario: &Scenario) -> Result<Vec<f64>, ModelError> {
    let assume = Assumptions::of("the closed form for DPS", scenario);
    let (queue, classes) = (dps_queue(&assume, scenario)?, scenario.classes());
    let exponential = classes.iter().all(|class| is_exponential(class.sizes()));
    assume.that(exponential, "exponential sizes in every class")?;

    let pace = |class: &Class| class.weight() / class.sizes().mean();
    let crowding = DMatrix::from_fn(classes.len(), classes.len(), |own, other| {
        let (own, other) = (&classes[own], &classes[other]);
        queue.rate * other.share() * other.weight() / (pace(other) + pace(own))
    });
    let system = DMatrix::from_diagonal(&crowding.column_sum().map(|sum| 1.0 - sum)) - crowding;
    let sizes = DVector::from_iterator(classes.len(), classes.iter().map(|c| c.sizes().mean()));
    let means = system.lu().solve(&sizes).ok_or_else(ModelError::singular)?;
    Ok(means.as_slice().to_vec())
}

fn dps_queue(assume: &Assumptions, scenario: &Scenario) -> Result<Queue, ModelError> {
    let rule = scenario.policy().rule();
    let is_dps = matches!(rule, Rule::Weighted { thresholds, .. } if thresholds.is_empty());
    assume.that(is_dps, "the policy dps")?;
    assume.single_arrivals()
}
