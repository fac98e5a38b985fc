//! The signal's handler and its timers. All the `unsafe` code of resting is here.
//!
//! What makes it sound:
//! - The handler may interrupt any code on any thread. It calls only [`on_tick`], which is
//!   async-signal-safe, and it leaves `errno` as it found it.
//! - It replaces nobody's handler, and is never removed, so a late signal always finds one.
//! - A [`Timer`] signals only the thread that made it, cannot leave that thread, and is deleted once.
//!   Neither `fork` nor `exec` passes it on.
//! - Each C struct here holds only integers and optional pointers, so zero is a value of it.
#![expect(unsafe_code, reason = "no safe wrapper has CPU timers, or the interrupted address")]

use std::ffi::{c_int, c_void};
use std::{mem, ptr};

use super::on_tick;

/// Debuggers pass it on, and with no handler it is ignored.
const SIGNAL: c_int = libc::SIGURG;
/// The kernel looks at CPU timers only at its own ticks, of 1 to 10 ms, so this fires at every tick.
const INTERVAL: libc::timespec = libc::timespec { tv_sec: 0, tv_nsec: 1_000_000 };

pub(super) fn install() -> Result<(), &'static str> {
    const REFUSED: &str = "the system refuses a handler for SIGURG";
    let ours = handler as extern "C" fn(_, _, _) as libc::sighandler_t;
    // SAFETY: see the top of the file. The calls use only the struct, which outlives them.
    unsafe {
        let mut action: libc::sigaction = mem::zeroed();
        if libc::sigaction(SIGNAL, ptr::null(), &raw mut action) != 0 {
            return Err(REFUSED);
        }
        match action.sa_sigaction {
            libc::SIG_DFL | libc::SIG_IGN => {}
            present if present == ours => return Ok(()),
            _ => return Err("something else in the process handles SIGURG"),
        }
        action.sa_sigaction = ours;
        action.sa_flags = libc::SA_SIGINFO | libc::SA_RESTART | libc::SA_ONSTACK;
        // The signal stack is small, so no other handler is let on top of a rest.
        libc::sigfillset(&raw mut action.sa_mask);
        (libc::sigaction(SIGNAL, &raw const action, ptr::null_mut()) == 0)
            .then_some(())
            .ok_or(REFUSED)
    }
}

extern "C" fn handler(_: c_int, info: *mut libc::siginfo_t, context: *mut c_void) {
    // SAFETY: with `SA_SIGINFO` the kernel passes both, and they last until the handler returns. A
    // later handler that chains to this one may pass null. `errno` is this thread's own.
    unsafe {
        let (info, context) = (info.as_ref(), context.cast::<libc::ucontext_t>());
        if context.is_null() || info.is_none_or(|info| info.si_code != libc::SI_TIMER) {
            return;
        }
        #[cfg(target_arch = "x86_64")]
        let address = (*context).uc_mcontext.gregs[libc::REG_RIP as usize];
        #[cfg(target_arch = "aarch64")]
        let address = (*context).uc_mcontext.pc;
        let errno = *libc::__errno_location();
        on_tick(address as usize);
        *libc::__errno_location() = errno;
    }
}

/// Signals its thread as that uses CPU time. `timer_t` is a raw pointer, so a `Timer` is not `Send`.
pub(super) struct Timer(libc::timer_t);

impl Timer {
    /// `None` if the system refuses, or this thread blocks the signal. It would then stay pending,
    /// and could interrupt a `ppoll` that unblocks it.
    pub fn start() -> Option<Self> {
        // SAFETY: see the top of the file. The calls use only locals, which outlive them.
        unsafe {
            let mut blocked: libc::sigset_t = mem::zeroed();
            libc::pthread_sigmask(libc::SIG_BLOCK, ptr::null(), &raw mut blocked);
            let (mut event, mut id): (libc::sigevent, _) = (mem::zeroed(), ptr::null_mut());
            (event.sigev_notify, event.sigev_signo) = (libc::SIGEV_THREAD_ID, SIGNAL);
            event.sigev_notify_thread_id = rustix::thread::gettid().as_raw_pid();
            if libc::sigismember(&raw const blocked, SIGNAL) != 0
                || libc::timer_create(libc::CLOCK_THREAD_CPUTIME_ID, &raw mut event, &raw mut id)
                    != 0
            {
                return None;
            }
            let (timer, times) =
                (Self(id), libc::itimerspec { it_interval: INTERVAL, it_value: INTERVAL });
            (libc::timer_settime(id, 0, &raw const times, ptr::null_mut()) == 0).then_some(timer)
        }
    }
}

impl Drop for Timer {
    fn drop(&mut self) {
        // SAFETY: the timer was made by `start`, and nothing else deletes it.
        unsafe { libc::timer_delete(self.0) };
    }
}
