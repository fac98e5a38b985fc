//! Durations in seconds, to and from text.

use super::WorkloadError;
use crate::policy::duration::parse_seconds;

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
    const LONG_UNITS: [(&str, f64); 3] = [("m", 60.0), ("min", 60.0), ("h", 3600.0)];
    let in_seconds = LONG_UNITS.iter().find_map(|(unit, seconds)| {
        let number: f64 = text.trim().strip_suffix(unit)?.trim_end().parse().ok()?;
        number.is_finite().then(|| format!("{}s", number * seconds))
    });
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
    let (unit, power) = match exponent {
        ..-12 | 12.. => return format!("{rounded}s"),
        -12..-6 => ("ns", -9),
        -6..-3 => ("us", -6),
        -3..0 => ("ms", -3),
        0..12 => ("s", 0),
    };
    let number: f64 = format!("{digits}e{}", exponent - power).parse().unwrap_or(f64::NAN);
    format!("{number}{unit}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn durations_print_to_three_figures() {
        let seconds = [0.0, 5e-10, 1e-4, 0.0009997, -0.25, 12345.0, 1e30, f64::INFINITY];
        let printed = ["0s", "0.5ns", "100us", "1ms", "-250ms", "12300s", "1.00e30s", "inf"];
        assert_eq!(seconds.map(format_duration), printed);
    }
}
