//! Pacing on real threads, with a folder that stands for the control group. Nothing throttles these
//! tests but the scheduler. The rules themselves are tested in virtual time, in `src/schedule`.
#![cfg(all(
    target_os = "linux",
    target_env = "gnu",
    any(target_arch = "x86_64", target_arch = "aarch64")
))]

mod allocating;
mod holding;
mod installing;
mod resting;
mod stolen_time;
mod support;
