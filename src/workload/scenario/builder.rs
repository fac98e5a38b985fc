//! A scenario's settings, and the checks that they pass.

use std::ops::RangeInclusive;

use super::Scenario;
use super::notes::{DEFAULT_LOAD, Scraped, overload_note, settle_ties, unit_question, zeros_note};
use crate::Policy;
use crate::policy::check_weight;
use crate::policy::duration::MAX_SECONDS;
use crate::workload::class::{ONLY_CLASS, check_new_class};
use crate::workload::error::{in_range, listed, quoted, suggestion};
use crate::workload::sizes::MIN_SECONDS;
use crate::workload::tenants::{TenantSettings, Tenants};
use crate::workload::trace::composed;
use crate::workload::{Batch, Class, SizeMeasure, Sizes, Trace, WorkloadError};

pub(in crate::workload) const LOADS: RangeInclusive<f64> = 1e-9..=1e6;
pub(super) const SHARES: RangeInclusive<f64> = 1e-15..=1e15;
pub(super) const SIZE_ERRORS: RangeInclusive<f64> = 1e-9..=10.0;
pub(in crate::workload) const WORKERS: RangeInclusive<f64> = 1.0..=4096.0;

/// The settings of a [`Scenario`]. A later call overrides an earlier one, or the file.
#[derive(Debug, Clone)]
#[must_use]
pub struct ScenarioBuilder {
    pub(super) policy: Policy,
    pub(super) sizes: Option<Sizes>,
    pub(super) classes: Vec<ClassSettings>,
    pub(super) tenants: Vec<TenantSettings>,
    pub(super) load: Option<f64>,
    pub(super) batch: Option<Batch>,
    /// The load and batch of a file that gives sizes too. A trace replaces all three.
    pub(super) generated: (Option<f64>, Option<Batch>),
    pub(super) workers: Option<usize>,
    pub(super) cores: Option<usize>,
    pub(super) cpu_quota: Option<f64>,
    pub(super) paces: bool,
    pub(super) seed: u64,
    pub(super) size_error: Option<f64>,
    pub(super) trace: Option<Trace>,
    pub(super) mean_size: Option<f64>,
    pub(super) poisson: bool,
    pub(super) spread_ties: Option<bool>,
    pub(super) size_measure: Option<SizeMeasure>,
    /// Set if the sizes came from a scrape.
    pub(super) scraped: Option<Scraped>,
}

#[derive(Debug, Clone, Default)]
pub(super) struct ClassSettings {
    pub name: String,
    pub share: f64,
    pub weight: f64,
    pub sizes: Option<Sizes>,
    pub tenant: Option<String>,
}

impl ClassSettings {
    fn is_named(&self, name: &str) -> bool {
        composed(&self.name) == composed(name)
    }
}

impl Default for ScenarioBuilder {
    fn default() -> Self {
        Self {
            policy: Policy::default(),
            sizes: None,
            classes: Vec::new(),
            tenants: Vec::new(),
            load: None,
            batch: None,
            generated: (None, None),
            workers: None,
            cores: None,
            cpu_quota: None,
            paces: false,
            seed: 1,
            size_error: None,
            trace: None,
            mean_size: None,
            poisson: false,
            spread_ties: None,
            size_measure: None,
            scraped: None,
        }
    }
}

impl ScenarioBuilder {
    /// Sets the policy.
    pub fn policy(self, policy: Policy) -> Self {
        Self { policy, ..self }
    }

    /// Gives all jobs these sizes. Classes keep their names, shares and weights.
    pub fn sizes(mut self, sizes: Sizes) -> Self {
        for class in &mut self.classes {
            class.sizes = None;
        }
        Self { sizes: Some(sizes), trace: None, scraped: None, ..self }
    }

    /// Adds a class, or replaces the one of that name. Its part of the arrivals is `share` over
    /// the sum of all shares. With a trace, only the weight is used.
    pub fn class(mut self, name: impl Into<String>, share: f64, weight: f64, sizes: Sizes) -> Self {
        let class =
            ClassSettings { name: name.into(), share, weight, sizes: Some(sizes), tenant: None };
        match self.classes.iter_mut().find(|earlier| earlier.name == class.name) {
            Some(earlier) => *earlier = ClassSettings { tenant: earlier.tenant.take(), ..class },
            None => self.classes.push(class),
        }
        self
    }

