//! Ending a gRPC-Web stream, whose status is a last message in the body and not HTTP trailers.

use std::any::Any;

use base64::prelude::{BASE64_STANDARD, Engine};
use bytes::Bytes;
use http::HeaderMap;
use http::header::{CONTENT_ENCODING, CONTENT_LENGTH};

use super::protocol::Protocol;

/// A message begins with a byte of flags and four of length.
const PREFIX_BYTES: usize = 5;
const TRAILERS_FLAG: u8 = 0x80;

/// Follows a response's messages, because a status can be put only between two of them.
pub(super) struct Messages<D> {
    /// The characters of an unfinished group of four, if the body is in base64.
    text: Option<Vec<u8>>,
    prefix: Vec<u8>,
    /// What the current message still lacks after its prefix.
    bytes_owed: usize,
    /// The body has given a status of its own, or is not gRPC-Web after all.
    takes_no_status: bool,
    // A body's data may be any `Buf`. Only if it is `Bytes`, as in axum and tonic, can more be made.
    as_bytes: fn(&D) -> Option<&Bytes>,
    from_bytes: fn(Bytes) -> Option<D>,
}

impl<D: 'static> Messages<D> {
    /// `None` unless the response is gRPC-Web that can be added to.
    pub fn of(response: &HeaderMap) -> Option<Self> {
        let Protocol::GrpcWeb { is_text } = Protocol::named_in(response) else { return None };
        let is_sealed = [CONTENT_ENCODING, CONTENT_LENGTH].iter().any(|h| response.contains_key(h));
        (!is_sealed).then(|| Self {
            text: is_text.then(Vec::new),
            prefix: Vec::new(),
            bytes_owed: 0,
            takes_no_status: false,
            as_bytes: |data| (data as &dyn Any).downcast_ref(),
            from_bytes: |bytes| {
                (&mut Some(bytes) as &mut dyn Any).downcast_mut::<Option<D>>()?.take()
            },
        })
    }
}

impl<D> Messages<D> {
    pub fn note_sent(&mut self, data: &D) {
        let Some(data) = (self.as_bytes)(data) else { return };
        let Some(mut text) = self.text.take() else { return self.note_decoded(data) };
        text.extend_from_slice(data);
        // Padding may come after any message, so each group is decoded alone.
        for group in text.chunks_exact(4) {
            let mut decoded = [0; 3];
            match BASE64_STANDARD.decode_slice(group, &mut decoded) {
                Ok(length) => self.note_decoded(&decoded[..length]),
                Err(_) => self.takes_no_status = true,
            }
        }
        self.text = Some(text.split_off(text.len() / 4 * 4));
    }

    fn note_decoded(&mut self, mut bytes: &[u8]) {
        loop {
            let skipped = self.bytes_owed.min(bytes.len());
            self.bytes_owed -= skipped;
            let Some((&byte, rest)) = bytes[skipped..].split_first() else { return };
            bytes = rest;
            self.prefix.push(byte);
            if let Ok([flags, length @ ..]) = <[u8; PREFIX_BYTES]>::try_from(&*self.prefix) {
                self.takes_no_status |= flags & TRAILERS_FLAG != 0;
                self.bytes_owed = u32::from_be_bytes(length) as usize;
                self.prefix.clear();
            }
        }
    }

    /// The message that carries these trailers, if one can come next.
    pub fn last(&self, trailers: &HeaderMap) -> Option<D> {
        let is_inside_a_message = self.bytes_owed > 0
            || !self.prefix.is_empty()
            || self.text.as_ref().is_some_and(|text| !text.is_empty());
        if is_inside_a_message || self.takes_no_status {
            return None;
        }
        let lines = trailers
            .iter()
            .map(|(name, value)| [name.as_str().as_bytes(), b":", value.as_bytes(), b"\r\n"]);
        let block = lines.flatten().collect::<Vec<&[u8]>>().concat();
        let message = [&[TRAILERS_FLAG][..], &(block.len() as u32).to_be_bytes(), &block].concat();
        (self.from_bytes)(match self.text {
            Some(_) => BASE64_STANDARD.encode(message).into(),
            None => message.into(),
        })
    }
}
