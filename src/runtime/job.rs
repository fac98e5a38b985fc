//! Spawning one job.

use std::panic::Location;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use tokio::task::coop;

use super::board::{Application, Origin, Refusal, WhenFull};
use super::shared::Shared;
use super::task::{self, Runnable, Task};
use super::{JoinHandle, SpawnError, blocking, current};
use crate::policy::duration::{MAX_SECONDS, excerpt, from_duration, from_seconds};
use crate::policy::{Account, Nanos};

/// One job's settings, from [`Scheduler::job`](crate::Scheduler::job).
///
/// A job that is spawned inside another job of the same scheduler is a *sub-job*. It has its
/// parent's class, and the two have one age and one share between them, so fanning out buys nothing
/// while others wait. Sub-jobs still run side by side on workers that nobody else wants. A job
/// that is given another class, an age or an exemption stands alone. One that is made
/// [`fresh`](Self::fresh) does not take its parent's class either.
///
/// ```
/// # #[tokio::main] async fn main() -> Result<(), Box<dyn std::error::Error>> {
/// let scheduler = timeshare::Scheduler::builder().class("api", 4.0).build()?;
/// assert_eq!(scheduler.job().class("api").spawn(async { 42 }).await?, 42);
/// assert_eq!(scheduler.snapshot().class("api").unwrap().counts().finished, 1);
/// # Ok(()) }
/// ```
#[must_use = "nothing runs until the job is spawned"]
pub struct JobBuilder<'a> {
    shared: &'a Arc<Shared>,
    /// The name is kept only if it is unknown.
    class: Option<Result<u16, String>>,
    estimate: Option<Nanos>,
    age: Option<Nanos>,
    exempt: bool,
    fresh: bool,
    /// In place of the caller's own location.
    site: Option<&'static Location<'static>>,
}

impl<'a> JobBuilder<'a> {
    #[inline]
    pub(super) fn new(shared: &'a Arc<Shared>) -> Self {
        Self {
            shared,
            class: None,
            estimate: None,
            age: None,
            exempt: false,
            fresh: false,
            site: None,
        }
    }

    /// Puts the job in a class that was [declared](crate::Builder::class), and not in `default`.
    /// With any other name the job is rejected.
    pub fn class(mut self, name: impl AsRef<str>) -> Self {
        let name = name.as_ref();
        self.class =
            Some(self.shared.classes.indexes.get(name).copied().ok_or_else(|| excerpt(name)));
        self
    }

    /// The time that the job is expected to run for. Only `srpt` and `psbs` use it, and a sub-job
    /// goes by its parent's.
    pub fn estimate(mut self, size: Duration) -> Self {
        self.estimate = Some(within_limit(size));
        self
    }

    /// Starts the job at this age, as for work that has already had that much CPU elsewhere.
    pub fn age(mut self, age: Duration) -> Self {
        self.age = Some(within_limit(age));
        self
    }

    /// Exempts a critical job from ageing: the policy treats it as new however long it runs. It
    /// still shares with the young jobs, and so delays them.
    pub fn exempt(mut self) -> Self {
        self.exempt = true;
        self
    }

    /// Gives the job an age and a share of its own, even if it is spawned inside another job. Use
    /// it for independent work, such as each connection that an accepting job takes.
    pub fn fresh(mut self) -> Self {
        self.fresh = true;
        self
    }

    /// Where stalls say that the job was spawned.
    #[cfg(feature = "tower")]
    pub(crate) fn site(mut self, site: &'static Location<'static>) -> Self {
        self.site = Some(site);
        self
    }

    /// Spawns the job, whatever the [limit](crate::Builder::max_ready) on ready jobs.
    ///
    /// If the class is unknown or the scheduler is shut down, the handle resolves to that error.
    #[track_caller]
    pub fn spawn<F>(self, future: F) -> JoinHandle<F::Output>
    where
        F: Future<Output: Send + 'static> + Send + 'static,
    {
        self.spawn_now(WhenFull::Admit, future).unwrap_or_else(JoinHandle::rejected)
    }

    /// Spawns a closure as a job: short for `spawn(blocking(closure))`. See [`blocking`].
    #[track_caller]
    pub fn spawn_blocking<F, T>(self, closure: F) -> JoinHandle<T>
    where
        F: FnOnce() -> T + Send + 'static,
        T: Send + 'static,
    {
        self.spawn(blocking(closure))
    }

