//! A time that is written across several cells, as in `[29/Mar/2026:13:04:05 +0200]`.

use std::ops::Range;

use super::cell::{Day, Moment};
use super::columns::Columns;

/// The places of the cells that belong to the time in most `rows`. A number that only now and then
/// looks like an offset is not one.
pub(super) fn find(columns: &Columns, rows: &[Vec<&str>]) -> Range<usize> {
    let [time, _] = columns.needed();
    let spans: Vec<_> = rows.iter().filter_map(|row| span(columns, time, row)).collect();
    let is_usual =
        |span: &&Range<usize>| 2 * spans.iter().filter(|s| s == span).count() > spans.len();
    spans.iter().find(is_usual).cloned().unwrap_or(time..time + 1)
}

fn span(columns: &Columns, time: usize, row: &[&str]) -> Option<Range<usize>> {
    let free = |place: usize| {
        row.get(place).filter(|_| !columns.places.contains(&Some(place))).map_or("", |cell| cell)
    };
    let is_date = |cell: &str| Moment::parse(cell).is_some_and(|moment| !moment.has_clock());
    let is_clock = |cell: &str| Moment::parse(cell).is_some_and(|m| m.day == Day::Unstated);
    let (mut span, own) = (time..time + 1, row.get(time)?);
    Moment::parse(own)?;
    if is_clock(own) && span.start > 0 && is_date(free(span.start - 1)) {
        span.start -= 1;
    } else if is_date(own) && free(span.end).contains(':') {
        span.end += 1;
    }
    let is_half_day = |cell: &str| ["am", "pm"].iter().any(|half| half.eq_ignore_ascii_case(cell));
    span.end += usize::from(is_half_day(free(span.end)));
    span.end += usize::from(is_offset(free(span.end)));
    let joined = Moment::parse(&row[span.clone()].join(" "));
    Some(joined.filter(Moment::has_clock).map_or(time..time + 1, |_| span))
}

/// `+0200` or `-05:30`, perhaps before a closing bracket.
fn is_offset(cell: &str) -> bool {
    let digits = cell.strip_prefix(['+', '-']).unwrap_or("").trim_end_matches(']');
    match digits.replacen(':', "", 1).split_at_checked(2) {
        Some((hours, "00" | "30" | "45")) => hours.parse().is_ok_and(|hours: u8| hours <= 14),
        _ => false,
    }
}
