//! Schedulers' measurements, as Prometheus metrics. Needs the feature `prometheus`.
//!
//! [The manual](crate::manual::observing) lists the series.
//!
//! | your program | use |
//! |---|---|
//! | has an HTTP server, and any metrics library or none | [`render`], in a route of your own |
//! | has no HTTP server | [`serve`], which starts a listener |
//! | has a global recorder on [`metrics`] 0.25 | that recorder, with the [`buckets`]; install it before you build a scheduler |
//!
//! ```
//! use axum::{Router, routing::get};
//! use timeshare::{Scheduler, prometheus::render};
//!
//! let scheduler = Scheduler::builder().build()?;
//! let app: Router = Router::new().route("/metrics", get(async move || render([&scheduler])));
//! # Ok::<(), timeshare::ConfigError>(())
//! ```

use crate::Scheduler;
pub use crate::stats::prometheus::{ExporterError, buckets, serve, serve_on};

/// The schedulers' metrics at this moment, in Prometheus's text format. Serve the text as a page, or
/// append it to your program's own page.
///
/// It needs no recorder, so it works beside any metrics library. Give all your schedulers in one
/// call, because a page may describe each metric only once. Schedulers with the same name are told
/// apart by their order here, as `default`, `default-2` and so on.
///
/// Do not append it to the page of a global recorder on `metrics` 0.25, which has these series
/// already.
///
/// ```
/// let scheduler = timeshare::Scheduler::builder().name("web").workers(2).build()?;
/// let mut page = "my_requests_total 7\n".to_owned();
/// page += &timeshare::prometheus::render([&scheduler]);
/// assert!(page.contains("\ntimeshare_workers{scheduler=\"web\"} 2\n"));
/// # Ok::<(), timeshare::ConfigError>(())
/// ```
pub fn render<'a>(schedulers: impl IntoIterator<Item = &'a Scheduler>) -> String {
    crate::stats::prometheus::page(schedulers.into_iter().map(Scheduler::snapshot))
}
