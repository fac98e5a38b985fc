//! Finds a family's best candidate: a scan over one threshold, a descent, then more levels.
//!
//! The objective jumps at common sizes and can have several dips, so nothing here uses a slope.

use std::collections::HashMap;

use super::candidate::{Candidate, MAX_CLASS_WEIGHT, MAX_LEVELS, MAX_STEP, Shape, round_up};
use super::cost::Cost;
use super::judge::Judge;
use super::landmarks::geometric;
use super::{Family, Score, effort};
use crate::Discipline::{Fb, Fcfs, Ps};
use crate::harness::Progress;
use crate::policy::duration::to_seconds;

/// A smaller gain than this is the solver's error, and moves nothing.
const LEAST_GAIN: f64 = 1e-4;
/// One more level must gain this much.
const LEVEL_GAIN: f64 = 0.005;
/// What may be given up for rounder thresholds, and for room above a common size.
const TIDY_LOSS: f64 = 0.002;
/// A descent multiplies and divides each number by each of these in turn.
const FACTORS: [f64; 6] = [3.0, 1.7, 1.3, 1.12, 1.05, 1.015];

pub(super) struct Search<'a> {
    judge: &'a Judge,
    cap: f64,
    progress: &'a Progress,
    /// How many candidates may be scored, and how many of those are left.
    budget: usize,
    left: usize,
    /// The points in a scan over one threshold.
    points: usize,
    /// By policy text and class weights.
    scored: HashMap<String, Option<Score>>,
}

impl<'a> Search<'a> {
    /// `cap` is the most that long jobs may take, in seconds.
    pub fn new(judge: &'a Judge, cap: f64, progress: &'a Progress) -> Self {
        let budget = effort::candidates(judge.scenario(), judge.method());
        let points = (budget / 3).clamp(8, 160);
        Self { judge, cap, progress, budget, left: budget, points, scored: HashMap::new() }
    }

    /// Multiplies the cap by `factor`, for another search that starts from the scores so far.
    pub fn tighten(&mut self, factor: f64) {
        self.cap *= factor;
        self.left = self.budget / 5;
    }

    pub fn best(&mut self, family: Family) -> Candidate {
        let best = match family {
            Family::Tlps => self.best_threshold(),
            Family::Mlps => {
                let pairs = [[Ps, Ps], [Fcfs, Fcfs], [Fb, Fcfs]];
                self.best_levels(&pairs.map(|pair| Shape::Strict(pair.into())), family)
            }
            // Without a cap the steepest fall is nearly always the best.
            Family::Mldps if self.cap.is_infinite() => {
                self.best_levels(&[Shape::Weighted(vec![MAX_STEP])], family)
            }
            Family::Mldps => {
                let steps = [MAX_STEP, 8.0, 2.0];
                self.best_levels(&steps.map(|step| Shape::Weighted(vec![step])), family)
            }
            Family::Dps => self.best_class_weights(),
        };
        self.left = usize::MAX;
        let best = self.prune(best, family);
        self.tidy(best)
    }

    /// The objective against the first threshold, as a share of the value for `best`.
    pub fn curve(&mut self, best: &Candidate, family: Family) -> Vec<(f64, f64)> {
        let Some(&own) = best.thresholds.first() else { return Vec::new() };
        let points = if family == Family::Tlps { self.points } else { (self.points / 3).max(8) };
        let mut thresholds = self.judge.landmarks.thresholds(points);
        thresholds.insert(thresholds.partition_point(|&age| age < own), own);
        let lowest = self.cost(best).objective;
        let point = |age: f64| {
            let objective = self.cost(&best.moved_to(age)).objective;
            (to_seconds(round_up(age, 3)), objective / lowest)
        };
        let mut curve: Vec<_> = thresholds.into_iter().map(point).collect();
        curve.retain(|(_, share)| share.is_finite());
        curve.dedup_by_key(|point| point.0);
        curve
    }

    fn best_threshold(&mut self) -> Candidate {
        let best = self.scan(&[Shape::Strict(vec![Ps, Ps])], self.points);
        let landmarks = &self.judge.landmarks;
        let spacing = (landmarks.most / landmarks.least).powf(1.0 / self.points as f64);
        let near = geometric(spacing.powi(-2), spacing.powi(2), self.points);
        let near: Vec<_> = near.map(|factor| best.turned(0, factor, landmarks)).collect();
        let best = self.pick(best, near);
        self.descend(best, Family::Tlps)
    }

    fn best_levels(&mut self, shapes: &[Shape], family: Family) -> Candidate {
        let best = self.scan(shapes, self.points / shapes.len().max(2));
        let mut best = self.descend(best, family);
        let step = if self.cap.is_finite() { 2.0 } else { 10.0 };
        let thresholds = self.judge.landmarks.thresholds((self.points / 4).max(6));
        for _ in 2..MAX_LEVELS {
            let splits = thresholds.iter().map(|&threshold| best.split(threshold, step));
            let split = self.pick(best.split(thresholds[0], step), splits);
            let split = self.descend(split, family);
            if !self.cost(&split).beats(self.cost(&best), LEVEL_GAIN) {
                break;
            }
            best = split;
        }
        best
    }

