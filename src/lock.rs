//! The standard lock and condition variable, with no poisoning, and with a count of how many of them
//! each thread is in.
//!
//! They are not parking_lot's, which yield the core while they wait. Beside a long call, a thread that
//! yields is away for a kernel tick or more, whereas one that sleeps is run as soon as it is woken.
//!
//! A thread that [rests](crate::Builder::pace_to_quota) inside one of the crate's own locks would
//! hold up the very jobs that it rests for. Its signal handler therefore asks [`is_any_held`].

use std::hint;
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicU32, compiler_fence};
use std::sync::{self, PoisonError, TryLockError};
use std::time::Duration;

/// Before each further try for a lock. In all they take about ten microseconds.
const PAUSES: [u32; 10] = [4, 8, 16, 32, 64, 64, 64, 64, 64, 64];

thread_local! {
    /// With no destructor and a constant start, it is safe to reach from a signal handler.
    static HELD: AtomicU32 = const { AtomicU32::new(0) };
}

#[allow(dead_code, reason = "calls rest only on some systems")]
pub(crate) fn is_any_held() -> bool {
    HELD.with(|held| held.load(Relaxed) > 0)
}

/// Counts as a lock for as long as it lives, on the thread that made it.
struct Counted(PhantomData<*const ()>);

impl Counted {
    #[inline(always)]
    fn new() -> Self {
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

/// The marker keeps it from counting as unwind safe, which without poisoning it is not.
#[derive(Debug, Default)]
pub(crate) struct Mutex<T>(sync::Mutex<T>, PhantomData<Box<dyn Send + Sync>>);

pub(crate) struct MutexGuard<'a, T> {
    guard: sync::MutexGuard<'a, T>,
    /// Made before the lock is taken, and dropped after it is released.
    _counted: Counted,
}

impl<T> Mutex<T> {
    pub const fn new(value: T) -> Self {
        Self(sync::Mutex::new(value), PhantomData)
    }

    #[cfg(feature = "tower")]
    pub fn get_mut(&mut self) -> &mut T {
        self.0.get_mut().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn into_inner(self) -> T {
        self.0.into_inner().unwrap_or_else(PoisonError::into_inner)
    }

    #[inline(always)]
    pub fn lock(&self) -> MutexGuard<'_, T> {
        self.try_lock().unwrap_or_else(|| self.lock_contended())
    }

    /// Most holds are far shorter than a sleep. Longer and longer pauses between the tries leave the
    /// lock's cache line to its holder.
    #[cold]
    fn lock_contended(&self) -> MutexGuard<'_, T> {
        let spun = PAUSES.into_iter().find_map(|pauses| {
            (0..pauses).for_each(|_| hint::spin_loop());
            self.try_lock()
        });
        spun.unwrap_or_else(|| {
            let _counted = Counted::new();
            MutexGuard { guard: self.0.lock().unwrap_or_else(PoisonError::into_inner), _counted }
        })
    }

    #[inline(always)]
    pub fn try_lock(&self) -> Option<MutexGuard<'_, T>> {
        let _counted = Counted::new();
        let guard = match self.0.try_lock() {
            Ok(guard) => guard,
            Err(TryLockError::Poisoned(poisoned)) => poisoned.into_inner(),
            Err(TryLockError::WouldBlock) => return None,
        };
        Some(MutexGuard { guard, _counted })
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
pub(crate) struct Condvar(sync::Condvar);

impl Condvar {
    /// Waits once, and may wake for no reason.
    pub fn wait<'a, T>(
        &self,
        MutexGuard { guard, _counted }: MutexGuard<'a, T>,
        timeout: Option<Duration>,
    ) -> MutexGuard<'a, T> {
        let guard = match timeout {
            Some(time) => {
                self.0.wait_timeout(guard, time).unwrap_or_else(PoisonError::into_inner).0
            }
            None => self.0.wait(guard).unwrap_or_else(PoisonError::into_inner),
        };
        MutexGuard { guard, _counted }
    }

    pub fn wait_while<'a, T>(
        &self,
        MutexGuard { guard, _counted }: MutexGuard<'a, T>,
        waits: impl FnMut(&mut T) -> bool,
    ) -> MutexGuard<'a, T> {
        let guard = self.0.wait_while(guard, waits).unwrap_or_else(PoisonError::into_inner);
        MutexGuard { guard, _counted }
    }

    pub fn wait_while_for<'a, T>(
        &self,
        MutexGuard { guard, _counted }: MutexGuard<'a, T>,
        waits: impl FnMut(&mut T) -> bool,
        time: Duration,
    ) -> MutexGuard<'a, T> {
        let waited = self.0.wait_timeout_while(guard, time, waits);
        MutexGuard { guard: waited.unwrap_or_else(PoisonError::into_inner).0, _counted }
    }

    pub fn notify_one(&self) {
        self.0.notify_one();
    }

    pub fn notify_all(&self) {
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
