//! The threads: those that hold workers, the spares that take over from them, the callers that make
//! foreseen long calls, those that closures run on, and the monitor.

pub(super) mod current;
mod lifecycle;
mod link;
mod locked;
mod meter;
mod monitor;
mod os;
mod permits;
mod pool;
mod rendezvous;
mod shared;
mod signal;
mod sync;
pub(super) mod task;
pub(super) mod worker;
mod worker_thread;

pub(super) use current::with_worker_thread;
pub(super) use lifecycle::Owner;
pub(super) use locked::{Handoff, LockedSchedule};
pub(super) use monitor::{Monitor, Observer};
pub(super) use os::Demoter;
pub(super) use permits::Permits;
pub(super) use pool::{Pool, Use, Work};
pub(super) use rendezvous::Rendezvous;
pub(super) use shared::{Classes, Shared, Tunables};
#[cfg(feature = "tower")]
pub(crate) use worker_thread::label_poll;
pub(super) use worker_thread::running_job_of;
