//! What the tests share.

use std::process::Command;
use std::sync::Mutex;
use std::time::{Duration, Instant};
use std::{env, fs, thread};

pub use futures::executor::block_on;
use rustix::time::{ClockId, clock_gettime};
use tempfile::TempDir;
use timeshare::{Builder, Scheduler};

pub const MS: Duration = Duration::from_millis(1);
/// Turns a hang into a failure. No test comes near it.
const PATIENCE: Duration = Duration::from_secs(120);
const CHILD: &str = "TIMESHARE_TEST_CHILD";

/// Runs the test in a process of its own, since the handler, the CPU clock and the log are the
/// whole process's.
pub fn under_quota(cores: Option<f64>, test: impl FnOnce(&Container)) {
    if env::var_os(CHILD).is_some() {
        thread::spawn(|| {
            thread::sleep(PATIENCE);
            eprintln!("it hung");
            std::process::abort()
        });
        return test(&Container::new(cores));
    }
    let mut command = Command::new(env::current_exe().unwrap());
    command.args([thread::current().name().unwrap(), "--exact", "--nocapture"]).env(CHILD, "1");
    let output = command.output().unwrap();
    let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    assert!(output.status.success() && text.contains(" 1 passed"), "{}: {text}", output.status);
}

pub struct Container(TempDir);

impl Container {
    fn new(cores: Option<f64>) -> Self {
        let container = Self(TempDir::new().unwrap());
        let path = |path| container.0.path().join(path);
        fs::create_dir_all(path("proc/self")).unwrap();
        fs::write(path("proc/self/cgroup"), "0::/\n").unwrap();
        fs::write(path("proc/self/mountinfo"), "1 1 0:1 / / rw - cgroup2 none rw\n").unwrap();
        container.set_quota(cores);
        let log = Mutex::new(fs::File::create(path("log")).unwrap());
        tracing_subscriber::fmt().with_writer(log).init();
        container
    }

    pub fn set_quota(&self, cores: Option<f64>) {
        let allowance = cores.map_or("max".into(), |cores| (cores * 1e5).round().to_string());
        self.write("cpu.max", &format!("{allowance} 100000\n"));
    }

    /// All at once, as the kernel's files change.
    pub fn write(&self, file: &str, text: &str) {
        fs::write(self.0.path().join("new"), text).unwrap();
        fs::rename(self.0.path().join("new"), self.0.path().join(file)).unwrap();
    }

    pub fn builder(&self) -> Builder {
        Scheduler::builder().read_quota_under(self.0.path())
    }

    pub fn paced(&self) -> Scheduler {
        self.builder().pace_to_quota(true).build().unwrap()
    }

    pub fn lines_logged_with(&self, text: &str) -> usize {
        let log = fs::read_to_string(self.0.path().join("log")).unwrap();
        log.lines().filter(|line| line.contains(text)).count()
    }
}

pub fn cpu_time() -> Duration {
    clock_gettime(ClockId::ThreadCPUTime).try_into().unwrap()
}

/// Some tens of microseconds in the program's own code, where a thread may rest.
pub fn step() {
    (0..2000).for_each(|number| _ = std::hint::black_box(number));
}

pub fn compute(time: Duration) {
    let until = cpu_time() + time;
    while cpu_time() < until {
        step();
    }
}

pub fn paced(scheduler: &Scheduler) -> Duration {
    scheduler.snapshot().quota().paced
}

/// How often this thread has gone to sleep. In code that only computes, that is its rests.
pub fn sleeps() -> i64 {
    // SAFETY: the struct holds only integers, and the call writes only to it.
    unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        assert_eq!(libc::getrusage(libc::RUSAGE_THREAD, &raw mut usage), 0);
        usage.ru_nvcsw
    }
}

/// Does `work` over and over, until the thread has slept between two rounds of it so many times.
/// So the test hangs if nothing rests. Rests also fall inside `work`, as often as its length says.
pub fn through_rests(rests: i64, mut work: impl FnMut()) {
    let mut seen = 0;
    while seen < rests {
        work();
        let before = sleeps();
        step();
        seen += i64::from(sleeps() > before);
    }
}

/// Keeps the scheduler awake, so that it reads the quota, until the condition holds.
#[track_caller]
pub fn with_short_jobs_until(scheduler: &Scheduler, mut condition: impl FnMut() -> bool) {
    let started = Instant::now();
    while !condition() {
        assert!(started.elapsed() < PATIENCE / 2, "it never happened");
        block_on(scheduler.spawn(async {})).unwrap();
        thread::sleep(10 * MS);
    }
}
