//! A cell with two readings is settled by the rest of its file or by a flag, never by a guess.

use timeshare::workload::{DateOrder, DecimalMark};

use crate::support::*;

const DAY: f64 = 86_400.0;

#[test]
fn day_or_month_first_is_asked_for() {
    let file = "time,size\n05/06/2026 09:00,1\n06/06/2026 09:00,1";
    assert_refused(read(file, &auto()), &["line 2, column \"time\"", "`DateOrder::DayFirst`"]);
    assert_eq!(rows(file, &auto().date_order(DateOrder::DayFirst))[1].0, DAY);
    assert_eq!(rows(file, &auto().date_order(DateOrder::MonthFirst))[1].0, 31.0 * DAY);
}

#[test]
fn a_later_date_settles_the_earlier_ones() {
    assert_eq!(rows("time,size\n05/06/2026,1\n13/06/2026,1", &auto())[1].0, 8.0 * DAY);
    assert_eq!(rows("time,size\n05/06/2026,1\n05/13/2026,1", &auto())[1].0, 7.0 * DAY);
}

#[test]
fn the_order_does_not_matter_within_one_day() {
    assert_eq!(rows("time,size\n05/06/2026 9:00,1\n05/06/2026 9:01,1", &auto())[1].0, 60.0);
}

#[test]
fn times_of_mixed_kinds_are_refused() {
    for (first, second, remedy) in [
        ("13/06/2026", "06/14/2026", "in one order"),
        ("2026-06-13 10:00+02:00", "2026-06-13 10:01", "give every date one"),
        ("2026-06-13", "5", "all numbers or all dates"),
    ] {
        let file = format!("time,size\n{first},1\n{second},1");
        assert_refused(read(file, &auto()), &["line 3", remedy]);
    }
}

#[test]
fn the_decimal_mark_is_asked_for() {
    let file = "time;size\n0;2\n1;1,234";
    assert_refused(
        read(file, &auto()),
        &["line 3, column \"size\"", "1,234", "`DecimalMark::Comma`"],
    );
    assert_eq!(rows(file, &auto().decimal_mark(DecimalMark::Comma))[1].1, 1.234);
    assert_eq!(rows(file, &auto().decimal_mark(DecimalMark::Point))[1].1, 1234.0);
    for file in ["time;size\n0;1.234", "time,size\n0,\"1,234\"\n1,0.5", "time\tsize\n0,5\t1.234"] {
        assert_refused(read(file, &auto()), &["line 2", "`DecimalMark::Point`"]);
    }
}

#[test]
fn other_numbers_settle_the_decimal_mark() {
    for (file, size) in [
        ("time,size\n0,1.234", 1.234),
        ("time;size\n0;1,234\n1;0,5", 1.234),
        ("time;size\n0;1,234\n1,5;2", 1.234),
        ("time;size\n0;1.234\n1;0.5", 1.234),
        ("time;size\n0;1,234\n1;1,234,567", 1234.0),
        ("time;size\n0;1.234\n1;1.234,5", 1234.0),
    ] {
        assert_eq!(rows(file, &auto())[0].1, size, "{file}");
    }
    assert_eq!(rows("time;size\n1,000;1\n1,000.5;1", &auto())[1].0, 0.5);
}

#[test]
fn a_number_that_contradicts_the_flag_is_refused() {
    let format = auto().decimal_mark(DecimalMark::Point);
    assert_refused(read("time;size\n0;1,5", &format), &["line 2", "`decimal_mark`"]);
}

#[test]
fn epoch_times_that_cannot_be_seconds_need_a_unit() {
    for (time, unit) in [("1774746000000", "1ms"), ("1774746000000000000", "1ns")] {
        let refused = read(format!("time,size\n{time},1"), &auto());
        assert_refused(refused, &["line 2", &format!("`time_unit` {unit}")]);
    }
}

#[test]
fn two_columns_of_one_name_need_a_number() {
    assert_refused(read("time,CPU,Cpu\n0,1,2", &auto()), &["columns 2 and 3", "`size_column`"]);
    assert_eq!(rows("time,CPU,Cpu\n0,1,2", &columns("time", "Cpu")), [(0.0, 2.0)]);
}
