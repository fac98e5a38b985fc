//! The most load, and the fewest workers, with which a policy meets a target.
//!
//! Both searches take it that more load or fewer workers never make short jobs faster.

use super::{Interval, Plan, PlanError};

pub(super) const MOST_WORKERS: usize = 4096;
const LOWEST_LOAD: f64 = 1e-4;
/// How close, in log-odds of load, two simulations must be to read the answer between them. At a
/// load of 0.5 this is 0.02.
const NEAR: f64 = 0.08;
/// The same for the ends of the answer's interval.
const NEAR_FOR_ENDS: f64 = 0.3;

type Read = fn(&Interval) -> f64;
/// A sojourn's estimate, and the readings that are the most and the least hopeful.
const VALUE: Read = |sojourn| sojourn.value;
const AT_BEST: Read = |sojourn| sojourn.low;
const AT_WORST: Read = Interval::high_or_infinity;

/// The short jobs' sojourn as one setting varies. Each value of it is simulated once.
pub(super) struct Search<X, F> {
    target: f64,
    /// The sojourn with no waiting.
    least: Interval,
    simulate: F,
    known: Vec<(X, Interval)>,
}

impl<X: Copy + PartialEq, F: FnMut(X) -> Result<Interval, PlanError>> Search<X, F> {
    pub fn new(target: f64, least: Interval, simulate: F) -> Self {
        Self { target, least, simulate, known: Vec::new() }
    }

    fn meets(&mut self, setting: X, read: Read) -> Result<bool, PlanError> {
        let sojourn = match self.known.iter().find(|known| known.0 == setting) {
            Some(known) => known.1,
            None => {
                let sojourn = (self.simulate)(setting)?;
                self.known.push((setting, sojourn));
                sojourn
            }
        };
        Ok(self.is_met(read(&sojourn)))
    }

    /// A job that takes exactly the target passes despite rounding.
    fn is_met(&self, sojourn: f64) -> bool {
        sojourn <= self.target * (1.0 + 1e-6)
    }
}

/// Spreads out the loads near 0 and near 1, where the sojourn changes fastest.
fn log_odds(load: f64) -> f64 {
    (load / (1.0 - load)).ln()
}

fn load_at(log_odds: f64) -> f64 {
    (1.0 / (1.0 + (-log_odds).exp())).clamp(LOWEST_LOAD, Plan::HIGHEST_LOAD)
}

impl<F: FnMut(f64) -> Result<Interval, PlanError>> Search<f64, F> {
    pub fn max_load(mut self, guess: f64) -> Result<Option<Interval>, PlanError> {
        let Some(value) = self.crossing(guess, VALUE, NEAR)? else { return Ok(None) };
        let low = self.crossing(value, AT_WORST, NEAR_FOR_ENDS)?.unwrap_or(0.0).min(value);
        let high = self.crossing(value, AT_BEST, NEAR_FOR_ENDS)?.map(|high| high.max(value));
        Ok(Some(Interval { value, low, high }))
    }

    /// The load at which the sojourn passes the target.
    fn crossing(&mut self, guess: f64, read: Read, near: f64) -> Result<Option<f64>, PlanError> {
        if !self.is_met(read(&self.least)) {
            return Ok(None);
        }
        let mut step = 0.9 * near;
        loop {
            let next = match self.bracket(read) {
                [None, None] => log_odds(guess),
                [Some((Plan::HIGHEST_LOAD, _)), _] => return Ok(Some(Plan::HIGHEST_LOAD)),
                [_, Some((LOWEST_LOAD, _))] => return Ok(None),
                [Some((met, _)), None] => log_odds(met) + step,
                [None, Some((missed, _))] => log_odds(missed) - step,
                [Some((met, below)), Some((missed, above))] => {
                    let (from, width) = (log_odds(met), log_odds(missed) - log_odds(met));
                    let part = (self.target / below).ln() / (above / below).ln();
                    let part = if part.is_nan() { 0.5 } else { part.clamp(0.0, 1.0) };
                    if width <= near {
                        return Ok(Some(load_at(from + part * width)));
                    }
                    // A little towards the middle, so that the far end is the one to move.
                    let nudge = (0.4 * near / width).copysign(0.5 - part);
                    from + width * (part + nudge).clamp(0.1, 0.9)
                }
            };
            step *= if self.known.is_empty() { 1.0 } else { 2.0 };
            self.meets(load_at(next), read)?;
        }
    }

