//! Checkpoints for code that knows only `Read` and `Write`.

use std::io::{self, BufRead, Read, Write};

use super::closure::blocking_checkpoint;

/// Tens of microseconds of work for a compressor or a parser.
const BYTES_PER_CHECKPOINT: usize = 1024;

/// A reader or writer with a [`blocking_checkpoint`] after every kibibyte, so that a compressor or
/// parser that works through it is time-sliced with no change. Use it inside
/// [`blocking`](crate::blocking). Once the job is cancelled, it fails with an error that holds
/// [`Cancelled`](crate::Cancelled).
///
/// Put it where the bytes go *into* the costly code: around an encoder that is written to, or
/// around the source that a parser or decoder reads.
///
/// ```
/// # #[tokio::main] async fn main() -> Result<(), Box<dyn std::error::Error>> {
/// use timeshare::{CheckpointedIo, Scheduler};
///
/// let scheduler = Scheduler::builder().build()?;
/// let job = scheduler.spawn_blocking(|| {
///     serde_json::from_reader::<_, Vec<u32>>(CheckpointedIo::new(&b"[1, 2, 3]"[..]))
/// });
/// assert_eq!(job.await??, [1, 2, 3]);
/// # Ok(()) }
/// ```
#[derive(Debug)]
pub struct CheckpointedIo<T> {
    inner: T,
    /// The bytes that may pass before the next checkpoint.
    allowed: usize,
}

impl<T> CheckpointedIo<T> {
    /// Wraps a reader or a writer.
    pub fn new(inner: T) -> Self {
        Self { inner, allowed: 0 }
    }

    /// The reader or writer that was wrapped.
    pub fn into_inner(self) -> T {
        self.inner
    }

    /// How many of `wanted` bytes may pass now.
    fn allow(&mut self, wanted: usize) -> io::Result<usize> {
        if self.allowed == 0 {
            blocking_checkpoint().map_err(io::Error::other)?;
            self.allowed = BYTES_PER_CHECKPOINT;
        }
        Ok(wanted.min(self.allowed))
    }

    fn spend(&mut self, bytes: usize) -> usize {
        self.allowed = self.allowed.saturating_sub(bytes);
        bytes
    }
}

impl<T: Read> Read for CheckpointedIo<T> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let allowed = self.allow(buffer.len())?;
        self.inner.read(&mut buffer[..allowed]).map(|bytes| self.spend(bytes))
    }
}

impl<T: BufRead> BufRead for CheckpointedIo<T> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        let allowed = self.allow(usize::MAX)?;
        self.inner.fill_buf().map(|bytes| &bytes[..allowed.min(bytes.len())])
    }

    fn consume(&mut self, bytes: usize) {
        self.spend(bytes);
        self.inner.consume(bytes);
    }
}

impl<T: Write> Write for CheckpointedIo<T> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let allowed = self.allow(bytes.len())?;
        self.inner.write(&bytes[..allowed]).map(|bytes| self.spend(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.inner.flush()
    }
}
