//! Open-loop HTTP load for the `service` example. Each service in turn gets the same requests at
//! the same moments, and its latency is printed by size.
//!
//! ```text
//! cargo run --release --example service -- --port 3000 --mode plain &
//! cargo run --release --example service -- --port 3001 &
//! cargo run --release --example http_load -- --routes json,search,gzip --rate 300 \
//!     plain=127.0.0.1:3000 layer=127.0.0.1:3001
//! ```
//!
//! docs/performance.md has the figures of a careful comparison.

mod client;
mod requests;

use std::fs;
use std::net::{AddrParseError, SocketAddr};
use std::num::NonZero;
use std::path::PathBuf;
use std::str::FromStr;
use std::time::{Duration, Instant};

use clap::Parser;
use client::{Client, Failure};
use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use requests::{Post, Route, words};
use timeshare::harness::{Axis, Plot};
use tokio::runtime::Runtime;

/// Each size of body in KiB, and how many requests in a thousand have it. The smallest takes a fraction
/// of a millisecond to handle, and the largest a few hundred milliseconds.
const MIX: [(usize, u32); 3] = [(1, 900), (32, 97), (5120, 3)];

/// Posts bodies of very different sizes, and prints the latency of each size.
#[derive(Parser)]
struct Options {
    /// The services, such as 127.0.0.1:3000, or with a name, plain=127.0.0.1:3000
    #[arg(required = true)]
    services: Vec<Service>,
    /// Each request goes to one of these, at random. Only `compress` has checkpoints
    #[arg(long, value_enum, value_delimiter = ',', default_value = "compress")]
    routes: Vec<Route>,
    /// Requests a second. Choose it to keep the service about 60% busy
    #[arg(long, default_value = "500")]
    rate: NonZero<u16>,
    /// How long to load each service in a round
    #[arg(long, default_value = "10")]
    seconds: NonZero<u8>,
    /// How many turns each service has. Every figure is the median of these
    #[arg(long, default_value = "1")]
    rounds: NonZero<u8>,
    /// Chooses the bodies and the arrivals
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Draws each service's p99 by size in this SVG file
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
}

#[derive(Clone)]
struct Service {
    name: String,
    address: SocketAddr,
}

impl FromStr for Service {
    type Err = AddrParseError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (name, address) = text.rsplit_once('=').unwrap_or((text, text));
        Ok(Self { name: name.to_owned(), address: address.parse()? })
    }
}

fn posts(routes: &[Route], random: &mut StdRng) -> Vec<Post> {
    let words = words(random);
    let kinds = routes.iter().flat_map(|&route| MIX.map(|size| (route, size)));
    let post = |(route, (kib, _)): (Route, _)| Post {
        path: route.path(),
        kib,
        body: route.body(kib, &words, random),
    };
    kinds.map(post).collect()
}

/// Poisson arrivals: each request, and when it is due.
fn plan<'a>(
    options: &Options,
    posts: &'a [Post],
    random: &mut StdRng,
) -> Vec<(Duration, &'a Post)> {
    let mut due = Duration::ZERO;
    let requests = usize::from(options.rate.get()) * usize::from(options.seconds.get());
    let per_thousand =
        |post: &Post| MIX.iter().find(|size| size.0 == post.kib).map_or(0, |size| size.1);
    let next = |_| {
        let gap = -(1.0 - random.random::<f64>()).ln() / f64::from(options.rate.get());
        due += Duration::from_secs_f64(gap);
        (due, posts.choose_weighted(random, per_thousand).expect("weights are valid"))
    };
    (0..requests).map(next).collect()
}

/// What one service did with one plan.
struct Round {
    /// Each request's size, and its latency from when it was due, however late it was sent.
    latencies: Vec<(usize, Result<Duration, Failure>)>,
    took: Duration,
}

impl Round {
    fn run(
        runtime: &Runtime,
        service: SocketAddr,
        posts: &[Post],
        plan: &[(Duration, &Post)],
    ) -> Result<Self, Failure> {
        let client = Client::new(service);
        // A route's first request may pay for setting it up.
        for post in posts.iter().filter(|post| post.kib == MIX[0].0) {
            let greeting = runtime.block_on(client.send(post));
            greeting.map_err(|error| {
                format!("{service}: {error}; start the `service` example there")
            })?;
        }

        let start = Instant::now();
        let answers = client.send_when_due(runtime, plan.iter().copied())?;
        let sizes = plan.iter().map(|(_, post)| post.kib);
        let latencies = answers.into_iter().map(|answer| answer.map(|(latency, _)| latency));
        let latencies = sizes.zip(latencies).collect();
        Ok(Self { latencies, took: start.elapsed() })
    }