    /// Spawns the job if the [limit](crate::Builder::max_ready) on ready jobs allows it.
    ///
    /// # Errors
    /// If it does not, if the class is unknown, or if the scheduler is shut down.
    #[track_caller]
    pub fn try_spawn<F>(self, future: F) -> Result<JoinHandle<F::Output>, SpawnError>
    where
        F: Future<Output: Send + 'static> + Send + 'static,
    {
        self.spawn_now(WhenFull::Reject, future)
    }

    /// Waits until the [limit](crate::Builder::max_ready) on ready jobs allows the job, and spawns
    /// it. The wait is not part of its sojourn. Dropping this future first drops the job unspawned.
    /// A job that waits here does not count itself against the limit.
    ///
    /// # Errors
    /// If the class is unknown, or the scheduler is shut down.
    #[track_caller]
    pub fn spawn_when_admitted<F>(
        self,
        future: F,
    ) -> impl Future<Output = Result<JoinHandle<F::Output>, SpawnError>> + Send
    where
        F: Future<Output: Send + 'static> + Send + 'static,
    {
        let site = Location::caller();
        async move {
            // A loop around this must give way even once every job is turned away.
            coop::consume_budget().await;
            let (_, origin) = self.apply(WhenFull::Wait, site)?;
            let (mut job, task) = task::new(Arc::clone(self.shared), origin, future);
            let handle = handle_for(&job, task);
            loop {
                let mut room = pin!(self.shared.hub.room.notified());
                room.as_mut().enable();
                // A parent may be on another worker after each wait.
                let (mut asked, _) = self.apply(WhenFull::Wait, site)?;
                asked.as_sub_job &= asked.account.class == origin.class;
                asked.account.class = origin.class;
                match self.shared.hub.admit(job, asked) {
                    Ok(()) => return Ok(handle),
                    Err((refused, Refusal::Full { .. })) => job = refused,
                    Err((_, refusal)) => return Err(refusal.into()),
                }
                room.await;
            }
        }
    }

    #[track_caller]
    #[inline]
    fn spawn_now<F>(
        self,
        when_full: WhenFull,
        future: F,
    ) -> Result<JoinHandle<F::Output>, SpawnError>
    where
        F: Future<Output: Send + 'static> + Send + 'static,
    {
        let (asked, origin) = self.apply(when_full, Location::caller())?;
        let (job, task) = task::new(Arc::clone(self.shared), origin, future);
        let handle = handle_for(&job, task);
        self.shared.hub.admit(job, asked).map_err(|(_, refusal)| refusal)?;
        Ok(handle)
    }

    #[inline]
    fn apply(
        &self,
        when_full: WhenFull,
        site: &'static Location<'static>,
    ) -> Result<(Application, Origin), SpawnError> {
        let (parent, site) = (current::job_of(self.shared), self.site.unwrap_or(site));
        let inherited = parent.filter(|_| !self.fresh).map(|(_, turn)| turn.class);
        let class = match &self.class {
            None => inherited.unwrap_or(0),
            Some(Ok(class)) => *class,
            Some(Err(name)) => {
                self.shared.hub.count_rejection(0);
                return Err(SpawnError::UnknownClass { class: name.clone(), site });
            }
        };
        let as_sub_job = inherited == Some(class) && !self.exempt && self.age.is_none();
        // A parent that is being cancelled has no family to join, but still passes on its age.
        let parents_age = parent.filter(|_| as_sub_job).map(|(_, turn)| turn.age);
        let mut account = Account::new(class, self.estimate);
        account.exempt = self.exempt;
        account.grow(self.age.or(parents_age).unwrap_or(0));
        let from = parent.map(|(post, _)| post);
        let asked = Application { account, from, as_sub_job, when_full };
        Ok((asked, Origin { class, site }))
    }
}

#[inline]
fn handle_for<T>(job: &Runnable, task: Task<T>) -> JoinHandle<T> {
    JoinHandle::accepted(task, job.waker())
}

fn within_limit(duration: Duration) -> Nanos {
    from_duration(duration).min(from_seconds(MAX_SECONDS))
}

impl From<Refusal> for SpawnError {
    fn from(refusal: Refusal) -> Self {
        match refusal {
            Refusal::Full { limit } => Self::Full { limit },
            Refusal::Closed => Self::ShutDown,
        }
    }
}

impl std::fmt::Debug for JobBuilder<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("JobBuilder").field("scheduler", &self.shared.name).finish_non_exhaustive()
    }
}
