//! What a plot shows, apart from how it is drawn.

use super::axis::{Axis, Scale};
use super::printable;

/// Curves and measured points on two axes.
///
/// The nth line and the nth set of points have the same colour, and each has a dash or a marker of
/// its own, so that no reader needs the colours. Values that an axis cannot show are left out.
///
/// ```
/// use timeshare::harness::{Axis, Plot};
///
/// let plot = Plot::new("Mean sojourn", Axis::time("size"), Axis::time("sojourn"))
///     .line("model", [(0.001, 0.002), (0.1, 0.2)])
///     .points("live", [(0.01, 0.021, Some(0.002))]);
/// assert!(plot.to_svg().contains(">100ms<"));
/// assert!(plot.to_text().contains("o live"));
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct Plot {
    pub(super) title: String,
    pub(super) x: Axis,
    pub(super) y: Axis,
    series: Vec<Series>,
    thresholds: Vec<f64>,
}

#[derive(Debug, Clone)]
pub(super) struct Series {
    pub name: String,
    pub style: Style,
    /// How many series of this style came before.
    pub number: usize,
    pub points: Vec<Point>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Style {
    Reference,
    Line,
    Joined,
    Points,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Point {
    pub x: f64,
    pub y: f64,
    pub margin: Option<f64>,
}

impl Plot {
    /// A plot with nothing in it.
    pub fn new(title: &str, x: Axis, y: Axis) -> Self {
        Self { title: printable(title), x, y, series: Vec::new(), thresholds: Vec::new() }
    }

    /// Adds a curve.
    pub fn line(self, name: &str, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        self.with(name, Style::Line, without_margins(points))
    }

    /// Adds a grey curve behind the others: a bound, or something for contrast.
    pub fn reference(self, name: &str, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        self.with(name, Style::Reference, without_margins(points))
    }

    /// Adds measured points, each as x, y and half the width of its interval.
    pub fn points(
        self,
        name: &str,
        points: impl IntoIterator<Item = (f64, f64, Option<f64>)>,
    ) -> Self {
        self.with(name, Style::Points, points)
    }

    /// Adds measured points with a thin line through them.
    pub fn joined_points(self, name: &str, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        self.with(name, Style::Joined, without_margins(points))
    }

    /// Marks values of x with upright lines, where they are within the range of the data.
    pub fn thresholds(mut self, thresholds: impl IntoIterator<Item = f64>) -> Self {
        self.thresholds.extend(thresholds);
        self
    }

    fn with(
        mut self,
        name: &str,
        style: Style,
        points: impl IntoIterator<Item = (f64, f64, Option<f64>)>,
    ) -> Self {
        let points = points
            .into_iter()
            .filter(|&(x, y, _)| self.x.can_show(x) && self.y.can_show(y))
            .map(|(x, y, margin)| Point { x, y, margin: margin.filter(|half| half.is_finite()) })
            .collect();
        let number = self.series.iter().filter(|series| series.style == style).count();
        self.series.push(Series { name: printable(name), style, number, points });
        self
    }

    /// The series that have any points: lines before points, and otherwise as they were added.
    pub(super) fn shown(&self) -> Vec<&Series> {
        let mut shown: Vec<_> = self.series.iter().filter(|s| !s.points.is_empty()).collect();
        shown.sort_by_key(|series| series.style);
        shown
    }

    /// Intervals are cut off at the frame, so that one wide interval does not flatten the rest.
    pub(super) fn scales(&self) -> (Scale, Scale) {
        let points = || self.series.iter().flat_map(|series| &series.points);
        (self.x.covering(points().map(|p| p.x)), self.y.covering(points().map(|p| p.y)))
    }

    pub(super) fn thresholds_within(&self, scale: Scale) -> Vec<f64> {
        self.thresholds.iter().copied().filter(|&x| scale.contains(x)).collect()
    }
}

fn without_margins(
    points: impl IntoIterator<Item = (f64, f64)>,
) -> impl Iterator<Item = (f64, f64, Option<f64>)> {
    points.into_iter().map(|(x, y)| (x, y, None))
}
