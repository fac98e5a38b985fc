//! One equation for all weighted sharing: PS with batches, DPS and ML-DPS.
//!
//! All jobs present advance together in virtual age u, where du = d(age) / weight. For class j let
//! g_j(u) be the weight, V_j the size in virtual age, ψ_j(u) = λ_j g_j(u) P(V_j > u) and Ψ = Σψ_j.
//! The mean time t_k(u) that passes for each unit of a class-k job's virtual age satisfies
//!
//! ```text
//! t_k(u) = g_k(u)                          its own work
//!        + (b/λ) Ψ(u)                      its batch mates
//!        + Σ_j ∫₀^∞ t_j(y) ψ_j(y + u) dy   the jobs that it found
//!        + ∫₀ᵘ t_k(y) Ψ(u − y) dy          the jobs that came after it
//! ```
//!
//! With one level this is Fayolle, Mitrani and Iasnogorodski's system (1980), and with one weight
//! Kleinrock, Muntz and Rodemich's equation (1971). It is solved on finer and finer grids, each
//! refined where it disagrees with the one before.

mod clock;
mod galerkin;
mod grid;

pub(super) use clock::Clock;

use super::ModelError;
use super::curve::Curve;
use super::quadrature::{GAUSS, Line};
use crate::workload::Sizes;

/// The dense solve takes about a second at this many cells.
const MAX_CELLS: usize = 700;
const MAX_GRIDS: usize = 40;
/// A grid costs its cells squared for each stream. This many such steps take a few seconds.
const MAX_WORK: usize = 20_000_000;
/// A solution that is still changing, or breaks the conservation law, by more than this is refused.
const WORST_ERROR: f64 = 5e-3;
/// A step in a curve is located well enough once its cell is this narrow, as a share of the age.
const SHARP_STEP: f64 = 1e-3;
/// Beyond this, a virtual age has too few digits left to tell ages apart.
const MAX_MAGNIFICATION: f64 = 1e8;

/// How hard the solver works.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Precision {
    /// How much a curve may change within one cell between the last two grids.
    tolerance: f64,
}

impl Precision {
    pub const FINE: Self = Self { tolerance: 5e-4 };
    /// For a search, which solves many scenarios and needs mostly their means.
    pub const COARSE: Self = Self { tolerance: 2e-2 };
}

/// The jobs of one weight.
pub(super) struct Stream<'a> {
    /// The rate and the sizes of each class that has this weight.
    pub classes: Vec<(f64, &'a Sizes)>,
    pub clock: Clock,
}

/// One stream's curve: the time that a job takes from the clock's entry age to its size.
#[derive(Debug)]
pub(super) struct Shared {
    clock: Clock,
    edges: Vec<f64>,
    /// The time given to other jobs for each unit of virtual age, in each cell.
    delay: Vec<Line>,
    /// The time given to other jobs up to each edge.
    delayed: Vec<f64>,
    /// 1/(1−ρ), the slope beyond the last edge.
    final_slope: f64,
}

/// A curve for each stream. `mate_time` is b/λ.
pub(super) fn solve(
    streams: &[Stream],
    mate_time: f64,
    Precision { tolerance }: Precision,
) -> Result<Vec<Shared>, ModelError> {
    if streams.iter().any(|stream| stream.clock.magnification() > MAX_MAGNIFICATION) {
        let reason = "a level's weight is over 100,000,000 times that of a younger level; \
                      use weights that are closer";
        return Err(ModelError::inaccurate(reason));
    }
    let mut edges = grid::first(streams);
    let mut finer = grid::refine(&edges, |_| true);
    let work_of = |edges: &[f64]| edges.len().saturating_pow(2).saturating_mul(streams.len());
    let mut work = work_of(&finer);
    if work > MAX_WORK || finer.len() > 2 * MAX_CELLS {
        let reason = "it has too many levels and distinct class weights to solve; use fewer, or \
                      `simulate`";
        return Err(ModelError::inaccurate(reason));
    }
    let (mut curves, _) = solve_on(streams, mate_time, &edges)?;
    let mut error = f64::INFINITY;
    for _ in 0..MAX_GRIDS {
        edges = finer;
        let (better, residual) = solve_on(streams, mate_time, &edges)?;
        let change = |cell: &[f64]| {
            let changes = better.iter().zip(&curves).map(|(new, old)| new.change(old, cell));
            changes.fold(0.0, f64::max)
        };
        let changes: Vec<f64> = edges.windows(2).map(change).collect();
        let worst = changes.iter().copied().fold(0.0, f64::max);
        (curves, error) = (better, worst.max(residual));

        // The conservation law cannot say which cell is at fault.
        let everywhere = worst <= tolerance && residual > tolerance / 10.0;
        finer = grid::refine(&edges, |cell| everywhere || changes[cell] > tolerance);
        work += work_of(&finer);
        if finer.len() == edges.len() || finer.len() > MAX_CELLS || work > MAX_WORK {
            break;
        }
    }
    if error > WORST_ERROR.max(tolerance) {
        return Err(ModelError::inaccurate(format!(
            "its curve is still uncertain by {:.1}%; use a lower load, fewer levels, fewer or \
             closer weights, or `simulate`",
            100.0 * error
        )));
    }
    Ok(curves)
}

