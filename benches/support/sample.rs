//! Repeated measurements, and how they are printed.

use std::{fmt, fs};

/// Figures do not count if others took more than this part of the machine while they were measured.
const MOST_TAKEN: f64 = 0.05;
/// In a shorter time, the system's rounding to ticks of 10 ms could be that much.
const FEWEST_TICKS: f64 = 100.0;

/// One value for each round. Contenders take turns within a round, so that a ratio of two values
/// from the same round cancels most of what the machine was doing.
#[derive(Debug, Clone, Default)]
pub struct Sample(pub Vec<f64>);

impl Sample {
    pub fn over(&self, other: &Self) -> Self {
        Self(self.0.iter().zip(&other.0).map(|(ours, theirs)| ours / theirs).collect())
    }

    pub fn median(&self) -> f64 {
        quantile(&mut self.0.clone(), 0.5)
    }
}

/// The median, with the least and the greatest.
impl fmt::Display for Sample {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let decimals = (2.0 - self.median().log10().floor()).clamp(0.0, 3.0) as usize;
        let [least, most] = [0.0, 1.0].map(|end| quantile(&mut self.0.clone(), end));
        f.pad(&format!("{:.decimals$} ({least:.decimals$}–{most:.decimals$})", self.median()))
    }
}

/// NaN if there are no values.
pub fn quantile(values: &mut [f64], part: f64) -> f64 {
    values.sort_unstable_by(f64::total_cmp);
    let rank = (part * values.len() as f64).ceil() as usize;
    values.get(rank.saturating_sub(1)).copied().unwrap_or(f64::NAN)
}

/// Measures each of `contenders` once a round, starting each round with another. Says so if the
/// host was too busy.
pub fn interleave<T>(
    rounds: usize,
    contenders: usize,
    mut measure: impl FnMut(usize, usize) -> T,
) -> Vec<Vec<T>> {
    let mut results: Vec<Vec<T>> = (0..contenders).map(|_| Vec::new()).collect();
    let before = ticks();
    for round in 0..rounds {
        for contender in (0..contenders).map(|turn| (turn + round) % contenders) {
            results[contender].push(measure(contender, round));
        }
    }
    if let Some(((all, taken), (all_before, taken_before))) = ticks().zip(before) {
        let part = (taken - taken_before) / (all - all_before);
        if part > MOST_TAKEN && all - all_before >= FEWEST_TICKS {
            println!(
                "HOST TOO BUSY for the next figures to count: others took {:.0}%.",
                100.0 * part
            );
        }
    }
    results
}

/// All the cores' time so far, and the part that went to other programs and other guests of the
/// host. `None` where there is no `/proc`.
fn ticks() -> Option<(f64, f64)> {
    let numbers = |text: &str| -> Vec<f64> {
        text.split_whitespace().skip(1).map_while(|word| word.parse().ok()).collect()
    };
    let machine = numbers(&fs::read_to_string("/proc/stat").ok()?);
    let [user, nice, system, idle, waiting, hard, soft, stolen] = *machine.first_chunk()?;
    let own = numbers(fs::read_to_string("/proc/self/stat").ok()?.rsplit_once(')')?.1);
    // In user and system mode, with the children that have been waited for.
    let own: f64 = own.get(10..14)?.iter().sum();
    let busy = user + nice + system + hard + soft + stolen;
    Some((busy + idle + waiting, busy - own))
}

/// Whether the command line asks for the measure of this name: `cargo bench -- switch`.
pub fn is_wanted(name: &str) -> bool {
    let filters: Vec<String> =
        std::env::args().skip(1).filter(|arg| !arg.starts_with('-')).collect();
    filters.is_empty() || filters.iter().any(|filter| name.contains(filter))
}

pub fn verdict(met: bool) -> &'static str {
    if met { "met" } else { "MISSED" }
}
