//! Where calls cannot rest. With musl, for one, the allocator has a single lock and cannot be told
//! from the program's own code, so a rest in it would stop every thread.

use std::sync::Arc;

use crate::runtime::quota::Pacer;

#[derive(Default)]
pub(in crate::runtime::quota) struct Line {}

pub(in crate::runtime::quota) fn install() -> Result<(), &'static str> {
    Err("that needs Linux with glibc, on x86-64 or ARM64")
}

pub(super) fn keep_timer(pacer: &Arc<Pacer>) {
    // Only so that these are not dead code here.
    _ = (pacer.rests(), &pacer.line);
}
