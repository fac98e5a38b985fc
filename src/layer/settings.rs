//! The layer, which says what kind of job a request becomes.

use std::fmt;
use std::hash::Hash;
use std::panic::Location;
use std::sync::Arc;
use std::time::{Duration, Instant};

use http::request::Parts;
use tokio::task::LocalKey;

use super::failure::Failure;
use super::{JobFuture, baggage};
use crate::runtime::JobSettings;
use crate::{JobBuilder, Scheduler};

type JobRule = Arc<dyn for<'a> Fn(&Parts, JobBuilder<'a>) -> JobBuilder<'a> + Send + Sync>;
type Condition = Arc<dyn Fn(&Parts) -> bool + Send + Sync>;
type Wrapper = Arc<dyn Fn(JobFuture) -> JobFuture + Send + Sync>;

/// Runs each request as a job. See the [module](super) for an example.
#[derive(Clone)]
#[must_use = "a layer does nothing until it wraps a service"]
pub struct TimeshareLayer {
    settings: Arc<Settings>,
}

/// Behind one pointer, because servers clone a service for each request. Aligned so that the count
/// of those clones shares no cache line with what every request reads.
#[derive(Clone)]
#[repr(align(128))]
struct Settings {
    scheduler: Scheduler,
    rules: Vec<JobRule>,
    inline_if: Vec<Condition>,
    wrappers: Vec<Wrapper>,
    reads_age: bool,
    site: &'static Location<'static>,
}

impl TimeshareLayer {
    /// Every request becomes a new job of the class `default`. A [`Stall`](crate::Stall) names this
    /// call as the job's spawn site.
    #[track_caller]
    pub fn new(scheduler: Scheduler) -> Self {
        let settings = Settings {
            scheduler,
            rules: Vec::new(),
            inline_if: Vec::new(),
            wrappers: Vec::new(),
            reads_age: false,
            site: Location::caller(),
        };
        Self { settings: Arc::new(settings) }
    }

    /// Chooses each request's class, which must be [declared](crate::Builder::class). The function
    /// runs before the job, on the server's thread, so keep it quick.
    pub fn class(self, choose: impl Fn(&Parts) -> &str + Send + Sync + 'static) -> Self {
        self.job(move |request, job| job.class(choose(request)))
    }

    /// Chooses each request's [tenant](JobBuilder::tenant), so that one customer's flood does not
    /// hold up the others. The requests for which it gives `None` count as one more tenant.
    ///
    /// Take the key from something that you have authenticated. A client that can make up keys gets
    /// a share for each.
    ///
    /// ```
    /// # use timeshare::{Scheduler, layer::TimeshareLayer};
    /// # let scheduler = Scheduler::builder().build()?;
    /// scheduler.set_tenant_weight("acme", 4.0)?;
    /// let layer = TimeshareLayer::new(scheduler)
    ///     .tenant(|request| request.headers.get("x-customer")?.to_str().ok());
    /// # Ok::<(), timeshare::ConfigError>(())
    /// ```
    pub fn tenant<K: Hash + ?Sized>(
        self,
        choose: impl Fn(&Parts) -> Option<&K> + Send + Sync + 'static,
    ) -> Self {
        self.job(move |request, job| choose(request).into_iter().fold(job, JobBuilder::tenant))
    }

    /// Says which requests are alike in size, as [`JobBuilder::kind`] does.
    ///
    /// By default the layer goes by the method, the address and the order of magnitude of the
    /// length. For an address that it has not seen, it goes by the path's shape, in which numbers
    /// and the like are left out. Use this where something else tells large requests from small.
    ///
    /// ```
    /// # use timeshare::{Scheduler, layer::TimeshareLayer};
    /// let layer = TimeshareLayer::new(Scheduler::builder().build()?)
    ///     .kind(|request| request.headers.get("x-operation").cloned());
    /// # Ok::<(), timeshare::ConfigError>(())
    /// ```
    pub fn kind<K: Hash>(self, choose: impl Fn(&Parts) -> K + Send + Sync + 'static) -> Self {
        self.job(move |request, job| job.kind(choose(request)))
    }

    /// Chooses the requests that are [essential](JobBuilder::essential): never refused or shed for
    /// overload.
    ///
    /// ```
    /// # use axum::{Router, body::Body, routing::get};
    /// # use timeshare::{Scheduler, layer::TimeshareLayer};
    /// # use tower::ServiceExt;
    /// # #[tokio::main] async fn main() -> Result<(), Box<dyn std::error::Error>> {
    /// let full = Scheduler::builder().max_ready(1).build()?;
    /// full.spawn(async { loop { timeshare::checkpoint().await } });
    /// let layer = TimeshareLayer::new(full).essential(|request| request.uri.path() == "/health");
    /// let app = Router::new().route("/health", get(async || "ok")).layer(layer);
    /// assert_eq!(app.oneshot(http::Request::get("/health").body(Body::empty())?).await?.status(), 200);
    /// # Ok(()) }
    /// ```
    pub fn essential(self, is_essential: impl Fn(&Parts) -> bool + Send + Sync + 'static) -> Self {
        self.job(move |request, job| if is_essential(request) { job.essential() } else { job })
    }

