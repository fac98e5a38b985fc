//! The cells of virtual age on which the equation is solved.

use super::{Clock, Stream};
use crate::model::quadrature::{reach, tail_line};
use crate::workload::Sizes;

/// How much older a first cell's end is than its start, unless that needs more than `SPAN_CELLS`.
const RATIO: f64 = 3.5;
const SPAN_CELLS: f64 = 48.0;
/// Thresholds and atoms beyond this many fall inside cells, where they still count in full.
const MAX_BREAKS: usize = 128;
/// The share of the jobs that may finish within the first cell.
const FIRST_CELL_SHARE: f64 = 0.02;
/// The curves are straight after this many of the queue's relaxation times.
const RELAXATIONS: f64 = 30.0;
/// Floating point cannot tell the ends of a cell apart well enough below this relative width.
const LEAST_WIDTH: f64 = 1e-12;

/// Rising edges from zero: geometric, with one at each threshold and each large atom.
pub(super) fn first(streams: &[Stream]) -> Vec<f64> {
    let end = horizon(streams);
    let start = classes(streams)
        .map(|(_, sizes, clock)| first_edge(sizes, clock))
        .fold(end / RATIO, f64::min);
    let ratio = RATIO.max((end / start).powf(1.0 / SPAN_CELLS));

    let thresholds = streams.iter().flat_map(|stream| stream.clock.level_starts().iter().copied());
    let mut edges = with_breaks(vec![start, end], thresholds.collect());
    edges = fill(&edges, ratio, |age| age, |age| age);
    // A level whose weight is higher than before covers many ages in little virtual age.
    for Stream { clock, .. } in streams {
        if edges.len() < 2 * MAX_BREAKS {
            edges = fill(&edges, 1.01 * ratio, |at| clock.age(at), |age| clock.virtual_age(age));
        }
    }
    edges.insert(0, 0.0);

    let mut jumps = Vec::new();
    for (_, sizes, clock) in classes(streams) {
        let cells = edges.windows(2).map(|cell| (clock.age(cell[0]), clock.age(cell[1])));
        let atoms = cells.filter_map(|(from, to)| main_atom(sizes, from, to));
        let ages = atoms.chain(sizes.kinks()).chain([sizes.max()]);
        jumps.extend(ages.map(|age| clock.virtual_age(age)));
    }
    with_breaks(edges, jumps)
}

/// Splits the cells that `coarse` picks by index, where they are wide enough.
pub(super) fn refine(edges: &[f64], coarse: impl Fn(usize) -> bool) -> Vec<f64> {
    let mut refined = vec![0.0];
    for (index, cell) in edges.windows(2).enumerate() {
        let (from, to) = (cell[0], cell[1]);
        if coarse(index) && apart(from, to) {
            refined.push(if from == 0.0 { to / RATIO } else { from * (to / from).sqrt() });
        }
        refined.push(to);
    }
    refined
}

fn classes<'a>(streams: &'a [Stream]) -> impl Iterator<Item = (f64, &'a Sizes, &'a Clock)> {
    streams.iter().flat_map(|Stream { classes, clock }| {
        classes.iter().map(move |&(rate, sizes)| (rate, sizes, clock))
    })
}

fn apart(from: f64, to: f64) -> bool {
    to - from > LEAST_WIDTH * to
}

/// The virtual age at which jobs leave, or after which each curve is straight.
fn horizon(streams: &[Stream]) -> f64 {
    let (mut last_change, mut exit) = (0.0_f64, 0.0_f64);
    let (mut load, mut span) = (0.0, 0.0_f64);
    for (rate, sizes, clock) in classes(streams) {
        let (entry, oldest) = (clock.entry_age(), reach(sizes).min(clock.exit_age()));
        // A level may start beyond nearly every size; it still needs cells.
        let oldest = oldest.max(entry + sizes.mean().min(clock.exit_age() - entry));
        load += rate * (oldest - entry) * tail_line(sizes, entry, oldest).mean;
        span = span.max(clock.virtual_age(oldest));
        last_change = clock.level_starts().iter().copied().fold(last_change, f64::max);
        exit = exit.max(clock.virtual_age(clock.exit_age()));
    }
    exit.min(last_change + RELAXATIONS * span / (1.0 - load))
}

/// A virtual age by which few jobs have finished and none has changed level.
fn first_edge(sizes: &Sizes, clock: &Clock) -> f64 {
    let entry = clock.entry_age();
    let most_remain = (1.0 - FIRST_CELL_SHARE) * sizes.tail(entry);
    let first_level = clock.level_ages().get(1).map_or(f64::INFINITY, |age| age / 2.0);
    let mut width = sizes.mean().min(first_level);
    // A trace's class may have no size above zero.
    if width == 0.0 {
        return f64::INFINITY;
    }
    let least = (1e-6 * entry).max(1e-15 * width);
    while width > least && sizes.tail(entry + width) < most_remain {
        width /= 2.0;
    }
    width.max(least) / clock.greatest_weight()
}

/// Adds edges until no cell's ends, seen through `scale`, are more than `ratio` apart.
fn fill(
    edges: &[f64],
    ratio: f64,
    scale: impl Fn(f64) -> f64,
    unscale: impl Fn(f64) -> f64,
) -> Vec<f64> {
    let mut filled = vec![edges[0]];
    for cell in edges.windows(2) {
        let (from, growth) = (scale(cell[0]), scale(cell[1]) / scale(cell[0]));
        let parts = growth.log(ratio).ceil();
        filled.extend((1..parts as u32).map(|n| unscale(from * growth.powf(f64::from(n) / parts))));
        filled.push(cell[1]);
    }
    filled.dedup_by(|later, earlier| !apart(*earlier, *later));
    filled
}

/// Adds an even selection of the `breaks` that lie inside the grid.
fn with_breaks(mut edges: Vec<f64>, mut breaks: Vec<f64>) -> Vec<f64> {
    breaks.retain(|&at| {
        let after = edges.partition_point(|&edge| edge <= at);
        (1..edges.len()).contains(&after) && apart(edges[after - 1], at) && apart(at, edges[after])
    });
    breaks.sort_unstable_by(f64::total_cmp);
    breaks.dedup_by(|later, earlier| !apart(*earlier, *later));
    edges.extend(breaks.iter().step_by(breaks.len().div_ceil(MAX_BREAKS).max(1)));
    edges.sort_unstable_by(f64::total_cmp);
    edges
}

/// A size that at least a third of the jobs between two sizes have exactly, if bisection finds one.
fn main_atom(sizes: &Sizes, from: f64, to: f64) -> Option<f64> {
    let point = |size| (size, sizes.tail(size));
    let (mut low, mut high) = (point(from), point(to));
    let least = (low.1 - high.1) / 3.0;
    while low.1 - high.1 > least {
        let middle = point(low.0.midpoint(high.0));
        if middle.0 <= low.0 || middle.0 >= high.0 {
            return Some(high.0);
        }
        if low.1 - middle.1 >= middle.1 - high.1 {
            high = middle;
        } else {
            low = middle;
        }
    }
    None
}
