//! An axum service whose handlers spend their time in libraries, with the layer or without it.
//!
//! | `POST` to | does | checkpoints |
//! |---|---|---|
//! | `/json` | parses JSON, and prints it with indents | none |
//! | `/repeat` | the same, for as many copies as the body's first word says | none |
//! | `/search` | counts the words that a regular expression finds | none |
//! | `/gzip` | compresses | none |
//! | `/compress` | compresses, a piece at a time | every few tens of microseconds |
//!
//! ```text
//! cargo run --release --example service -- --port 3000 --metrics-port 9464
//! cargo run --release --example service -- --port 3001 --mode plain
//! curl -d '{"answer": 42}' 127.0.0.1:3000/json
//! ```
//!
//! docs/tutorial.md loads it with the `http_load` example, to show what the layer does.

mod routes;

use std::error::Error;
use std::fs::File;
use std::net::Ipv4Addr;
use std::num::NonZero;
use std::path::{Path, PathBuf};

use axum::Router;
use axum::body::HttpBody;
use axum::extract::{DefaultBodyLimit, Request};
use axum::middleware::{self, Next};
use clap::{Parser, ValueEnum};
use routes::{LARGEST_BODY, routes, routes_in_pool};
use timeshare::{Scheduler, layer::TimeshareLayer};
use tokio::net::TcpListener;
use tokio::runtime;
use tracing::Instrument;
use tracing_subscriber::fmt::format::FmtSpan;

const MAX_LOGGED_JOBS: u64 = 100_000;

/// Serves /json, /repeat, /search, /gzip and /compress.
#[derive(Parser)]
struct Options {
    /// The port on 127.0.0.1, or 0 for any
    #[arg(long, default_value_t = 3000)]
    port: u16,
    /// Where the handlers run
    #[arg(long, value_enum, default_value_t = Mode::Layer)]
    mode: Mode,
    /// How many cores the service has: tokio gets a worker for each, and so does timeshare
    #[arg(long, default_value = "1")]
    threads: NonZero<usize>,
    /// How many handlers may go on beside the workers when they do not give way; 0 turns that off
    #[arg(long, default_value_t = 768)]
    max_handoffs: usize,
    /// Keeps the service within its container's CPU quota, if it has one
    #[arg(long)]
    pace: bool,
    /// Serves Prometheus metrics on this port
    #[arg(long)]
    metrics_port: Option<u16>,
    /// Logs the first jobs to this file, for `timeshare plan` or `timeshare compare --measured`
    #[arg(long, value_name = "FILE")]
    job_log: Option<PathBuf>,
    /// Logs each request's `tracing` span to this file, for `timeshare plan`
    #[arg(long, value_name = "FILE")]
    span_log: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Mode {
    /// On timeshare's workers
    Layer,
    /// The same, and a handler that does not give way loses its priority
    Demote,
    /// On tokio's workers, where the layer only measures them
    Inline,
    /// On tokio's workers, beside the I/O
    Plain,
    /// On tokio's blocking pool, with its usual 512 threads
    Pool,
    /// In `timeshare::spawn_blocking`, with no layer
    Closures,
}

fn create(path: &Path) -> Result<File, String> {
    File::create(path).map_err(|error| format!("{path:?}: {error}"))
}

/// Writes a line of JSON for each request that ends, with the time for which it was busy.
fn log_spans(app: Router, file: File) -> Router {
    tracing_subscriber::fmt().json().with_span_events(FmtSpan::CLOSE).with_writer(file).init();
    app.layer(middleware::from_fn(async |request: Request, next: Next| {
        let (path, length) = (request.uri().path(), request.body().size_hint().exact());
        let span = tracing::info_span!("request", path, content_length = length);
        next.run(request).instrument(span).await
    }))
}

async fn serve(options: Options) -> Result<(), Box<dyn Error>> {
    if options.job_log.is_some()
        && !matches!(options.mode, Mode::Layer | Mode::Demote | Mode::Inline)
    {
        return Err("the log is of the layer's jobs; use --mode layer, demote or inline".into());
    }
    if options.span_log.is_some() && options.mode != Mode::Plain {
        return Err("a span is busy only while its own task computes; use --mode plain".into());
    }
    if let Some(port) = options.metrics_port {
        println!("metrics at http://{}/metrics", timeshare::prometheus::serve(port)?);
    }
    let app = match options.mode {
        Mode::Layer | Mode::Demote | Mode::Inline => {
            let scheduler = Scheduler::builder()
                .workers(options.threads.get())
                // Setting the number of workers turns handoff off, unless it is asked for.
                .max_handoffs(options.max_handoffs)
                .demote_overruns(options.mode == Mode::Demote)
                .pace_to_quota(options.pace)
                .max_ready(1000)
                .build()?;
            if let Some(path) = &options.job_log {
                scheduler.log_jobs(create(path)?, MAX_LOGGED_JOBS)?;
            }
            let is_inline = options.mode == Mode::Inline;
            routes().layer(TimeshareLayer::new(scheduler).inline(move |_| is_inline))
        }
        Mode::Plain => routes(),
        Mode::Pool => routes_in_pool(tokio::task::spawn_blocking, 0),
        Mode::Closures => routes_in_pool(timeshare::spawn_blocking, 0),
    };
    let mut app = app.layer(DefaultBodyLimit::max(LARGEST_BODY));
    if let Some(path) = &options.span_log {
        app = log_spans(app, create(path)?);
    }
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, options.port)).await?;
    println!("listening on {}", listener.local_addr()?);
    Ok(axum::serve(listener, app).await?)
}

fn main() -> Result<(), Box<dyn Error>> {
    let options = Options::parse();
    let mut runtime = runtime::Builder::new_multi_thread();
    runtime.worker_threads(options.threads.get()).enable_all().build()?.block_on(serve(options))
}