/// The curves on one grid, and how far they are from the conservation law
/// Σ∫T_j ψ_j du = (Σ∫x ψ_j du + (b/λ)ρ²/2) / (1−ρ), as a share.
fn solve_on(
    streams: &[Stream],
    mate_time: f64,
    edges: &[f64],
) -> Result<(Vec<Shared>, f64), ModelError> {
    let solutions = galerkin::solve(streams, mate_time, edges).ok_or_else(ModelError::singular)?;
    let load: f64 = solutions.iter().flat_map(|solution| areas(edges, &solution.kernel)).sum();

    let (mut curves, mut served, mut held) = (Vec::new(), 0.0, 0.0);
    for (stream, solution) in streams.iter().zip(solutions) {
        let curve = Shared::new(stream.clock.clone(), edges, solution.delay, load);
        for (cell, kernel) in edges.windows(2).zip(solution.kernel) {
            for (part, weight) in GAUSS {
                let (width, mass) = (cell[1] - cell[0], weight * kernel.at(part));
                served += width * mass * curve.service(cell[0] + part * width);
                held += width * mass * curve.time(cell[0] + part * width);
            }
        }
        curves.push(curve);
    }
    let work = (served + mate_time * load * load / 2.0) / (1.0 - load);
    let residual = (held - work).abs() / work.max(f64::MIN_POSITIVE);
    if residual.is_finite() { Ok((curves, residual)) } else { Err(ModelError::singular()) }
}

fn areas(edges: &[f64], lines: &[Line]) -> impl Iterator<Item = f64> {
    edges.windows(2).zip(lines).map(|(cell, line)| (cell[1] - cell[0]) * line.mean)
}

impl Shared {
    fn new(clock: Clock, edges: &[f64], delay: Vec<Line>, load: f64) -> Self {
        let mut delayed = vec![0.0];
        for (cell, area) in areas(edges, &delay).enumerate() {
            delayed.push(delayed[cell] + area);
        }
        Self { clock, edges: edges.to_vec(), delay, delayed, final_slope: 1.0 / (1.0 - load) }
    }

    fn service(&self, virtual_age: f64) -> f64 {
        self.clock.age(virtual_age) - self.clock.entry_age()
    }

    fn delay(&self, virtual_age: f64) -> f64 {
        let cell = self.edges.partition_point(|&edge| edge <= virtual_age).saturating_sub(1);
        let from = self.edges[cell];
        let within = match self.delay.get(cell) {
            Some(line) => {
                let part = (virtual_age - from) / (self.edges[cell + 1] - from);
                (virtual_age - from) * line.at(part / 2.0)
            }
            None => (self.service(virtual_age) - self.service(from)) * (self.final_slope - 1.0),
        };
        self.delayed[cell] + within
    }

    fn time(&self, virtual_age: f64) -> f64 {
        self.service(virtual_age) + self.delay(virtual_age)
    }

    /// The most by which two curves part within a cell, as a share of this one.
    fn change(&self, other: &Self, cell: &[f64]) -> f64 {
        let (from, to) = (cell[0], cell[1]);
        if self.service(to) - self.service(from) < SHARP_STEP * self.service(to) {
            return 0.0;
        }
        let gap = |at| self.delay(at) - other.delay(at);
        let places = [0.05, 0.3, 0.7, 1.0].map(|part| from + part * (to - from));
        places
            .map(|at| ((gap(at) - gap(from)) / self.time(at)).abs())
            .into_iter()
            .fold(0.0, f64::max)
    }
}

impl Curve for Shared {
    fn sojourn(&self, size: f64) -> f64 {
        size - self.clock.entry_age() + self.delay(self.clock.virtual_age(size))
    }

    fn breaks(&self) -> &[f64] {
        &self.clock.level_ages()[1..]
    }
}