    /// Chooses the requests that stay on the server's task, and are only measured. Each is counted
    /// as a job of its class, in the snapshot, the metrics, the hook and the job log. None is queued,
    /// refused, shed or timed out. With several such functions, one that says yes is enough.
    ///
    /// Use it to learn your requests' sizes before you schedule them, to spare cheap routes the
    /// passage to another thread, or as a switch that needs no restart:
    ///
    /// ```
    /// # use axum::{Router, body::Body, routing::get};
    /// # use timeshare::{Scheduler, layer::TimeshareLayer};
    /// # use tower::ServiceExt;
    /// use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
    ///
    /// static IS_OFF: AtomicBool = AtomicBool::new(true);
    ///
    /// # #[tokio::main] async fn main() -> Result<(), Box<dyn std::error::Error>> {
    /// let scheduler = Scheduler::builder().build()?;
    /// let layer = TimeshareLayer::new(scheduler.clone()).inline(|_| IS_OFF.load(Relaxed));
    /// let app = Router::new().route("/", get(async || assert_eq!(timeshare::age(), None))).layer(layer);
    /// assert_eq!(app.oneshot(http::Request::new(Body::empty())).await?.status(), 200);
    /// assert_eq!(scheduler.snapshot().counts().finished, 1);
    /// # Ok(()) }
    /// ```
    pub fn inline(mut self, is_inline: impl Fn(&Parts) -> bool + Send + Sync + 'static) -> Self {
        Arc::make_mut(&mut self.settings).inline_if.push(Arc::new(is_inline));
        self
    }

    /// Cancels a request that has not been served in this time, and answers 504 or
    /// `DEADLINE_EXCEEDED`. There is no limit by default.
    ///
    /// The time covers the response's body too, so keep endless streams out of it: set a limit for
    /// each request with [`job`](Self::job) instead. A gRPC client's `grpc-timeout` always applies,
    /// and can only shorten the limit. The client is answered on time even if the handler has no
    /// checkpoints, and has to run on to its next await.
    ///
    /// ```
    /// # use axum::{Router, body::Body, routing::get};
    /// # use timeshare::{Scheduler, layer::TimeshareLayer};
    /// # use tower::ServiceExt;
    /// # #[tokio::main] async fn main() -> Result<(), Box<dyn std::error::Error>> {
    /// let limit = std::time::Duration::from_millis(5);
    /// let layer = TimeshareLayer::new(Scheduler::builder().build()?).timeout(limit);
    /// let app = Router::new().route("/", get(std::future::pending::<()>)).layer(layer);
    /// assert_eq!(app.oneshot(http::Request::new(Body::empty())).await?.status(), 504);
    /// # Ok(()) }
    /// ```
    pub fn timeout(self, limit: Duration) -> Self {
        self.job(move |_, job| job.timeout(limit))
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
        Arc::make_mut(&mut self.settings).rules.push(Arc::new(adjust));
        self
    }

    /// Starts each job at the age that a caller put in the `baggage` header with
    /// [`write_age`](super::write_age). Off by default.
    ///
    /// The header can only make a job older: an age that is malformed or 10¹² µs or more is
    /// ignored, as is baggage of over 8,192 bytes. An age set through [`job`](Self::job) takes its
    /// place. Under `srpt` and `gittins` an older job may rank higher, so with those read it only
    /// from callers that you trust.
    pub fn read_age(mut self, read: bool) -> Self {
        Arc::make_mut(&mut self.settings).reads_age = read;
        self
    }

