//! Axes: where a value goes, and which values are labelled.

use crate::policy::duration::{Exact, from_seconds};
use crate::workload::format_duration;

/// The room left beyond the outermost values, as a part of the range between them.
const PADDING: f64 = 0.05;
const MOST_TICKS: usize = 7;

/// One axis of a [`Plot`](super::Plot). A logarithmic one leaves out values of zero or less.
#[derive(Debug, Clone)]
pub struct Axis {
    pub(super) label: String,
    kind: Kind,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Kind {
    Time,
    Log,
    Linear,
}

impl Axis {
    /// A logarithmic axis of seconds, labelled with units.
    pub fn time(label: &str) -> Self {
        Self::new(label, Kind::Time)
    }

    /// A logarithmic axis of plain numbers.
    pub fn log(label: &str) -> Self {
        Self::new(label, Kind::Log)
    }

    /// A linear axis of plain numbers.
    pub fn linear(label: &str) -> Self {
        Self::new(label, Kind::Linear)
    }

    fn new(label: &str, kind: Kind) -> Self {
        Self { label: super::printable(label), kind }
    }

    pub(super) fn can_show(&self, value: f64) -> bool {
        // The bound keeps every range, and its padding, finite.
        value.abs() < 1e100 && (self.kind == Kind::Linear || value > 1e-100)
    }

    pub(super) fn spell(&self, value: f64) -> String {
        let rounded: f64 = format!("{value:.3e}").parse().unwrap_or(value);
        match self.kind {
            Kind::Time if (1e-9..1e6).contains(&value) => Exact(from_seconds(rounded)).to_string(),
            Kind::Time => format_duration(value),
            _ if value == 0.0 || (1e-4..1e6).contains(&value.abs()) => rounded.to_string(),
            _ => format!("{rounded:e}"),
        }
    }

    /// The ticks and their labels, without any whose label would run into the one before. `room`
    /// is the part of the axis that a label takes.
    pub(super) fn labels(&self, scale: Scale, room: impl Fn(&str) -> f64) -> Vec<(f64, String)> {
        let mut taken = f64::NEG_INFINITY;
        let fits = |(tick, label): &(f64, String)| {
            let (middle, half) = (scale.place(*tick), room(label) / 2.0);
            let fits = middle - half >= taken;
            taken = if fits { middle + half } else { taken };
            fits
        };
        scale.ticks().into_iter().map(|tick| (tick, self.spell(tick))).filter(fits).collect()
    }

    /// A scale that covers `values`, all of which this axis can show.
    pub(super) fn covering(&self, values: impl Iterator<Item = f64>) -> Scale {
        let is_log = self.kind != Kind::Linear;
        let places = values.map(|value| if is_log { value.log10() } else { value });
        let ends = places.map(|place| (place, place)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
        let (low, high) = ends.unwrap_or_default();
        let unit = if is_log { 1.0 } else { high.abs().max(1.0) };
        let room = if high - low > 0.005 * unit { PADDING * (high - low) } else { 0.25 * unit };
        Scale { low: low - room, high: high + room, is_log }
    }
}

/// The ends are logarithms on a logarithmic scale.
#[derive(Debug, Clone, Copy)]
pub(super) struct Scale {
    low: f64,
    high: f64,
    is_log: bool,
}

impl Scale {
    /// From 0 at the low end to 1 at the high end. Values beyond an end are put at that end.
    pub fn place(&self, value: f64) -> f64 {
        let value = if self.is_log { value.max(f64::MIN_POSITIVE).log10() } else { value };
        ((value - self.low) / (self.high - self.low)).clamp(0.0, 1.0)
    }

    pub fn contains(&self, value: f64) -> bool {
        self.place(value) > 0.0 && self.place(value) < 1.0
    }

    /// Round values within the scale, in rising order.
    fn ticks(&self) -> Vec<f64> {
        if !self.is_log {
            return even_ticks(self.low, self.high);
        }
        let decades = self.low.floor() as i32..=self.high.ceil() as i32;
        let multiples = |factors: &[f64]| -> Vec<f64> {
            let values = decades
                .clone()
                .flat_map(|power| factors.iter().map(move |f| f * 10_f64.powi(power)));
            values.filter(|&value| self.contains(value)).collect()
        };
        let mut choices = [&[1.0, 2.0, 5.0][..], &[1.0, 3.0], &[1.0]].map(multiples).into_iter();
        match choices.find(|ticks| ticks.len() <= MOST_TICKS) {
            Some(ticks) if ticks.len() >= 3 => ticks,
            Some(_) => even_ticks(10_f64.powf(self.low), 10_f64.powf(self.high)),
            None => {
                let ticks = multiples(&[1.0]);
                ticks.iter().copied().step_by(ticks.len().div_ceil(MOST_TICKS)).collect()
            }
        }
    }
}

fn even_ticks(low: f64, high: f64) -> Vec<f64> {
    let least_step = (high - low) / (MOST_TICKS - 1) as f64;
    let decade = 10_f64.powf(least_step.log10().floor());
    let mut steps = [1.0, 2.0, 5.0].map(|factor| factor * decade).into_iter();
    let step = steps.find(|&step| step >= least_step).unwrap_or(10.0 * decade);
    ((low / step).ceil() as i64..=(high / step).floor() as i64).map(|n| n as f64 * step).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(axis: &Axis, values: &[f64]) -> String {
        let ticks = axis.covering(values.iter().copied()).ticks();
        ticks.into_iter().map(|tick| axis.spell(tick)).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn ticks_are_round_at_every_range() {
        let (time, linear) = (Axis::time(""), Axis::linear(""));
        assert_eq!(labels(&time, &[1e-4, 0.2]), "100us 300us 1ms 3ms 10ms 30ms 100ms");
        assert_eq!(labels(&time, &[1e-3, 1e-2]), "1ms 2ms 5ms 10ms");
        assert_eq!(labels(&time, &[1.2e-3, 1.6e-3]), "1.2ms 1.3ms 1.4ms 1.5ms 1.6ms");
        assert_eq!(labels(&time, &[1e-9, 1.0]), "1ns 100ns 10us 1ms 100ms");
        assert_eq!(labels(&linear, &[0.0, 0.8]), "0 0.2 0.4 0.6 0.8");
    }

    #[test]
    fn a_label_that_would_run_into_another_is_left_out() {
        let axis = Axis::linear("");
        let labels = axis.labels(axis.covering([0.0, 0.8].into_iter()), |_| 0.3);
        assert_eq!(labels.iter().map(|label| &*label.1).collect::<Vec<_>>(), ["0", "0.4", "0.8"]);
    }

    #[test]
    fn one_value_or_none_still_has_a_scale() {
        assert_eq!(Axis::log("").covering([10.0].into_iter()).place(10.0), 0.5);
        assert_eq!(labels(&Axis::linear(""), &[]), "-0.2 -0.1 0 0.1 0.2");
    }
}
