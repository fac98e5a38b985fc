//! What became of the jobs, in plots.

use std::collections::BTreeMap;

use timeshare::harness::{Axis, Breakdown, Outcomes, Plot, Report, SizeBin};
use timeshare::workload::format_duration;

use super::as_text::finding;
use super::by_load::ByLoad;
use super::result::{Overload, finished};
use crate::report::{self, name_of};

impl Overload<'_> {
    /// The models know no limits or tenants, so the page has none of their curves.
    pub fn as_report(&self, command: &str) -> Report {
        let findings: Vec<_> = self.each().map(|(scenario, got)| finding(scenario, got)).collect();
        let limits = [format!("Limits: {}.", self.limits())];
        let mut report = report::begin(command, &findings.join(" "), &limits, self.scenarios);
        if let Some(by_load) = self.by_load {
            report.heading("By load").plots(self.plots_by_load(by_load)).paragraph(
                "Each point is a simulation of the same jobs and limits, with the gaps between \
                 arrivals rescaled. At load 1 the jobs need all of the workers' time. Time is of \
                 use if the job that had it finished.",
            );
        }
        report.heading("By size").plots(self.plots_by_size());
        report.paragraph("A point is one size bin of all classes, at its upper edge.");
        report
    }

    fn plots_by_load(&self, ByLoad(curves): &ByLoad) -> Vec<Plot> {
        let plot = |title: &str, label, read: &dyn Fn(&Breakdown) -> f64| {
            let blank = Plot::new(title, Axis::linear("load"), Axis::linear(label));
            curves.iter().fold(blank, |plot, (policy, points)| {
                let points = points.iter().map(|(load, got)| (*load, 100.0 * read(got)));
                plot.joined_points(&policy.to_string(), points)
            })
        };
        let usual = SizeBin::of(self.scenarios[0].pooled_sizes().mean());
        let edge = format_duration(usual.up_to());
        let finishing = |got: &Breakdown, are_short: bool| {
            let chosen = got.bins.iter().flatten().filter(|(bin, _)| (*bin <= usual) == are_short);
            part(chosen.map(|(_, outcomes)| outcomes), finished)
        };
        let mut plots =
            vec![plot("CPU time of use", "% of the workers' time", &|got| got.overall.useful_cpu)];
        for (are_short, sizes) in [(true, "up to"), (false, "over")] {
            if !finishing(&curves[0].1[0].1, are_short).is_nan() {
                let title = format!("Jobs of {sizes} {edge} that finished");
                plots.push(plot(&title, "% of those jobs", &|got| finishing(got, are_short)));
            }
        }
        if self.refuses_jobs() {
            let read = |got: &Breakdown| part([&got.overall], turned_away);
            plots.push(plot("Jobs refused or shed", "% of jobs", &read));
        }
        plots
    }

    fn plots_by_size(&self) -> Vec<Plot> {
        let plot = |title, axis, read: &dyn Fn(Vec<&Outcomes>) -> f64| {
            let blank = Plot::new(title, Axis::time("job size"), axis);
            self.each().fold(blank, |plot, (scenario, got)| {
                let mut bins = BTreeMap::<SizeBin, Vec<_>>::new();
                for (bin, outcomes) in got.bins.iter().flatten() {
                    bins.entry(*bin).or_default().push(outcomes);
                }
                let points = bins.into_iter().map(|(bin, classes)| (bin.up_to(), read(classes)));
                plot.joined_points(&name_of(scenario.policy()), points)
            })
        };
        let useful = |all: Vec<&Outcomes>| all.iter().map(|one| 100.0 * one.useful_cpu).sum();
        let of_jobs = || Axis::linear("% of jobs");
        let mut plots = vec![
            plot("Jobs that finished, by size", of_jobs(), &|all| 100.0 * part(all, finished)),
            plot("CPU time of use, by size", Axis::linear("% of the workers' time"), &useful),
        ];
        if self.refuses_jobs() {
            let read = |all: Vec<&Outcomes>| 100.0 * part(all, turned_away);
            plots.push(plot("Jobs refused or shed, by size", of_jobs(), &read));
        }
        plots
    }

    fn refuses_jobs(&self) -> bool {
        self.flags.max_ready.is_some() || self.flags.admit_by_delay
    }
}

fn turned_away(outcomes: &Outcomes) -> u64 {
    outcomes.refused + outcomes.shed
}

/// NaN, which no plot shows, if no job was offered.
fn part<'a>(sets: impl IntoIterator<Item = &'a Outcomes>, count: fn(&Outcomes) -> u64) -> f64 {
    let add = |(some, all), set: &Outcomes| (some + count(set), all + set.offered);
    let (some, all) = sets.into_iter().fold((0, 0), add);
    some as f64 / all as f64
}
