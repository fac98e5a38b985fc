//! Estimating the mean sojourn under PS from inexact sizes (Horváth, Razumchik and Telek).

use statrs::consts::SQRT_2PI;

use super::ModelError;
use super::assumptions::Assumptions;
use super::quadrature::expectation;
use crate::workload::Scenario;

/// The normal density is nothing beyond this many standard deviations.
const NORMAL_REACH: f64 = 8.0;
/// The trapezoid rule is exact to rounding at this step, in both the deviate and the log of the error.
const STEP: f64 = 0.3;

/// The mean sojourn under PS, and two estimates of it by someone who knows only Ŝ = S·L, where S
/// is a job's size and L is lognormal(0, σ). The scenario's policy plays no part.
///
/// ```
/// use timeshare::model::InexactSizes;
/// use timeshare::workload::Scenario;
///
/// let scenario = Scenario::builder().sizes("exp:1s".parse()?).load(0.5).size_error(0.8).build()?;
/// let means = InexactSizes::new(&scenario)?;
/// assert!(Some(means.true_ps) < means.resampling && means.resampling < means.inexact_ps);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct InexactSizes {
    /// E\[S\]/(1−ρ).
    pub true_ps: f64,
    /// The same formula for Ŝ, or `None` if Ŝ makes the load seem 1 or more.
    pub inexact_ps: Option<f64>,
    /// The mean in a LIFO queue where each arrival makes the job in service draw Ŝ again:
    /// (1 − β)/λ(2β − 1), with β = E\[e^(−λŜ)\]. `None` if that queue is unstable, at β ≤ 1/2.
    pub resampling: Option<f64>,
}

impl InexactSizes {
    /// The three means for `scenario`, whose size error is σ.
    ///
    /// # Errors
    /// Unless it has a size error, one worker, single arrivals and a load below 1.
    pub fn new(scenario: &Scenario) -> Result<Self, ModelError> {
        let assume = Assumptions::of("the model of inexact sizes", scenario);
        let sigma = scenario.size_error().ok_or_else(|| assume.broken("a size error"))?;
        let queue = assume.single_arrivals()?;
        let ps = |size: f64| (queue.rate * size < 1.0).then(|| size / (1.0 - queue.rate * size));

        let errors = lognormal_points(sigma);
        let interrupted = expectation(&queue.sizes, &[], |size| {
            let chance =
                |&(error, weight): &(f64, f64)| -weight * (-queue.rate * size * error).exp_m1();
            errors.iter().map(chance).sum()
        });
        Ok(Self {
            true_ps: queue.sizes.mean() / (1.0 - queue.load()),
            inexact_ps: ps(queue.sizes.mean() * (sigma * sigma / 2.0).exp()),
            resampling: (interrupted < 0.5)
                .then(|| interrupted / (queue.rate * (1.0 - 2.0 * interrupted))),
        })
    }
}

/// Values and weights that stand for lognormal(0, σ).
fn lognormal_points(sigma: f64) -> Vec<(f64, f64)> {
    let step = STEP / sigma.max(1.0);
    // The mean of L comes from deviates around σ.
    let last = ((NORMAL_REACH + sigma) / step) as i32;
    let point = |z: f64| ((sigma * z).exp(), step * (-z * z / 2.0).exp() / SQRT_2PI);
    (-last..=last).map(|index| point(f64::from(index) * step)).collect()
}
