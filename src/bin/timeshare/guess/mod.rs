//! A whole command that is likely to read a log which was refused.
//!
//! Flags are tried on the top of the file, so a command is offered only if it reads that much.

mod attempt;
mod sample;

use std::env;
use std::path::Path;

use timeshare::workload::{TraceFormat, WorkloadError};

use self::attempt::{Flags, Trial};
use self::sample::Sample;
pub use self::sample::read_head;
use crate::prose::{command_line, shell_word};

/// `head` is how the file at `path` starts, and `given` is what failed to read it.
pub fn command(
    path: &Path,
    head: &[u8],
    given: &TraceFormat,
    cause: &WorkloadError,
) -> Option<String> {
    let blames_a_row = cause.to_string().contains("`skip_bad_rows`");
    let sample = Sample::of(head)?;
    let trial = Trial(&sample.text);
    // What was given may lack only one more flag. If it reads the top, the fault is further down.
    let repaired = trial.repair(given, Flags::new()).filter(|_| sample.filter.is_none());
    let (mut flags, replaces_given) = match repaired {
        Some((flags, _)) if flags.is_empty() && blames_a_row => {
            (vec![("--skip-bad-rows", String::new())], false)
        }
        Some((flags, _)) if flags.is_empty() => return None,
        Some((flags, _)) => (flags, false),
        None => (trial.guess(given)?, true),
    };
    let path = path.to_string_lossy();
    let given_words: Vec<_> =
        env::args_os().skip(1).map(|word| word.to_string_lossy().into_owned()).collect();
    // Filters that were given stay, and win over a guess for the same key.
    let is_filtered = |filter: &str| {
        let key = filter.split_inclusive('=').next().unwrap_or(filter);
        given_words.iter().any(|word| word.trim_start_matches("--where=").starts_with(key))
    };
    flags.retain(|(flag, value)| *flag != "--where" || !is_filtered(value));
    let is_replaced = |word: &str| {
        let flag = word.split('=').next().unwrap_or(word);
        flag != "--where" && flags.iter().any(|(own, _)| *own == flag)
            || replaces_given && attempt::CHOOSERS.contains(&flag)
    };
    let mut given_words = given_words.into_iter();
    let mut words = vec!["timeshare".to_owned()];
    while let Some(word) = given_words.next() {
        match word {
            word if is_replaced(&word) && !word.contains('=') => drop(given_words.next()),
            word if is_replaced(&word) => {}
            word if sample.filter.is_some() && word == path => words.push("-".to_owned()),
            word if sample.filter.is_some() && word == format!("--trace={path}") => {
                words.push("--trace=-".to_owned());
            }
            word => words.push(word),
        }
    }
    let flags = flags.iter().flat_map(|(flag, value)| [*flag, value]).filter(|w| !w.is_empty());
    let words: Vec<_> = words.iter().map(String::as_str).chain(flags).map(shell_word).collect();
    let source = sample.filter.map_or(String::new(), |filter| {
        let (filter, path) = (shell_word(&filter), shell_word(&path));
        match (sample.is_gzipped, &*path) {
            (true, _) => format!("gzip -dc {path} | jq -c {filter} | "),
            (false, "-") => format!("jq -c {filter} | "),
            (false, _) => format!("jq -c {filter} {path} | "),
        }
    });
    Some(source + &words.join(" ")).filter(|command| !command.contains(char::is_control))
}

/// The command as it was given, with the histogram in `head` that is likeliest to time requests.
pub fn command_with_metric(head: &[u8]) -> Option<String> {
    let text = sample::text_of(head);
    let names = text.lines().filter_map(|line| Some(line.trim().split_once("_bucket{")?.0));
    let likeness = |name: &&str| {
        let is_timed = ["duration", "latency", "seconds"].iter().any(|word| name.contains(word));
        [is_timed, name.contains("request"), !name.contains("client")]
    };
    let metric = names.rev().max_by_key(likeness).filter(|name| likeness(name)[0])?;
    Some(format!("{} --metric {}", command_line(), shell_word(metric)))
        .filter(|command| !command.contains(char::is_control))
}
