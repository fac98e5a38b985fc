//! A policy, a workload and the workers that serve it.

mod builder;
mod file;
mod notes;

use std::sync::Arc;

pub use self::builder::ScenarioBuilder;
pub(super) use self::builder::{LOADS, WORKERS};
pub(super) use self::notes::Scraped;
use super::{Batch, Class, Jobs, Reading, SizeMeasure, Sizes, Tenants, Trace};
use crate::Policy;
use crate::policy::duration::{MAX_SECONDS, from_seconds, to_seconds};
use crate::policy::{Nanos, Ranks, Rule};

/// Everything that decides a run: the policy, the jobs and the number of workers.
///
/// A scenario is always valid, and cheap to clone. Its load may be 1 or more: such a queue can be
/// simulated, though it has no steady state.
///
/// ```
/// use timeshare::workload::Scenario;
///
/// let scenario = Scenario::builder()
///     .policy(timeshare::Policy::dps())
///     .class("api", 3.0, 4.0, "exp:1ms".parse()?)
///     .class("batch", 1.0, 1.0, "det:5ms".parse()?)
///     .load(0.8)
///     .build()?;
/// assert_eq!(scenario.classes()[0].share(), 0.75);
/// assert_eq!(scenario.rate(), 400.0);
/// # Ok::<(), timeshare::workload::WorkloadError>(())
/// ```
#[derive(Debug, Clone)]
pub struct Scenario {
    settings: ScenarioBuilder,
    /// The trace of the settings, with its ties spread if they should be.
    trace: Option<Trace>,
    notes: Vec<String>,
    classes: Arc<[Class]>,
    tenants: Arc<Tenants>,
    pooled_sizes: Sizes,
    batch: Batch,
    load: f64,
    /// What a trace's own arrival times are multiplied by.
    stretch: f64,
    /// Its recorded sizes are too large for requests.
    pub(crate) is_unit_in_doubt: bool,
}

impl Scenario {
    /// Starts from the defaults: [`Policy::default`], [`Sizes::default`] in one class named `all`,
    /// load 0.7, single arrivals, one worker and seed 1.
    pub fn builder() -> ScenarioBuilder {
        ScenarioBuilder::default()
    }

    /// A builder that gives this scenario again, unless it is changed.
    pub fn to_builder(&self) -> ScenarioBuilder {
        self.settings.clone()
    }

    /// The same jobs under another policy.
    #[must_use]
    pub fn with_policy(&self, policy: Policy) -> Self {
        Self { settings: self.to_builder().policy(policy), ..self.clone() }
    }

    /// The same jobs with their gaps rescaled. Both loads are finite and above zero.
    pub(crate) fn with_load(&self, load: f64) -> Self {
        let stretch = self.stretch * self.load / load;
        Self { settings: self.to_builder().load(load), load, stretch, ..self.clone() }
    }

    pub(crate) fn with_note(mut self, note: &str) -> Self {
        self.notes.push(note.to_owned());
        self
    }

    /// The policy as it was given.
    pub fn policy(&self) -> &Policy {
        &self.settings.policy
    }

    /// The policy to run: a bare `gittins` is ranked from this scenario's sizes, and any other
    /// policy is as it was given.
    pub fn effective_policy(&self) -> Policy {
        match self.policy().rule() {
            Rule::Gittins(None) => {
                Policy::ranked(gittins_ranks(&self.pooled_sizes)).with_rules_of(self.policy())
            }
            _ => self.policy().clone(),
        }
    }

    /// The part of each worker's time that the jobs need. For a trace it is the work, over the
    /// workers and the time from the first arrival to the last; or 1, if all jobs arrive at once.
    pub fn load(&self) -> f64 {
        self.load
    }

    /// Jobs per second, of all classes.
    pub fn rate(&self) -> f64 {
        self.load * self.capacity() / self.pooled_sizes.mean()
    }

    /// How many jobs can run at once.
    pub fn workers(&self) -> usize {
        self.settings.worker_count()
    }

    /// The cores that the threads share, if they were given.
    pub fn cores(&self) -> Option<usize> {
        self.settings.cores
    }

    /// The CPU quota in cores, if there is one. Simulations and plans heed it.
    pub fn cpu_quota(&self) -> Option<f64> {
        self.settings.cpu_quota
    }

    /// Whether it has a quota, to which the scheduler paces itself.
    pub fn is_paced(&self) -> bool {
        self.settings.paces && self.cpu_quota().is_some()
    }

    /// The cores that a load of 1 keeps busy: the least of the workers, the cores and the quota.
    pub fn capacity(&self) -> f64 {
        self.settings.capacity()
    }

    /// Whether the workers can be held up by a quota, or by too few cores.
    pub(crate) fn is_constrained(&self) -> bool {
        self.cpu_quota().is_some() || self.capacity() < self.workers() as f64
    }

