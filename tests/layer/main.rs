//! The tower layer.
#![cfg(feature = "tower")]

mod baggage;
mod bodies;
mod context;
mod failures;
mod grpc;
mod jobs;
mod sockets;
mod support;
