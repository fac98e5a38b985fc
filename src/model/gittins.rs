//! A table of ranks by age, by the SOAP analysis (Scully, Harchol-Balter and Scheller-Wolf 2018).

use super::curve::{Curve, Straight, in_seconds, last_level, level_ages};
use super::queue::Queue;
use crate::policy::{Nanos, Ranks};

/// T(x) is straight within each band of ages.
#[derive(Debug)]
pub(super) struct Ranked {
    thresholds: Vec<f64>,
    lines: Vec<Straight>,
}

/// How other jobs delay a job whose worst rank still to come is a given one.
struct Delay {
    /// The mean work found on arrival or brought by mates that goes first.
    ahead: f64,
    /// 1/(1 − ρ_new), where ρ_new is the load that later jobs bring before they rank as badly.
    stretch: f64,
}

impl Ranked {
    /// With R(a) the worst rank between ages a and x,
    /// T(x) = ahead(R(0))·stretch(R(0)) + ∫₀ˣ stretch(R(a)) da.
    pub fn new(queue: &Queue, table: &Ranks) -> Self {
        let (ranks, thresholds) = (&table.ranks, in_seconds(&table.thresholds));
        let ages = [0.0].into_iter().chain(thresholds.iter().copied()).chain([f64::INFINITY]);
        let moments: Vec<_> =
            ages.map(|age| (age, queue.size_below(age), queue.square_below(age))).collect();
        let delays: Vec<_> =
            ranks.iter().map(|&rank| delay(queue, ranks, &moments, rank)).collect();

        let line = |last: usize| {
            let (mut worst, mut before) = (last, 0.0);
            for band in (0..last).rev() {
                if ranks[band] > ranks[worst] {
                    worst = band;
                }
                let (start, end) = level_ages(&thresholds, band);
                before += (end - start) * delays[worst].stretch;
            }
            let first_turn = delays[worst].ahead * delays[worst].stretch;
            let slowdown = delays[last].stretch;
            Straight { wait: first_turn + before - moments[last].0 * slowdown, slowdown }
        };
        Self { lines: (0..ranks.len()).map(line).collect(), thresholds }
    }
}

impl Curve for Ranked {
    fn sojourn(&self, size: f64) -> f64 {
        self.lines[last_level(&self.thresholds, size)].sojourn(size)
    }

    fn breaks(&self) -> &[f64] {
        &self.thresholds
    }
}

/// `moments` has a, E[X_a] and E[X_a²] for each edge of the bands, both ends included.
///
/// Earlier jobs win ties, so they go first during every spell of ages that rank no worse than
/// `rank`. Later jobs go first until their rank first reaches it.
fn delay(queue: &Queue, ranks: &[Nanos], moments: &[(f64, f64, f64)], rank: Nanos) -> Delay {
    let served_while = |goes_first: &dyn Fn(Nanos) -> bool| {
        moments[ranks.iter().take_while(|&&other| goes_first(other)).count()].1
    };
    let (earlier, later) = (served_while(&|r| r <= rank), served_while(&|r| r < rank));

    let (mut squares, mut edge) = (queue.batch_mates * earlier * earlier, 0);
    for spell in ranks.chunk_by(|&a, &b| (a <= rank) == (b <= rank)) {
        let (from, to) = (moments[edge], moments[edge + spell.len()]);
        if spell[0] <= rank {
            squares += (to.2 - from.2 - 2.0 * from.0 * (to.1 - from.1)).max(0.0);
        }
        edge += spell.len();
    }
    let found = queue.rate * squares / (2.0 * (1.0 - queue.rate * earlier));
    Delay {
        ahead: found + queue.batch_mates * earlier.midpoint(later),
        stretch: 1.0 / (1.0 - queue.rate * later),
    }
}
