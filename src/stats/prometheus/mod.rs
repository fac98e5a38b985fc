//! Snapshots as Prometheus metrics: as text, or through the `metrics` facade. Public as
//! [`crate::prometheus`].

mod buckets;
mod catalogue;
mod exporter;
mod publisher;
mod series;
mod text;

pub use buckets::buckets;
pub use exporter::{ExporterError, serve, serve_on};
pub(crate) use publisher::Publisher;
pub(crate) use text::page;