    fn answered(&self) -> impl Iterator<Item = (usize, Duration)> {
        self.latencies.iter().filter_map(|(kib, latency)| Some((*kib, *latency.as_ref().ok()?)))
    }

    fn millis(&self, kib: usize) -> Vec<f64> {
        let of_size = self.answered().filter(|&(size, _)| size == kib);
        of_size.map(|(_, latency)| latency.as_secs_f64() * 1e3).collect()
    }
}

fn percentile(mut values: Vec<f64>, percent: usize) -> Option<f64> {
    values.sort_by(f64::total_cmp);
    values.get((values.len() * percent).div_ceil(100).saturating_sub(1)).copied()
}

fn of_each_round(rounds: &[Round], kib: usize, percent: usize) -> Vec<f64> {
    rounds.iter().filter_map(|round| percentile(round.millis(kib), percent)).collect()
}

/// The median of the rounds' percentiles, with the least and the greatest if there are several.
fn over_rounds(rounds: &[Round], kib: usize, percent: usize) -> Option<String> {
    let each = of_each_round(rounds, kib, percent);
    let [least, median, most] = [0, 50, 100].map(|rank| percentile(each.clone(), rank));
    Some(match each.len() {
        1 => format!("{:.2}", median?),
        _ => format!("{:.2} ({:.2}–{:.2})", median?, least?, most?),
    })
}

fn print_table(service: &str, rounds: &[Round]) {
    let all = || rounds.iter().flat_map(|round| &round.latencies);
    let answered = rounds.iter().flat_map(Round::answered).count();
    let rate = answered as f64 / rounds.iter().map(|round| round.took.as_secs_f64()).sum::<f64>();
    println!("{service}: {answered} of {} answered, {rate:.0} a second", all().count());
    if let Some(error) = all().find_map(|(_, latency)| latency.as_ref().err()) {
        println!("the first failure: {error}");
    }
    println!("{:>9} {:>9} {:>26} {:>26}", "size", "requests", "p50 ms", "p99 ms");
    for (kib, _) in MIX {
        if let [Some(p50), Some(p99)] = [50, 99].map(|percent| over_rounds(rounds, kib, percent)) {
            let requests: usize = rounds.iter().map(|round| round.millis(kib).len()).sum();
            println!("{kib:>5} KiB {requests:>9} {p50:>26} {p99:>26}");
        }
    }
    println!();
}

fn plot(results: &[(&Service, Vec<Round>)]) -> Plot {
    let (size, latency) = (Axis::log("request body, KiB"), Axis::time("p99 latency"));
    let empty = Plot::new("Latency by size of request", size, latency);
    results.iter().fold(empty, |plot, (service, rounds)| {
        let p99 = |kib| Some((kib as f64, percentile(of_each_round(rounds, kib, 99), 50)? / 1e3));
        plot.joined_points(&service.name, MIX.iter().filter_map(|&(kib, _)| p99(kib)))
    })
}

fn main() -> Result<(), Failure> {
    let options = Options::parse();
    let runtime =
        tokio::runtime::Builder::new_multi_thread().worker_threads(1).enable_all().build()?;
    let mut random = StdRng::seed_from_u64(options.seed);
    let posts = posts(&options.routes, &mut random);
    let mut results: Vec<_> = options.services.iter().map(|each| (each, Vec::new())).collect();
    for round in 0..usize::from(options.rounds.get()) {
        let plan = plan(&options, &posts, &mut random);
        // Each round starts with another service.
        for turn in 0..results.len() {
            let (service, rounds) = &mut results[(round + turn) % options.services.len()];
            rounds.push(Round::run(&runtime, service.address, &posts, &plan)?);
        }
    }
    results.iter().for_each(|(service, rounds)| print_table(&service.name, rounds));
    if let Some(path) = &options.plot {
        fs::write(path, plot(&results).to_svg()).map_err(|error| format!("{path:?}: {error}"))?;
    }
    Ok(())
}
