//! Batch PS and TLPS in closed form, for hyperexponential sizes (Osipova 2007).

use super::assumptions::{Assumptions, is_ps, strict_ps_thresholds};
use super::{ModelError, strict};
use crate::policy::duration::to_seconds;
use crate::workload::Scenario;

/// A phase with less load than this has its root within rounding of its rate, and is left out.
const LEAST_LOAD: f64 = 1e-13;

/// Osipova's closed form for exponential and hyperexponential sizes: PS with batches, or TLPS.
///
/// For other sizes, see [`HyperexponentialFit`](super::HyperexponentialFit).
///
/// ```
/// use timeshare::model::{ClosedForm, Model};
/// use timeshare::workload::Scenario;
///
/// let sizes = "hyperexp:0.9@0.5ms,0.1@5.5ms".parse()?;
/// let scenario = Scenario::builder().policy("tlps:1.5ms".parse()?).sizes(sizes).build()?;
/// let ratio = ClosedForm::new(&scenario)?.mean_sojourn() / Model::new(&scenario)?.mean_sojourn(0);
/// assert!((ratio - 1.0).abs() < 1e-4);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
pub struct ClosedForm {
    /// Zero for PS, which is TLPS with nothing in its first level.
    threshold: f64,
    /// 1 − ρ_a.
    idle_below: f64,
    /// 1 − ρ.
    idle: f64,
    /// T just above the threshold.
    entry: f64,
    terms: Vec<Term>,
    mean: f64,
}

/// One term, (c/b)(1 − e^(−bx)), of what batches add to the curve.
#[derive(Debug, Clone, Copy)]
struct Term {
    coefficient: f64,
    root: f64,
}

/// One term, λp·e^(−μx), of λG(x).
#[derive(Clone, Copy)]
struct Phase {
    arrivals: f64,
    rate: f64,
}

impl ClosedForm {
    /// The closed form for `scenario`.
    ///
    /// # Errors
    /// Unless it is PS, or TLPS without batches, on one worker, with exponential or
    /// hyperexponential sizes and a load below 1.
    pub fn new(scenario: &Scenario) -> Result<Self, ModelError> {
        let assume = Assumptions::of("Osipova's closed form", scenario);
        let (threshold, queue) = match strict_ps_thresholds(scenario.policy()) {
            _ if is_ps(scenario) => (0.0, assume.one_worker()?),
            Some(&[threshold]) => (to_seconds(threshold), assume.single_arrivals()?),
            _ => return Err(assume.broken("the policy ps or tlps")),
        };
        let phases = queue.sizes.exponential_phases();
        let phases =
            phases.ok_or_else(|| assume.broken("exponential or hyperexponential sizes"))?;

        // What is left of a hyperexponential size at the threshold is hyperexponential again.
        let (idle_below, idle) = (queue.idle_below(threshold), 1.0 - queue.load());
        let remaining = phases.iter().map(|&(probability, mean)| Phase {
            arrivals: queue.rate / idle_below * probability * (-threshold / mean).exp(),
            rate: 1.0 / mean,
        });
        let mut phases: Vec<_> = remaining.filter(|p| p.arrivals > LEAST_LOAD * p.rate).collect();
        phases.sort_unstable_by(|a, b| a.rate.total_cmp(&b.rate));
        let terms = terms(&phases, strict::mate_time(&queue, threshold));

        // E[T] = ∫T′G, where the terms give Σ_i Σ_k p_i c_k/(μ_i + b_k).
        let entry = queue.time_to_clear(threshold);
        let batched = terms.iter().map(|term| term.coefficient * transform(&phases, -term.root));
        let mean = queue.size_below(threshold) / idle_below
            + queue.sizes.tail(threshold) * (entry - threshold / idle_below)
            + queue.sizes.excess_mean(threshold) / idle
            + batched.sum::<f64>() / queue.rate;
        Ok(Self { threshold, idle_below, idle, entry, terms, mean })
    }

    /// The mean sojourn of a job of this size, in any class.
    pub fn sojourn(&self, size: f64) -> f64 {
        let beyond = size - self.threshold;
        if beyond <= 0.0 {
            return size / self.idle_below;
        }
        let added = |term: &Term| -term.coefficient / term.root * (-term.root * beyond).exp_m1();
        self.entry
            + beyond / self.idle
            + self.terms.iter().map(added).sum::<f64>() / self.idle_below
    }

    /// The mean sojourn of all jobs.
    pub fn mean_sojourn(&self) -> f64 {
        self.mean
    }
}

/// L(s) = λΣp_i/(μ_i − s).
fn transform(phases: &[Phase], at: f64) -> f64 {
    phases.iter().map(|phase| phase.arrivals / (phase.rate - at)).sum()
}

/// The b_k solve L(s) = 1: one lies below the least rate, and one between each pair of neighbours.
///
/// Osipova's c_k = (b/2λ) Π_q(μ_q² − b_k²) / (b_k Π_{q≠k}(b_q² − b_k²)) is computed as the equal
/// (b/λ) / (L′(b_k)(1 − L(−b_k))), which never divides one small difference by another.
fn terms(phases: &[Phase], mate_time: f64) -> Vec<Term> {
    let floors = [0.0].into_iter().chain(phases.iter().map(|phase| phase.rate));
    let term = |(mut low, mut high): (f64, f64)| {
        let mut root = low.midpoint(high);
        while low < root && root < high {
            if transform(phases, root) < 1.0 {
                low = root;
            } else {
                high = root;
            }
            root = low.midpoint(high);
        }
        let slope: f64 = phases.iter().map(|p| p.arrivals / (p.rate - root).powi(2)).sum();
        Term { coefficient: mate_time / (slope * (1.0 - transform(phases, -root))), root }
    };
    floors.zip(phases.iter().map(|phase| phase.rate)).map(term).collect()
}
