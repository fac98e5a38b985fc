//! The report of a job that does not give way.

use std::fmt;
use std::panic::Location;
use std::sync::Arc;
use std::time::Duration;

use crate::schedule::LongPoll;

pub(super) type StallHook = Arc<dyn Fn(&Stall) + Send + Sync>;

/// A poll that has run far past its quantum without reaching a checkpoint, and is still running.
///
/// Unless it is [handed off](crate::Builder::max_handoffs), every job that needs its worker waits
/// while it runs. Its `Display` says what to do about it. Each is counted in
/// [`Counts::stalls`](crate::stats::Counts::stalls), and goes to
/// [`Builder::on_stall`](crate::Builder::on_stall) or else to `tracing`: as a warning if it holds
/// its worker, and at level INFO if not.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stall {
    /// The job's class.
    pub class: String,
    /// Where the job was spawned.
    pub site: &'static Location<'static>,
    /// The method and path of the request, such as `POST /render`, if the job is one of the layer's.
    /// The query is left out, and a long path is cut.
    pub request: Option<String>,
    /// How long the poll has run so far.
    pub running_for: Duration,
    handoff: Remedy,
}

/// What handoff does about a stall.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Remedy {
    Off,
    Refused,
    NotUnderFcfs,
    /// It has been made, or would be if a job waited.
    Available,
    AvailableWithDemotion,
}

impl Stall {
    pub(super) fn new(poll: LongPoll, class: String, hands_off: bool, demotes: bool) -> Self {
        let handoff = match poll {
            _ if !hands_off => Remedy::Off,
            LongPoll { is_refused: true, .. } => Remedy::Refused,
            LongPoll { never_hands_off: true, .. } => Remedy::NotUnderFcfs,
            _ if demotes => Remedy::AvailableWithDemotion,
            _ => Remedy::Available,
        };
        let running_for = Duration::from_nanos(poll.ran);
        Self { class, site: poll.site, request: poll.label, running_for, handoff }
    }

    /// A warning, unless handoff has kept the poll from holding anybody up.
    pub(super) fn log(&self, scheduler: &str) {
        match self.handoff {
            Remedy::Available | Remedy::AvailableWithDemotion => {
                tracing::info!(scheduler, "{self}")
            }
            Remedy::Off | Remedy::Refused | Remedy::NotUnderFcfs => {
                tracing::warn!(scheduler, "{self}")
            }
        }
    }
}

impl fmt::Display for Stall {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { class, site, request, running_for, handoff } = self;
        let request = request.as_ref().map(|own| format!(" for {own:?}")).unwrap_or_default();
        let remedy = match handoff {
            Remedy::Off => {
                "it holds its worker, so add a checkpoint to its long loop, or allow handoff with \
                 `Builder::max_handoffs`"
            }
            Remedy::Refused => {
                "it holds its worker because no further thread may be started, so add a checkpoint \
                 to its long loop, or raise `Builder::max_handoffs` or the system's limit on threads"
            }
            Remedy::NotUnderFcfs => {
                "it holds its worker, because `fcfs` hands nothing off, so choose another policy if \
                 other jobs should get past it"
            }
            Remedy::AvailableWithDemotion => {
                "handoff lets other jobs past it, but it cannot be cancelled and has only the CPU \
                 that they leave, so add a checkpoint to its long loop"
            }
            Remedy::Available => {
                "handoff lets other jobs past it, but it still competes with them for a core, so \
                 add a checkpoint to its long loop, or set `Builder::demote_overruns`"
            }
        };
        write!(
            f,
            "a job of class {class:?}, spawned at {site}{request}, has run for {running_for:.0?} \
             without giving way; {remedy}"
        )
    }
}
