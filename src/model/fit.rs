//! A hyperexponential distribution that is close to a given one.

use super::ModelError;
use super::quadrature::{reach, tail_line};
use crate::workload::Sizes;

const MAX_PHASES: usize = 32;
/// Sizes are grouped into this many geometric bins.
const BINS: i32 = 256;
/// The share of the sizes above zero that fall in the first bin.
const FIRST_BIN_SHARE: f64 = 1e-3;
/// Sizes of zero would pull a phase's mean down without end.
const LEAST_MEAN: f64 = 1e-11;
const MAX_ROUNDS: usize = 2000;
/// The search ends once a round adds less than this to the mean log-likelihood.
const LEAST_GAIN: f64 = 1e-11;
/// Phases whose means are within this share of each other are one.
const SAME_MEAN: f64 = 1e-3;
/// How closely the greatest gap between the tails is found.
const GAP_TOLERANCE: f64 = 1e-4;

/// The likeliest hyperexponential distribution for given sizes, a trace's included. It has the
/// same mean, so a scenario keeps its load and rate.
///
/// A hyperexponential density only falls, so sizes that cluster away from zero fit badly.
/// [`tail_error`](Self::tail_error) says how badly.
///
/// ```
/// use timeshare::model::HyperexponentialFit;
///
/// let fit = HyperexponentialFit::new(&"weibull:1ms,0.5".parse()?, 6)?;
/// assert!((fit.sizes().mean() - 0.001).abs() < 1e-9);
/// assert!(fit.tail_error() < 0.02);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
pub struct HyperexponentialFit {
    sizes: Sizes,
    tail_error: f64,
    second_moment_error: f64,
}

/// A probability and a mean: of a phase, or of the sizes in a bin.
type Part = (f64, f64);

impl HyperexponentialFit {
    /// Fits at most `phases` phases to `sizes`, by expectation–maximisation from means that are
    /// spread geometrically over them.
    ///
    /// # Errors
    /// Unless `phases` is from 1 to 32 and some size is above zero.
    pub fn new(sizes: &Sizes, phases: usize) -> Result<Self, ModelError> {
        let needs = |needs| ModelError::NotApplicable { result: "a hyperexponential fit", needs };
        if !(1..=MAX_PHASES).contains(&phases) {
            return Err(needs("from 1 to 32 phases"));
        }
        if sizes.mean() <= 0.0 {
            return Err(needs("a size above zero"));
        }
        let most = reach(sizes);
        let least = sizes.quantile(1.0 - (1.0 - FIRST_BIN_SHARE) * sizes.tail(0.0));
        let least = least.clamp(1e-6 * sizes.mean(), most);
        let bins = bins(sizes, least, most);

        let spread = |index| least * (most / least).powf((index as f64 + 0.5) / phases as f64);
        let mut parts: Vec<Part> = (0..phases).map(|i| (1.0 / phases as f64, spread(i))).collect();
        let mut likelihood = f64::NEG_INFINITY;
        for _ in 0..MAX_ROUNDS {
            let improved = improve(&mut parts, &bins, LEAST_MEAN.max(1e-3 * least));
            if improved - likelihood < LEAST_GAIN {
                break;
            }
            likelihood = improved;
        }

        let fitted = Sizes::hyperexponential(&tidy(parts, sizes.mean()))
            .map_err(|error| ModelError::inaccurate(error.to_string()))?;
        Ok(Self {
            tail_error: greatest_gap(sizes, &fitted, most.max(reach(&fitted))),
            second_moment_error: fitted.second_moment() / sizes.second_moment() - 1.0,
            sizes: fitted,
        })
    }

    /// The fitted distribution. Its text can be given wherever sizes are.
    pub fn sizes(&self) -> &Sizes {
        &self.sizes
    }

    /// The greatest difference in P(X > x) at any x, to within 0.0001: the Kolmogorov distance.
    pub fn tail_error(&self) -> f64 {
        self.tail_error
    }

    /// Fitted/true − 1 for E\[X²\], and so for the mean work present with single arrivals.
    pub fn second_moment_error(&self) -> f64 {
        self.second_moment_error
    }
}

fn bins(sizes: &Sizes, least: f64, most: f64) -> Vec<Part> {
    let edge = |index| least * (most / least).powf(f64::from(index) / f64::from(BINS));
    let (mut bins, mut from, mut above) = (Vec::new(), 0.0, 1.0);
    for to in (0..BINS).map(edge).chain([most]) {
        let beyond = sizes.tail(to);
        if beyond < above {
            let part = (tail_line(sizes, from, to).mean - beyond) / (above - beyond);
            bins.push((above - beyond, from + part * (to - from)));
        }
        (from, above) = (to, beyond);
    }
    bins
}

/// One round of expectation–maximisation. Returns the mean log-likelihood before it.
fn improve(phases: &mut Vec<Part>, bins: &[Part], least_mean: f64) -> f64 {
    let log_heights: Vec<f64> = phases.iter().map(|(share, mean)| (share / mean).ln()).collect();
    let (mut sums, mut densities) = (vec![(0.0, 0.0); phases.len()], Vec::new());
    let mut likelihood = 0.0;
    for &(probability, size) in bins {
        densities.clear();
        densities.extend(phases.iter().zip(&log_heights).map(|(phase, log)| log - size / phase.1));
        // Relative to the greatest, so that they cannot all underflow.
        let greatest = densities.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        densities.iter_mut().for_each(|density| *density = (*density - greatest).exp());
        let total: f64 = densities.iter().sum();
        likelihood += probability * (greatest + total.ln());
        for ((jobs, work), density) in sums.iter_mut().zip(&densities) {
            *jobs += probability * density / total;
            *work += probability * density / total * size;
        }
    }
    let used = sums.into_iter().filter(|&(jobs, _)| jobs > 0.0);
    *phases = used.map(|(jobs, work)| (jobs, least_mean.max(work / jobs))).collect();
    likelihood
}

/// Merges equal phases, drops empty ones, and restores the total and the mean.
fn tidy(mut phases: Vec<Part>, mean: f64) -> Vec<Part> {
    phases.retain(|&(share, size)| share * (size / mean).powi(2).max(1.0) > 1e-9);
    phases.sort_unstable_by(|a, b| a.1.total_cmp(&b.1));
    phases.dedup_by(|later, kept| {
        let same = later.1 - kept.1 < SAME_MEAN * later.1;
        if same {
            *kept = (kept.0 + later.0, (kept.0 * kept.1 + later.0 * later.1) / (kept.0 + later.0));
        }
        same
    });
    let total: f64 = phases.iter().map(|phase| phase.0).sum();
    let work: f64 = phases.iter().map(|phase| phase.0 * phase.1).sum();
    phases.iter().map(|&(share, size)| (share / total, size * mean * total / work)).collect()
}

/// Both tails fall, so their values at a cell's ends bound the gap inside it.
fn greatest_gap(first: &Sizes, second: &Sizes, end: f64) -> f64 {
    let point = |size| (size, first.tail(size), second.tail(size));
    let (mut greatest, mut pending) = (0.0_f64, vec![(point(0.0), point(end))]);
    while let Some((from, to)) = pending.pop() {
        greatest = greatest.max((from.1 - from.2).abs());
        let middle = from.0.midpoint(to.0);
        let bound = (from.1 - to.2).max(from.2 - to.1);
        if bound > greatest + GAP_TOLERANCE && from.0 < middle && middle < to.0 {
            let middle = point(middle);
            pending.extend([(middle, to), (from, middle)]);
        }
    }
    greatest
}
