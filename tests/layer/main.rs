//! The tower layer.
#![cfg(feature = "tower")]

mod baggage;
mod bodies;
mod context;
mod events;
mod failures;
mod grpc;
mod grpc_web;
mod inline;
mod jobs;
#[cfg(target_os = "linux")]
mod long_calls;
mod nested;
mod overload;
mod sockets;
mod stack;
mod support;
mod time_limits;
mod websockets;
mod writes;
