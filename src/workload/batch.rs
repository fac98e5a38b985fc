//! How many jobs arrive together.

use std::fmt;
use std::str::FromStr;

use rand::{Rng, RngExt};
use rand_distr::Exp1;

use super::WorkloadError;
use super::error::{parse_in_range, quoted};

const MAX_BATCH: f64 = 1e6;

/// The number of jobs that arrive at one moment: `fixed:3`, `uniform:1,4` (least, most) or
/// `geometric:2.5` (mean). The default is one. Each job of a batch draws its own class and size.
///
/// ```
/// let batch: timeshare::workload::Batch = "uniform:1,4".parse()?;
/// assert_eq!((batch.mean(), batch.mates()), (2.5, 2.0));
/// # Ok::<(), timeshare::workload::WorkloadError>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Batch(Form);

#[derive(Debug, Clone, PartialEq)]
enum Form {
    Fixed(u32),
    Uniform { least: u32, most: u32 },
    Geometric { mean: f64 },
}

impl Batch {
    /// The mean number of jobs in a batch, E\[N\].
    pub fn mean(&self) -> f64 {
        match self.0 {
            Form::Fixed(count) => count.into(),
            Form::Uniform { least, most } => f64::from(least + most) / 2.0,
            Form::Geometric { mean } => mean,
        }
    }

    /// The mean number of others in a job's batch, E\[N²\]/E\[N\] − 1.
    pub fn mates(&self) -> f64 {
        let variance = match self.0 {
            Form::Fixed(_) => 0.0,
            Form::Uniform { least, most } => (f64::from(most - least + 1).powi(2) - 1.0) / 12.0,
            Form::Geometric { mean } => mean * (mean - 1.0),
        };
        variance / self.mean() + self.mean() - 1.0
    }

    pub(super) fn sample(&self, rng: &mut impl Rng) -> u32 {
        match self.0 {
            Form::Fixed(count) => count,
            Form::Uniform { least, most } => rng.random_range(least..=most),
            // The whole part of an exponential is geometric.
            Form::Geometric { mean } => {
                1 + (rng.sample::<f64, _>(Exp1) / -libm::log1p(-1.0 / mean)) as u32
            }
        }
    }
}

impl Default for Batch {
    fn default() -> Self {
        Self(Form::Fixed(1))
    }
}

impl FromStr for Batch {
    type Err = WorkloadError;

    fn from_str(text: &str) -> Result<Self, WorkloadError> {
        parse(&text.to_ascii_lowercase())
            .map(Self)
            .map_err(|problem| WorkloadError::setting(format!("batch {}: {problem}", quoted(text))))
    }
}

fn parse(text: &str) -> Result<Form, String> {
    let (name, settings) = text.split_once(':').unwrap_or((text, ""));
    match (name.trim(), settings.split_once(',')) {
        ("fixed", None) => parse_count(settings).map(Form::Fixed),
        ("uniform", Some((least, most))) => match (parse_count(least)?, parse_count(most)?) {
            (least, most) if least <= most => Ok(Form::Uniform { least, most }),
            (least, most) => Err(format!("{least} is above {most}; write the least count first")),
        },
        ("geometric", None) => {
            Ok(Form::Geometric { mean: parse_in_range("mean", settings, 1.0..=MAX_BATCH)? })
        }
        _ => Err("write it as in fixed:3, uniform:1,4 or geometric:2.5".to_owned()),
    }
}

fn parse_count(text: &str) -> Result<u32, String> {
    match parse_in_range("count", text, 1.0..=MAX_BATCH)? {
        count if count.fract() == 0.0 => Ok(count as u32),
        count => Err(format!("count {count} is not whole; use geometric:{count} for that mean")),
    }
}

impl fmt::Display for Batch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            Form::Fixed(count) => write!(f, "fixed:{count}"),
            Form::Uniform { least, most } => write!(f, "uniform:{least},{most}"),
            Form::Geometric { mean } => write!(f, "geometric:{mean}"),
        }
    }
}
