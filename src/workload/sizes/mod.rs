//! Distributions of job size. Each family implements [`Shape`] in a file of its own.

mod exponential;
mod lognormal;
mod mixture;
mod pareto;
mod table;
mod text;
mod uniform;
mod weibull;

use std::fmt;
use std::panic::RefUnwindSafe;
use std::sync::Arc;

use rand::Rng;

use self::Function::{ExcessMean, LimitedMean, LimitedSecondMoment, Tail};
pub(super) use self::mixture::Choice;
use self::mixture::Mixture;
use self::table::Table;
use self::uniform::Uniform;
use super::error::in_range;
use super::{WorkloadError, format_duration};
use crate::policy::duration::MAX_SECONDS;

/// The least mean, and the least duration in a distribution's text: a thousandth of a nanosecond.
pub(super) const MIN_SECONDS: f64 = 1e-12;

/// The distribution of a job's size X, in seconds. Cloning is cheap.
///
/// | text | sizes |
/// |---|---|
/// | `det:1ms` | all the same |
/// | `exp:1ms` | exponential, by its mean |
/// | `shifted-exp:4ms,17ms` | a shift, plus an exponential of that mean |
/// | `uniform:0ms,2ms` | least, most |
/// | `hyperexp:0.9@0.5ms,0.1@5.5ms` | exponentials, each as probability@mean |
/// | `discrete:0.99@100us,0.01@20ms` | probability@size |
/// | `pareto:1.2,100us,200ms` | bounded Pareto: shape, least, most |
/// | `lognormal:1ms,1.5` | mean, sigma |
/// | `weibull:1ms,0.5` | mean, shape |
///
/// `Display` gives that text back, and a short description for sizes that have no such text.
///
/// ```
/// let sizes: timeshare::workload::Sizes = "uniform:0s,2s".parse()?;
/// assert_eq!((sizes.mean(), sizes.tail(0.5), sizes.limited_mean(1.0)), (1.0, 0.75, 0.75));
/// # Ok::<(), timeshare::workload::WorkloadError>(())
/// ```
#[derive(Clone)]
pub struct Sizes {
    shape: Arc<dyn Shape>,
    summary: Summary,
    text: Arc<str>,
}

/// One family's mathematics. [`Sizes`] deals with the ends of the range, so `x` always lies in
/// `least <= x < most`.
trait Shape: Send + Sync + RefUnwindSafe {
    fn summary(&self) -> Summary;
    fn value(&self, function: Function, x: f64) -> f64;
    /// Uses `libm` and not the platform's functions, so that a seed gives the same bits everywhere.
    fn sample(&self, rng: &mut dyn Rng) -> f64;

    fn atoms(&self) -> Vec<(f64, f64)> {
        Vec::new()
    }

    fn kinks(&self) -> Vec<f64> {
        let Summary { least, most, .. } = self.summary();
        [least, most].into_iter().filter(|end| end.is_normal()).collect()
    }

    fn exponential_phases(&self) -> Option<Vec<(f64, f64)>> {
        None
    }
}

/// The functions of a size that describe a distribution. [`Sizes`] has a method for each.
#[derive(Clone, Copy)]
enum Function {
    Tail,
    LimitedMean,
    LimitedSecondMoment,
    ExcessMean,
}

#[derive(Debug, Clone, Copy)]
struct Summary {
    least: f64,
    most: f64,
    mean: f64,
    second_moment: f64,
}

impl Sizes {
    fn new(shape: impl Shape + 'static, text: &str) -> Self {
        Self { summary: shape.summary(), shape: Arc::new(shape), text: text.into() }
    }

    /// The distribution that gives each of `sizes` an equal chance.
    ///
    /// # Errors
    /// If a size is negative or not finite, or none is above zero.
    pub fn empirical(sizes: Vec<f64>) -> Result<Self, WorkloadError> {
        for &size in &sizes {
            in_range("size", size, 0.0..=MAX_SECONDS).map_err(WorkloadError::setting)?;
        }
        if sizes.iter().all(|&size| size < MIN_SECONDS) {
            return Err(WorkloadError::setting("there is no work; give a size above zero"));
        }
        Ok(Self::observed(sizes))
    }

    /// A mix of exponentials, each given as its probability and its mean.
    ///
    /// # Errors
    /// If a mean or a probability is not positive, or the probabilities do not add up to 1.
    pub fn hyperexponential(phases: &[(f64, f64)]) -> Result<Self, WorkloadError> {
        let written: Vec<_> = phases.iter().map(|(p, mean)| format!("{p}@{mean}s")).collect();
        format!("hyperexp:{}", written.join(",")).parse()
    }

    /// As [`Sizes::empirical`], for one or more sizes that are known to be in range.
    pub(super) fn observed(mut sizes: Vec<f64>) -> Self {
        sizes.sort_unstable_by(f64::total_cmp);
        let counted = sizes.chunk_by(|a, b| a == b).map(|same| (same[0], same.len() as f64));
        Self::counted(counted)
    }

