//! What a job can do from inside: give way, and read or reset its age.

mod adapter;
mod age;
mod checkpoint;

pub use adapter::{checkpointed, checkpointed_iter};
pub use age::{age, reset_age};
pub(super) use checkpoint::LONE_TURN;
pub use checkpoint::{checkpoint, yield_now};
