//! The threads: those that hold workers, the spares that take over from them, those that closures
//! run on, and the monitor.

mod baton;
mod holder;
mod hub;
mod lifecycle;
mod link;
mod monitor;
mod os;
mod pool;
mod shared;
mod starter;
mod sync;
pub(super) mod worker;

pub(super) use baton::Baton;
pub(super) use holder::{running_job_of, with_holder};
pub(super) use hub::{Handoff, Hub};
pub(super) use monitor::{Monitor, Observer};
pub(super) use os::Demoter;
pub(super) use pool::Pool;
pub(super) use shared::{Classes, Rules, Shared};
pub(super) use starter::Starter;
