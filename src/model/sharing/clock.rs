//! Virtual age: a job's age, with each second divided by the weight that the job then had.

use crate::model::quadrature::Line;

/// Converts between a class's ages and its virtual ages.
#[derive(Debug, Clone)]
pub(in crate::model) struct Clock {
    /// The age at which each level starts.
    ages: Vec<f64>,
    /// The virtual age at which each level starts.
    starts: Vec<f64>,
    weights: Vec<f64>,
    /// The age at which jobs leave, finished or not.
    end: f64,
}

impl Clock {
    pub fn new(thresholds: &[f64], weights: Vec<f64>) -> Self {
        let ages = [&[0.0], thresholds].concat();
        let mut starts = vec![0.0];
        for (level, pair) in ages.windows(2).enumerate() {
            starts.push(starts[level] + (pair[1] - pair[0]) / weights[level]);
        }
        Self { ages, starts, weights, end: f64::INFINITY }
    }

    /// One level of weight 1, which jobs enter at age `start` and leave at age `end`.
    pub fn between(start: f64, end: f64) -> Self {
        Self { ages: vec![start], starts: vec![0.0], weights: vec![1.0], end }
    }

    /// The age at which each level starts.
    pub(super) fn level_ages(&self) -> &[f64] {
        &self.ages
    }

    /// The virtual age at which each level starts.
    pub(super) fn level_starts(&self) -> &[f64] {
        &self.starts
    }

    pub(super) fn entry_age(&self) -> f64 {
        self.ages[0]
    }

    pub(super) fn exit_age(&self) -> f64 {
        self.end
    }

    pub(super) fn greatest_weight(&self) -> f64 {
        self.weights.iter().copied().fold(0.0, f64::max)
    }

    /// The most by which an error in a virtual age is magnified in the age, both as shares.
    pub(super) fn magnification(&self) -> f64 {
        let later = 1..self.ages.len();
        later.map(|at| self.starts[at] * self.weights[at] / self.ages[at]).fold(1.0, f64::max)
    }

    pub(super) fn virtual_age(&self, age: f64) -> f64 {
        let level = level_of(&self.ages, age);
        self.starts[level] + (age - self.ages[level]) / self.weights[level]
    }

    pub(super) fn age(&self, virtual_age: f64) -> f64 {
        let level = level_of(&self.starts, virtual_age);
        self.ages[level] + (virtual_age - self.starts[level]) * self.weights[level]
    }

    /// The line with the same area and first moment as weight · f(age) between two virtual ages.
    /// `line_of` gives f's own line between two ages.
    pub(super) fn project(&self, from: f64, to: f64, line_of: impl Fn(f64, f64) -> Line) -> Line {
        let (mut sum, mut start) = (Line::default(), from);
        let inner = self.starts[level_of(&self.starts, from) + 1..].iter().copied();
        for end in inner.take_while(|&end| end < to).chain([to]) {
            let (young, old) = (self.age(start), self.age(end));
            let (line, scale) = (line_of(young, old), (old - young) / (to - from));
            let centre = ((start - from) + (end - to)) / (to - from);
            sum.mean += scale * line.mean;
            sum.tilt +=
                scale * (3.0 * line.mean * centre + line.tilt * (end - start) / (to - from));
            start = end;
        }
        sum
    }
}

fn level_of(starts: &[f64], value: f64) -> usize {
    starts.partition_point(|&start| start <= value).saturating_sub(1)
}
