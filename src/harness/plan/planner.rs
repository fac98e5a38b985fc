//! The planner's settings, and the simulations that it runs for each policy.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::{panic, thread};

use super::capacity::Search;
use super::outcome::steady_load;
use super::sample::{Figures, LONGEST_MEAN_CALL, Measure, Sample};
use super::{Advice, Forecast, Interval, Outlook, Plan, PlanError};
use crate::Policy;
use crate::harness::tune::{Landmarks, job_cost};
use crate::harness::{Family, HarnessError, Objective, Progress, Simulator, Tuner};
use crate::policy::DEFAULT_QUANTUM;
use crate::policy::duration::to_seconds;
use crate::workload::Scenario;

/// On one worker, the jobs behind each figure. The work is counted so that answers are repeatable.
const TRACE_JOBS: f64 = 1e6;
const GENERATED_JOBS: f64 = 500_000.0;
const FEWEST_JOBS: f64 = 20_000.0;
/// A larger call costs more to simulate, by about the root of its size over this many seconds.
const CHEAP_CALL: f64 = 0.001;
/// Under overload, hundreds of calls run at once. Its figures only grow with the number of jobs.
const COST_OF_OVERLOAD: f64 = 8.0;
/// Every period of a quota is simulated, so the jobs may need only this many seconds under one.
const MOST_WORK_UNDER_QUOTA: f64 = 200_000.0;
/// The plot, and each search's first guess, come from one job in this many.
const ROUGH_PART: usize = 16;
const PLOTTED_LOADS: [f64; 11] = [0.02, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95];
/// Outside these, all policies look alike, or all are swamped.
const TUNED_LOADS: (f64, f64) = (0.5, 0.95);
/// About how many times a policy's sample is simulated, without a target and with one.
const USUAL_RUNS: [usize; 2] = [4, 18];
/// Where jobs with checkpoints need the scheduler's own code, a job of the mean size is cut into at
/// most this many slices, so that large jobs cost no more to simulate.
const MOST_SLICES: f64 = 8.0;

/// Finds what a workload would gain from time slicing, by simulation.
///
/// It sets first come, first served, with no pacing, beside the default policy and one tuned for
/// the short jobs. Each is simulated for jobs without checkpoints, on which the advice rests, and for
/// jobs with them. The same scenario always gives the same answer.
///
/// ```
/// use timeshare::harness::{Advice, Planner};
/// use timeshare::workload::Scenario;
///
/// let sizes = "discrete:0.99@100us,0.01@20ms".parse()?;
/// let scenario = Scenario::builder().sizes(sizes).load(0.5).build()?;
/// let plan = Planner::new().tune(false).target(0.005).plan(&scenario)?;
/// assert_eq!(plan.advice, Advice::Helps);
/// assert!(plan.today.max_load.unwrap().value < 0.1);
/// let default = &plan.policies[0];
/// assert!(default.max_load.unwrap().value > 0.9);
/// assert!(default.without_checkpoints.short_sojourn.value > default.short_sojourn.value);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct Planner {
    policies: Vec<Policy>,
    tune: bool,
    quantile: f64,
    short: f64,
    target: Option<f64>,
    progress: Progress,
}

impl Default for Planner {
    fn default() -> Self {
        let (policies, progress) = (vec![Policy::default()], Progress::default());
        Self { policies, tune: true, quantile: 0.99, short: 0.9, target: None, progress }
    }
}

impl Planner {
    /// Judges the default policy and a tuned one by the p99 of the shortest 90% of jobs.
    pub fn new() -> Self {
        Self::default()
    }

    /// Judges these policies in place of the default.
    pub fn policies(self, policies: impl IntoIterator<Item = Policy>) -> Self {
        Self { policies: policies.into_iter().collect(), ..self }
    }

    /// Sets whether to judge a tuned `mldps` policy as well.
    pub fn tune(self, tune: bool) -> Self {
        Self { tune, ..self }
    }

    /// Judges by this `quantile` of the sojourn of the shortest `share` of jobs.
    pub fn short_quantile(self, quantile: f64, share: f64) -> Self {
        Self { quantile, short: share, ..self }
    }

    /// Also finds the most load and the fewest workers that keep that quantile within `seconds`.
    pub fn target(self, seconds: f64) -> Self {
        Self { target: Some(seconds), ..self }
    }

    /// Reports to `progress`, and gives up if that is stopped.
    pub fn progress(self, progress: &Progress) -> Self {
        Self { progress: progress.clone(), ..self }
    }

