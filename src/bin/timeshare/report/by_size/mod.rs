//! The curves against job size, for each class apart.

mod plots;

use timeshare::Policy;
use timeshare::harness::{ComparedBin, Comparison, Experiment, Measurement, Summary};
use timeshare::model::{BatchBounds, Model};
use timeshare::workload::{Class, Scenario};

use super::name_of;
use crate::failure::Failure;
use crate::text;

/// A page with plots for more classes would be too long to read.
const MOST_CLASSES: usize = 20;
/// A curve covers the sizes between these quantiles, and any others that were asked for or seen.
const COVERED: [f64; 2] = [0.01, 0.9999];
const POINTS_ON_A_CURVE: i32 = 120;
/// A few seconds' work.
const MOST_JOBS_FOR_CONTRAST: u64 = 10_000_000;

/// A size, a mean sojourn and half its interval.
type Mean = (f64, f64, Option<f64>);

#[derive(Clone, Copy)]
enum Kind {
    Model,
    Contrast,
    Measured,
}

/// What is drawn for one class.
#[derive(Default)]
struct Curves {
    /// Where models are read.
    sizes: Vec<f64>,
    means: Vec<(Kind, String, Vec<Mean>)>,
    /// For each scenario that was measured.
    bins: Vec<Vec<Summary>>,
}

pub struct BySize<'a> {
    /// They differ only in their policies.
    scenarios: &'a [Scenario],
    /// The most common classes, each with its place in the scenario.
    classes: Vec<(usize, Curves)>,
}

