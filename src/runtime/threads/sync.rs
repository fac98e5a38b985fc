//! The locks and condition variables of the schedule and its links, which loom replaces.

#[cfg(not(all(test, timeshare_loom)))]
pub(super) use crate::lock::{Condvar, Mutex, MutexGuard};
#[cfg(all(test, timeshare_loom))]
pub(super) use modelled::{Condvar, Mutex, MutexGuard};

#[cfg(all(test, timeshare_loom))]
mod modelled {
    use std::time::Duration;

    pub use loom::sync::MutexGuard;

    pub struct Mutex<T>(loom::sync::Mutex<T>);

    impl<T> Mutex<T> {
        pub fn new(value: T) -> Self {
            Self(loom::sync::Mutex::new(value))
        }

        pub fn lock(&self) -> MutexGuard<'_, T> {
            self.0.lock().unwrap()
        }

        /// Only the clock is treated differently after a wait, and here it stands still.
        pub fn try_lock(&self) -> Option<MutexGuard<'_, T>> {
            None
        }
    }

    #[derive(Default)]
    pub struct Condvar(loom::sync::Condvar);

    impl Condvar {
        /// Never times out, so that a lost wake-up is a deadlock that loom reports.
        pub fn wait<'a, T>(
            &self,
            guard: MutexGuard<'a, T>,
            _: Option<Duration>,
        ) -> MutexGuard<'a, T> {
            self.0.wait(guard).unwrap()
        }

        pub fn notify_one(&self) {
            self.0.notify_one();
        }

        pub fn notify_all(&self) {
            self.0.notify_all();
        }
    }
}