    /// One or more distinct sizes that are in range and rise, each with how often it was seen.
    pub(crate) fn counted(counts: impl Iterator<Item = (f64, f64)>) -> Self {
        let mut total = 0.0;
        let table = Table::new(counts.inspect(|(_, count)| total += count));
        let mean = format_duration(table.summary().mean);
        Self::new(table, &format!("{total} recorded sizes with mean {mean}"))
    }

    /// Uniform from `least` to `most`, which may be equal.
    pub(super) fn between(least: f64, most: f64) -> Self {
        if least < most {
            Self::new(Uniform { least, most }, &format!("uniform:{least}s,{most}s"))
        } else {
            Self::new(Table::new([(least, 1.0)].into_iter()), &format!("det:{least}s"))
        }
    }

    /// Draws from each of `parts` in proportion to its weight. At least one weight is positive.
    pub(super) fn mixture(mut parts: Vec<(f64, Self)>) -> Self {
        parts.retain(|&(weight, _)| weight > 0.0);
        if let [(_, only)] = &parts[..] {
            return only.clone();
        }
        let mixture = Mixture::new(parts);
        let mean = format_duration(mixture.summary().mean);
        Self::new(mixture, &format!("a mixture with mean {mean}"))
    }

    /// E\[X\].
    pub fn mean(&self) -> f64 {
        self.summary.mean
    }

    /// E\[X²\].
    pub fn second_moment(&self) -> f64 {
        self.summary.second_moment
    }

    /// The largest size, which may be infinite.
    pub fn max(&self) -> f64 {
        self.summary.most
    }

    /// P(X > x).
    pub fn tail(&self, x: f64) -> f64 {
        self.value(Tail, x)
    }

    /// E\[min(X, x)\].
    pub fn limited_mean(&self, x: f64) -> f64 {
        self.value(LimitedMean, x)
    }

    /// E\[min(X, x)²\].
    pub fn limited_second_moment(&self, x: f64) -> f64 {
        self.value(LimitedSecondMoment, x)
    }

    /// E\[max(X − x, 0)\]. It stays accurate far out in the tail, where `mean − limited_mean` fails.
    pub fn excess_mean(&self, x: f64) -> f64 {
        self.value(ExcessMean, x)
    }

    #[inline]
    fn value(&self, function: Function, x: f64) -> f64 {
        let Summary { least, most, mean, second_moment } = self.summary;
        let within = || self.shape.value(function, x);
        match function {
            Tail if x < least => 1.0,
            Tail if x < most => within().clamp(0.0, 1.0),
            LimitedMean if x <= least => x,
            LimitedSecondMoment if x <= least => x * x,
            LimitedMean | LimitedSecondMoment if x < most => within(),
            ExcessMean if x <= least => mean - x,
            ExcessMean if x < most => within().max(0.0),
            LimitedMean => mean,
            LimitedSecondMoment => second_moment,
            Tail | ExcessMean => 0.0,
        }
    }

    /// The least size x with P(X ≤ x) ≥ `p`.
    pub fn quantile(&self, p: f64) -> f64 {
        // 1 − 0.9 is a little under 0.1, which must not push the answer on to the next atom.
        const ROUNDING: f64 = 2.0 * f64::EPSILON;
        let Summary { least, most, .. } = self.summary;
        if p >= 1.0 {
            return most;
        }
        let allowed = 1.0 - p + ROUNDING;
        // Positive floats are ordered as their bits are, so this ends exactly on an atom.
        let (mut low, mut high) = (least.abs().to_bits(), most.to_bits());
        while low < high {
            let middle = low.midpoint(high);
            if self.tail(f64::from_bits(middle)) <= allowed {
                high = middle;
            } else {
                low = middle + 1;
            }
        }
        f64::from_bits(low)
    }

    /// Each size that has a probability of its own, with that probability, in rising order.
    pub(crate) fn atoms(&self) -> Vec<(f64, f64)> {
        self.shape.atoms()
    }

    /// The positive sizes at which the density jumps, in rising order.
    pub(crate) fn kinks(&self) -> Vec<f64> {
        self.shape.kinks()
    }

    /// Each phase's probability and mean, if this is an exponential or a mix of them.
    pub(crate) fn exponential_phases(&self) -> Option<Vec<(f64, f64)>> {
        self.shape.exponential_phases()
    }

    pub(crate) fn sample(&self, rng: &mut impl Rng) -> f64 {
        self.shape.sample(rng)
    }
}

impl Default for Sizes {
    /// `pareto:1.2,100us,200ms`: a heavy tail, as in many services.
    fn default() -> Self {
        "pareto:1.2,100us,200ms".parse().expect("the default sizes are well formed")
    }
}

impl fmt::Display for Sizes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.text)
    }
}

impl fmt::Debug for Sizes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Sizes").field(&self.text).finish()
    }
}