    /// Sets the load on each worker. A trace's gaps are rescaled to give it.
    pub fn load(self, load: f64) -> Self {
        Self { load: Some(load), ..self }
    }

    /// Makes jobs arrive in batches, at the same load.
    pub fn batch(self, batch: Batch) -> Self {
        Self { batch: Some(batch), ..self }
    }

    /// Sets the number of workers.
    pub fn workers(self, workers: usize) -> Self {
        Self { workers: Some(workers), ..self }
    }

    /// Sets how many cores the workers share with the calls that were handed off. The default is
    /// one for each worker or, under a quota, one for each thread.
    pub fn cores(self, cores: usize) -> Self {
        Self { cores: Some(cores), ..self }
    }

    /// Limits the process to this many cores' time in every 100 ms, as a container's CPU limit
    /// does. The load is then a part of that, and the workers default to its whole cores.
    pub fn cpu_quota(self, cores: f64) -> Self {
        Self { cpu_quota: Some(cores), ..self }
    }

    /// Simulates [`Builder::pace_to_quota`](crate::Builder::pace_to_quota), if there is a quota.
    /// The workers then default to the quota rounded up.
    pub fn pace_to_quota(self, paces: bool) -> Self {
        Self { paces, ..self }
    }

    pub(super) fn worker_count(&self) -> usize {
        let whole = |quota: f64| if self.paces { quota.ceil() } else { quota.max(1.0) } as usize;
        self.workers.unwrap_or(self.cpu_quota.map_or(1, whole))
    }

    pub(super) fn capacity(&self) -> f64 {
        let cores = self.worker_count().min(self.cores.unwrap_or(usize::MAX));
        self.cpu_quota.map_or(cores as f64, |quota| quota.min(cores as f64))
    }

    /// Sets the seed of every random draw.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Makes each job's estimate its size times a lognormal factor with median 1 and this `sigma`.
    /// Arrivals and sizes stay as they were.
    pub fn size_error(self, sigma: f64) -> Self {
        Self { size_error: Some(sigma), ..self }
    }

    /// Takes the jobs from a trace. Classes given here or in the file lend it their weights.
    pub fn trace(self, trace: Trace) -> Self {
        Self { trace: Some(trace), scraped: None, ..self }
    }

    /// Rescales the trace's sizes to this mean, in seconds.
    pub fn mean_size(self, seconds: f64) -> Self {
        Self { mean_size: Some(seconds), ..self }
    }

    /// Replaces the trace's arrivals: its jobs come in random order, as a Poisson stream.
    pub fn poisson(self, poisson: bool) -> Self {
        Self { poisson, ..self }
    }

    /// Whether jobs that share a time in a trace's file are spread at random across that tick of
    /// its clock, or arrive together. By default they are spread if the last digit of a time stands
    /// for more than twice the mean size. A job log's are never spread.
    ///
    /// ```
    /// use timeshare::workload::{Scenario, Trace, TraceFormat};
    ///
    /// let log = "time,cpu\n0,0.01\n0,0.01\n1,0.01".as_bytes();
    /// let trace = Trace::from_reader(log, "log.csv", &TraceFormat::default())?;
    /// let builder = Scenario::builder().trace(trace);
    /// assert!(builder.clone().build()?.jobs().all(|job| job.arrival > 0.0));
    /// assert_eq!(builder.spread_ties(false).build()?.jobs().nth(1).unwrap().arrival, 0.0);
    /// # Ok::<(), timeshare::workload::WorkloadError>(())
    /// ```
    pub fn spread_ties(self, spread: bool) -> Self {
        Self { spread_ties: Some(spread), ..self }
    }

    /// Says what recorded sizes measure, in place of what their format or their name suggests.
    pub fn size_measure(self, measure: SizeMeasure) -> Self {
        Self { size_measure: Some(measure), ..self }
    }

    pub(in crate::workload) fn scraped(self, scraped: Scraped) -> Self {
        Self { load: scraped.load, scraped: Some(scraped), ..self }
    }

