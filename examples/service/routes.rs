//! The service's handlers. `cargo bench --bench service` serves them too.

use std::collections::BTreeMap;
use std::error::Error;
use std::io::Write;
use std::sync::LazyLock;

use axum::Router;
use axum::body::Bytes;
use axum::http::StatusCode;
use axum::routing::post;
use flate2::{Compression, write::GzEncoder};
use regex::Regex;
use timeshare::checkpoint;

/// Tens of microseconds of compression.
const BYTES_PER_CHECKPOINT: usize = 1024;
pub const LARGEST_BODY: usize = 16 << 20;

pub type Answer = Result<Vec<u8>, (StatusCode, String)>;

fn bad_request(error: impl Error) -> (StatusCode, String) {
    (StatusCode::BAD_REQUEST, format!("{error}\n"))
}

pub fn json(body: &[u8]) -> Answer {
    let document: serde_json::Value = serde_json::from_slice(body).map_err(bad_request)?;
    Ok(format!("{document:#}\n").into())
}

/// A short request can ask for much work: `3 [1,2]` is answered as `[[1,2],[1,2],[1,2]]` would be.
fn repeat(body: &[u8]) -> Answer {
    let text = str::from_utf8(body).map_err(bad_request)?;
    let (copies, document) = text.split_once(' ').unwrap_or(("1", text));
    let copies: usize = copies.parse().map_err(bad_request)?;
    if copies.saturating_mul(document.len() + 1) > LARGEST_BODY {
        let refusal = format!("{copies} copies are over {LARGEST_BODY} bytes; ask for fewer\n");
        return Err((StatusCode::BAD_REQUEST, refusal));
    }
    json(format!("[{}]", vec![document; copies].join(",")).as_bytes())
}

fn search(body: &[u8]) -> Answer {
    static WORD: LazyLock<Regex> =
        LazyLock::new(|| Regex::new(r"\b\w*[aeiou]\w*\b").expect("the pattern is valid"));
    let mut counts = BTreeMap::<&str, u32>::new();
    for word in WORD.find_iter(str::from_utf8(body).map_err(bad_request)?) {
        *counts.entry(word.as_str()).or_default() += 1;
    }
    Ok(serde_json::to_vec(&counts).expect("the keys are strings"))
}

pub fn gzip(body: &[u8]) -> Answer {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
    encoder.write_all(body).expect("a Vec takes any write");
    Ok(encoder.finish().expect("a Vec takes any write"))
}

/// Outside a job a checkpoint does nothing, so this too serves every mode.
async fn compress(body: Bytes) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
    for chunk in body.chunks(BYTES_PER_CHECKPOINT) {
        encoder.write_all(chunk).expect("a Vec takes any write");
        checkpoint().await;
    }
    encoder.finish().expect("a Vec takes any write")
}

/// The service as anyone would first write it. The layer goes around this, unchanged.
pub fn routes() -> Router {
    Router::new()
        .route("/json", post(async |body: Bytes| json(&body)))
        .route("/repeat", post(async |body: Bytes| repeat(&body)))
        .route("/search", post(async |body: Bytes| search(&body)))
        .route("/gzip", post(async |body: Bytes| gzip(&body)))
        .route("/compress", post(compress))
}

/// A call for a pool's thread.
pub type Call = Box<dyn FnOnce() -> Answer + Send>;

/// The same service, rewritten to call a `spawn_blocking` for each body of at least `least` bytes.
pub fn routes_in_pool<Handle, Failure>(spawn_blocking: fn(Call) -> Handle, least: usize) -> Router
where
    Handle: Future<Output = Result<Answer, Failure>> + Send + 'static,
    Failure: Error + 'static,
{
    let in_pool = |work: fn(Bytes) -> Answer| {
        post(async move |body: Bytes| {
            if body.len() < least {
                return work(body);
            }
            spawn_blocking(Box::new(move || work(body))).await.expect("no handler panics")
        })
    };
    Router::new()
        .route("/json", in_pool(|body| json(&body)))
        .route("/repeat", in_pool(|body| repeat(&body)))
        .route("/search", in_pool(|body| search(&body)))
        .route("/gzip", in_pool(|body| gzip(&body)))
        .route("/compress", in_pool(|body| Ok(futures::executor::block_on(compress(body)))))
}
