//! How a stall report names a request.

use http::request::Parts;

/// Longer labels are cut.
const MOST_BYTES: usize = 120;

/// A request's method and path. Its query is left out, since that may hold a secret.
#[derive(Clone, Copy)]
pub(super) struct Label {
    bytes: [u8; MOST_BYTES],
    length: usize,
}

impl Label {
    #[inline]
    pub fn of(request: &Parts) -> Self {
        let mut label = Self { bytes: [0; MOST_BYTES], length: 0 };
        for part in [request.method.as_str(), " ", request.uri.path()] {
            let length = part.len().min(MOST_BYTES - label.length);
            label.bytes[label.length..][..length].copy_from_slice(&part.as_bytes()[..length]);
            label.length += length;
        }
        label
    }

    #[inline]
    pub fn as_bytes(&self) -> &[u8] {
        &self.bytes[..self.length]
    }
}
