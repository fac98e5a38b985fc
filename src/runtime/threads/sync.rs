//! The locks and condition variables of the schedule and its links, which loom replaces.

pub(super) use chosen::{Condvar, Mutex, MutexGuard};

#[cfg(not(all(test, timeshare_loom)))]
mod chosen {
    use std::time::Duration;

    pub(crate) use crate::lock::{Mutex, MutexGuard};

    #[derive(Default)]
    pub struct Condvar(crate::lock::Condvar);

    impl Condvar {
        pub fn wait<'a, T>(
            &self,
            mut guard: MutexGuard<'a, T>,
            timeout: Option<Duration>,
        ) -> MutexGuard<'a, T> {
            match timeout {
                Some(timeout) => _ = self.0.wait_for(&mut guard, timeout),
                None => self.0.wait(&mut guard),
            }
            guard
        }

        pub fn notify_one(&self) {
            self.0.notify_one();
        }

        pub fn notify_all(&self) {
            self.0.notify_all();
        }
    }
}

#[cfg(all(test, timeshare_loom))]
mod chosen {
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
