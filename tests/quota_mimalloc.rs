//! Resting inside an allocator that is linked into the program, and so cannot be kept clear of.
#![cfg(all(
    target_os = "linux",
    target_env = "gnu",
    any(target_arch = "x86_64", target_arch = "aarch64")
))]

#[path = "quota/allocating.rs"]
mod allocating;
#[path = "quota/support.rs"]
#[allow(dead_code, reason = "this test uses a part")]
mod support;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;
