//! Prometheus metrics.
#![cfg(feature = "prometheus")]

mod exporter;
mod real_server;
mod replica;
mod series;
mod server;
mod support;
