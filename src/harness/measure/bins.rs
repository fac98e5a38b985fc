//! Size bins, and tables with a cell for each class and bin.

use std::fmt;

use crate::policy::duration::{Exact, from_seconds};
use crate::workload::Job;

/// 1, 2, 5, 10 and so on, from a microsecond to half a million seconds. Thresholds are usually
/// round numbers too, so a bin seldom straddles one.
const EDGES: [f64; 36] = {
    let (mut edges, mut place) = ([0.0; 36], 0);
    while place < edges.len() {
        edges[place] = ([1, 2, 5][place % 3] * 10_u64.pow(place as u32 / 3)) as f64 / 1e6;
        place += 1;
    }
    edges
};

const MANTISSA_BITS: u32 = f64::MANTISSA_DIGITS - 1;

/// For each exponent that an `f64` can have, the bin of that power of two. At most one edge lies
/// between it and the next power, so finding a bin needs no search.
static BIN_BY_EXPONENT: [u8; 2048] = {
    let (mut bins, mut exponent, mut bin) = ([0; 2048], 0, 0);
    while exponent < bins.len() {
        if bin < EDGES.len() && EDGES[bin] < f64::from_bits((exponent as u64) << MANTISSA_BITS) {
            bin += 1;
        }
        bins[exponent] = bin as u8;
        exponent += 1;
    }
    bins
};

/// A range of job sizes. Like a level, it includes its upper edge.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SizeBin(usize);

impl SizeBin {
    /// The bin that holds a size in seconds.
    ///
    /// ```
    /// assert_eq!(timeshare::harness::SizeBin::of(0.002).to_string(), "1ms-2ms");
    /// ```
    #[inline]
    pub fn of(size: f64) -> Self {
        let least = Self(BIN_BY_EXPONENT[(size.abs().to_bits() >> MANTISSA_BITS) as usize].into());
        Self(least.0 + usize::from(size > least.up_to()))
    }

    /// The lower edge in seconds. The first bin starts at zero, and includes it.
    pub fn above(self) -> f64 {
        self.0.checked_sub(1).map_or(0.0, |below| EDGES[below])
    }

    /// The upper edge in seconds, which is infinite for the last bin.
    #[inline]
    pub fn up_to(self) -> f64 {
        EDGES.get(self.0).copied().unwrap_or(f64::INFINITY)
    }

    /// The edges from the top of this bin to the top of `last`.
    pub(in crate::harness) fn edges_to(self, last: Self) -> impl Iterator<Item = f64> {
        EDGES.into_iter().take(last.0 + 1).skip(self.0)
    }
}

impl fmt::Display for SizeBin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let edge = |seconds| Exact(from_seconds(seconds));
        match self.0 {
            0 => write!(f, "0-{}", edge(self.up_to())),
            bin if bin == EDGES.len() => write!(f, "over {}", edge(self.above())),
            _ => write!(f, "{}-{}", edge(self.above()), edge(self.up_to())),
        }
    }
}

/// A `T` for each class and size bin that has had a job.
#[derive(Debug)]
pub(in crate::harness) struct ByBin<T>(Vec<Vec<Option<Box<T>>>>);

impl<T> Default for ByBin<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T: Default> ByBin<T> {
    #[inline]
    pub fn cell(&mut self, job: &Job) -> &mut T {
        if job.class >= self.0.len() {
            self.0.resize_with(job.class + 1, || (0..=EDGES.len()).map(|_| None).collect());
        }
        self.0[job.class][SizeBin::of(job.size).0].get_or_insert_default()
    }

    pub fn get(&self, class: usize, bin: SizeBin) -> Option<&T> {
        self.0.get(class)?[bin.0].as_deref()
    }

    /// The cells of a class, smallest sizes first.
    pub fn of_class(&self, class: usize) -> impl Iterator<Item = (SizeBin, &T)> {
        let cells = self.0.get(class).into_iter().flatten().enumerate();
        cells.filter_map(|(bin, cell)| Some((SizeBin(bin), cell.as_deref()?)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bin_ends_exactly_at_its_edge() {
        for (place, edge) in EDGES.into_iter().enumerate() {
            let bins = [edge.next_down(), edge, edge.next_up()].map(|size| SizeBin::of(size).0);
            assert_eq!(bins, [place, place, place + 1]);
        }
        let ends = [0.0, f64::INFINITY].map(|size| SizeBin::of(size).to_string());
        assert_eq!(ends, ["0-1us", "over 500000s"]);
    }
}
