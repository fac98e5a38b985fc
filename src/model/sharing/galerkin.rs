//! The equation on one grid: every function is a line in each cell, and the equation holds on
//! average against every such function. Unknowns are each cell's mean and then its tilt.

use nalgebra::{DMatrix, DVector, Matrix2};

use super::Stream;
use crate::model::quadrature::{GAUSS, Line, tail_line};

/// One stream's part of the solution, as a line for each cell.
pub(super) struct Solution {
    /// ψ.
    pub kernel: Vec<Line>,
    /// t − g: the time given to other jobs for each unit of virtual age.
    pub delay: Vec<Line>,
}

/// With K the convolution by Ψ and H_j the integral against ψ_j(y + u), t_k = own_k + common, where
///
/// (1 − K) own_k = g_k   and   (1 − K − ΣH_j) common = mate_time·Ψ + ΣH_j own_j.
///
/// `None` if either is singular.
pub(super) fn solve(streams: &[Stream], mate_time: f64, edges: &[f64]) -> Option<Vec<Solution>> {
    let unknowns = 2 * (edges.len() - 1);
    let kernels: Vec<_> = streams.iter().map(|stream| kernel(stream, edges)).collect();
    let total = kernels.iter().fold(DVector::zeros(unknowns), |sum, kernel| sum + kernel);

    let causal = DMatrix::identity(unknowns, unknowns) - later_jobs(edges, &lines(&total));
    let (mut system, mut source) = (causal.clone(), total * mate_time);
    let mut own_delays = Vec::new();
    for (stream, kernel) in streams.iter().zip(&kernels) {
        let weight = project(stream, edges, |_, _| Line { mean: 1.0, tilt: 0.0 });
        let own = substitute(&causal, weight.clone())?;
        let found = earlier_jobs(edges, &lines(kernel));
        source += &found * &own;
        system -= found;
        own_delays.push(own - weight);
    }
    let common = system.lu().solve(&source)?;
    let solution = |(kernel, own): (&DVector<f64>, DVector<f64>)| Solution {
        kernel: lines(kernel),
        delay: lines(&(own + &common)),
    };
    Some(kernels.iter().zip(own_delays).map(solution).collect())
}

/// ψ(u) = λ g(u) P(V > u).
fn kernel(stream: &Stream, edges: &[f64]) -> DVector<f64> {
    let of_class = |&(rate, sizes)| project(stream, edges, |a, b| tail_line(sizes, a, b)) * rate;
    stream.classes.iter().map(of_class).sum()
}

fn project(stream: &Stream, edges: &[f64], line_of: impl Fn(f64, f64) -> Line) -> DVector<f64> {
    let lines = edges.windows(2).map(|cell| stream.clock.project(cell[0], cell[1], &line_of));
    DVector::from_vec(lines.flat_map(|line| [line.mean, line.tilt]).collect())
}

fn lines(unknowns: &DVector<f64>) -> Vec<Line> {
    unknowns.as_slice().as_chunks().0.iter().map(|&[mean, tilt]| Line { mean, tilt }).collect()
}

/// Solves a system that is lower triangular in 2×2 blocks.
fn substitute(causal: &DMatrix<f64>, mut values: DVector<f64>) -> Option<DVector<f64>> {
    for at in (0..values.len()).step_by(2) {
        let solved = causal.fixed_view::<2, 2>(at, at).try_inverse()? * values.fixed_rows::<2>(at);
        values.fixed_rows_mut::<2>(at).copy_from(&solved);
        let rest = values.len() - at - 2;
        values.rows_mut(at + 2, rest).gemv(
            -1.0,
            &causal.view((at + 2, at), (rest, 2)),
            &solved,
            1.0,
        );
    }
    Some(values)
}

