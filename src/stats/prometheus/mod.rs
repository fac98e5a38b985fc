//! Publishing snapshots through the `metrics` facade, and serving them. Public as
//! [`crate::prometheus`].

mod buckets;
mod catalogue;
mod exporter;
mod publisher;

pub use buckets::buckets;
pub use exporter::{ExporterError, serve, serve_on};
pub(crate) use publisher::Publisher;
