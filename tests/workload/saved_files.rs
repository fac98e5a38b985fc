//! The same four jobs, saved in many ways.

use timeshare::workload::{Trace, TraceFormat};

use crate::support::*;

#[track_caller]
fn assert_same_jobs(how: &str, file: impl AsRef<[u8]>, format: &TraceFormat) {
    let trace = read(file, format).unwrap_or_else(|error| panic!("{how}: {error}"));
    let names = trace.class_names();
    let jobs: Vec<_> = trace.jobs().iter().map(|j| (j.arrival, j.size, &*names[j.class])).collect();
    let expected =
        [(0.0, 0.25, "api"), (0.5, 3.0, "café"), (0.5, 0.0, "api"), (12.0625, 1500.5, "café")];
    assert_eq!(jobs, expected, "{how}");
}

fn by_number() -> TraceFormat {
    columns("1", "2").class_column("3")
}

#[test]
fn every_encoding_gives_the_same_jobs() {
    for text in [REQUESTS, REQUESTS_JSON, DATES] {
        for (how, file) in encodings(text) {
            assert_same_jobs(how, file, &auto());
        }
    }
}

#[test]
fn every_layout_gives_the_same_jobs_by_name_and_by_number() {
    let quoted = |line: &str| format!("\"{}\"\n", line.replace(',', "\", \""));
    let layouts = [
        ("tabs", REQUESTS.replace(',', "\t")),
        ("bars", REQUESTS.replace(',', " | ")),
        ("spaces", REQUESTS.replace(',', "   ")),
        ("decimal commas", REQUESTS.replace(',', ";").replace('.', ",")),
        ("tabs and decimal commas", REQUESTS.replace(',', "\t").replace('.', ",")),
        ("quotes", REQUESTS.lines().map(quoted).collect()),
        ("quoted decimal commas", REQUESTS.lines().map(|l| quoted(l).replace('.', ",")).collect()),
        ("blank rows", REQUESTS.replace('\n', "\n\n,,\n \n")),
        ("comments", REQUESTS.replace('\n', "\n# a \"remark, 1, 2\n#7,7,old\n// more\n")),
        ("a title", format!("Log of time, cpu, class\nRows: 4\n\n{REQUESTS}")),
        ("a separator hint", format!("sep=;\n{}", REQUESTS.replace(',', ";"))),
        ("other spellings", REQUESTS.replace("time,cpu,class", " Time , C P U ,CLASS")),
        ("a header in a comment", format!("# {REQUESTS}")),
        ("trailing delimiters", REQUESTS.replace('\n', ",\n")),
        ("joined files", REQUESTS.replace("0.5,0,", "\u{feff}time,cpu,class\n0.5,0,")),
        ("units", REQUESTS.replace("0.25", "250 ms").replace("0.5,3", "500000µs,3S")),
        ("thousands", REQUESTS.replace("1500.5", "\"1,500.5\"")),
        ("spaced thousands", REQUESTS.replace("1500.5", "1\u{202f}500.5")),
        ("exponents", REQUESTS.replace("0.25", "+2.5E-01").replace("0.5,0,", ".5,-0,")),
    ];
    for (how, file) in layouts {
        assert_same_jobs(how, &file, &auto());
        assert_same_jobs(how, &file, &by_number());
    }
}

#[test]
fn a_stray_byte_spoils_only_itself() {
    let file = ["time,size,class\n0,1,é".as_bytes(), b"\xeb"].concat();
    assert_eq!(read(file, &auto()).unwrap().class_names(), ["éë"]);
}

#[test]
fn json_may_have_a_title_and_a_table_may_hold_json() {
    assert_same_jobs("titled", format!("Requests\n\n# {{a}}\n{REQUESTS_JSON}"), &auto());
    assert_eq!(rows("tags\ttime\tsize\n{\"a\":1}\t0\t2", &auto()), [(0.0, 2.0)]);
    assert_eq!(rows("time\tsize\ttags\n0\t2\t{\"a\":1}", &auto()), [(0.0, 2.0)]);
}

#[test]
fn a_file_needs_no_header() {
    let body = REQUESTS.split_once('\n').unwrap().1;
    assert_same_jobs("bare", body, &by_number());
    assert_same_jobs("titled", format!("Requests\n{body}"), &by_number());
    assert_same_jobs("semicolons", body.replace(',', ";").replace('.', ","), &by_number());
}

#[test]
fn rows_are_sorted_and_ties_keep_their_order() {
    let file = "time,size\n7,1\n5,3\n5,2\n6,0";
    assert_eq!(rows(file, &auto()), [(0.0, 3.0), (0.0, 2.0), (1.0, 0.0), (2.0, 1.0)]);
}

#[test]
fn a_row_may_start_with_a_hash() {
    let file = "#,time,size\n#1,0,1\n# 2,5,5\n#3,1,2";
    assert_eq!(rows(file, &auto()), [(0.0, 1.0), (1.0, 2.0)]);
}

#[test]
fn a_quoted_cell_may_hold_lines_that_look_like_rows() {
    let file = "note,time,size\n\"a\n# b\nc,5,5\n\n\"\"d\"\"\",0,1\n5\" disk,1,2";
    assert_eq!(rows(file, &auto()), [(0.0, 1.0), (1.0, 2.0)]);
}

#[test]
fn a_cells_own_unit_wins_over_the_columns() {
    let format = auto().time_unit(0.001).size_unit(1e-6);
    assert_eq!(rows("time,size\n0,0.1\n0.3,2min", &format), [(0.0, 1e-7), (0.0003, 120.0)]);
}

#[test]
fn a_file_is_opened_by_its_path() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/cases/requests.csv");
    assert_eq!(Trace::open(path, &auto()).unwrap().jobs().len(), 4);
    assert_refused(Trace::open("no-such.csv", &auto()), &["cannot read no-such.csv"]);
}