    /// Plans for the scenario's jobs and workers. Its own policy is not used.
    ///
    /// # Errors
    /// If a setting is out of range, all jobs arrive at once, there are over 256 workers, the jobs
    /// are too long to simulate under a quota, or the plan is stopped.
    pub fn plan(&self, scenario: &Scenario) -> Result<Plan, PlanError> {
        self.check(scenario)?;
        let trials = &Trials::new(self, scenario)?;
        let mut distinct = vec![Policy::fcfs()];
        for policy in &self.policies {
            distinct.extend((!distinct.contains(policy)).then(|| policy.clone()));
        }
        let (outlooks, tuned) = thread::scope(|scope| {
            let start = |policy| scope.spawn(move || trials.outlook(policy));
            let others: Vec<_> = distinct.iter().map(start).collect();
            let tuned = self.tune.then(|| trials.outlook(&self.tuned_policy(scenario)?));
            let join = |other: thread::ScopedJoinHandle<_>| {
                other.join().unwrap_or_else(|panic| panic::resume_unwind(panic))
            };
            (others.into_iter().map(join).collect::<Result<Vec<Outlook>, _>>(), tuned)
        });
        let outlooks = outlooks?;
        let of = |policy: &Policy| outlooks.iter().find(|o| o.policy == *policy).cloned();
        let mut plan = Plan {
            advice: Advice::Unsure,
            advice_with_checkpoints: Advice::Unsure,
            doubt: None,
            today: outlooks[0].clone(),
            policies: self.policies.iter().filter_map(of).collect(),
            tuned: tuned.transpose()?,
            short_size: trials.measure.short,
            least_sojourn: trials.least.value,
            jobs: trials.full.len(),
        };
        // The tuner saw fewer jobs, perhaps at another load, so its choice may lose here.
        plan.tuned = plan.tuned.take().map(|tuned| {
            let rank = |o: &&Outlook| (-o.max_load.map_or(0.0, |l| l.value), o.short_sojourn.value);
            let plain = outlooks.iter().filter(|o| o.policy.is_default() || o == &&plan.today);
            let all = plain.chain([&tuned]);
            all.reduce(|a, b| if rank(&b) < rank(&a) { b } else { a }).unwrap_or(&tuned).clone()
        });
        plan.judge(scenario)?;
        Ok(plan)
    }

    fn objective(&self) -> Objective {
        Objective::ShortQuantile { quantile: self.quantile, share: self.short }
    }

    fn tuner(&self) -> Tuner {
        let tuner = Tuner::new().family(Family::Mldps).objective(self.objective());
        tuner.progress(&self.progress.unwatched())
    }

    fn check(&self, scenario: &Scenario) -> Result<(), PlanError> {
        self.tuner().check(scenario.workers())?;
        if let Some(target) = self.target.filter(|target| !(*target > 0.0 && target.is_finite())) {
            let (value, allowed) = (format!("{target:?}s"), "a time above zero, such as 10ms");
            return Err(HarnessError::OutOfRange { name: "target", value, allowed }.into());
        }
        if scenario.load().is_finite() { Ok(()) } else { Err(PlanError::NoLoad) }
    }

    fn tuned_policy(&self, scenario: &Scenario) -> Result<Policy, PlanError> {
        let load = scenario.load().clamp(TUNED_LOADS.0, TUNED_LOADS.1);
        let scenario = scenario.with_policy(Policy::default()).with_load(load);
        Ok(self.tuner().best_policy(&scenario)?)
    }
}

/// What the simulations of all policies share.
struct Trials<'a> {
    planner: &'a Planner,
    scenario: &'a Scenario,
    measure: Measure,
    full: Sample,
    rough: Sample,
    least: Interval,
    simulated_jobs: AtomicUsize,
}

impl<'a> Trials<'a> {
    fn new(planner: &'a Planner, scenario: &'a Scenario) -> Result<Self, PlanError> {
        let Landmarks { short, long, .. } =
            Landmarks::new(scenario.pooled_sizes(), planner.objective());
        let short = short.expect("the objective has short jobs");
        let measure = Measure { short, long, quantile: planner.quantile };
        let budget = if scenario.trace_len().is_some() { TRACE_JOBS } else { GENERATED_JOBS };
        let workers = (scenario.workers() as f64 * scenario.load().max(1.0)) as usize;
        let most = (budget / job_cost(workers).sqrt()).max(FEWEST_JOBS);
        let (mean_size, is_overloaded) = (scenario.pooled_sizes().mean(), scenario.load() >= 1.0);
        let cost = (mean_size.clamp(CHEAP_CALL, LONGEST_MEAN_CALL) / CHEAP_CALL).sqrt();
        let most = most / if is_overloaded { cost * COST_OF_OVERLOAD } else { cost };
        let most = most.max(FEWEST_JOBS / 2.0) as usize;
        let rough_jobs = (most / ROUGH_PART).max((FEWEST_JOBS / cost) as usize).min(most);
        let [full, rough] = [most, rough_jobs].map(|most| Sample::new(scenario, most, measure));
        let (Some(full), Some(rough)) = (full, rough) else {
            let (name, value) = ("the share of short jobs", format!("{:?}", planner.short));
            let allowed = "a share that holds some of the simulated jobs, such as 0.9";
            return Err(HarnessError::OutOfRange { name, value, allowed }.into());
        };
        let work = full.len() as f64 * mean_size;
        if scenario.cpu_quota().is_some() && work > MOST_WORK_UNDER_QUOTA {
            return Err(PlanError::Harness(HarnessError::TooLong {
                what: "a plan under a CPU quota",
                needed: work,
                limit: MOST_WORK_UNDER_QUOTA,
                unit: "seconds of simulated work",
                remedy: "check the sizes' unit (`size_unit`), or leave the quota out",
            }));
        }
        let (least, simulated_jobs) = (full.without_waiting(), AtomicUsize::new(0));
        Ok(Self { planner, scenario, measure, full, rough, least, simulated_jobs })
    }

