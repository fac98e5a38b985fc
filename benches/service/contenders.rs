//! The ways to run the service. Each has exactly the settings that are written here.

use std::fmt;
use std::future::poll_fn;
use std::pin::pin;
use std::time::Duration;

use axum::Router;
use axum::extract::Request;
use axum::middleware::{self, Next};
use axum::response::Response;
use clap::ValueEnum;
use rustix::time::{ClockId, clock_gettime};
use timeshare::{Builder, ConfigError, Scheduler, layer::TimeshareLayer};

use crate::client::CPU_HEADER;
use crate::routes::{routes, routes_in_pool};

/// That of the first example in docs/overload.md.
pub const ADVISED_TIME_LIMIT: Duration = Duration::from_secs(5);
/// The bytes from which a service that has thought about it sends a body to a pool.
const HEAVY_FROM: usize = 64 << 10;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Contender {
    /// Plain axum
    Plain,
    /// Every handler in tokio's `spawn_blocking`
    Pool,
    /// The layer, with no settings
    Layer,
    /// The layer, with `demote_overruns`
    Demote,
    /// The layer, with the settings that docs/overload.md advises
    Advised,
    /// The layer, with `pace_to_quota`
    Paced,
    /// The advised settings, and `pace_to_quota`
    AdvisedPaced,
    /// Every handler in `timeshare::spawn_blocking`, with no layer
    Closures,
    /// Only the large bodies in tokio's `spawn_blocking`
    HeavyPool,
    /// Only the large bodies in `timeshare::spawn_blocking`, with no layer
    HeavyClosures,
    /// The layer, with `pace_to_quota` and `demote_overruns`
    PacedDemote,
}

impl Contender {
    pub fn title(self) -> &'static str {
        match self {
            Self::Plain => "plain axum",
            Self::Pool | Self::HeavyPool => "tokio's spawn_blocking",
            Self::Layer => "the layer",
            Self::Demote => "the layer, demoting",
            Self::Advised => "the layer, with limits",
            Self::Paced => "the layer, paced",
            Self::AdvisedPaced => "the same, paced",
            Self::PacedDemote => "the layer, paced, demoting",
            Self::Closures | Self::HeavyClosures => "timeshare::spawn_blocking",
        }
    }

    pub fn app(self) -> Result<Router, ConfigError> {
        let layered = |builder: Builder| Ok(routes().layer(TimeshareLayer::new(builder.build()?)));
        match self {
            Self::Plain => Ok(routes()),
            Self::Pool => Ok(routes_in_pool(tokio::task::spawn_blocking, 0)),
            Self::Layer => layered(Scheduler::builder()),
            Self::Demote => layered(Scheduler::builder().demote_overruns(true)),
            Self::Advised => advised(Scheduler::builder()),
            Self::Paced => layered(Scheduler::builder().pace_to_quota(true)),
            Self::AdvisedPaced => advised(Scheduler::builder().pace_to_quota(true)),
            Self::HeavyPool => Ok(routes_in_pool(tokio::task::spawn_blocking, HEAVY_FROM)),
            Self::HeavyClosures => Ok(routes_in_pool(timeshare::spawn_blocking, HEAVY_FROM)),
            Self::PacedDemote => {
                layered(Scheduler::builder().pace_to_quota(true).demote_overruns(true))
            }
            Self::Closures => Ok(routes_in_pool(timeshare::spawn_blocking, 0)),
        }
    }
}

/// As `--only` takes it.
impl fmt::Display for Contender {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.to_possible_value().expect("none is skipped").get_name())
    }
}

fn advised(builder: Builder) -> Result<Router, ConfigError> {
    let layer = TimeshareLayer::new(builder.admit_by_delay(true).build()?)
        .timeout(ADVISED_TIME_LIMIT)
        .essential(|request| request.uri.path() == "/health");
    Ok(routes().layer(middleware::from_fn(tell_cpu_time)).layer(layer))
}

/// Tells the client what its answer cost, by the system's clock and not by the scheduler's.
async fn tell_cpu_time(request: Request, next: Next) -> Response {
    let (mut handler, mut used) = (pin!(next.run(request)), Duration::ZERO);
    let mut response = poll_fn(|context| {
        let before = thread_cpu_time();
        let polled = handler.as_mut().poll(context);
        used += thread_cpu_time() - before;
        polled
    })
    .await;
    response.headers_mut().insert(CPU_HEADER, (used.as_micros() as u64).into());
    response
}

pub fn thread_cpu_time() -> Duration {
    clock_gettime(ClockId::ThreadCPUTime).try_into().expect("a CPU time is not negative")
}
