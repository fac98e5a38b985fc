//! The tower layer.
#![cfg(feature = "tower")]

mod baggage;
mod bodies;
mod context;
mod events;
mod failures;
mod grpc;
mod jobs;
mod overload;
mod sockets;
mod support;
mod time_limits;
