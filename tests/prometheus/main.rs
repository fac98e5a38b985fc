//! Prometheus metrics.
#![cfg(feature = "prometheus")]

mod exporter;
mod process;
mod real_server;
mod rendering;
mod replica;
mod series;
mod server;
mod support;
