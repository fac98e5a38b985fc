//! Dates and epoch times.

use timeshare::workload::TraceFormat;

use crate::support::*;

#[track_caller]
fn gap(first: &str, second: &str, format: &TraceFormat) -> f64 {
    rows(&format!("time\tsize\n{first}\t1\n{second}\t1"), format)[1].0
}

#[test]
fn every_spelling_of_a_moment_is_the_same_moment() {
    let spellings = [
        "2026-03-29T13:04:05Z",
        "2026-03-29t15:04:05.000+02:00",
        "2026-03-29 08:04:05-0500",
        "2026-03-29 18:34:05 +05:30",
        "2026-03-29 15:04:05+02",
        "2026-03-29T15:04:05+02:00[Europe/Paris]",
        "2026-03-29 15:04:05 +0200 CEST",
        "2026-03-29 13:04:05,000",
        "2026/3/29 13:04:05 UTC",
        "20260329T130405Z",
        "29.03.2026 13:04:05",
        "29-03-2026 13:04:05",
        "3/29/26 1:04:05 PM",
        "29-Mar-2026 13:04:05",
        "March 29th, 2026 at 1:04:05\u{202f}pm",
        "Sun, 29 Mar 2026 13:04:05 GMT",
        "Sun Mar 29 13:04:05 2026",
        "Sun Mar 29 2026 15:04:05 GMT+0200 (Central European Summer Time)",
        "[29/Mar/2026:14:04:05 +0100]",
        "2026年3月29日 13:04:05",
    ];
    for spelling in spellings {
        assert_eq!(gap("2026-03-28T00:00Z", spelling, &auto()), 133_445.0, "{spelling}");
    }
}

#[test]
fn twelve_on_a_twelve_hour_clock_starts_its_half_of_the_day() {
    assert_eq!(gap("2028-02-28 12:30 AM", "2028-03-01 12:30 PM", &auto()), 2.5 * 86_400.0);
}

#[test]
fn gaps_under_a_microsecond_are_exact() {
    assert_eq!(gap("1774746000.000000001", "1774746000.000000004", &auto()), 3e-9);
    assert_eq!(gap("1774746000000.0001", "1774746000000.0002", &auto().time_unit(1e-3)), 1e-7);
    assert_eq!(gap("1774746000000000001", "1774746000000000002", &auto().time_unit(1e-9)), 1e-9);
    assert_eq!(gap("2026-12-31 23:59:59.9999999", "2027-01-01 00:00:00.0000001", &auto()), 2e-7);
    let json =
        "{\"time\":1774746000.000000001,\"size\":1}\n{\"time\":1774746000.00000001,\"size\":1}";
    assert_eq!(rows(json, &auto())[1].0, 9e-9);
}

#[test]
fn a_time_of_day_needs_no_date_within_one_day() {
    assert_eq!(gap("9:59:59.5", "10:00:01", &auto()), 1.5);
    assert_refused(read("time,size\n23:59:59,1\n00:00:01,1", &auto()), &["line 3", "add dates"]);
}

#[test]
fn what_is_not_a_moment_is_refused() {
    let cells =
        ["2026-02-30", "2026-03-29 25:00", "2026-03-29 10:61", "26-03-29", "59:59.0", "10:30"];
    for cell in cells.into_iter().chain(["2026-03-29 10:00 CST", "13/13/2026", "March"]) {
        assert_refused(read(format!("time,size\n{cell},1"), &auto()), &["line 2", cell]);
    }
}

#[test]
fn durations_print_to_three_figures() {
    let seconds = [0.0, 5e-10, 1e-4, 0.0009997, -0.25, 12345.0, 1e30, f64::INFINITY];
    let printed = ["0s", "0.5ns", "100us", "1ms", "-250ms", "12300s", "1.00e30s", "inf"];
    assert_eq!(seconds.map(timeshare::workload::format_duration), printed);
}
