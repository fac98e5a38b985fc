//! What only the operating system can do for a thread: tell its CPU time and state, and lower its priority.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crate::policy::Nanos;
use crate::runtime::quota::Rests;
use crate::runtime::threads::task::shield;

/// How often this thread has gone to sleep of its own accord. Being throttled or preempted is not that.
#[cfg(target_os = "linux")]
#[expect(unsafe_code, reason = "no safe wrapper reads one thread's usage")]
pub(super) fn sleeps() -> Option<u64> {
    // SAFETY: `rusage` holds only integers, so zero is a value of it. The call writes only to it.
    unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        (libc::getrusage(libc::RUSAGE_THREAD, &raw mut usage) == 0).then_some(usage.ru_nvcsw as u64)
    }
}

#[cfg(not(target_os = "linux"))]
pub(super) fn sleeps() -> Option<u64> {
    None
}

/// A thread, as another can name it to the system.
pub(super) struct OsThread {
    #[cfg(target_os = "linux")]
    id: rustix::thread::Pid,
    is_demoted: AtomicBool,
    #[cfg_attr(not(target_os = "linux"), expect(dead_code))]
    rests: Arc<Rests>,
}

thread_local! {
    static CURRENT: Arc<OsThread> = Arc::new(OsThread {
        #[cfg(target_os = "linux")]
        id: rustix::thread::gettid(),
        is_demoted: AtomicBool::new(false),
        rests: Rests::of_this_thread(),
    });
}

impl OsThread {
    pub fn current() -> Arc<Self> {
        CURRENT.with(Arc::clone)
    }

    /// Without privileges a thread cannot get its priority back, so one that is demoted runs only
    /// long calls from then on.
    pub fn is_demoted(&self) -> bool {
        self.is_demoted.load(Relaxed)
    }

    /// The CPU time that the thread has used, and whether it is asleep. By its clock alone, one that
    /// waits for a core would seem so too. One that rests is in the middle of computing.
    #[cfg(target_os = "linux")]
    #[expect(unsafe_code, reason = "no safe wrapper reads another thread's clock")]
    pub fn activity(&self) -> Option<(Nanos, bool)> {
        // How Linux names a thread's CPU clock, as `pthread_getcpuclockid` works it out.
        let (id, clock) = (self.id.as_raw_pid(), (!self.id.as_raw_pid() << 3) | 6);
        // SAFETY: `timespec` holds only integers, so zero is a value of it. The call writes only to
        // it, and a thread that is gone gives an error.
        let time = unsafe {
            let mut time = std::mem::zeroed();
            (libc::clock_gettime(clock, &raw mut time) == 0).then_some(time)
        }?;
        let rested = self.rests.total();
        let stat = std::fs::read(format!("/proc/self/task/{id}/stat")).ok()?;
        // The state follows the thread's name, which is in brackets and may hold anything.
        let state = stat.get(stat.iter().rposition(|&byte| byte == b')')? + 2)?;
        let is_asleep = *state != b'R' && !self.rests.is_resting() && self.rests.total() == rested;
        Some((time.tv_sec as Nanos * 1_000_000_000 + time.tv_nsec as Nanos, is_asleep))
    }

    #[cfg(not(target_os = "linux"))]
    pub fn activity(&self) -> Option<(Nanos, bool)> {
        None
    }

    /// `SCHED_IDLE` lets any other thread take the core at once. Some sandboxes allow only a nice
    /// value, with which short jobs wait up to twice as long.
    #[cfg(target_os = "linux")]
    #[expect(unsafe_code, reason = "no safe wrapper sets the policy of another thread alone")]
    fn lower_priority(&self) -> io::Result<()> {
        const LOWEST_NICE: i32 = 19;
        // The kernel's `sched_param` is one integer. musl's own function for this is only a stub.
        let (id, priority): (libc::c_long, libc::c_int) = (self.id.as_raw_pid() as _, 0);
        let policy = libc::SCHED_IDLE as libc::c_long;
        // SAFETY: the call only reads `priority`, and a thread that is gone gives an error.
        let result =
            unsafe { libc::syscall(libc::SYS_sched_setscheduler, id, policy, &raw const priority) };
        if result != 0 {
            rustix::process::setpriority_process(Some(self.id), LOWEST_NICE)?;
        }
        Ok(())
    }

    #[cfg(not(target_os = "linux"))]
    fn lower_priority(&self) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}

/// Demotes one scheduler's threads, until the system refuses.
pub(in crate::runtime) struct Demoter {
    scheduler: String,
    is_refused: AtomicBool,
}

impl Demoter {
    pub fn new(scheduler: String) -> Self {
        Self { scheduler, is_refused: AtomicBool::new(false) }
    }

    /// The caller sees to it that the thread is alive, and learns of this before it goes on to
    /// another job.
    pub(super) fn demote(&self, thread: &OsThread) -> io::Result<()> {
        if !self.is_refused.load(Relaxed) && !thread.is_demoted() {
            thread.lower_priority()?;
            thread.is_demoted.store(true, Relaxed);
        }
        Ok(())
    }

    pub(super) fn give_up(&self, error: &io::Error) {
        if !self.is_refused.swap(true, Relaxed) {
            shield(|| {
                tracing::warn!(
                    scheduler = self.scheduler,
                    "`demote_overruns` has no effect, because the system will not lower a \
                     thread's priority ({error}); handoff goes on without it"
                );
            });
        }
    }
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use std::sync::Mutex;

    use super::*;

    #[test]
    fn a_refusal_is_warned_of_once_and_ends_the_asking() {
        let log = Arc::new(tempfile::NamedTempFile::new().unwrap());
        let subscriber = tracing_subscriber::fmt().with_writer(Mutex::new(log.reopen().unwrap()));
        // No thread has this id, so the system refuses.
        let id = rustix::thread::Pid::from_raw(i32::MAX).unwrap();
        let (thread, demoter) = (
            OsThread { id, is_demoted: false.into(), rests: Arc::default() },
            Demoter::new("a".into()),
        );
        let error = demoter.demote(&thread).unwrap_err();
        tracing::subscriber::with_default(subscriber.finish(), || {
            demoter.give_up(&error);
            demoter.give_up(&error);
        });
        assert!(demoter.demote(&thread).is_ok() && !thread.is_demoted());
        let text = std::fs::read_to_string(log.path()).unwrap();
        assert_eq!(text.matches("handoff goes on without it").count(), 1);
    }
}
