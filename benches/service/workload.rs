//! Many small requests and a few large ones, and when each is due.

use std::num::NonZero;
use std::sync::OnceLock;
use std::time::Duration;
use std::{fmt, thread};

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use crate::contenders::{ADVISED_TIME_LIMIT, thread_cpu_time};
use crate::requests::{Post, Route, words};
use crate::routes::{self, LARGEST_BODY};
use crate::sections::{Large, Load, Section};

const SMALL_A_SECOND: f64 = 400.0;
const SMALL_KIB: usize = 1;
const LARGE_TAKES: Duration = Duration::from_millis(150);
/// With the small ones, this keeps a service a little over half busy.
const LARGE_A_SECOND_FOR_EACH_CORE: f64 = 3.0;
/// Long enough for connections to open and threads to start.
const WARM_UP: Duration = Duration::from_secs(1);

/// By route, so that the sections of one run have the same requests.
static LARGE_KIB: [OnceLock<usize>; 4] = [const { OnceLock::new() }; 4];

pub struct Workload {
    pub small: Post,
    pub large: Post,
    large_a_second: f64,
    /// The quota, or else the machine's.
    pub cores: f64,
    /// The same load comes for this long first.
    pub warm_up: Duration,
    pub measured: Duration,
}

impl Workload {
    pub fn new(section: &Section, measured: Duration) -> Self {
        let mut random = StdRng::seed_from_u64(1);
        let words = words(&mut random);
        let route =
            if section.large == Large::WithCheckpoints { Route::Compress } else { Route::Json };
        let mut body = |kib| route.body(kib, &words, &mut random);
        let large_kib = *LARGE_KIB[route as usize].get_or_init(|| large_kib(route, &mut body));
        let [small, large] = [SMALL_KIB, large_kib].map(|kib| match section.large {
            Large::LikeSmall => {
                let document = body(SMALL_KIB);
                let copies = format!("{:05} ", (kib * 1024).div_ceil(document.len()));
                Post { path: "/repeat", kib, body: [copies.as_bytes(), &document].concat().into() }
            }
            _ => Post { path: route.path(), kib, body: body(kib) },
        });
        let machine = || thread::available_parallelism().map_or(1, NonZero::get) as f64;
        let cores = section.quota.unwrap_or_else(machine);
        let (large_a_second, warm_up, measured) = match section.load {
            Load::HalfBusy => (LARGE_A_SECOND_FOR_EACH_CORE * cores, WARM_UP, measured),
            // Until the first time limits pass, a service that will collapse still looks well. After
            // that its answers come in waves, so it is measured for longer.
            Load::TwiceTheCapacity => (
                2.0 * cores / LARGE_TAKES.as_secs_f64(),
                ADVISED_TIME_LIMIT + WARM_UP,
                3 * measured,
            ),
        };
        Self { small, large, large_a_second, cores, warm_up, measured }
    }

    /// Poisson arrivals, given their number: every round has the same work, at other moments.
    pub fn plan(&self, round: usize) -> Vec<(Duration, &Post)> {
        let mut random = StdRng::seed_from_u64(round as u64);
        let mut plan = Vec::new();
        for (from, length) in [(Duration::ZERO, self.warm_up), (self.warm_up, self.measured)] {
            for (post, rate) in [(&self.small, SMALL_A_SECOND), (&self.large, self.large_a_second)]
            {
                let count = (rate * length.as_secs_f64()).round() as usize;
                plan.extend((0..count).map(|_| (from + length.mul_f64(random.random()), post)));
            }
        }
        plan.sort_by_key(|&(due, _)| due);
        plan
    }
}

impl fmt::Display for Workload {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { small, large, large_a_second, .. } = self;
        write!(f, "{} of {} KiB {SMALL_A_SECOND} times a second, ", small.path, small.kib)?;
        write!(f, "and of {} KiB {large_a_second:.1} times", large.kib)
    }
}

/// The size that this machine handles in about [`LARGE_TAKES`]. A byte of a large body costs more
/// than one of a small body, so the first guess is corrected at its own size.
fn large_kib(route: Route, mut body: impl FnMut(usize) -> bytes::Bytes) -> usize {
    let handler = if route == Route::Json { routes::json } else { routes::gzip };
    let correct = |kib: usize, _| {
        let body = body(kib);
        let mut times = [(); 5].map(|()| {
            let before = thread_cpu_time();
            handler(&body).expect("the body is valid");
            thread_cpu_time() - before
        });
        times.sort();
        let kib = kib as f64 * LARGE_TAKES.div_duration_f64(times[2]);
        (kib as usize).clamp(SMALL_KIB + 1, LARGEST_BODY / 1024 * 9 / 10)
    };
    (0..2).fold(1024, correct)
}
