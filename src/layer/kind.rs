//! What a request looks like, so that the scheduler can learn which ones make long calls.

use std::hash::{Hash, Hasher};

use http::header::CONTENT_LENGTH;
use http::request::Parts;

use crate::schedule::Kind;

/// A longer segment of a path is taken for a name, and not for a part of the route.
const LONGEST_WORD: usize = 24;
/// As in `v1` or `s3`.
const LONGEST_WORD_WITH_DIGITS: usize = 3;

/// The method, the path's shape and the length's order of magnitude, and within that, the address.
#[inline]
pub(super) fn of(request: &Parts) -> Kind {
    let length = request.headers.get(CONTENT_LENGTH);
    let length = length.and_then(|length| length.to_str().ok()?.parse::<u64>().ok());
    // Lengths of one magnitude differ by less than a factor of four.
    let magnitude = length.map_or(0, |length| 1 + length.max(1).ilog2() / 2);
    let address = request.uri.path_and_query().map(|address| address.as_str());
    Kind::of((request.method.as_str(), magnitude, Shape(request.uri.path()))).refined(address)
}

/// A path without the segments that name one thing among many, such as numbers and UUIDs.
struct Shape<'a>(&'a str);

impl Hash for Shape<'_> {
    #[inline]
    fn hash<H: Hasher>(&self, state: &mut H) {
        for segment in self.0.as_bytes().split(|&byte| byte == b'/') {
            let is_word = match segment.iter().position(u8::is_ascii_digit) {
                None => segment.len() <= LONGEST_WORD,
                Some(digit) => digit > 0 && segment.len() <= LONGEST_WORD_WITH_DIGITS,
            };
            state.write(if is_word { segment } else { b"/" });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_shape_leaves_out_names_and_keeps_words() {
        let alike = |one, other| Kind::of(Shape(one)) == Kind::of(Shape(other));
        assert!(alike("/v1/users/7/posts", "/v1/users/81234/posts"));
        assert!(alike("/jobs/0b9e1c7a-55d1-4e0c-9d55-1f2ab3c4d5e6", "/jobs/3"));
        assert!(!alike("/v1/users/7", "/v2/users/7"));
        assert!(!alike("/users/7/posts", "/users/7/photo"));
        assert!(!alike("/users/7", "/users/"));
        assert!(!alike("/ab/c", "/a/bc"));
    }
}