impl<'a> BySize<'a> {
    /// Starts with each scenario's model and bounds, where it has any. `sizes_of` a class are
    /// covered as well as its common ones.
    pub fn new<'m>(
        scenarios: &'a [Scenario],
        models: impl Iterator<Item = Option<&'m Model>>,
        sizes_of: impl Fn(usize) -> Vec<f64>,
    ) -> Self {
        let classes = scenarios[0].classes();
        let mut places: Vec<usize> = (0..classes.len()).collect();
        places.sort_by(|&a, &b| classes[b].share().total_cmp(&classes[a].share()));
        places.truncate(MOST_CLASSES);
        places.sort_unstable();
        let curves = |place: usize| {
            let sizes = sizes_along(&classes[place], sizes_of(place), thresholds(scenarios));
            (place, Curves { sizes, ..Curves::default() })
        };
        let mut plots = Self { scenarios, classes: places.into_iter().map(curves).collect() };
        for (scenario, model) in scenarios.iter().zip(models) {
            let what = if scenario.is_poisson() { "model" } else { "model, if Poisson" };
            // Without a model the line is empty, and still takes its policy's colour.
            plots.add_curve(Kind::Model, &plots.name(scenario, what), |class, size| {
                model.map_or(f64::NAN, |model| model.sojourn(class, size))
            });
            if let Ok(bounds) = BatchBounds::new(scenario) {
                let bounds = |size| bounds.sojourn(size).into_inner();
                plots.add_curve(Kind::Contrast, "ps, at least", |_, size| bounds(size).0);
                plots.add_curve(Kind::Contrast, "ps, at most", |_, size| bounds(size).1);
            }
        }
        plots
    }

    /// The models, and one measurement for each scenario.
    pub fn measured(scenarios: &'a [Scenario], how: &str, measurements: &[Measurement]) -> Self {
        let models: Vec<_> = scenarios.iter().map(|scenario| Model::new(scenario).ok()).collect();
        Self::beside_models(scenarios, models.iter().map(Option::as_ref), how, measurements)
    }

    /// The same, with the models already solved.
    pub fn beside_models<'m>(
        scenarios: &'a [Scenario],
        models: impl IntoIterator<Item = Option<&'m Model>>,
        how: &str,
        measurements: &[Measurement],
    ) -> Self {
        let sizes_of = |class| bins(&measurements[0], class).map(|bin| bin.size).collect();
        let mut plots = Self::new(scenarios, models.into_iter(), sizes_of);
        for (scenario, measurement) in scenarios.iter().zip(measurements) {
            plots.add_means(Kind::Measured, &plots.name(scenario, how), measurement);
            for (class, curves) in &mut plots.classes {
                curves.bins.push(bins(measurement, *class).copied().collect());
            }
        }
        plots
    }

    /// A live run, with what the very same jobs would have had under FCFS and PS.
    pub fn compared(expected: &'a [Scenario; 1], comparison: &Comparison) -> Self {
        let live = std::slice::from_ref(&comparison.live.measurement);
        let mut plots = Self::beside_models(expected, [comparison.model.as_ref()], "live", live);
        plots.add_column(Kind::Contrast, "fcfs", comparison, |bin| Some((bin.fcfs, None)));
        plots.add_column(Kind::Contrast, "ps", comparison, |bin| Some((bin.ps, None)));
        plots
    }

    /// Adds the exact replay and the long simulation.
    pub fn with_simulations(mut self, comparison: &Comparison) -> Self {
        self.add_column(Kind::Measured, "exact replay", comparison, |bin| Some((bin.replay, None)));
        if comparison.live.noise.stalls > 0 {
            let without_stalls = |bin: &ComparedBin| Some((bin.without_stalls?, None));
            self.add_column(Kind::Measured, "no hiccups", comparison, without_stalls);
        }
        self.add_column(Kind::Measured, "long simulation", comparison, |bin| {
            bin.simulated.map(|simulated| (simulated.mean(), simulated.margin()))
        });
        self
    }

    /// Adds FCFS and PS, unless they are shown already. Where their model does not describe the
    /// scenario, they are simulated for the jobs of `measured`, if that is given.
    pub fn with_contrast(mut self, measured: Option<&Measurement>) -> Result<Self, Failure> {
        let jobs = measured.map(|measured| text::job_count(measured).min(MOST_JOBS_FOR_CONTRAST));
        for policy in [Policy::fcfs(), Policy::ps()] {
            if self.scenarios.iter().any(|scenario| *scenario.policy() == policy) {
                continue;
            }
            let (name, scenario) = (policy.to_string(), self.scenarios[0].with_policy(policy));
            let wants_model = scenario.is_poisson() || jobs.is_none();
            if wants_model && let Ok(model) = Model::new(&scenario) {
                self.add_curve(Kind::Contrast, &name, |class, size| model.sojourn(class, size));
            } else if let Some(jobs @ 1..) = jobs {
                let simulated = Experiment::new(&scenario).jobs(jobs).simulate()?;
                self.add_means(Kind::Contrast, &name, &simulated);
            }
        }
        Ok(self)
    }

    fn name(&self, scenario: &Scenario, what: &str) -> String {
        match self.scenarios {
            [_] => what.to_owned(),
            _ => format!("{what}: {}", name_of(scenario.policy())),
        }
    }

    fn add(&mut self, kind: Kind, name: &str, means_of: impl Fn(usize, &[f64]) -> Vec<Mean>) {
        for (class, curves) in &mut self.classes {
            curves.means.push((kind, name.to_owned(), means_of(*class, &curves.sizes)));
        }
    }

    fn add_curve(&mut self, kind: Kind, name: &str, sojourn: impl Fn(usize, f64) -> f64) {
        self.add(kind, name, |class, sizes| {
            sizes.iter().map(|&size| (size, sojourn(class, size), None)).collect()
        });
    }

    fn add_means(&mut self, kind: Kind, name: &str, measurement: &Measurement) {
        let mean = |bin: &Summary| (bin.size, bin.sojourn.mean(), bin.sojourn.margin());
        self.add(kind, name, |class, _| bins(measurement, class).map(mean).collect());
    }

    fn add_column(
        &mut self,
        kind: Kind,
        name: &str,
        comparison: &Comparison,
        read: impl Fn(&ComparedBin) -> Option<(f64, Option<f64>)>,
    ) {
        let mean = |bin: &ComparedBin| read(bin).map(|(time, half)| (bin.live.size, time, half));
        self.add(kind, name, |class, _| {
            comparison.bins.iter().filter(|bin| bin.class == class).filter_map(mean).collect()
        });
    }
}

fn bins(measurement: &Measurement, class: usize) -> impl Iterator<Item = &Summary> {
    measurement.classes[class].bins.iter().map(|(_, summary)| summary)
}

fn thresholds(scenarios: &[Scenario]) -> impl Iterator<Item = f64> {
    scenarios.iter().flat_map(|s| s.policy().thresholds()).map(|age| age.as_secs_f64())
}

/// Even steps on a log axis, and both sides of each threshold, where a curve may jump.
fn sizes_along(class: &Class, seen: Vec<f64>, thresholds: impl Iterator<Item = f64>) -> Vec<f64> {
    let common = COVERED.map(|part| class.sizes().quantile(part));
    let ends = seen.into_iter().chain(common).filter(|&size| size > 0.0).map(|size| (size, size));
    let Some((least, most)) = ends.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))) else {
        return Vec::new();
    };
    let least = least.min(most / 2.0);
    let step = (most / least).powf(1.0 / f64::from(POINTS_ON_A_CURVE));
    let jumps = thresholds.filter(|age| (least..most).contains(age));
    let mut sizes: Vec<f64> = jumps.flat_map(|age| [age, age * (1.0 + 1e-6)]).collect();
    sizes.extend((0..=POINTS_ON_A_CURVE).map(|steps| least * step.powi(steps)));
    sizes.sort_unstable_by(f64::total_cmp);
    sizes
}
