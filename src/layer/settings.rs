//! The layer, which says what kind of job a request becomes.

use std::fmt;
use std::panic::Location;
use std::sync::Arc;

use http::request::Parts;
use tower_layer::Layer;

use super::{Timeshare, baggage};
use crate::{JobBuilder, Scheduler};

type Rule = Arc<dyn for<'a> Fn(&Parts, JobBuilder<'a>) -> JobBuilder<'a> + Send + Sync>;

/// Runs each request as a job. See the [module](super) for an example.
#[derive(Clone)]
#[must_use = "a layer does nothing until it wraps a service"]
pub struct TimeshareLayer {
    pub(super) scheduler: Scheduler,
    rules: Arc<[Rule]>,
    reads_age: bool,
    site: &'static Location<'static>,
}

impl TimeshareLayer {
    /// Every request becomes a new job of the class `default`. A [`Stall`](crate::Stall) names this
    /// call as the job's spawn site.
    #[track_caller]
    pub fn new(scheduler: Scheduler) -> Self {
        Self { scheduler, rules: Arc::new([]), reads_age: false, site: Location::caller() }
    }

    /// Chooses each request's class, which must be [declared](crate::Builder::class). The function
    /// runs before the job, on the server's thread, so keep it quick.
    pub fn class(self, choose: impl Fn(&Parts) -> &str + Send + Sync + 'static) -> Self {
        self.job(move |request, job| job.class(choose(request)))
    }

    /// As [`class`](Self::class), for any of a job's settings. Such functions apply in the order
    /// in which they were given.
    ///
    /// ```
    /// # use timeshare::{Scheduler, layer::TimeshareLayer};
    /// # let scheduler = Scheduler::builder().build()?;
    /// let layer = TimeshareLayer::new(scheduler).job(|request, job| match request.uri.path() {
    ///     "/failover" => job.exempt(),
    ///     "/report" => job.estimate(std::time::Duration::from_millis(200)),
    ///     _ => job,
    /// });
    /// # Ok::<(), timeshare::ConfigError>(())
    /// ```
    pub fn job<F>(mut self, adjust: F) -> Self
    where
        F: for<'a> Fn(&Parts, JobBuilder<'a>) -> JobBuilder<'a> + Send + Sync + 'static,
    {
        self.rules = self.rules.iter().cloned().chain([Arc::new(adjust) as Rule]).collect();
        self
    }

    /// Starts each job at the age that a caller put in the `baggage` header with
    /// [`write_age`](super::write_age). Off by default.
    ///
    /// The header can only make a job older: an age that is malformed or out of range is ignored,
    /// and one set through [`job`](Self::job) takes its place. Under `srpt` and `gittins` an older
    /// job may rank higher, so with those read it only from callers that you trust.
    pub fn read_age(mut self, read: bool) -> Self {
        self.reads_age = read;
        self
    }

    pub(super) fn job_for(&self, request: &Parts) -> JobBuilder<'_> {
        let job = self.scheduler.job().fresh().site(self.site);
        let age = self.reads_age.then(|| baggage::read_age(&request.headers)).flatten();
        let job = age.into_iter().fold(job, JobBuilder::age);
        self.rules.iter().fold(job, |job, rule| rule(request, job))
    }
}

impl<S> Layer<S> for TimeshareLayer {
    type Service = Timeshare<S>;

    fn layer(&self, inner: S) -> Timeshare<S> {
        Timeshare { inner, layer: self.clone() }
    }
}

impl fmt::Debug for TimeshareLayer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TimeshareLayer")
            .field("scheduler", &self.scheduler)
            .field("reads_age", &self.reads_age)
            .finish_non_exhaustive()
    }
}
