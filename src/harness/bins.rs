//! Size bins, and tables with a cell for each class and bin.

use std::fmt;
use std::sync::LazyLock;

use crate::policy::duration::{Exact, from_seconds, to_seconds};
use crate::workload::Job;

/// 1, 2, 5, 10 and so on, from a microsecond to half a million seconds. Thresholds are usually
/// round numbers too, so a bin seldom straddles one.
static EDGES: LazyLock<Vec<f64>> = LazyLock::new(|| {
    let decades = (3..15).map(|power| 10_u64.pow(power));
    decades.flat_map(|decade| [1, 2, 5].map(|step| to_seconds(step * decade))).collect()
});

/// A range of job sizes. Like a level, it includes its upper edge.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SizeBin(usize);

impl SizeBin {
    /// The bin that holds a size in seconds.
    ///
    /// ```
    /// assert_eq!(timeshare::harness::SizeBin::of(0.002).to_string(), "1ms-2ms");
    /// ```
    pub fn of(size: f64) -> Self {
        Self(EDGES.partition_point(|&edge| edge < size))
    }

    /// The lower edge in seconds. The first bin starts at zero, and includes it.
    pub fn above(self) -> f64 {
        self.0.checked_sub(1).map_or(0.0, |below| EDGES[below])
    }

    /// The upper edge in seconds, which is infinite for the last bin.
    pub fn up_to(self) -> f64 {
        EDGES.get(self.0).copied().unwrap_or(f64::INFINITY)
    }

    /// The edges from the top of this bin to the top of `last`.
    pub(super) fn edges_to(self, last: Self) -> impl Iterator<Item = f64> {
        EDGES.iter().copied().take(last.0 + 1).skip(self.0)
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
pub(super) struct ByBin<T>(Vec<Vec<Option<Box<T>>>>);

impl<T> Default for ByBin<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T: Default> ByBin<T> {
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