    /// Copies a tokio task-local into each request's job, if it is set where the layer is polled.
    ///
    /// A job is not the server's task, so without this a handler does not see the task-locals of
    /// outer middleware.
    ///
    /// ```
    /// # use axum::{Router, body::Body, routing::get};
    /// # use timeshare::{Scheduler, layer::TimeshareLayer};
    /// # use tower::ServiceExt;
    /// tokio::task_local! { static USER: u32; }
    ///
    /// # #[tokio::main] async fn main() -> Result<(), Box<dyn std::error::Error>> {
    /// let layer = TimeshareLayer::new(Scheduler::builder().build()?).carry(&USER);
    /// let app = Router::new().route("/", get(async || assert_eq!(USER.get(), 7))).layer(layer);
    /// let response = USER.scope(7, app.oneshot(http::Request::new(Body::empty()))).await?;
    /// assert_eq!(response.status(), 200);
    /// # Ok(()) }
    /// ```
    pub fn carry<T: Clone + Send + 'static>(self, key: &'static LocalKey<T>) -> Self {
        self.with_wrapper(move |job| match key.try_with(T::clone) {
            Ok(value) => JobFuture::new(key.scope(value, job)),
            Err(_) => job,
        })
    }

    /// Wraps each request's job in a future of your own, to carry a context such as OpenTelemetry's.
    ///
    /// The function runs in the server's task, where it can read the context. The future that it
    /// gives runs as the job, and must await the one that it was given. A later wrapper goes around
    /// the earlier ones.
    ///
    /// ```
    /// # use axum::{Router, body::Body, routing::get};
    /// # use timeshare::{Scheduler, layer::TimeshareLayer};
    /// # use tower::ServiceExt;
    /// use std::thread::{self, ThreadId};
    ///
    /// tokio::task_local! { static SERVER: ThreadId; }
    ///
    /// # #[tokio::main] async fn main() -> Result<(), Box<dyn std::error::Error>> {
    /// let layer = TimeshareLayer::new(Scheduler::builder().build()?)
    ///     .wrap(|job| SERVER.scope(thread::current().id(), job));
    /// let handler = async || assert_ne!(SERVER.get(), thread::current().id());
    /// let app = Router::new().route("/", get(handler)).layer(layer);
    /// assert_eq!(app.oneshot(http::Request::new(Body::empty())).await?.status(), 200);
    /// # Ok(()) }
    /// ```
    pub fn wrap<F>(self, wrap: impl Fn(JobFuture) -> F + Send + Sync + 'static) -> Self
    where
        F: Future<Output = ()> + Send + 'static,
    {
        self.with_wrapper(move |job| JobFuture::new(wrap(job)))
    }

    fn with_wrapper(
        mut self,
        wrap: impl Fn(JobFuture) -> JobFuture + Send + Sync + 'static,
    ) -> Self {
        Arc::make_mut(&mut self.settings).wrappers.push(Arc::new(wrap));
        self
    }

    pub(super) fn scheduler(&self) -> &Scheduler {
        &self.settings.scheduler
    }

    /// Of the scheduler and of the layer. Clones have the same.
    pub(super) fn identity(&self) -> (usize, usize) {
        (self.scheduler().identity(), Arc::as_ptr(&self.settings).addr())
    }

    #[inline]
    pub(super) fn is_inline(&self, request: &Parts) -> bool {
        self.settings.inline_if.iter().any(|is_inline| is_inline(request))
    }

    #[inline]
    pub(super) fn has_wrappers(&self) -> bool {
        !self.settings.wrappers.is_empty()
    }

    pub(super) fn chooses_settings(&self) -> bool {
        self.settings.reads_age || !self.settings.rules.is_empty()
    }

    /// A request's settings, on top of an outer layer's. The time limit is given apart, as the earlier
    /// of `deadline` and this layer's own.
    #[inline]
    pub(super) fn settings_for(
        &self,
        request: &Parts,
        outer: Option<JobSettings>,
        deadline: Option<Instant>,
    ) -> Result<(JobSettings, Option<Instant>), Failure> {
        let Settings { scheduler, rules, reads_age, site, .. } = &*self.settings;
        let job = outer.map_or_else(|| scheduler.job().fresh(), |outer| scheduler.job_with(outer));
        let age = reads_age.then(|| baggage::read_age(&request.headers)).flatten();
        let job = age.into_iter().fold(job.site(site), JobBuilder::age);
        let job = rules.iter().fold(job, |job, rule| rule(request, job));
        let own = job.time_limit().and_then(|limit| Instant::now().checked_add(limit));
        let settings = job.into_settings().map_err(Failure::Rejected)?;
        Ok((settings.without_time_limit(), own.into_iter().chain(deadline).min()))
    }

    pub(super) fn job_with(
        &self,
        settings: &JobSettings,
        deadline: Option<Instant>,
    ) -> JobBuilder<'_> {
        let left = deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()));
        left.into_iter().fold(self.scheduler().job_with(settings.clone()), JobBuilder::timeout)
    }

    /// Gives the work back if nothing wraps it.
    pub(super) fn wrapped<F>(&self, work: F) -> Result<JobFuture, F>
    where
        F: Future<Output = ()> + Send + 'static,
    {
        match &*self.settings.wrappers {
            [] => Err(work),
            wrappers => Ok(wrappers.iter().fold(JobFuture::new(work), |work, wrap| wrap(work))),
        }
    }
}

impl fmt::Debug for TimeshareLayer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TimeshareLayer")
            .field("scheduler", &self.settings.scheduler)
            .field("reads_age", &self.settings.reads_age)
            .finish_non_exhaustive()
    }
}
