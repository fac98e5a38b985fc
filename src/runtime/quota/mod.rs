//! The container's CPU quota: reading it, and keeping the process within it.
//!
//! `group` reads the control group's files, and `watch` has it do so from time to time, and warns.
//! `pacer` says whether old work may run. The schedule asks it for work that can wait in the queue,
//! and `rest` asks it for calls that have started.

mod group;
mod pacer;
mod rest;
mod watch;

pub(super) use pacer::Pacer;
pub(super) use rest::{Rests, forbid_rest, permit_rest};
pub(super) use watch::{QuotaGauge, QuotaWatch};