/// The matrix of t ↦ ∫₀ᵘ t(y) Ψ(u − y) dy.
fn later_jobs(edges: &[f64], kernel: &[Line]) -> DMatrix<f64> {
    let (kernel, cells) = (Kernel::new(edges, kernel), kernel.len());
    let mut matrix = DMatrix::zeros(2 * cells, 2 * cells);
    for column in 0..cells {
        for row in column..cells {
            let offset = edges[row] - edges[column + 1];
            let mut block = kernel.moments(offset, width(edges, row), width(edges, column));
            // Measured back from the end of its cell, y runs the other way.
            block.column_mut(1).neg_mut();
            place(&mut matrix, edges, (row, column), block);
        }
    }
    matrix
}

/// The matrix of t ↦ ∫₀^∞ t(y) ψ(y + u) dy.
fn earlier_jobs(edges: &[f64], kernel: &[Line]) -> DMatrix<f64> {
    let (kernel, cells) = (Kernel::new(edges, kernel), kernel.len());
    let mut matrix = DMatrix::zeros(2 * cells, 2 * cells);
    for column in 0..cells {
        for row in column..cells {
            let offset = edges[row] + edges[column];
            let block = kernel.moments(offset, width(edges, row), width(edges, column));
            place(&mut matrix, edges, (row, column), block);
            place(&mut matrix, edges, (column, row), block.transpose());
        }
    }
    matrix
}

/// Turns integrals over the row's cell into that cell's mean and tilt.
fn place(matrix: &mut DMatrix<f64>, edges: &[f64], at: (usize, usize), mut block: Matrix2<f64>) {
    block /= width(edges, at.0);
    block.row_mut(1).scale_mut(3.0);
    matrix.fixed_view_mut::<2, 2>(2 * at.0, 2 * at.1).copy_from(&block);
}

fn width(edges: &[f64], cell: usize) -> f64 {
    edges[cell + 1] - edges[cell]
}

/// A function that is a line in each cell, and zero outside them.
struct Kernel<'a> {
    edges: &'a [f64],
    lines: &'a [Line],
}

impl<'a> Kernel<'a> {
    fn new(edges: &'a [f64], lines: &'a [Line]) -> Self {
        let cells = lines.iter().rposition(|line| line.mean > 0.0).map_or(0, |last| last + 1);
        Self { edges: &edges[..=cells], lines: &lines[..cells] }
    }

    /// ∫∫ ξᵐ ηⁿ kernel(offset + α + β) over α in [0, first] and β in [0, second], where ξ and η run
    /// from −1 to 1 as α and β do.
    ///
    /// The integral runs along α + β, with a weight that is a cubic on each of three stretches.
    /// Differences of antiderivatives would lose every digit when the widths are decades apart.
    fn moments(&self, offset: f64, first: f64, second: f64) -> Matrix2<f64> {
        let (short, long) = (first.min(second), first.max(second));
        let (per_short, per_long) = (2.0 / short, 2.0 / long);
        let (mut plain, mut by_short, mut by_long, mut by_both) = (0.0, 0.0, 0.0, 0.0);

        let mut from = offset.max(0.0);
        let mut cell = self.edges.partition_point(|&edge| edge <= from) - 1;
        for stretch_end in [offset + short, offset + long, offset + long + short] {
            while from < stretch_end && cell < self.lines.len() {
                let (start, end) = (self.edges[cell], self.edges[cell + 1]);
                let (to, per_cell) = (stretch_end.min(end), 1.0 / (end - start));
                for (part, weight) in GAUSS {
                    let step = part * (to - from);
                    let sum = from - offset + step;
                    let (low, high) = ((sum - long).clamp(0.0, short), sum.min(short));
                    let (length, centre) = (high - low, (low + high) / 2.0);
                    let (xi, eta) = (centre * per_short - 1.0, (sum - centre) * per_long - 1.0);
                    let value = self.lines[cell].at((from - start + step) * per_cell);
                    let mass = weight * (to - from) * length * value;
                    plain += mass;
                    by_short += mass * xi;
                    by_long += mass * eta;
                    by_both += mass * (xi * eta - length * length * per_short * per_long / 12.0);
                }
                cell += usize::from(to == end);
                from = to;
            }
        }
        let block = Matrix2::new(plain, by_long, by_short, by_both);
        if first <= second { block } else { block.transpose() }
    }
}