    fn outlook(&self, policy: &Policy) -> Result<Outlook, PlanError> {
        let simulator = Simulator::new(&self.scenario.with_policy(policy.clone()));
        // Today's service has no pacing.
        let simulator = if policy.is_fcfs() { simulator.without_pacing() } else { simulator };
        let highest_load = if policy.is_fcfs() { 1.0 } else { steady_load(self.scenario) };
        let forecast = |simulator| self.forecast(simulator, highest_load.min(Plan::HIGHEST_LOAD));
        let calls = simulator.clone().without_checkpoints();
        let own = forecast(match self.scenario.is_constrained() {
            true => {
                let coarse = self.scenario.pooled_sizes().mean() / MOST_SLICES;
                simulator.with_quantum(coarse.max(to_seconds(DEFAULT_QUANTUM)))?
            }
            false => simulator,
        })?;
        // First come, first served interrupts no job, and so hands off none.
        let without = if policy.is_fcfs() { own.clone() } else { forecast(calls)? };
        Ok(Outlook::new(policy.clone(), own, without))
    }

    fn forecast(&self, simulator: Simulator, highest_load: f64) -> Result<Forecast, PlanError> {
        let simulator = &simulator;
        let (capacity, demand) = (self.scenario.capacity(), self.full.demand);
        let now = self.simulate(&self.full, simulator, demand)?;
        let at_load = |sample, load: f64| {
            Ok::<_, PlanError>(self.simulate(sample, simulator, load * capacity)?.short)
        };
        let on_workers = |sample: &Sample, count: usize| match count as f64 == capacity
            && !self.scenario.is_constrained()
        {
            true if sample.len() == self.full.len() => Ok(now.short),
            _ => Ok(self.simulate(sample, &simulator.clone().with_workers(count), demand)?.short),
        };
        let by_load = PLOTTED_LOADS.map(|load| Ok((load, at_load(&self.rough, load)?.value)));
        let mut forecast = Forecast {
            short_sojourn: now.short,
            long_sojourn: now.long,
            mean_sojourn: now.mean,
            max_load: None,
            min_workers: None,
            by_load: by_load.into_iter().collect::<Result<_, PlanError>>()?,
        };
        if let Some(target) = self.planner.target {
            let by_load = |sample| Search::new(target, self.least, move |x| at_load(sample, x));
            let guess = by_load(&self.rough).rough_max_load()?;
            forecast.max_load = by_load(&self.full).max_load(guess)?.map(|load| Interval {
                value: load.value.min(highest_load),
                low: load.low.min(highest_load),
                high: load.high.map(|high| high.min(highest_load)),
            });

            let by_count = |sample| Search::new(target, self.least, move |x| on_workers(sample, x));
            let fewest = (demand / highest_load).ceil().max(1.0) as usize;
            let guess = by_count(&self.rough).rough_min_workers(fewest)?;
            forecast.min_workers = by_count(&self.full).min_workers(fewest, guess)?;
        }
        Ok(forecast)
    }

    fn simulate(
        &self,
        sample: &Sample,
        simulator: &Simulator,
        demand: f64,
    ) -> Result<Figures, PlanError> {
        let Planner { policies, tune, target, progress, .. } = self.planner;
        if progress.is_stopped() {
            return Err(PlanError::Stopped);
        }
        let figures = sample.simulate(simulator, demand)?;
        let runs =
            (1 + 2 * (policies.len() + usize::from(*tune))) * USUAL_RUNS[target.iter().len()];
        let done = self.simulated_jobs.fetch_add(sample.len(), Relaxed) + sample.len();
        progress.report("simulating", done as f64 / (runs * self.full.len()) as f64);
        Ok(figures)
    }
}
