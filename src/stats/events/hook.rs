//! Calls a user's hook for each job that ends.

use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use super::feed::{Feed, Overflow};
use super::job_end::{JobEnd, Source};

pub(crate) type JobEndHook = Arc<dyn Fn(&JobEnd<'_>) + Send + Sync>;

/// The hook's thread ends when the feed is closed.
pub(crate) fn start_hook(hook: JobEndHook, source: Source) -> io::Result<Arc<Feed>> {
    let listen = move |feed: &Feed| {
        let mut batch = Vec::new();
        while feed.take(&mut batch) {
            for ending in &batch {
                // The panic has been printed, and the next job is still worth hearing of.
                _ = catch_unwind(AssertUnwindSafe(|| hook(&source.describe(ending))));
            }
        }
    };
    Feed::start("hook", Overflow::Drop, listen).map(|(feed, _)| feed)
}