    /// What decides every random draw.
    pub fn seed(&self) -> u64 {
        self.settings.seed
    }

    /// The sigma of the lognormal factor between a job's size and its estimate, if there is one.
    pub fn size_error(&self) -> Option<f64> {
        self.settings.size_error
    }

    /// How many jobs arrive together, where arrivals are Poisson.
    pub fn batch(&self) -> &Batch {
        &self.batch
    }

    /// The classes, of which there is at least one. A trace's have the sizes that it recorded.
    pub fn classes(&self) -> &[Class] {
        &self.classes
    }

    /// How many [tenants](crate::JobBuilder::tenant) its file or its trace names. Only an
    /// [`Experiment`](crate::harness::Experiment) heeds them: models, plans and tuning do not.
    ///
    /// ```
    /// use timeshare::workload::ScenarioBuilder;
    ///
    /// let file = "[[tenant]]\nname = 'paid'\nweight = 4\n[[tenant]]\nname = 'free'";
    /// assert_eq!(ScenarioBuilder::from_toml(file)?.build()?.tenant_count(), 2);
    /// # Ok::<(), timeshare::workload::WorkloadError>(())
    /// ```
    pub fn tenant_count(&self) -> usize {
        self.tenants.count()
    }

    pub(crate) fn tenants(&self) -> &Arc<Tenants> {
        &self.tenants
    }

    /// The sizes of all jobs, whatever their class.
    pub fn pooled_sizes(&self) -> Sizes {
        self.pooled_sizes.clone()
    }

    /// False for a trace that keeps its own arrivals.
    pub fn is_poisson(&self) -> bool {
        self.settings.poisson || self.trace().is_none()
    }

    /// The number of jobs in the trace, if there is one.
    pub fn trace_len(&self) -> Option<usize> {
        self.trace().map(|trace| trace.jobs().len())
    }

    /// How the trace's files were read, if the jobs come from files.
    pub fn reading(&self) -> Option<&Reading> {
        self.settings.trace.as_ref()?.reading()
    }

    /// What its recorded sizes measure, if that was given or their source tells.
    pub fn size_measure(&self) -> Option<SizeMeasure> {
        let scraped = self.settings.scraped.as_ref().map(|scraped| scraped.measure);
        self.settings.size_measure.or(scraped).or_else(|| self.reading()?.size_measure)
    }

    /// The sizes and latencies that its log has, and how many workers its jobs kept busy then.
    pub(crate) fn logged(&self) -> Option<(&[[f32; 2]], f64)> {
        let trace = self.trace().filter(|t| !t.recorded().is_rescaled && !self.is_poisson())?;
        Some((&trace.recorded().latencies, trace.work() / trace.span()))
    }

    /// What to know about the trace or the scrape before trusting a result, in sentences: that its
    /// times are coarse, say, or that its load is more than the workers can take.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// The jobs, in order of arrival. The same scenario always gives the same jobs.
    pub fn jobs(&self) -> Jobs {
        Jobs::new(self)
    }

    pub(super) fn trace(&self) -> Option<&Trace> {
        self.trace.as_ref()
    }

    pub(super) fn stretch(&self) -> f64 {
        self.stretch
    }
}

fn gittins_ranks(sizes: &Sizes) -> Ranks {
    // The bands leave out the smallest jobs, which hardly wait, and the rarest of an endless tail.
    const FIRST_BAND_SHARE: f64 = 1e-3;
    const LAST_BAND_SHARE: f64 = 1e-12;
    /// A size that this share of the jobs has exactly gets a band edge of its own.
    const COMMON_SIZE_SHARE: f64 = 1.0 / 256.0;

    // An edge is never below its size, so that the jobs of that size finish within the band.
    let edge = |seconds: f64| -> Nanos {
        let nanos = from_seconds(seconds.min(MAX_SECONDS)).max(1);
        nanos + Nanos::from(to_seconds(nanos) < seconds.min(MAX_SECONDS))
    };
    let most = Some(sizes.max()).filter(|most| most.is_finite());
    let most = most.unwrap_or_else(|| sizes.quantile(1.0 - LAST_BAND_SHARE));
    let least = sizes.quantile(1.0 - sizes.tail(0.0) * (1.0 - FIRST_BAND_SHARE));
    let common =
        sizes.atoms().into_iter().filter(|&(size, p)| size > 0.0 && p >= COMMON_SIZE_SHARE);
    Ranks::new(
        Ranks::edges(edge(least), edge(most), common.map(|(size, _)| edge(size))),
        |age| sizes.tail(to_seconds(age)),
        |age| sizes.limited_mean(to_seconds(age)) * 1e9,
    )
}