    /// Starts from weights that fall with a class's mean size, or with its rank by that.
    fn best_class_weights(&mut self) -> Candidate {
        let classes = self.judge.scenario().classes();
        let least = self.judge.landmarks.least;
        let sizes: Vec<f64> = classes.iter().map(|c| c.sizes().mean().max(least).ln()).collect();
        let rank = |size: &f64| sizes.iter().filter(|&other| other < size).count() as f64;
        let ranks: Vec<f64> = sizes.iter().map(rank).collect();
        let falling = |by: &[f64], span: f64| {
            let low = by.iter().copied().fold(f64::INFINITY, f64::min);
            let high = by.iter().copied().fold(f64::NEG_INFINITY, f64::max);
            let weight = |value| span.powf((high - value) / (high - low).max(f64::MIN_POSITIVE));
            let shape = Shape::Classes(by.iter().map(weight).collect());
            Candidate { thresholds: Vec::new(), shape }
        };
        let starts = geometric(1.5, MAX_CLASS_WEIGHT, 8)
            .flat_map(|span| [falling(&sizes, span), falling(&ranks, span)]);
        let best = self.pick(falling(&sizes, 1.0), starts);
        self.descend(best, Family::Dps)
    }

    fn scan(&mut self, shapes: &[Shape], points: usize) -> Candidate {
        let thresholds = self.judge.landmarks.thresholds(points);
        let at = |shape: &Shape, age| Candidate { thresholds: vec![age], shape: shape.clone() };
        let all = shapes.iter().flat_map(|shape| thresholds.iter().map(move |&age| at(shape, age)));
        self.pick(at(&shapes[0], thresholds[0]), all)
    }

    /// Changes one thing at a time while that helps, in smaller and smaller steps.
    fn descend(&mut self, mut best: Candidate, family: Family) -> Candidate {
        let landmarks = &self.judge.landmarks;
        // A short budget is better spent on more levels than on the last percent of a threshold.
        let factors = if family != Family::Tlps && self.budget < 200 { 3 } else { FACTORS.len() };
        for factor in FACTORS.into_iter().take(factors) {
            loop {
                let before = self.cost(&best);
                if family == Family::Mlps {
                    best = self.pick(best.clone(), best.with_other_disciplines());
                }
                for knob in 0..best.knobs() {
                    let turned = [factor, 1.0 / factor].map(|by| best.turned(knob, by, landmarks));
                    best = self.pick(best, turned);
                }
                if !self.cost(&best).beats(before, LEAST_GAIN) {
                    break;
                }
            }
        }
        best
    }

    /// Drops the levels that do nothing. Only `mlps` can be one level, which is then `fb`.
    fn prune(&mut self, mut best: Candidate, family: Family) -> Candidate {
        let lowest = self.cost(&best);
        while best.thresholds.len() > usize::from(family != Family::Mlps) {
            let mut simpler = (0..best.thresholds.len()).map(|place| best.merged(place));
            let Some(simpler) = simpler.find(|s| self.cost(s).beats(lowest, -LEAST_GAIN)) else {
                break;
            };
            best = simpler;
        }
        best
    }

    /// Rounds thresholds to two figures, and lifts them clear of a common size, where that is
    /// nearly free. Real jobs of one nominal size never take exactly the same time.
    fn tidy(&mut self, mut best: Candidate) -> Candidate {
        let lowest = self.cost(&best);
        for level in 0..best.thresholds.len() {
            let threshold = best.thresholds[level];
            let crowded = self.judge.landmarks.is_crowded(threshold);
            let rooms: &[f64] = if crowded { &[1.2, 1.1, 1.03, 1.0] } else { &[1.0] };
            let tidied = |room: &f64| {
                let mut tidied = best.clone();
                tidied.thresholds[level] = to_seconds(round_up(threshold * room, 2));
                tidied
            };
            let found = rooms.iter().map(tidied).find(|t| self.cost(t).beats(lowest, -TIDY_LOSS));
            best = found.unwrap_or(best);
        }
        best
    }

    /// The cheapest candidate, or the earliest of those that are as good.
    fn pick(&mut self, first: Candidate, rest: impl IntoIterator<Item = Candidate>) -> Candidate {
        let mut best = (self.cost(&first), first);
        for candidate in rest {
            let cost = self.cost(&candidate);
            if cost.beats(best.0, LEAST_GAIN) {
                best = (cost, candidate);
            }
        }
        best.1
    }

    /// Unknown once the budget is spent, and for a candidate that cannot be scored accurately.
    fn cost(&mut self, candidate: &Candidate) -> Cost {
        let Some(policy) = candidate.policy() else { return Cost::UNKNOWN };
        let weights = candidate.class_weights();
        let key = format!("{policy} {weights:?}");
        if !self.scored.contains_key(&key) && self.left > 0 && !self.progress.is_stopped() {
            self.left -= 1;
            self.progress.report("searching", self.scored.len() as f64 / self.budget as f64);
            self.scored.insert(key.clone(), self.judge.score(&policy, &weights).ok());
        }
        let score = self.scored.get(&key).and_then(Option::as_ref);
        score.map_or(Cost::UNKNOWN, |score| Cost::of(score, self.cap))
    }
}
