//! What is posted to the `service` example.

use bytes::Bytes;
use clap::ValueEnum;
use rand::RngExt;
use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use serde_json::json;

/// One of the requests that can be sent.
#[derive(Clone)]
pub struct Post {
    pub path: &'static str,
    /// How much the handler has to work through.
    pub kib: usize,
    pub body: Bytes,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Route {
    Json,
    Search,
    Gzip,
    Compress,
}

impl Route {
    pub fn path(self) -> &'static str {
        match self {
            Self::Json => "/json",
            Self::Search => "/search",
            Self::Gzip => "/gzip",
            Self::Compress => "/compress",
        }
    }

    /// A list of records for `/json`, and otherwise text that compresses about as well as prose.
    pub fn body(self, kib: usize, words: &[String], random: &mut StdRng) -> Bytes {
        let mut word = || words.choose(random).expect("there are words");
        let (mut pieces, mut bytes) = (Vec::new(), 0);
        while bytes < kib * 1024 {
            let piece = match self {
                Self::Json => {
                    json!({ "id": bytes, "name": word(), "tags": [word(), word()] }).to_string()
                }
                _ => word().clone(),
            };
            bytes += piece.len() + 1;
            pieces.push(piece);
        }
        if self == Self::Json { format!("[{}]", pieces.join(",")) } else { pieces.join(" ") }.into()
    }
}

/// The vocabulary of the bodies.
pub fn words(random: &mut StdRng) -> Vec<String> {
    let mut word =
        || (0..random.random_range(2..9)).map(|_| random.random_range('a'..='z')).collect();
    (0..500).map(|_| word()).collect()
}
