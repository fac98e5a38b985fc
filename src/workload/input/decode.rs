//! Undoes gzip, byte-order marks and UTF-16.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use encoding_rs::{UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::read::MultiGzDecoder;

type Bytes<'a> = Box<dyn Read + 'a>;

const BUFFER_BYTES: usize = 64 << 10;
const PEEKED_BYTES: u64 = 256;
/// Real traces shrink about tenfold; gzip can reach a thousandfold.
const MAX_EXPANSION: u64 = 200;
/// What any gzip file may expand to, however small it is.
const FREE_EXPANSION_BYTES: u64 = 64 << 20;

/// How other kinds of file start, and what to do about each.
const NOT_TEXT: [(&[u8], &str); 9] = [
    (b"PK\x03\x04", "it is a zip file or a workbook; unpack it, or save it as CSV"),
    (b"\xd0\xcf\x11\xe0", "it is a workbook; save it as CSV"),
    (b"PAR1\x15", "it is a Parquet file; export it as CSV"),
    (b"\x28\xb5\x2f\xfd", "it is compressed with zstd; unpack it first"),
    (b"\xfd7zXZ\0", "it is compressed with xz; unpack it first"),
    (b"BZh91AY", "it is compressed with bzip2; unpack it first"),
    (b"\x1f\x8b", "it is compressed twice; unpack it first"),
    (b"\xff\xfe\0\0", "it is in UTF-32; save it as UTF-8"),
    (b"\0\0\xfe\xff", "it is in UTF-32; save it as UTF-8"),
];

/// The file's text as UTF-8, or as it is if it is in a one-byte encoding.
pub(super) fn text<'a>(bytes: Bytes<'a>) -> io::Result<Box<dyn BufRead + 'a>> {
    let (mut start, mut bytes) = peek(bytes, PEEKED_BYTES)?;
    if start.starts_with(b"\x1f\x8b") {
        (start, bytes) = peek(Box::new(Gunzip::new(rehearse(bytes)?)), PEEKED_BYTES)?;
    }
    if let Some((_, problem)) = NOT_TEXT.iter().find(|(magic, _)| start.starts_with(magic)) {
        return Err(invalid(*problem));
    }
    // UTF-16 without a mark shows in the zero half of each Latin letter.
    let zeros = |first| start.iter().skip(first).step_by(2).filter(|&&byte| byte == 0).count();
    let mostly = start.len() / 4;
    let unmarked = match (zeros(0) > mostly, zeros(1) > mostly) {
        (false, false) => None,
        (false, true) => Some(UTF_16LE),
        (true, false) => Some(UTF_16BE),
        (true, true) => return Err(invalid("it is not text; save it as UTF-8 text")),
    };
    let mut decoder = DecodeReaderBytesBuilder::new();
    decoder.encoding(unmarked).bom_override(true).utf8_passthru(true).strip_bom(true);
    Ok(Box::new(BufReader::with_capacity(BUFFER_BYTES, Patient(decoder.build(bytes)))))
}

/// Unpacks the start of a gzip file for nothing, which finds one that expands too far at a
/// hundredth of the cost of reading its rows. Gives the packed stream again.
fn rehearse(bytes: Bytes<'_>) -> io::Result<Bytes<'_>> {
    let (start, bytes) = peek(bytes, FREE_EXPANSION_BYTES / MAX_EXPANSION)?;
    let mut trial = MultiGzDecoder::new(&start[..]).take(FREE_EXPANSION_BYTES + 1);
    // The start alone is cut short, and real damage is reported when it is read in earnest.
    if io::copy(&mut trial, &mut io::sink()).is_ok_and(|count| count > FREE_EXPANSION_BYTES) {
        return Err(expands_too_far());
    }
    Ok(bytes)
}

fn expands_too_far() -> io::Error {
    invalid(format!(
        "it expands more than {MAX_EXPANSION} times; if that is right, unpack it first"
    ))
}

/// Reads whatever is not UTF-8 as Windows-1252, the likeliest alternative.
pub(super) fn mixed(bytes: &[u8]) -> String {
    let pieces = bytes.utf8_chunks().flat_map(|chunk| {
        [chunk.valid().into(), WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0]
    });
    pieces.collect()
}

/// The first `count` bytes, and the whole stream again.
fn peek(mut bytes: Bytes<'_>, count: u64) -> io::Result<(Vec<u8>, Bytes<'_>)> {
    let mut start = Vec::new();
    bytes.by_ref().take(count).read_to_end(&mut start)?;
    Ok((start.clone(), Box::new(Cursor::new(start).chain(bytes))))
}

pub(super) fn invalid(problem: impl Into<String>) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, problem.into())
}

/// Reads again after a signal.
struct Patient<R>(R);

impl<R: Read> Read for Patient<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            match self.0.read(buffer) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                result => return result,
            }
        }
    }
}

/// Unpacks gzip, but no further than is reasonable for the bytes that went in.
struct Gunzip<'a> {
    decoder: MultiGzDecoder<io::Take<Patient<Bytes<'a>>>>,
    unpacked: u64,
}

impl<'a> Gunzip<'a> {
    fn new(bytes: Bytes<'a>) -> Self {
        // `take` is here to count.
        Self { decoder: MultiGzDecoder::new(Patient(bytes).take(u64::MAX)), unpacked: 0 }
    }
}

impl Read for Gunzip<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.decoder.read(buffer).map_err(|error| {
            invalid(format!("its gzip data is damaged or cut short ({error}); copy it again"))
        })?;
        self.unpacked += count as u64;
        let packed = u64::MAX - self.decoder.get_ref().limit();
        if self.unpacked > FREE_EXPANSION_BYTES.max(packed * MAX_EXPANSION) {
            return Err(expands_too_far());
        }
        Ok(count)
    }
}
