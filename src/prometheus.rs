//! Every scheduler's measurements, as Prometheus metrics.
//!
//! Schedulers publish to the [`metrics`] crate's global recorder, which may be installed before or
//! after they are built. They do so about once a second while jobs run, when jobs pause and at
//! shutdown, and never from a worker.
//!
//! A program with no recorder calls [`serve`]. One that has its own exporter gives it the
//! [`buckets`]. `docs/metrics.md` lists the series.
//!
//! ```
//! let address = timeshare::prometheus::serve(0)?; // any free port
//! assert!(address.ip().is_loopback());
//! println!("metrics at http://{address}/metrics");
//! # Ok::<(), timeshare::prometheus::ExporterError>(())
//! ```

pub use crate::stats::prometheus::{ExporterError, buckets, serve, serve_on};
