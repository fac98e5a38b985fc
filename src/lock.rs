//! parking_lot's lock and condition variable, with a count of how many of them each thread is in.
//!
//! A thread that [rests](crate::Builder::pace_to_quota) inside one of the crate's own locks would
//! hold up the very jobs that it rests for. Its signal handler therefore asks [`is_any_held`].

use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicU32, compiler_fence};
use std::time::Duration;

use parking_lot::WaitTimeoutResult;

thread_local! {
    /// With no destructor and a constant start, it is safe to reach from a signal handler.
    static HELD: AtomicU32 = const { AtomicU32::new(0) };
}

#[allow(dead_code, reason = "calls rest only on some systems")]
pub(crate) fn is_any_held() -> bool {
    HELD.with(|held| held.load(Relaxed) > 0)
}

/// Counts as a lock for as long as it lives, on the thread that made it.
pub(crate) struct Counted(PhantomData<*const ()>);

impl Counted {
    #[inline(always)]
    pub fn new() -> Self {
        Self::add(1);
        Self(PhantomData)
    }

    /// Only this thread writes, so it needs no locked instruction. The fences keep the compiler from
    /// moving the locking across the count, as a handler sees them.
    #[inline(always)]
    fn add(change: i32) {
        compiler_fence(SeqCst);
        _ = HELD
            .try_with(|held| held.store(held.load(Relaxed).wrapping_add_signed(change), Relaxed));
        compiler_fence(SeqCst);
    }
}

impl Drop for Counted {
    #[inline(always)]
    fn drop(&mut self) {
        Self::add(-1);
    }
}

#[derive(Debug, Default)]
pub(crate) struct Mutex<T>(parking_lot::Mutex<T>);

pub(crate) struct MutexGuard<'a, T> {
    guard: parking_lot::MutexGuard<'a, T>,
    /// Made before the lock is taken, and dropped after it is released.
    _counted: Counted,
}

impl<T> Mutex<T> {
    pub const fn new(value: T) -> Self {
        Self(parking_lot::Mutex::new(value))
    }

    #[inline(always)]
    pub fn lock(&self) -> MutexGuard<'_, T> {
        MutexGuard { _counted: Counted::new(), guard: self.0.lock() }
    }

    #[inline(always)]
    pub fn try_lock(&self) -> Option<MutexGuard<'_, T>> {
        Some(MutexGuard { _counted: Counted::new(), guard: self.0.try_lock()? })
    }
}

impl<T> From<T> for Mutex<T> {
    fn from(value: T) -> Self {
        Self::new(value)
    }
}

impl<T> Deref for MutexGuard<'_, T> {
    type Target = T;

    #[inline(always)]
    fn deref(&self) -> &T {
        &self.guard
    }
}

impl<T> DerefMut for MutexGuard<'_, T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut T {
        &mut self.guard
    }
}

#[derive(Debug, Default)]
pub(crate) struct Condvar(parking_lot::Condvar);

impl Condvar {
    pub fn wait<T>(&self, guard: &mut MutexGuard<'_, T>) {
        self.0.wait(&mut guard.guard);
    }

    pub fn wait_for<T>(&self, guard: &mut MutexGuard<'_, T>, time: Duration) -> WaitTimeoutResult {
        self.0.wait_for(&mut guard.guard, time)
    }

    pub fn wait_while<T>(&self, guard: &mut MutexGuard<'_, T>, waits: impl FnMut(&mut T) -> bool) {
        self.0.wait_while(&mut guard.guard, waits);
    }

    pub fn wait_while_for<T>(
        &self,
        guard: &mut MutexGuard<'_, T>,
        waits: impl FnMut(&mut T) -> bool,
        time: Duration,
    ) -> WaitTimeoutResult {
        self.0.wait_while_for(&mut guard.guard, waits, time)
    }

    /// Notifying takes a lock inside parking_lot.
    pub fn notify_one(&self) {
        let _counted = Counted::new();
        self.0.notify_one();
    }

    pub fn notify_all(&self) {
        let _counted = Counted::new();
        self.0.notify_all();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn locks_count_until_the_last_is_released_in_any_order() {
        let (first, second) = (Mutex::new(1), Mutex::new(2));
        let (outer, inner) = (first.lock(), second.try_lock().unwrap());
        assert!(first.try_lock().is_none());
        assert!(!std::thread::spawn(is_any_held).join().unwrap());
        drop(outer);
        assert!(is_any_held());
        drop(inner);
        assert!(!is_any_held());
    }
}
