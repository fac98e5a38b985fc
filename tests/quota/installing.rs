//! The handler is installed only where it is wanted, needed and free.

use std::{mem, ptr};

use timeshare::Scheduler;

use crate::holding::times_with_checkpoints;
use crate::support::*;

const CANNOT_REST: &str = "cannot make a call rest";

fn handler() -> libc::sighandler_t {
    // SAFETY: zero is a value of the struct, and the call writes only to it.
    unsafe {
        let mut action: libc::sigaction = mem::zeroed();
        assert_eq!(libc::sigaction(libc::SIGURG, ptr::null(), &raw mut action), 0);
        action.sa_sigaction
    }
}

fn take_the_signal() -> libc::sighandler_t {
    extern "C" fn theirs(_: libc::c_int) {}
    // SAFETY: the handler does nothing.
    unsafe { libc::signal(libc::SIGURG, theirs as extern "C" fn(_) as libc::sighandler_t) };
    handler()
}

fn a_call_rests(scheduler: &Scheduler) -> bool {
    let call = async {
        let before = sleeps();
        compute(50 * MS);
        sleeps() > before
    };
    block_on(scheduler.spawn(call)).unwrap()
}

#[test]
fn without_the_setting_the_quota_is_only_read_and_throttling_is_warned_of() {
    under_quota(Some(0.05), |container| {
        container.write("cpu.stat", "throttled_usec 5000\n");
        let scheduler = container.builder().build().unwrap();
        assert_eq!(scheduler.snapshot().quota().cores, Some(0.05));
        assert!(!a_call_rests(&scheduler) && handler() == libc::SIG_DFL);

        container.write("cpu.stat", "throttled_usec 45000\n");
        with_short_jobs_until(&scheduler, || container.lines_logged_with("pace_to_quota") == 1);
        let quota = scheduler.snapshot().quota();
        assert_eq!((quota.throttled, quota.paced.is_zero()), (40 * MS, true));
    });
}

#[test]
fn with_no_quota_nothing_is_installed_until_one_comes() {
    under_quota(None, |container| {
        let scheduler = container.paced();
        assert!(!a_call_rests(&scheduler) && handler() == libc::SIG_DFL);
        assert_eq!(scheduler.snapshot().quota(), Default::default());

        container.set_quota(Some(0.05));
        with_short_jobs_until(&scheduler, || handler() != libc::SIG_DFL);
        assert!(a_call_rests(&scheduler));

        container.set_quota(None);
        with_short_jobs_until(&scheduler, || scheduler.snapshot().quota().cores.is_none());
        assert!(!a_call_rests(&scheduler));
        assert_eq!(container.lines_logged_with("pace_to_quota"), 0);
    });
}

#[test]
fn somebody_else_s_handler_stays_and_the_rest_of_pacing_goes_on() {
    under_quota(Some(0.25), |container| {
        let (theirs, scheduler) = (take_the_signal(), container.paced());
        assert!(!a_call_rests(&scheduler));
        assert!(times_with_checkpoints(&scheduler).iter().all(|&time| time > 4 * 80 * MS));
        assert_eq!((handler(), container.lines_logged_with(CANNOT_REST)), (theirs, 1));
    });
}

#[test]
fn a_handler_that_comes_later_stays_too() {
    under_quota(Some(0.1), |container| {
        let scheduler = container.paced();
        assert!(a_call_rests(&scheduler));
        let theirs = take_the_signal();
        with_short_jobs_until(&scheduler, || container.lines_logged_with(CANNOT_REST) == 1);
        assert!(!a_call_rests(&scheduler) && handler() == theirs);
    });
}

#[test]
fn a_blocked_signal_is_warned_of() {
    under_quota(Some(0.1), |container| {
        // SAFETY: zero is a value of the set, and the calls use only that.
        let block = || unsafe {
            let mut set: libc::sigset_t = mem::zeroed();
            libc::sigaddset(&raw mut set, libc::SIGURG);
            libc::pthread_sigmask(libc::SIG_BLOCK, &raw const set, ptr::null_mut());
        };
        let scheduler =
            container.builder().pace_to_quota(true).on_thread_start(block).build().unwrap();
        assert!(!a_call_rests(&scheduler));
        with_short_jobs_until(&scheduler, || container.lines_logged_with("blocks SIGURG") == 1);
    });
}

#[test]
fn two_schedulers_share_the_handler_and_a_stray_signal_is_harmless() {
    under_quota(Some(0.1), |container| {
        let schedulers = [container.paced(), container.paced()];
        // SAFETY: it only sends this thread a signal that has a handler.
        let stray = || assert_eq!(unsafe { libc::raise(libc::SIGURG) }, 0);
        stray();
        block_on(schedulers[0].spawn(async move { through_rests(1, stray) })).unwrap();
        assert!(schedulers.iter().all(a_call_rests));
        assert_eq!(container.lines_logged_with(CANNOT_REST), 0);
    });
}
