//! One of several distributions, by chance.

use rand::{Rng, RngExt};

use super::{Function, Shape, Sizes, Summary};

/// Picks an index in proportion to its weight.
#[derive(Debug, Clone)]
pub(in crate::workload) struct Choice {
    /// Where each index but the last ends, between 0 and 1.
    ends: Vec<f64>,
}

impl Choice {
    pub fn new(weights: impl Iterator<Item = f64>) -> Self {
        let mut total = 0.0;
        let mut ends: Vec<f64> = weights.collect();
        for end in &mut ends {
            total += *end;
            *end = total;
        }
        ends.pop();
        Self { ends: ends.into_iter().map(|end| end / total).collect() }
    }

    pub fn sample(&self, rng: &mut (impl Rng + ?Sized)) -> usize {
        if self.ends.is_empty() {
            return 0;
        }
        let draw: f64 = rng.random();
        self.ends.partition_point(|&end| end <= draw)
    }
}

pub(super) struct Mixture {
    parts: Vec<(f64, Sizes)>,
    choice: Choice,
}

impl Mixture {
    pub fn new(mut parts: Vec<(f64, Sizes)>) -> Self {
        let total: f64 = parts.iter().map(|part| part.0).sum();
        parts.iter_mut().for_each(|part| part.0 /= total);
        Self { choice: Choice::new(parts.iter().map(|part| part.0)), parts }
    }
}

impl Shape for Mixture {
    fn summary(&self) -> Summary {
        let mut all = Summary { least: f64::INFINITY, most: 0.0, mean: 0.0, second_moment: 0.0 };
        for (chance, Sizes { summary: part, .. }) in &self.parts {
            all.least = all.least.min(part.least);
            all.most = all.most.max(part.most);
            all.mean += chance * part.mean;
            all.second_moment += chance * part.second_moment;
        }
        all
    }

    fn value(&self, function: Function, x: f64) -> f64 {
        self.parts.iter().map(|(chance, sizes)| chance * sizes.value(function, x)).sum()
    }

    fn sample(&self, rng: &mut dyn Rng) -> f64 {
        self.parts[self.choice.sample(rng)].1.shape.sample(rng)
    }

    fn atoms(&self) -> Vec<(f64, f64)> {
        let scaled = self.parts.iter().flat_map(|(chance, sizes)| {
            sizes.atoms().into_iter().map(move |(size, own)| (size, chance * own))
        });
        merge_equal_sizes(scaled.collect())
    }

    fn kinks(&self) -> Vec<f64> {
        let mut kinks: Vec<f64> = self.parts.iter().flat_map(|part| part.1.kinks()).collect();
        kinks.sort_unstable_by(f64::total_cmp);
        kinks.dedup();
        kinks
    }

    fn exponential_phases(&self) -> Option<Vec<(f64, f64)>> {
        let mut by_mean = Vec::new();
        for (chance, sizes) in &self.parts {
            by_mean.extend(sizes.exponential_phases()?.iter().map(|&(p, mean)| (mean, chance * p)));
        }
        Some(merge_equal_sizes(by_mean).into_iter().map(|(mean, p)| (p, mean)).collect())
    }
}

/// Sorts (size, probability) pairs by size, and adds up those of one size.
pub(super) fn merge_equal_sizes(mut pairs: Vec<(f64, f64)>) -> Vec<(f64, f64)> {
    pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
    let alike = pairs.chunk_by(|a, b| a.0 == b.0);
    alike.map(|same| (same[0].0, same.iter().map(|pair| pair.1).sum())).collect()
}
