//! Numbers as people write them: `12`, `0,5`, `1 234.5`, `2e3`, `12 ms`.

use super::Decimal;
use crate::policy::duration::{split_unit, unit_named};

/// What starts a number's fraction. The other mark groups thousands.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum DecimalMark {
    /// `1,234.5`
    Point,
    /// `1.234,5`
    Comma,
}

/// What groups thousands in some country and starts a fraction in none.
const SPACERS: [char; 7] = [' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '\u{2019}', '_'];

#[derive(Debug, Clone, Copy)]
pub(in crate::workload::trace) struct Number {
    /// If the marks are in doubt, the value with the mark read as a decimal one.
    pub magnitude: Decimal,
    pub negative: bool,
    /// In seconds, if the cell names one.
    pub unit: Option<Decimal>,
    pub marks: Marks,
}

/// What a number shows of its writer's use of points and commas.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(in crate::workload::trace) enum Marks {
    Neither,
    /// `0,5`: this is the decimal mark.
    Fraction(DecimalMark),
    /// `1.234.567` or `1.234,5`: this is the decimal mark, and the other groups thousands.
    Grouped(DecimalMark),
    /// `1,234`: this mark could do either job.
    Doubtful(DecimalMark),
}

impl Number {
    pub fn parse(text: &str) -> Option<Self> {
        let (negative, text) = match text.strip_prefix(['-', '\u{2212}']) {
            Some(rest) => (true, rest),
            None => (false, text.strip_prefix('+').unwrap_or(text)),
        };
        let (text, unit) = split_unit(text);
        let unit = if unit.is_empty() { None } else { Some(parse_unit(unit)?) };
        let (text, exponent) = match text.bytes().position(|byte| matches!(byte, b'e' | b'E')) {
            Some(at) => (&text[..at], Some(text[at + 1..].parse().ok()?)),
            None => (text, None),
        };
        let (magnitude, marks) = match parse_digits(text)? {
            (magnitude, Marks::Doubtful(mark)) if exponent.is_some() => {
                (magnitude, Marks::Fraction(mark))
            }
            parsed => parsed,
        };
        let magnitude = magnitude.shifted(exponent.unwrap_or(0));
        Some(Self { magnitude, negative: negative && !magnitude.is_zero(), unit, marks })
    }
}

pub(in crate::workload::trace) fn parse_unit(text: &str) -> Option<Decimal> {
    unit_named(text).map(|&(_, digits, power)| Decimal::new(digits.into(), power))
}

fn parse_digits(text: &str) -> Option<(Decimal, Marks)> {
    let Some(at) = text.bytes().rposition(|byte| matches!(byte, b'.' | b',')) else {
        let valid = !text.is_empty() && (is_digits(text) || is_grouped(text, &SPACERS));
        return valid.then(|| (Decimal::from_digits(text, ""), Marks::Neither));
    };
    let (whole, fraction) = (&text[..at], &text[at + 1..]);
    let ((symbol, mark), (other_symbol, other_mark)) = match text.as_bytes()[at] {
        b'.' => (('.', DecimalMark::Point), (',', DecimalMark::Comma)),
        _ => ((',', DecimalMark::Comma), ('.', DecimalMark::Point)),
    };
    let marks = if text.len() == 1 || !is_digits(fraction) {
        return None;
    } else if is_digits(whole) {
        let doubtful = fraction.len() == 3 && is_first_group(whole);
        if doubtful { Marks::Doubtful(mark) } else { Marks::Fraction(mark) }
    } else if is_grouped(whole, &SPACERS) {
        Marks::Fraction(mark)
    } else if is_grouped(whole, &[other_symbol]) {
        Marks::Grouped(mark)
    } else {
        let grouped = is_grouped(text, &[symbol]);
        return grouped.then(|| (Decimal::from_digits(text, ""), Marks::Grouped(other_mark)));
    };
    Some((Decimal::from_digits(whole, fraction), marks))
}

fn is_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

fn is_first_group(text: &str) -> bool {
    (1..=3).contains(&text.len()) && is_digits(text) && !text.starts_with('0')
}

fn is_grouped(text: &str, separators: &[char]) -> bool {
    let mut groups = text.split(separators);
    groups.next().is_some_and(is_first_group) && groups.all(|g| g.len() == 3 && is_digits(g))
}
