//! Input past a limit is refused without being read to its end.

use std::io::{Read, repeat};

use timeshare::workload::{ScenarioBuilder, Sizes, Trace};

use crate::support::*;

fn endless(start: &str, byte: u8) -> Result<Trace, timeshare::workload::WorkloadError> {
    Trace::from_reader(start.as_bytes().chain(repeat(byte)), "pipe", &auto())
}

#[test]
fn an_endless_line_is_refused() {
    assert_refused(endless("time,size\n0,", b'1'), &["line 2", "1 MiB"]);
}

#[test]
fn endless_blank_lines_are_refused() {
    assert_refused(endless("time,size\n0,1", b'\n'), &["hold no job"]);
    assert_refused(endless("{\"time\":0,\"size\":1}", b'\n'), &["hold no job"]);
    assert_refused(endless("time,size\n0,\"1", b'\n'), &["line 2", "quote"]);
}

#[test]
fn gzip_expands_only_so_far() {
    let row = gzip(format!("0,1,{}\n", "a".repeat(1_000_000)).as_bytes());
    assert_eq!(read(row.repeat(3), &columns("1", "2")).unwrap().jobs().len(), 3);
    assert_refused(read(row.repeat(1000), &columns("1", "2")), &["expands more than 200 times"]);
}

#[test]
fn gzip_that_expands_too_far_is_refused_before_its_rows_are_read() {
    let file = [gzip(b"time,size\nno,row\n"), gzip(&b"1,1\n".repeat(1 << 18)).repeat(100)].concat();
    assert_refused(read(file, &auto()), &["expands more than 200 times"]);
}

#[test]
fn classes_are_limited_in_number_and_name() {
    let file = |classes| (0..classes).map(|class| format!("0,1,c{class}\n")).collect::<String>();
    let format = columns("1", "2").class_column("3");
    assert_eq!(read(file(1024), &format).unwrap().class_names().len(), 1024);
    assert_refused(read(file(1025), &format), &["line 1025", "at most 1024"]);
    assert_refused(read(format!("0,1,{}", "x".repeat(1025)), &format), &["1024 bytes"]);
}

#[test]
fn long_settings_are_refused() {
    let parts = format!("discrete:{}", ["0.0005@1ms"; 2000].join(","));
    assert_refused(parts.parse::<Sizes>(), &["at most 1024"]);
    assert_refused(ScenarioBuilder::from_toml(&"# remark\n".repeat(200_000)), &["1 MiB"]);
    let nested = format!("load = {}", "[".repeat(100_000));
    assert_refused(ScenarioBuilder::from_toml(&nested), &["line 1"]);
}

#[test]
fn a_stray_time_is_refused() {
    assert_refused(read("time,size\n0,1\n1774746000,1", &auto()), &["span more than"]);
}

#[test]
fn a_hundred_titles_are_read_and_the_limit_is_named_beyond_that() {
    let file = |titles| format!("{}time,cpu\n0,1\n", "A title\n".repeat(titles));
    assert_eq!(rows(&file(100), &auto()), [(0.0, 1.0)]);
    for titles in [101, 102, 500] {
        assert_refused(read(file(titles), &auto()), &["at most 100 lines"]);
    }
}
