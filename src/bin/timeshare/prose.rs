//! Counts, shares and sentences, as a terminal shows them.

const LABEL_WIDTH: usize = 8;
const LINE_WIDTH: usize = 100;

/// As in `1 row` and `2 rows`.
pub fn count(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// 99.9 for 0.999, without the error of the multiplication.
pub fn percent(share: f64) -> f64 {
    (share * 1e8).round() / 1e6
}

/// `text` in lines that are broken at spaces, to `width` letters where that can be done.
fn wrapped(text: &str, width: usize) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split(' ') {
        match lines.last_mut() {
            Some(line) if line.chars().count() + word.chars().count() < width => {
                line.extend([" ", word]);
            }
            _ => lines.push(word.to_owned()),
        }
    }
    lines
}

/// Sentences, in lines that fit a terminal.
pub fn paragraph(text: &str) -> String {
    wrapped(text, LINE_WIDTH).join("\n") + "\n"
}

/// Lines of a heading: `entries` one below another, with `label` before the first.
pub fn labelled(label: &str, entries: impl IntoIterator<Item = String>) -> String {
    let lines = entries.into_iter().flat_map(|entry| wrapped(&entry, LINE_WIDTH - LABEL_WIDTH));
    let labels = [label].into_iter().chain(std::iter::repeat(""));
    labels.zip(lines).map(|(label, line)| format!("{label:LABEL_WIDTH$}{line}\n")).collect()
}

/// Quoted for a POSIX shell.
pub fn shell_word(word: &str) -> String {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "-_.,:/@%+=".contains(c);
    match !word.is_empty() && word.chars().all(is_plain) {
        true => word.to_owned(),
        false => format!("'{}'", word.replace('\'', r"'\''")),
    }
}

/// The command as it was given, quoted for a POSIX shell.
pub fn command_line() -> String {
    let words =
        std::env::args_os().skip(1).map(|word| format!(" {}", shell_word(&word.to_string_lossy())));
    format!("timeshare{}", words.collect::<String>())
}
