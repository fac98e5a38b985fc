//! A point in the search, and the policy that it stands for.

use std::time::Duration;

use super::landmarks::Landmarks;
use crate::policy::Nanos;
use crate::policy::duration::{from_seconds, to_seconds};
use crate::workload::{Scenario, WorkloadError};
use crate::{Discipline, Policy};

/// With [`MAX_STEP`] between each pair of them, this many levels span every weight there is.
pub(super) const MAX_LEVELS: usize = 4;
/// The greatest ratio of a level's weight to the next one's. More is nearly strict priority.
pub(super) const MAX_STEP: f64 = 100.0;
pub(super) const MAX_CLASS_WEIGHT: f64 = 1000.0;

#[derive(Debug, Clone)]
pub(super) struct Candidate {
    pub thresholds: Vec<f64>,
    pub shape: Shape,
}

#[derive(Debug, Clone)]
pub(super) enum Shape {
    /// Each level's discipline.
    Strict(Vec<Discipline>),
    /// How many times the weight falls at each threshold.
    Weighted(Vec<f64>),
    /// Each class's weight.
    Classes(Vec<f64>),
}

impl Candidate {
    /// In round numbers, as a person would write it. `None` unless the thresholds rise.
    pub fn policy(&self) -> Option<Policy> {
        let ages = self.thresholds.iter().map(|&age| Duration::from_nanos(round_up(age, 3)));
        match &self.shape {
            Shape::Strict(disciplines) => {
                Policy::mlps(disciplines.iter().copied().zip(ages), *disciplines.last()?).ok()
            }
            Shape::Weighted(steps) => {
                let weight = |level: usize| round_weight(steps[level..].iter().product());
                Policy::mldps((0..steps.len()).map(weight).zip(ages), 1.0).ok()
            }
            Shape::Classes(_) => Some(Policy::dps()),
        }
    }

    /// In round numbers, of which the least is 1. Empty unless class weights are what is tuned.
    pub fn class_weights(&self) -> Vec<f64> {
        let Shape::Classes(weights) = &self.shape else { return Vec::new() };
        let least = weights.iter().copied().fold(f64::INFINITY, f64::min);
        weights.iter().map(|weight| round_weight(weight / least)).collect()
    }

    /// How many numbers [`Self::turned`] can change.
    pub fn knobs(&self) -> usize {
        match &self.shape {
            Shape::Strict(_) => self.thresholds.len(),
            Shape::Weighted(weights) | Shape::Classes(weights) => {
                self.thresholds.len() + weights.len()
            }
        }
    }

    /// With one number multiplied by `factor`, as far as its range allows.
    pub fn turned(&self, knob: usize, factor: f64, landmarks: &Landmarks) -> Self {
        let mut turned = self.clone();
        let (value, least, most) =
            match (knob.checked_sub(self.thresholds.len()), &mut turned.shape) {
                (Some(place), Shape::Weighted(steps)) => (&mut steps[place], 1.0, MAX_STEP),
                (Some(place), Shape::Classes(weights)) => {
                    (&mut weights[place], 1.0, MAX_CLASS_WEIGHT)
                }
                _ => (&mut turned.thresholds[knob], landmarks.least, landmarks.most),
            };
        *value = (*value * factor).clamp(least, most);
        turned
    }

    /// With its first threshold at `first`, and the others in proportion.
    pub fn moved_to(&self, first: f64) -> Self {
        let thresholds = self.thresholds.iter().map(|age| first * (age / self.thresholds[0]));
        Self { thresholds: thresholds.collect(), shape: self.shape.clone() }
    }

    /// Each way to change the discipline of one level.
    pub fn with_other_disciplines(&self) -> Vec<Self> {
        let Shape::Strict(disciplines) = &self.shape else { return Vec::new() };
        let changed = |level: usize, discipline| {
            let mut disciplines = disciplines.clone();
            disciplines[level] = discipline;
            Self { thresholds: self.thresholds.clone(), shape: Shape::Strict(disciplines) }
        };
        let all = [Discipline::Ps, Discipline::Fcfs, Discipline::Fb];
        (0..disciplines.len()).flat_map(|level| all.map(|other| changed(level, other))).collect()
    }

    /// With one more level. Under weights, `step` is the fall at the new threshold.
    pub fn split(&self, threshold: f64, step: f64) -> Self {
        let mut split = self.clone();
        let level = self.thresholds.partition_point(|&age| age < threshold);
        split.thresholds.insert(level, threshold);
        match &mut split.shape {
            // Two FB levels are the same as one.
            Shape::Strict(levels) if levels[level] == Discipline::Fb => {
                levels.insert(level, Discipline::Fcfs);
            }
            Shape::Strict(levels) => levels.insert(level, levels[level]),
            Shape::Weighted(weights) | Shape::Classes(weights) => weights.insert(level, step),
        }
        split
    }

    /// Without the threshold at `place`. The younger level takes in the older.
    pub fn merged(&self, place: usize) -> Self {
        let mut merged = self.clone();
        merged.thresholds.remove(place);
        match &mut merged.shape {
            Shape::Strict(levels) => _ = levels.remove(place + 1),
            Shape::Weighted(weights) | Shape::Classes(weights) => _ = weights.remove(place),
        }
        merged
    }
}

/// `scenario` with these weights for its classes, if any are given.
pub(super) fn reweighted(scenario: &Scenario, weights: &[f64]) -> Result<Scenario, WorkloadError> {
    if weights.is_empty() {
        return Ok(scenario.clone());
    }
    let classes = scenario.classes().iter().zip(weights);
    let builder = classes.fold(scenario.to_builder(), |builder, (class, &weight)| {
        builder.class(class.name(), class.share(), weight, class.sizes().clone())
    });
    builder.build()
}

/// Never down, so that jobs of exactly this size still finish below the threshold.
pub(super) fn round_up(seconds: f64, figures: u32) -> Nanos {
    let nearest = from_seconds(seconds).max(1);
    let nanos = nearest.saturating_add(Nanos::from(to_seconds(nearest) < seconds));
    let unit = 10_u64.pow((nanos.ilog10() + 1).saturating_sub(figures));
    nanos.div_ceil(unit).saturating_mul(unit)
}

fn round_weight(weight: f64) -> f64 {
    format!("{weight:.1e}").parse().unwrap_or(weight)
}
