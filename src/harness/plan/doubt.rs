//! Whether recorded sizes can bear a verdict.

use super::sample::{Measure, Sample};
use super::{Interval, PlanError};
use crate::Policy;
use crate::harness::Simulator;
use crate::workload::{Scenario, SizeMeasure};

/// A log is checked by the p99 of its shortest 90%, over at most this many jobs.
const CHECKED: (f64, f64) = (0.99, 0.9);
const CHECKED_JOBS: usize = 200_000;
/// A replay may be this many times as slow as the log, and this many seconds more.
const TOLERANCE: (f64, f64) = (2.0, 0.001);
/// Random arrivals would be this many times as slow, and this many seconds more, than times that
/// leave no room for a queue.
const HIDDEN: (f64, f64) = (5.0, 0.005);

/// Why a log or a histogram cannot tell what a policy would give. Times are in seconds, and are
/// the p99 of the shortest 90% of jobs at the log's own load.
///
/// ```
/// use timeshare::harness::Doubt;
/// use timeshare::workload::{Scenario, Trace, TraceFormat};
///
/// let format = TraceFormat::default().size_column("latency");
/// let trace = Trace::from_reader("time,latency\n0,20ms\n1,30ms".as_bytes(), "log", &format)?;
/// assert_eq!(Doubt::of(&Scenario::builder().trace(trace).build()?)?, Some(Doubt::Latency));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Doubt {
    /// The sizes are too large for requests, so their unit is likely wrong.
    Unit,
    /// The sizes are latencies, and so may be mostly waiting.
    Latency,
    /// The log's latencies are far lower than a replay of it gives, or so much higher that a gain
    /// would be lost in them.
    #[non_exhaustive]
    Contradicted {
        /// What the replay gives under first come, first served.
        predicted: f64,
        /// What the log has.
        logged: f64,
    },
    /// The log's jobs hardly overlap, though at random arrivals they would. A span, or an inline
    /// job, starts when its request is first polled, so a wait before that is in no log.
    HiddenWaits,
}

/// A log's latency beside that of its replay.
#[derive(Clone, Copy)]
pub(super) struct Replay {
    pub predicted: f64,
    pub logged: f64,
}

impl Doubt {
    /// What speaks against any prediction from the scenario's recorded sizes.
    ///
    /// # Errors
    /// If its jobs cannot be simulated.
    pub fn of(scenario: &Scenario) -> Result<Option<Self>, PlanError> {
        Ok(Self::beside(scenario, Replay::of(scenario)?))
    }

    pub(super) fn beside(scenario: &Scenario, replay: Option<Replay>) -> Option<Self> {
        if scenario.is_unit_in_doubt {
            return Some(Self::Unit);
        } else if scenario.size_measure() == Some(SizeMeasure::Latency) {
            return Some(Self::Latency);
        }
        replay.filter(|r| r.predicted > TOLERANCE.0 * r.logged + TOLERANCE.1).map(Replay::doubt)
    }
}

impl Replay {
    /// `None` unless the log has latencies beside its sizes, and keeps its own arrivals.
    pub fn of(scenario: &Scenario) -> Result<Option<Self>, PlanError> {
        let Some((jobs, demand)) = scenario.logged() else { return Ok(None) };
        let short = scenario.pooled_sizes().quantile(CHECKED.1) as f32;
        // A latency below its job's size is in some other unit, or of something else.
        let usable = jobs.iter().filter(|&&[size, latency]| size <= short && latency >= size / 2.0);
        let mut latencies: Vec<_> = (0..).zip(usable.map(|job| f64::from(job[1]))).collect();
        if 2 * latencies.len() <= jobs.len() {
            return Ok(None);
        }
        let logged = Interval::of_quantile(&mut latencies, CHECKED.0).value;
        Ok(today(scenario, demand)?.map(|predicted| Self { predicted, logged }))
    }

    /// Whether the log is far slower than waits for the CPU explain.
    pub fn has_other_waits(self) -> bool {
        self.logged > TOLERANCE.0 * self.predicted + TOLERANCE.1
    }

    pub fn doubt(self) -> Doubt {
        Doubt::Contradicted { predicted: self.predicted, logged: self.logged }
    }
}

/// Whether the jobs that a service logged itself would wait far longer if they came at random.
pub(super) fn hides_waits(scenario: &Scenario) -> Result<bool, PlanError> {
    let is_own_log = scenario.reading().is_some_and(|reading| !reading.formats.is_empty());
    let shuffled = is_own_log.then(|| scenario.to_builder().poisson(true).build().ok());
    let Some((shuffled, (_, demand))) = shuffled.flatten().zip(scenario.logged()) else {
        return Ok(false);
    };
    let both = today(scenario, demand)?.zip(today(&shuffled, demand)?);
    Ok(both.is_some_and(|(recorded, random)| random > HIDDEN.0 * recorded + HIDDEN.1))
}

/// Under first come, first served, with the gaps rescaled to keep `demand` cores busy.
fn today(scenario: &Scenario, demand: f64) -> Result<Option<f64>, PlanError> {
    let short = scenario.pooled_sizes().quantile(CHECKED.1);
    let measure = Measure { short, long: f64::INFINITY, quantile: CHECKED.0 };
    let sample = Sample::new(scenario, CHECKED_JOBS, measure).filter(|_| demand.is_finite());
    let simulator = Simulator::new(&scenario.with_policy(Policy::fcfs())).without_pacing();
    sample.map(|sample| Ok(sample.simulate(&simulator, demand)?.short.value)).transpose()
}
