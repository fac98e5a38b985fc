//! Virtual time: the service that a job would have had so far under ideal weighted sharing.

use std::sync::Arc;

use crate::policy::Nanos;

/// The virtual time that one nanosecond costs the heaviest job. Finer than a nanosecond, so that a
/// slice of 10 ns still moves a clock that a million jobs share.
const LEAST_STRIDE: f64 = (1_u64 << 20) as f64;
/// Stride times share, for every weight.
const UNIT: f64 = (1_u64 << 63) as f64;

/// A weight in the two forms that need no division when a job is billed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Weight {
    /// Virtual time for each nanosecond run: lighter jobs take longer strides.
    pub stride: u64,
    /// An integer, so that the sum over the members never drifts.
    share: u64,
}

impl Weight {
    pub const EQUAL: Self =
        Self { stride: LEAST_STRIDE as u64, share: (UNIT / LEAST_STRIDE) as u64 };

    /// Each weight against the heaviest. Those over 8 trillion times lighter count as that light.
    pub fn table(weights: &[f64]) -> Arc<[Self]> {
        let heaviest = weights.iter().copied().fold(0.0, f64::max);
        let weigh = |weight: &f64| {
            let stride = (LEAST_STRIDE * heaviest / weight).min(UNIT).round();
            Self { stride: stride as u64, share: (UNIT / stride).round() as u64 }
        };
        weights.iter().map(weigh).collect()
    }

    /// The virtual time that it costs to run for `nanos`.
    #[inline]
    pub fn cost(self, nanos: Nanos) -> u128 {
        u128::from(self.stride) * u128::from(nanos)
    }

    /// This weight over the greatest, in whole `parts`.
    #[inline]
    pub fn in_parts(self, parts: u64) -> u64 {
        self.share * parts / Self::EQUAL.share
    }
}

/// Advances by work done over the sum of its members' weights.
#[derive(Debug, Clone, Default)]
pub(super) struct VirtualClock {
    pub now: u128,
    members: u64,
    shares: u128,
    /// Virtual time for each nanosecond of work, or zero until it is next needed.
    pace: f64,
}

impl VirtualClock {
    #[inline]
    pub fn add(&mut self, weight: Weight) {
        self.members += 1;
        self.shares += u128::from(weight.share);
        self.pace = 0.0;
    }

    #[inline]
    pub fn remove(&mut self, weight: Weight) {
        self.members -= 1;
        self.shares -= u128::from(weight.share);
        self.pace = 0.0;
    }

    #[inline]
    pub fn is_above_average(&self, weight: Weight) -> bool {
        u128::from(weight.share) * u128::from(self.members) > self.shares
    }

    /// How many of this weight would weigh what the members do.
    pub fn equals(&self, weight: Weight) -> usize {
        usize::try_from(self.shares / u128::from(weight.share)).unwrap_or(usize::MAX)
    }

    /// Whether the members weigh what they would if each had this weight.
    #[inline]
    pub fn are_all(&self, weight: Weight) -> bool {
        u128::from(weight.share) * u128::from(self.members) == self.shares
    }

    /// Virtual time for each nanosecond of work. There must be a member.
    #[inline]
    pub fn pace(&mut self) -> f64 {
        if self.pace == 0.0 {
            // In halves, because converting 128 bits is a library call.
            let (high, low) = ((self.shares >> 63) as i64, self.shares as i64 & i64::MAX);
            self.pace = UNIT / (high as f64 * UNIT + low as f64);
        }
        self.pace
    }

    #[inline]
    pub fn advance(&mut self, work: f64) {
        let step = work * self.pace();
        self.now += if step < UNIT { step as i64 as u128 } else { huge(step) };
    }
}

/// Out of line, or the compiler makes this library call every time.
#[cold]
#[inline(never)]
fn huge(step: f64) -> u128 {
    step as u128
}
