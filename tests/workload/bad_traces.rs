//! A bad row stops the reading with its place. None is dropped.

use timeshare::workload::WorkloadError;

use crate::support::*;

#[test]
fn a_bad_cell_is_named_with_its_line_and_column() {
    for (row, column, problem) in [
        ("1,n/a", "cpu", "\"n/a\" is not a number"),
        ("1,NaN", "cpu", "not a number"),
        ("1,inf", "cpu", "not a number"),
        ("1,3 kg", "cpu", "not a number"),
        ("1,1e999", "cpu", "too large"),
        ("1,-2", "cpu", "a size cannot be negative"),
        ("1,\u{2212}2ms", "cpu", "a size cannot be negative"),
        ("1,", "cpu", "missing"),
        ("1", "cpu", "missing"),
        (",2", "time", "missing"),
        ("-1,2", "time", "negative"),
        ("Total,2", "time", "not a number or a date"),
        ("#N/A,2", "time", "#N/A"),
        ("#REF!,#REF!", "time", "#REF!"),
        ("#####,2", "time", "#####"),
    ] {
        for format in [auto(), columns("1", "2")] {
            for (before, line) in [("", 4), ("0,1\r", 5)] {
                let file = format!("Title\r\n\ntime,cpu\n{before}{row}\n5,5\n");
                let place = format!("log.csv, line {line}, column \"{column}\": ");
                assert_refused(read(file, &format), &[&place, problem]);
            }
        }
    }
}

#[test]
fn the_error_has_the_place_as_fields() {
    let error = read("time,cpu\n0,x", &auto()).unwrap_err();
    let WorkloadError::Content { line, column, .. } = error else { panic!("{error}") };
    assert_eq!((line, column.as_deref()), (Some(2), Some("cpu")));
}

#[test]
fn a_bad_first_row_is_not_taken_for_a_header_or_a_title() {
    for row in ["0,x", "x,1", "n/a,n/a", "0", ",1"] {
        assert_refused(read(format!("{row}\n1,1\n2,2"), &columns("1", "2")), &["line 1, column"]);
    }
}

#[test]
fn rows_above_the_header_are_not_titles() {
    assert_refused(read("0,1\ntime,cpu\n1,1", &auto()), &["line 1", "above the header"]);
}

#[test]
fn a_stray_quote_does_not_swallow_rows() {
    for rest in ["1,1,b\n", "1,1,b\n2,2,\"c\n3,3,d\n"] {
        let file = format!("time,cpu,note\n0,1,\"a\n{rest}");
        assert_refused(read(file, &auto()), &["line 2", "quote"]);
    }
}

#[test]
fn an_unquoted_decimal_comma_does_not_shift_cells() {
    assert_refused(read("time,cpu\n0,1\n1,0,5", &auto()), &["line 3", "3 cells", "quotes"]);
}

#[test]
fn a_missing_column_lists_those_that_exist() {
    let file = "Title\nstart;cpu_ms\n0;1";
    let expected = ["line 2", "did you mean \"cpu_ms\"", "`size_column`", "\"start\""];
    assert_refused(read(file, &columns("start", "cpu")), &expected);
    assert_refused(read(file, &auto()), &["`time_column`", "\"start\", \"cpu_ms\""]);
    assert_refused(read(file, &columns("0", "2")), &["count from 1"]);
    assert_refused(read(file, &columns("1", "3")), &["`size_column`"]);
    assert_refused(read("0,1\n1,2", &columns("time", "cpu")), &["no header", "`time_column` 1"]);
}

#[test]
fn bad_json_is_named_with_its_line() {
    for (row, problem) in [
        (r#"{"time":1,"size":"#, "not one JSON object"),
        (r#"{"time":1,"size":1}{"time":2,"size":1}"#, "not one JSON object"),
        (r#"{"time":1}"#, "missing"),
        (r#"{"time":1,"size":null}"#, "missing"),
        (r#"{"time":1,"size":[1]}"#, "not a number"),
        (r#"{"time":1,"size":1,"size":2}"#, "twice"),
    ] {
        let file = format!("{{\"time\":0,\"size\":1}}\n\n{row}");
        assert_refused(read(file, &auto()), &["line 3", problem]);
    }
    assert_refused(read("[\n{\"time\":0,\"size\":1},\n7\n]", &auto()), &["line 3", "JSON object"]);
    assert_refused(read("[{\"time\":0,\"size\":1},", &auto()), &["cut short"]);
    assert_refused(
        read("// saved by hand\n[\n{\n\"time\":0,\"size\":-1}]", &auto()),
        &["line 3", "negative"],
    );
    let first_classless = REQUESTS_JSON.replacen("class", "other", 1);
    assert_refused(read(first_classless, &auto()), &["line 1, column \"class\"", "missing"]);
}

#[test]
fn a_file_without_work_is_refused() {
    for file in ["", "\u{feff}\n \n", "time,size\n"] {
        assert_refused(read(file, &auto()), &["log.csv", "no jobs"]);
        assert_refused(read(file, &columns("1", "2")), &["log.csv", "no jobs"]);
    }
    assert_refused(read("time,size\n0,0", &auto()), &["every size is zero"]);
}

#[test]
fn other_kinds_of_file_are_named() {
    assert_refused(read(b"PK\x03\x04....", &auto()), &["save it as CSV"]);
    assert_refused(read([0; 100], &auto()), &["not text"]);
    let packed = gzip(REQUESTS.as_bytes());
    assert_refused(read(&packed[..packed.len() - 5], &auto()), &["cut short"]);
}

#[test]
fn a_unit_must_be_positive_and_finite() {
    for unit in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        assert_refused(read(REQUESTS, &auto().time_unit(unit)), &["time unit"]);
        assert_refused(read(REQUESTS, &auto().size_unit(unit)), &["size unit"]);
    }
}
