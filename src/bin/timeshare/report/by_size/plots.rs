//! Which plots are made of the curves.

use timeshare::harness::{Axis, Plot, Report, Summary};

use super::{BySize, Curves, Kind, MOST_CLASSES, thresholds};
use crate::report::name_of;
use crate::text;

impl BySize<'_> {
    pub fn add_to(&self, report: &mut Report) {
        let classes = self.scenarios[0].classes();
        if classes.len() > self.classes.len() {
            let all = classes.len();
            report.paragraph(&format!("The {MOST_CLASSES} most common of {all} classes follow."));
        }
        for (place, curves) in &self.classes {
            report.heading(&match classes {
                [_] => "Latency by size".to_owned(),
                _ => text::class_heading(&classes[*place]),
            });
            if curves.sizes.is_empty() {
                report.paragraph("Every size is zero, which a logarithmic axis cannot show.");
                continue;
            }
            let slowdown = Axis::log("sojourn / size");
            let slowdown = self.plot_means(*place, curves, "Slowdown", slowdown, |size| size);
            let means = [self.plot_sojourn(*place, curves), slowdown];
            report.plots(means.into_iter().chain(self.plot_percentiles(*place, &curves.bins)));
        }
        report.paragraph(match self.classes[0].1.bins.is_empty() {
            true => "A model gives means. For p50 and p99, use `timeshare simulate`.",
            false => {
                "A point is one size bin, at its mean size. Bars are 95% confidence intervals."
            }
        });
    }

    /// One for each class that is shown.
    pub fn sojourn_plots(&self) -> impl Iterator<Item = Plot> {
        self.classes.iter().map(|(place, curves)| self.plot_sojourn(*place, curves))
    }

    fn plot_sojourn(&self, class: usize, curves: &Curves) -> Plot {
        self.plot_means(class, curves, "Mean sojourn", Axis::time("sojourn"), |_| 1.0)
    }

    fn plot_means(
        &self,
        class: usize,
        curves: &Curves,
        title: &str,
        axis: Axis,
        unit: fn(f64) -> f64,
    ) -> Plot {
        curves.means.iter().fold(self.blank(class, title, axis), |plot, (kind, name, means)| {
            let points = means.iter().map(|&(size, sojourn, margin)| {
                (size, sojourn / unit(size), margin.map(|margin| margin / unit(size)))
            });
            match kind {
                Kind::Model => plot.line(name, points.map(|(x, y, _)| (x, y))),
                Kind::Contrast => plot.reference(name, points.map(|(x, y, _)| (x, y))),
                Kind::Measured => plot.points(name, points),
            }
        })
    }

    /// Both in one plot, or with several policies a plot for each.
    fn plot_percentiles(&self, class: usize, measured: &[Vec<Summary>]) -> Vec<Plot> {
        let blank = |title| self.blank(class, title, Axis::time("sojourn"));
        let p50 = |bin: &Summary| (bin.size, bin.p50);
        let p99 = |bin: &Summary| (bin.size, bin.p99);
        let each_policy = |title, point: fn(&Summary) -> (f64, f64)| {
            self.scenarios.iter().zip(measured).fold(blank(title), |plot, (scenario, bins)| {
                plot.joined_points(&name_of(scenario.policy()), bins.iter().map(point))
            })
        };
        match measured {
            [] => Vec::new(),
            [bins] => vec![
                blank("p50 and p99 of sojourn")
                    .joined_points("p50", bins.iter().map(p50))
                    .joined_points("p99", bins.iter().map(p99)),
            ],
            _ => vec![each_policy("p50 of sojourn", p50), each_policy("p99 of sojourn", p99)],
        }
    }

    fn blank(&self, class: usize, title: &str, axis: Axis) -> Plot {
        let title = match self.scenarios[0].classes() {
            [_] => format!("{title} by size"),
            classes => format!("{title}, class {:?}", classes[class].name()),
        };
        Plot::new(&title, Axis::time("job size"), axis).thresholds(thresholds(self.scenarios))
    }
}
