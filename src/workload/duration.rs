//! Durations in seconds, to and from text.

use super::WorkloadError;
use crate::policy::duration::{UNITS, parse_seconds, split_unit, unit_named};

/// Reads a duration of zero or more, in seconds. The units are `ns`, `us`, `µs`, `ms`, `s`, `m` or
/// `min`, and `h`.
///
/// ```
/// assert_eq!(timeshare::workload::parse_duration("1.5ms")?, 0.0015);
/// assert_eq!(timeshare::workload::parse_duration("2m")?, 120.0);
/// # Ok::<(), timeshare::workload::WorkloadError>(())
/// ```
///
/// # Errors
/// If the text has no unit, or is negative or longer than a billion seconds.
pub fn parse_duration(text: &str) -> Result<f64, WorkloadError> {
    let (number, name) = split_unit(text.trim());
    let long_unit = unit_named(if name == "m" { "min" } else { name }).filter(|unit| unit.1 > 1);
    let number = number.parse::<f64>().ok().filter(|number| number.is_finite());
    let in_seconds =
        number.zip(long_unit).map(|(number, unit)| format!("{}s", number * f64::from(unit.1)));
    parse_seconds(in_seconds.as_deref().unwrap_or(text)).map_err(WorkloadError::setting)
}

/// Prints seconds for people: to three figures, in the largest unit that they fill.
///
/// ```
/// assert_eq!(timeshare::workload::format_duration(0.0012345), "1.23ms");
/// ```
pub fn format_duration(seconds: f64) -> String {
    if seconds == 0.0 {
        return "0s".to_owned();
    }
    // Rounding comes first, so that 999.7us becomes 1ms.
    let rounded = format!("{seconds:.2e}");
    let Some((digits, Ok(exponent))) = rounded.split_once('e').map(|(d, e)| (d, e.parse::<i32>()))
    else {
        return rounded;
    };
    if !(-12..12).contains(&exponent) {
        return format!("{rounded}s");
    }
    let (names, _, power) = UNITS[..4].iter().find(|unit| unit.2 <= exponent).unwrap_or(&UNITS[3]);
    let number: f64 = format!("{digits}e{}", exponent - power).parse().unwrap_or(f64::NAN);
    format!("{number}{}", names[0])
}
