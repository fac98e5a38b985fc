//! Users' text as a cell of a job log.

/// Whether a spreadsheet could take `name` for a formula, or a reader take it for a guarded one.
pub(crate) fn needs_guard(name: &str) -> bool {
    const FORMULA_STARTS: [char; 9] = ['=', '+', '-', '@', '＝', '＋', '－', '＠', '\''];
    name.starts_with(['\t', '\r', '\n'])
        || name.trim_start_matches(is_invisible).starts_with(FORMULA_STARTS)
}

pub(crate) fn to_cell(name: &str) -> String {
    let guard = if needs_guard(name) { "'" } else { "" };
    if name.contains(|c| matches!(c, '"' | ',' | ';') || is_invisible(c)) {
        format!("\"{guard}{}\"", name.replace('"', "\"\""))
    } else {
        format!("{guard}{name}")
    }
}

/// What a reader trims from a cell that is not in quotes.
fn is_invisible(character: char) -> bool {
    character.is_whitespace() || matches!(character, '\u{feff}' | '\u{200b}' | '\u{1a}')
}
