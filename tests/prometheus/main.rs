//! Prometheus metrics.
#![cfg(feature = "prometheus")]

mod exporter;
// Windows does not tell the process's CPU time.
#[cfg(unix)]
mod process;
mod real_server;
mod rendering;
mod replica;
mod series;
mod server;
mod support;
