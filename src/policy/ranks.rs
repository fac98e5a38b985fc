//! Gittins ranks by age.

use super::Nanos;
use super::duration::{MAX_SECONDS, from_seconds};

/// The bands that cover the sizes. At nine decades each is 9% wider than the one before.
const BANDS: usize = 240;
/// A size that this share of the jobs has exactly gets a band edge of its own.
const COMMON_SIZE_SHARE: f64 = 1.0 / 256.0;

/// A rank for each band of ages; the lowest runs. Band `i` ends at `thresholds[i]`, and the last
/// has no end. A rank is the least service to expect for each job that it finishes.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Ranks {
    pub ranks: Vec<Nanos>,
    pub thresholds: Vec<Nanos>,
}

impl Ranks {
    /// Ranks the bands that end at `edges`, which are positive, rising and fewer than the limit on
    /// levels. `tail(x)` is P(X > x), and `limited_mean(x)` is E[min(X, x)] in nanoseconds.
    ///
    /// The band that starts at age a has the least, over edges z > a, of
    /// (E[X_z] − E[X_a]) / (G(a) − G(z)) (Gittins 1989). Ages that no job was known to pass rank last.
    pub fn new(
        edges: Vec<Nanos>,
        tail: impl Fn(Nanos) -> f64,
        limited_mean: impl Fn(Nanos) -> f64,
    ) -> Self {
        let ages = [0].iter().chain(&edges);
        let points: Vec<(f64, f64)> = ages.map(|&age| (tail(age), limited_mean(age))).collect();
        let rank_of = |band: usize| {
            let (tail, served) = points[band];
            let finishing = points[band + 1..].iter().filter(|later| later.0 < tail);
            let costs = finishing.map(|later| (later.1 - served) / (tail - later.0));
            costs.fold(MAX_SECONDS * 1e9, f64::min).round() as Nanos
        };
        Self { ranks: (0..points.len()).map(rank_of).collect(), thresholds: edges }
    }

    /// Ranks from sizes and how often each was seen. `None` if no size is above zero.
    pub fn from_sizes(mut sizes: Vec<(Nanos, f64)>) -> Option<Self> {
        sizes.retain(|&(size, count)| size > 0 && count > 0.0);
        for (size, _) in &mut sizes {
            *size = from_seconds(MAX_SECONDS).min(*size);
        }
        sizes.sort_unstable_by_key(|&(size, _)| size);
        let (least, most) = (sizes.first()?.0, sizes.last()?.0);

        // The count and the work of the first so many sizes.
        let mut below = vec![(0.0, 0.0)];
        for &(size, count) in &sizes {
            let (jobs, work) = below[below.len() - 1];
            below.push((jobs + count, work + count * size as f64));
        }
        let total = below[sizes.len()].0;
        let up_to = |age| below[sizes.partition_point(|&(size, _)| size <= age)];

        let common = sizes
            .chunk_by(|a, b| a.0 == b.0)
            .filter(|same| same.iter().map(|s| s.1).sum::<f64>() >= total * COMMON_SIZE_SHARE)
            .map(|same| same[0].0);
        let tail = |age| 1.0 - up_to(age).0 / total;
        let limited_mean = |age| up_to(age).1 / total + tail(age) * age as f64;
        Some(Self::new(Self::edges(least, most, common), tail, limited_mean))
    }

    /// Geometric band edges from `least` to `most`, and one at each of a few hundred `atoms`.
    pub fn edges(least: Nanos, most: Nanos, atoms: impl Iterator<Item = Nanos>) -> Vec<Nanos> {
        // Narrower bands than this cost switches and gain nothing.
        const LEAST_STEP: f64 = 1.04;
        let least = least.max(1) as f64;
        let step = (most as f64 / least).powf(1.0 / BANDS as f64).max(LEAST_STEP);
        let grid = (0..BANDS as i32).map(|band| (least * step.powi(band)).round() as Nanos);
        let mut edges: Vec<Nanos> = grid.take_while(|&edge| edge < most).collect();
        edges.extend(atoms.chain([most]).filter(|&edge| edge > 0));
        edges.sort_unstable();
        edges.dedup();
        edges
    }
}
