//! What to search, and what for.

use std::fmt;

use crate::Policy;
use crate::policy::Rule;

/// The policies that a [`Tuner`](super::Tuner) chooses among.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Family {
    /// One threshold.
    #[default]
    Tlps,
    /// Up to four strict levels: their thresholds and disciplines.
    Mlps,
    /// The class weights, from 1 to 1,000.
    Dps,
    /// Up to four levels: their thresholds, and weights that fall with age. Class weights are kept.
    Mldps,
}

impl Family {
    /// Whether `policy` is of this family's kind, even if the search would never try it.
    pub(super) fn has(self, policy: &Policy) -> bool {
        match policy.rule() {
            Rule::Strict { min_share: None, .. } => self == Self::Mlps,
            Rule::Weighted { thresholds, .. } if thresholds.is_empty() => self == Self::Dps,
            Rule::Weighted { .. } => self == Self::Mldps,
            _ => false,
        }
    }
}

impl fmt::Display for Family {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Tlps => "tlps",
            Self::Mlps => "mlps",
            Self::Dps => "dps",
            Self::Mldps => "mldps",
        })
    }
}

/// What a [`Tuner`](super::Tuner) makes as small as it can.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub enum Objective {
    /// The mean sojourn of all jobs, in seconds.
    #[default]
    MeanSojourn,
    /// The mean of sojourn / size. Jobs of size zero and the smallest 0.1% of the rest are left
    /// out, since they can make it infinite.
    MeanSlowdown,
    /// A quantile of the sojourn of short jobs, in seconds.
    ShortQuantile {
        /// Which quantile: 0.99 for p99.
        quantile: f64,
        /// Which jobs are short: 0.9 for the shortest 90%, with any others of the same size.
        share: f64,
    },
}
