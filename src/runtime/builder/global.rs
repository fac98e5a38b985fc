//! The process's one global scheduler.

use std::sync::OnceLock;
use std::thread;

use crate::lock::Mutex;

use super::{Builder, invalid};
use crate::runtime::{ConfigError, Scheduler};
use crate::schedule::Settings;

static GLOBAL: OnceLock<Scheduler> = OnceLock::new();
/// Held while the global scheduler is built, so that only one ever starts.
static BUILDING: Mutex<()> = Mutex::new(());

impl Builder {
    /// Builds the *global* scheduler, which [`spawn`](crate::spawn) and
    /// [`spawn_blocking`](crate::spawn_blocking) use outside a job. Call it early in `main`.
    /// Without it, their first use builds one with the defaults, named `global`.
    ///
    /// The result is a handle like any other, for metrics, the layer or a
    /// [shutdown](Scheduler::shutdown). Dropping it stops nothing.
    ///
    /// Closures that were written for tokio may sleep or wait for each other, so here
    /// [handoff](Self::max_handoffs) stays on even if [`workers`](Self::workers) is set.
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), Box<dyn std::error::Error>> {
    /// let scheduler = timeshare::Scheduler::builder().workers(2).build_global()?;
    /// timeshare::spawn_blocking(|| 6 * 7).await?;
    /// assert_eq!(scheduler.snapshot().counts().finished, 1);
    /// assert!(timeshare::Scheduler::builder().build_global().is_err());
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// As [`build`](Self::build), or if there is a global scheduler already.
    pub fn build_global(mut self) -> Result<Scheduler, ConfigError> {
        let _building = BUILDING.lock();
        if GLOBAL.get().is_some() {
            return Err(invalid(
                "build_global",
                "there is a global scheduler already; call this once, before the first \
                 `timeshare::spawn` or `timeshare::spawn_blocking`",
            ));
        }
        self.max_handoffs.get_or_insert(Settings::DEFAULT_HANDOFFS);
        let scheduler = self.build()?;
        Ok(GLOBAL.get_or_init(|| scheduler).clone())
    }
}

/// The global scheduler, built with the defaults if there is none.
pub(in crate::runtime) fn global() -> &'static Scheduler {
    GLOBAL.get().unwrap_or_else(|| {
        // On a new thread it is outside the caller's tokio runtime, which it may outlive.
        let built = thread::spawn(|| Scheduler::builder().name("global").build_global()).join();
        // An error is harmless if another caller has built one meanwhile.
        GLOBAL.get().unwrap_or_else(|| panic!("cannot start the global scheduler: {built:?}"))
    })
}
