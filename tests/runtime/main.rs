//! The real scheduler, judged by order and counts. Nothing here depends on how fast the machine is.

mod abort;
mod admission;
mod blocking;
mod combinators;
#[cfg(target_os = "linux")]
mod demotion;
mod handoff;
mod job_events;
#[cfg(target_os = "linux")]
mod long_calls;
mod measurement;
mod order;
mod overload;
mod panics;
mod settings;
mod shutdown;
mod spawn;
mod stress;
mod sub_jobs;
mod support;
mod with_tokio;