    /// Checks the settings.
    ///
    /// # Errors
    /// If a setting is out of range, or at odds with another.
    pub fn build(self) -> Result<Scenario, WorkloadError> {
        self.resolve().map_err(WorkloadError::setting)
    }

    fn resolve(mut self) -> Result<Scenario, String> {
        self.check_ranges()?;
        if let Some(mean) = self.mean_size.take() {
            let trace =
                self.trace.ok_or("a mean size rescales a trace; give one, or leave it out")?;
            self.trace = Some(trace.with_mean_size(mean)?);
        }
        if self.trace.as_ref().is_some_and(|t| t.jobs().iter().any(|job| job.size > MAX_SECONDS)) {
            return Err(format!(
                "the trace has a size above {MAX_SECONDS}s; say what its sizes mean with \
                 `size_unit` or `mean_size`"
            ));
        }
        let classes = match &self.trace {
            Some(trace) => self.trace_classes(trace)?,
            None => self.generated_classes()?,
        };
        let parts = classes.iter().map(|class| (class.share, class.sizes.clone()));
        let pooled_sizes = Sizes::mixture(parts.collect());
        let (trace, batch, (load, stretch), mut notes) = match &self.trace {
            Some(trace) => {
                // Spreading gives a span to jobs that all share one tick.
                let stretch = self.trace_load(trace).map_or(1.0, |(_, stretch)| stretch);
                let (zeros, seed) = (zeros_note(trace, &pooled_sizes), self.seed);
                let (trace, ties) = match self.poisson {
                    true => (trace.clone(), None),
                    false => settle_ties(trace, &pooled_sizes, stretch, self.spread_ties, seed)?,
                };
                let (load, stretch) = self.trace_load(&trace)?;
                let overload = (load >= 1.0)
                    .then(|| overload_note(load, self.load.is_some(), self.worker_count()));
                let notes = [ties, zeros, overload].into_iter().flatten();
                (Some(trace), self.batch.clone(), (load, stretch), notes.collect())
            }
            None => {
                let (load, batch) = self.generated.clone();
                let load = self.load.or(load).unwrap_or(DEFAULT_LOAD);
                let notes = self.scraped.iter().flat_map(|scraped| scraped.notes_at(self.load));
                (None, self.batch.clone().or(batch), (load, 1.0), notes.collect::<Vec<_>>())
            }
        };
        let (classes, batch) = (classes.into(), batch.unwrap_or_default());
        let tenants = self.resolve_tenants(&mut notes)?.into();
        let columns = self.trace.iter().flat_map(Trace::reading).flat_map(|read| &read.columns);
        let sources = columns.filter(|column| column.role == "size").flat_map(|c| c.unit_source);
        let mut sources = sources.chain(self.scraped.as_ref().map(|scraped| scraped.unit_source));
        let question = sources.find_map(|source| unit_question(pooled_sizes.mean(), source));
        let question =
            question.filter(|_| !self.trace.as_ref().is_some_and(|t| t.recorded().is_rescaled));
        let is_unit_in_doubt = question.is_some();
        notes.extend(question);
        let settings = self;
        Ok(Scenario {
            settings,
            trace,
            classes,
            tenants,
            pooled_sizes,
            batch,
            load,
            stretch,
            notes,
            is_unit_in_doubt,
        })
    }

    fn resolve_tenants(&self, notes: &mut Vec<String>) -> Result<Tenants, String> {
        let mut of_class: Vec<_> = self.classes.iter().map(|c| c.tenant.as_deref()).collect();
        let Some(trace) = &self.trace else {
            of_class.resize(of_class.len().max(1), None);
            return Tenants::generated(&self.tenants, &of_class);
        };
        let names_tenants = !self.tenants.is_empty() || of_class.iter().any(Option::is_some);
        if names_tenants && trace.recorded().tenant_names.is_empty() {
            return Err("the scenario has tenants but the trace has none; name their column with \
                 `tenant_column`, or remove them"
                .into());
        }
        let (tenants, note) = Tenants::recorded(&self.tenants, trace);
        notes.extend(note);
        Ok(tenants)
    }

