//! Plots, and a self-contained HTML page to hold them. Only the content is a promise: the markup
//! and the look may change.

mod axis;
mod page;
mod plot;
mod svg;
mod terminal;

pub use axis::Axis;
pub use page::Report;
pub use plot::Plot;

/// Spells out control characters, which XML forbids and a terminal obeys.
fn printable(text: &str) -> String {
    let shown = |letter: char| match letter {
        '\0'..='\x1f' | '\x7f'..='\u{9f}' | '\u{fffe}' | '\u{ffff}' => {
            letter.escape_debug().to_string()
        }
        _ => letter.to_string(),
    };
    text.chars().map(shown).collect()
}

fn shortened(text: &str, most: usize) -> String {
    match text.char_indices().nth(most) {
        Some(_) => text.chars().take(most - 1).chain(['…']).collect(),
        None => text.to_owned(),
    }
}