    /// The last load to meet the target and the first to miss it, with their sojourns.
    fn bracket(&mut self, read: Read) -> [Option<(f64, f64)>; 2] {
        self.known.sort_by(|a, b| a.0.total_cmp(&b.0));
        let points = || self.known.iter().map(|(load, sojourn)| (*load, read(sojourn)));
        let met = points().take_while(|point| self.is_met(point.1)).last();
        [met, points().find(|point| !self.is_met(point.1))]
    }

    pub fn rough_max_load(mut self) -> Result<f64, PlanError> {
        Ok(self.crossing(0.5, VALUE, NEAR_FOR_ENDS)?.unwrap_or(LOWEST_LOAD))
    }
}

impl<F: FnMut(usize) -> Result<Interval, PlanError>> Search<usize, F> {
    /// Fewer than `fewest` cannot keep up.
    pub fn min_workers(
        mut self,
        fewest: usize,
        guess: usize,
    ) -> Result<Option<Interval<usize>>, PlanError> {
        let Some(value) = self.enough(fewest, guess, VALUE)? else { return Ok(None) };
        let low = self.enough(fewest, value, AT_BEST)?.unwrap_or(value);
        Ok(Some(Interval { value, low, high: self.enough(value, value, AT_WORST)? }))
    }

    pub fn rough_min_workers(mut self, fewest: usize) -> Result<usize, PlanError> {
        Ok(self.enough(fewest, fewest, VALUE)?.unwrap_or(MOST_WORKERS))
    }

    /// Strides out from the guess until the answer is passed, and then halves.
    fn enough(
        &mut self,
        fewest: usize,
        guess: usize,
        read: Read,
    ) -> Result<Option<usize>, PlanError> {
        if !self.is_met(read(&self.least)) {
            return Ok(None);
        }
        // The answer is in this range, or past its end.
        let (mut range, mut next, mut stride) = (fewest..MOST_WORKERS + 1, guess, 1);
        while !range.is_empty() {
            let workers = if range.contains(&next) { next } else { range.start + range.len() / 2 };
            if self.meets(workers, read)? {
                (range.end, next) = (workers, workers.saturating_sub(stride));
            } else {
                (range.start, next) = (workers + 1, workers + stride);
            }
            stride = stride.saturating_mul(2).min(MOST_WORKERS);
        }
        Ok(Some(range.start).filter(|&workers| workers <= MOST_WORKERS))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn within_a_tenth(value: f64) -> Interval {
        Interval { value, low: value / 1.1, high: Some(value * 1.1) }
    }

    #[test]
    fn the_load_is_found_from_any_guess() {
        let max_load = |target, guess| {
            let sojourn = |load: f64| Ok(within_a_tenth(1.0 / (1.0 - load)));
            Search::new(target, within_a_tenth(1.0), sojourn).max_load(guess).unwrap()
        };
        for guess in [LOWEST_LOAD, 0.3, 0.75, Plan::HIGHEST_LOAD] {
            let Interval { value, low, high } = max_load(4.0, guess).unwrap();
            let errors = [value - 0.75, low - 0.725, high.unwrap() - 0.7727];
            assert!(errors.iter().all(|error| error.abs() < 0.001), "{errors:?}");
            assert_eq!(max_load(500.0, guess).unwrap().low, Plan::HIGHEST_LOAD);
            assert_eq!(max_load(1.05, guess).unwrap().low, 0.0);
            assert_eq!((max_load(0.9, guess), max_load(1.00001, guess)), (None, None));
        }
    }

    #[test]
    fn the_workers_are_found_from_any_guess() {
        let min_workers = |target, guess| {
            let sojourn = |workers: usize| Ok(within_a_tenth(100.0 / workers as f64));
            let found = Search::new(target, within_a_tenth(0.0), sojourn).min_workers(3, guess);
            found.unwrap().map(|workers| (workers.low, workers.value, workers.high))
        };
        for guess in [3, 24, 25, MOST_WORKERS] {
            assert_eq!(min_workers(4.0, guess), Some((23, 25, Some(28))));
            assert_eq!(min_workers(90.0, guess), Some((3, 3, Some(3))));
            assert_eq!(min_workers(0.01, guess), None);
        }
    }
}