    fn check_ranges(&self) -> Result<(), String> {
        let settings = [
            ("load", self.load, LOADS),
            ("workers", self.workers.map(|workers| workers as f64), WORKERS),
            ("cores", self.cores.map(|cores| cores as f64), WORKERS),
            ("CPU quota", self.cpu_quota, 0.01..=*WORKERS.end()),
            ("size error", self.size_error, SIZE_ERRORS),
            ("mean size", self.mean_size, MIN_SECONDS..=MAX_SECONDS),
        ];
        for (what, value, range) in settings {
            value.map(|value| in_range(what, value, range)).transpose()?;
        }
        for (earlier, class) in self.classes.iter().enumerate() {
            check_new_class(&class.name, earlier)?;
            in_range("share", class.share, SHARES)
                .and_then(|_| check_weight(class.weight))
                .map_err(|problem| format!("class {}: {problem}", quoted(&class.name)))?;
        }
        Ok(())
    }

    fn generated_classes(&self) -> Result<Vec<Class>, String> {
        if self.classes.is_empty() {
            let sizes = self.sizes.clone().unwrap_or_default();
            return Ok(vec![Class { name: ONLY_CLASS.to_owned(), share: 1.0, weight: 1.0, sizes }]);
        }
        let total: f64 = self.classes.iter().map(|class| class.share).sum();
        let resolve = |class: &ClassSettings| {
            let ClassSettings { name, share, weight, sizes, .. } = class.clone();
            let sizes = sizes.or_else(|| self.sizes.clone()).ok_or_else(|| {
                format!("class {} has no sizes; add sizes = \"exp:1ms\", or a trace", quoted(&name))
            })?;
            Ok(Class { name, share: share / total, weight, sizes })
        };
        self.classes.iter().map(resolve).collect()
    }

    fn trace_classes(&self, trace: &Trace) -> Result<Vec<Class>, String> {
        let mut classes = trace.classes().to_vec();
        let mut unweighted = Vec::new();
        for class in &mut classes {
            let exact = self.classes.iter().find(|given| given.name == class.name);
            match exact.or_else(|| self.classes.iter().find(|given| given.is_named(&class.name))) {
                Some(given) => class.weight = given.weight,
                None => unweighted.push(class.name.clone()),
            }
        }
        // A weight that finds no class, beside a class that finds no weight, is most likely a slip.
        let names = trace.class_names();
        let stray = self
            .classes
            .iter()
            .find(|c| c.weight != 1.0 && !names.iter().any(|name| c.is_named(name)));
        match stray {
            Some(stray) if names.len() > 1 && !unweighted.is_empty() => Err(format!(
                "class {} has a weight but is not in the trace; {}rename or remove it, or give \
                 weights to {} as well",
                quoted(&stray.name),
                suggestion(&stray.name, &unweighted),
                listed(&unweighted),
            )),
            Some(stray) if names == [ONLY_CLASS] && stray.sizes.is_none() => Err(format!(
                "class {} has a weight but the trace has no classes; name their column with \
                 `class_column`, or remove the weight",
                quoted(&stray.name),
            )),
            _ => Ok(classes),
        }
    }

    /// The load, and the factor on the trace's own arrival times that gives it.
    fn trace_load(&self, trace: &Trace) -> Result<(f64, f64), String> {
        if !self.poisson && self.batch.as_ref().is_some_and(|batch| batch.mates() > 0.0) {
            return Err("a trace has its own batches; leave the batch out, or add `poisson`".into());
        }
        let own = Some(trace.work() / (trace.span() * self.capacity())).filter(|l| l.is_finite());
        match (self.load, own) {
            (Some(load), _) if self.poisson => Ok((load, 1.0)),
            (None, Some(own)) => Ok((own, 1.0)),
            (None, None) if !self.poisson => Ok((f64::INFINITY, 1.0)),
            (Some(load), Some(own)) if trace.span() * (own / load) <= MAX_SECONDS => {
                Ok((load, own / load))
            }
            (Some(load), Some(_)) => Err(format!(
                "at load {load} the trace would last over {MAX_SECONDS}s; shorten its sizes with \
                 `mean_size` or `size_unit`"
            )),
            (_, None) => {
                Err("all of the trace's jobs arrive at once, so it has no load to keep or \
                 rescale; check the time column, or give both `poisson` and `load`"
                    .into())
            }
        }
    }
}
