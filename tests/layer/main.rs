//! The tower layer.
#![cfg(feature = "tower")]

mod baggage;
mod bodies;
mod failures;
mod jobs;
mod sockets;
mod support;
