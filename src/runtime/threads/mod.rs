//! The threads: those that hold workers, the spares that take over from them, those that closures
//! run on, and the monitor.

pub(super) mod current;
mod lifecycle;
mod link;
mod locked;
mod monitor;
mod os;
mod pool;
mod rendezvous;
mod shared;
mod signal;
mod starter;
mod sync;
pub(super) mod task;
pub(super) mod worker;
mod worker_thread;

pub(super) use current::with_worker_thread;
pub(super) use lifecycle::Owner;
pub(super) use locked::{Handoff, LockedSchedule};
pub(super) use monitor::{Monitor, Observer};
pub(super) use os::Demoter;
pub(super) use pool::Pool;
pub(super) use rendezvous::Rendezvous;
pub(super) use shared::{Classes, Shared, Tunables};
pub(super) use starter::Starter;
pub(super) use worker_thread::running_job_of;
