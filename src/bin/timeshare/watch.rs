//! The progress bar and Ctrl-C.

use std::io::{self, IsTerminal};
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
use signal_hook::consts::SIGINT;
use signal_hook::flag;
use timeshare::harness::Progress;

use crate::failure::Failure;

/// Work that is quicker than this shows no bar, and a live run is disturbed no more often.
const REDRAW: Duration = Duration::from_millis(400);
const STEPS: f64 = 1000.0;

/// Runs `work` with a progress bar, if there is a terminal to draw on. The first Ctrl-C asks it to
/// stop, and a second ends the process.
pub fn watch<T, E: Into<Failure>>(
    work: impl FnOnce(&Progress) -> Result<T, E>,
) -> Result<T, Failure> {
    let stop = Arc::default();
    flag::register_conditional_default(SIGINT, Arc::clone(&stop))
        .and_then(|_| flag::register(SIGINT, Arc::clone(&stop)))
        .map_err(Failure::Signal)?;
    let progress = &Progress::stopped_by(stop);
    let template = "{msg:10} {bar:40} {percent:>3}%  {elapsed}";
    showing(template, || progress.position(), || work(progress).map_err(Into::into))
}

/// Runs `read` with a sign of life. A file may be a stream, so there is no saying how much is left.
pub fn while_reading<T>(read: impl FnOnce() -> T) -> T {
    showing("{msg:10} {elapsed}", || ("reading", 0.0), read)
}

/// The stage, and how much of it is done, from 0 to 1.
type Position = (&'static str, f64);

fn showing<T>(
    template: &str,
    position: impl Fn() -> Position + Send,
    work: impl FnOnce() -> T,
) -> T {
    thread::scope(|scope| {
        let (_working, ended) = mpsc::channel();
        if io::stdout().is_terminal() && io::stderr().is_terminal() {
            scope.spawn(move || draw(template, position, &ended));
        }
        work()
    })
}

fn draw(template: &str, position: impl Fn() -> Position, ended: &Receiver<()>) {
    let style = ProgressStyle::with_template(template);
    let bar = ProgressBar::new(STEPS as u64).with_style(style.expect("the template is valid"));
    while ended.recv_timeout(REDRAW) == Err(RecvTimeoutError::Timeout) {
        let (stage, done) = position();
        bar.set_position((done * STEPS) as u64);
        bar.set_message(stage);
    }
    bar.finish_and_clear();
}
