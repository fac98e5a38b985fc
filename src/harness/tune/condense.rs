//! Sizes that cost the model the same to solve, however many buckets they came from.

use super::landmarks::geometric;
use crate::workload::Sizes;

/// The model's grid has an edge at each kink, and its cost grows with the cube of its edges.
const MOST_KINKS: usize = 4;
const RANGES: usize = 1000;
/// The share of the jobs that the first range takes in.
const FIRST_SHARE: f64 = 1e-4;

/// A histogram's jobs, with those in each narrow range moved to their mean. Other sizes are kept.
pub(super) fn condensed(sizes: &Sizes) -> Sizes {
    if sizes.kinks().len() <= MOST_KINKS || !sizes.max().is_finite() {
        return sizes.clone();
    }
    let first = sizes.quantile(1.0 - sizes.tail(0.0) * (1.0 - FIRST_SHARE));
    let inner = geometric(first, sizes.max(), RANGES).take(RANGES - 1);
    let edges: Vec<f64> = [0.0].into_iter().chain(inner).chain([sizes.max()]).collect();
    // E[X; X > x] = x·P(X > x) + E[X − x; X > x]
    let work_above = |size: f64| size * sizes.tail(size) + sizes.excess_mean(size);
    let ranges = edges.windows(2).filter(|ends| ends[0] < ends[1]).map(|ends| {
        let share = sizes.tail(ends[0]) - sizes.tail(ends[1]);
        let mean = (work_above(ends[0]) - work_above(ends[1])) / share;
        (mean.clamp(ends[0].next_up(), ends[1]), share)
    });
    let zeros = (0.0, 1.0 - sizes.tail(0.0));
    Sizes::counted([zeros].into_iter().chain(ranges).filter(|&(_, share)| share > 0.0))
}
