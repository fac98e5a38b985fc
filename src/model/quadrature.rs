//! Integrals against a size distribution, from its limited moments alone. Their cost does not grow
//! with the number of atoms.

use crate::workload::Sizes;

/// Three-point Gauss–Legendre places and weights on [0, 1], exact to degree five.
pub(super) const GAUSS: [(f64, f64); 3] = [
    (0.112_701_665_379_258_31, 5.0 / 18.0),
    (0.5, 8.0 / 18.0),
    (0.887_298_334_620_741_7, 5.0 / 18.0),
];
/// The share of the mean, and of the second moment, that may lie beyond [`reach`].
const NEGLIGIBLE: (f64, f64) = (1e-12, 1e-7);
/// The rounding error allowed for in a limited moment, as a share of it.
const ROUNDING: f64 = 1e-13;
/// A cell is split while that changes the integral by more than this share of the whole.
const TOLERANCE: f64 = 1e-7;
/// Where the first cell ends, before any is split, as a share of the mean.
const FIRST_CELL: f64 = 1e-3;

/// `mean + tilt · ξ`, where ξ runs from −1 to 1 across a cell.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Line {
    pub mean: f64,
    pub tilt: f64,
}

impl Line {
    /// The value at `part` of the way across the cell.
    pub fn at(self, part: f64) -> f64 {
        self.mean + self.tilt * (2.0 * part - 1.0)
    }

    /// The mean of the product of two lines.
    pub fn dot(self, other: Self) -> f64 {
        self.mean * other.mean + self.tilt * other.tilt / 3.0
    }
}

/// The line with the same area and first moment as G between two sizes.
pub(super) fn tail_line(sizes: &Sizes, from: f64, to: f64) -> Line {
    let (high, low) = (sizes.tail(from), sizes.tail(to));
    let (width, fall) = (to - from, high - low);
    if fall <= 0.0 || to <= from.next_up() {
        return Line { mean: high, tilt: 0.0 };
    }
    let area = if from < sizes.mean() {
        sizes.limited_mean(to) - sizes.limited_mean(from)
    } else {
        sizes.excess_mean(from) - sizes.excess_mean(to)
    };
    let mean = (area / width).clamp(low, high);

    // In a narrow cell or the far tail the difference of second moments is all rounding.
    let square = sizes.limited_second_moment(to);
    if ROUNDING * square > 1e-3 * fall * width * width {
        return Line { mean, tilt: -fall / 2.0 };
    }
    let moment = (square - sizes.limited_second_moment(from) - (from + to) * area) / 2.0;
    // No falling function tilts more than a step in the middle.
    Line { mean, tilt: (6.0 * moment / (width * width)).clamp(-0.75 * fall, 0.0) }
}

/// A size beyond which the distribution has nothing that matters.
pub(super) fn reach(sizes: &Sizes) -> f64 {
    let (mean, square, most) = (sizes.mean(), sizes.second_moment(), sizes.max());
    let matters = |size| {
        sizes.excess_mean(size) > NEGLIGIBLE.0 * mean
            || square.is_finite()
                && square - sizes.limited_second_moment(size) > NEGLIGIBLE.1 * square
    };
    let mut size = mean;
    while size < most && size < 1e100 && matters(size) {
        size *= 2.0;
    }
    size.min(most)
}

/// E[f(X)] = f(0) + ∫f′(x)G(x)dx. `f` may jump or bend just above each of `breaks`.
pub(super) fn expectation(sizes: &Sizes, breaks: &[f64], f: impl Fn(f64) -> f64) -> f64 {
    let at_zero = f(0.0);
    let rise = integrate(sizes, breaks, |from, to| {
        let (first, middle, last) = (f(from), f(from.midpoint(to)), f(to));
        Line { mean: last - first, tilt: 2.0 * (first - 2.0 * middle + last) }
    });
    at_zero + rise
}

/// ∫f(x)G(x)dx. `f` may jump or bend just above each of `breaks`.
pub(super) fn tail_integral(sizes: &Sizes, breaks: &[f64], f: impl Fn(f64) -> f64) -> f64 {
    integrate(sizes, breaks, |from, to| {
        let (first, middle, last) = (f(from), f(from.midpoint(to)), f(to));
        let width = to - from;
        Line {
            mean: width * (first + 4.0 * middle + last) / 6.0,
            tilt: width * (last - first) / 2.0,
        }
    })
}

/// Integrates a function times G. `spread` gives its line across a cell, times the cell's width.
fn integrate(sizes: &Sizes, breaks: &[f64], spread: impl Fn(f64, f64) -> Line) -> f64 {
    let end = reach(sizes);
    if end == 0.0 {
        return 0.0;
    }
    // With edges at powers of two, every class asks for the function at the same sizes.
    let octave = |size: f64| size.log2().ceil() as i32;
    let octaves = octave(FIRST_CELL * sizes.mean())..=octave(end);
    let mut edges: Vec<f64> = octaves.map(|power| 2_f64.powi(power)).collect();
    if end == sizes.max() {
        edges.retain(|&edge| edge < end);
        edges.push(end);
    }
    edges.extend(breaks.iter().filter(|&&size| size < end).flat_map(|&at| [at, at.next_up()]));
    edges.push(0.0);
    edges.sort_unstable_by(f64::total_cmp);
    edges.dedup();

    let cell = |from, to| (from, to, spread(from, to).dot(tail_line(sizes, from, to)));
    let mut pending: Vec<_> = edges.windows(2).map(|pair| cell(pair[0], pair[1])).collect();
    let tolerance = TOLERANCE * pending.iter().map(|cell| cell.2.abs()).sum::<f64>();
    let mut total = 0.0;
    while let Some((from, to, whole)) = pending.pop() {
        let middle = from.midpoint(to);
        if middle <= from || middle >= to {
            total += whole;
            continue;
        }
        let (left, right) = (cell(from, middle), cell(middle, to));
        if (left.2 + right.2 - whole).abs() > tolerance {
            pending.extend([left, right]);
        } else {
            total += left.2 + right.2;
        }
    }
    total
}
