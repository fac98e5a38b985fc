//! Time-slicing for synchronous code.
//!
//! A closure needs a stack of its own to be suspended, so it gets a pooled thread. To the scheduler
//! it is an ordinary future: each poll lends the worker's turn to that thread, and blocks until the
//! turn comes back. Only one of the two threads runs at a time.

mod closure;
mod io;

pub use closure::{Cancelled, blocking, blocking_checkpoint};
pub use io::CheckpointedIo;
