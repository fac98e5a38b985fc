//! The logs of Rust services are read with no settings, whatever is around their lines.

use serde_json::json;
use timeshare::workload::{SizeMeasure, Trace, TraceFormat, format_duration};

use crate::support::*;

const JOBS: [(f64, f64); 4] = [(0.0, 0.002), (0.25, 0.15), (1.5, 0.001), (2.75, 0.012)];

pub fn log(name: &str) -> String {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/logs/services");
    std::fs::read_to_string(format!("{folder}/{name}")).unwrap()
}

fn sizes_of(file: &str, format: &TraceFormat) -> Vec<f64> {
    rows(file, format).into_iter().map(|job| job.1).collect()
}

fn kinds(trace: &Trace) -> Vec<Option<u32>> {
    trace.jobs().iter().map(|job| job.kind()).collect()
}

/// `text` as each runtime and tool keeps it. Two of them cut every line in half.
fn wrapped(text: &str) -> Vec<String> {
    const TIME: &str = "2026-03-14T10:00:00.123456789Z";
    let docker =
        |log: &str| format!("{}\n", json!({ "log": log, "stream": "stdout", "time": TIME }));
    let halves = |line: &str| {
        let (front, back) = line.split_at(line.len() / 2);
        (front.to_owned(), back.to_owned())
    };
    let wrappers: [&dyn Fn(&str) -> String; 8] = [
        &|line| format!("{TIME} stdout F {line}\n"),
        &|line| format!("{TIME} stderr P {}\n{TIME} stderr F {}\n", halves(line).0, halves(line).1),
        &|line| docker(&format!("{line}\n")),
        &|line| docker(&halves(line).0) + &docker(&(halves(line).1 + "\n")),
        &|line| format!("[pod/shop-1/app] {line}\n"),
        &|line| format!("[pod/shop-1/app] {TIME} {line}\n"),
        &|line| format!("{TIME} {line}\n"),
        &|line| format!("shop-1  | {line}\n"),
    ];
    wrappers.iter().map(|wrap| text.lines().map(wrap).collect()).collect()
}

#[test]
fn each_format_gives_its_requests_and_says_what_their_sizes_are() {
    for (name, words, measure) in [
        ("tower-http.log", "tower-http", SizeMeasure::Latency),
        ("tracing-pretty.log", "pretty", SizeMeasure::Cpu),
        ("cri.log", "container", SizeMeasure::Cpu),
        ("kubectl-prefix.log", "tracing", SizeMeasure::Cpu),
        ("otlp.jsonl", "OTLP", SizeMeasure::Latency),
        ("jaeger.json", "Jaeger", SizeMeasure::Latency),
        ("traefik.jsonl", "Traefik", SizeMeasure::Latency),
    ] {
        assert_eq!(rows(&log(name), &auto()), JOBS, "{name}");
        let trace = read(log(name), &auto()).unwrap();
        let reading = trace.reading().unwrap();
        assert!(reading.formats[0].contains(words), "{reading:?}");
        assert_eq!(reading.size_measure, Some(measure), "{name}");
        let [items, report, ping, again] = kinds(&trace)[..] else { panic!("{name}") };
        assert!(items == again && items != report && items != ping, "{name}");
    }
}

#[test]
fn no_wrapper_or_encoding_changes_the_jobs() {
    for name in
        ["tower-http.log", "tracing-pretty.log", "tracing-nested.log", "actix.log", "otlp.jsonl"]
    {
        let (text, jobs) = (log(name), rows(&log(name), &auto()));
        for file in wrapped(&text) {
            assert_eq!(rows(&file, &auto()), jobs, "{file}");
        }
        for (how, file) in encodings(&text) {
            assert_eq!(read(file, &auto()).unwrap().jobs().len(), jobs.len(), "{name}, {how}");
        }
    }
}

#[test]
fn a_no_break_space_hides_no_request() {
    let text = log("tower-http.log").replacen("finished ", "finished\u{a0}", 1);
    assert_eq!(rows(&text.replacen("150 ms", "150\u{a0}ms", 1), &auto()), JOBS);
}

#[test]
fn a_line_without_a_time_has_its_wrappers() {
    let close = [
        " INFO request: shop: close time.busy=2ms time.idle=0ns",
        r#"{"level":"INFO","fields":{"message":"close","time.busy":"2ms","time.idle":"0ns"}}"#,
    ];
    for line in close {
        let file = ["00", "03"].map(|at| format!("2026-03-14T10:00:{at}.5Z stdout F {line}\n"));
        assert_eq!(rows(&file.concat(), &auto()), [(0.0, 0.002), (3.0, 0.002)]);
    }
}

#[test]
fn a_fault_inside_a_wrapper_is_at_its_line_of_the_file() {
    let files = wrapped(&log("tower-http.log").replace("=12 ms", "=soon"));
    assert_refused(read(&files[0], &auto()), &["line 4", "soon"]);
    assert_refused(read(&files[1], &auto()), &["line 7", "soon"]);
}

#[test]
fn only_the_outermost_spans_are_jobs_unless_others_are_chosen() {
    let text = log("tracing-nested.log");
    assert_eq!(rows(&text, &auto()), JOBS[..3]);
    assert_eq!(rows(&text, &columns("1", "time.busy").times_are_ends(true)), JOBS[..3]);

    let close = |name: &str, busy: &str, around: &[&str]| {
        let spans: Vec<_> = around.iter().map(|name| json!({ "name": name })).collect();
        let fields = json!({ "message": "close", "time.busy": busy, "time.idle": "0ns" });
        format!(
            "{}\n",
            json!({ "timestamp": 9, "fields": fields, "span": { "name": name }, "spans": spans })
        )
    };
    let request =
        close("render", "1ms", &["server", "request"]) + &close("request", "3ms", &["server"]);
    let file =
        format!("starting\n{}panicked at \"x\"\n{}", request.repeat(5), close("server", "1s", &[]));
    assert_eq!(sizes_of(&file, &auto()), [0.003; 5]);
    assert_eq!(sizes_of(&file, &auto().keep_where("span.name", "render")), [0.001; 5]);
}

#[test]
fn an_exported_span_is_a_job_if_it_is_a_servers() {
    let span = |kind: &str, parent: &str, end: u32| json!({ "kind": kind, "parentSpanId": parent, "startTimeUnixNano": "0", "endTimeUnixNano": end });
    let spans =
        [span("SPAN_KIND_SERVER", "ab", 5000), span("SPAN_KIND_CLIENT", "cd", 1), span("", "", 2)];
    // Far longer than a line may be.
    let spans: Vec<_> = spans.iter().cycle().take(30_000).collect();
    let export = json!({ "resourceSpans": [{ "scopeSpans": [{ "spans": spans }] }] });
    assert_eq!(sizes_of(&export.to_string(), &auto()), [5e-6; 10_000]);

    let child = r#""references": [{"refType": "CHILD_OF"}]"#;
    assert_eq!(
        sizes_of(&log("jaeger.json").replacen(r#""references": []"#, child, 1), &auto()).len(),
        3
    );
}

#[test]
fn a_setting_that_is_given_wins() {
    let text = log("tower-http.log");
    assert_eq!(rows(&text, &auto().times_are_ends(false))[1], (0.398, 0.15));
    assert_eq!(sizes_of(&text, &auto().keep_where("uri", "/items")), [0.002, 0.012]);
    assert_eq!(sizes_of(&text, &columns("1", "status").size_unit(1e-3)), [0.2; 4]);
    assert_eq!(read(&text, &auto().class_column("method")).unwrap().class_names(), ["GET"]);
    assert_eq!(sizes_of(&log("traefik.jsonl"), &auto().size_unit(1e-6))[0], 2.0);
}

#[test]
fn columns_that_were_chosen_keep_their_times_but_are_not_misread() {
    assert_eq!(rows(&log("tower-http.log"), &columns("1", "latency"))[1], (0.398, 0.15));
    assert_eq!(rows(&log("traefik.jsonl"), &auto().size_column("Duration")), JOBS);
    for format in [auto(), columns("1", "10")] {
        assert_eq!(sizes_of(&log("actix.log"), &format), JOBS.map(|job| job.1));
    }
}

#[test]
fn proxies_logs_are_read_despite_quotes_and_retries() {
    let apache = rows(&log("apache-escaped-quote.log"), &columns("4", "11").size_unit(1e-6));
    assert_eq!(apache, [(0.0, 0.002), (2.0, 0.15), (4.0, 0.001)]);
    let ingress = log("ingress-retry.log");
    assert_eq!(
        rows(&ingress, &columns("4", "12")),
        [(0.0, 0.002), (2.0, 0.15), (5.0, 0.001), (9.0, 0.012)]
    );
    let trace = read(&ingress, &columns("4", "12")).unwrap();
    assert_eq!(trace.reading().unwrap().size_measure, Some(SizeMeasure::Latency));
    assert!(kinds(&trace)[0] == kinds(&trace)[3] && kinds(&trace)[0] != kinds(&trace)[1]);
    assert_refused(read(&ingress, &columns("4", "17")), &["line 2", "cells"]);
    assert_refused(read(log("cloudfront.log"), &auto()), &["no size column", "time-taken"]);
}

#[test]
fn a_kind_is_the_method_the_shape_of_the_path_and_the_magnitude_of_the_length() {
    let kind = |request: &str| {
        let file = format!("time,cpu,method,uri,content_length\n0,1,{request}");
        read(file, &auto()).unwrap().jobs()[0].kind().unwrap()
    };
    assert_eq!(kind("GET,/v1/items/7?page=2,120"), kind("GET,/v1/items/a81f,250"));
    for other in
        ["PUT,/v1/items/7,120", "GET,/v2/items/7,120", "GET,/v1/items,120", "GET,/v1/items/7,480"]
    {
        assert_ne!(kind("GET,/v1/items/7,120"), kind(other));
    }
    assert_eq!(kinds(&read(REQUESTS, &auto()).unwrap()), [None; 4]);
}

#[test]
fn a_columns_name_tells_its_unit_and_what_it_measures() {
    let (cpu, latency) = (Some(SizeMeasure::Cpu), Some(SizeMeasure::Latency));
    for (name, unit, measure) in [
        ("duration_ms", "1ms", latency),
        ("responseTimeMs", "1ms", latency),
        ("took[msec]", "1ms", latency),
        ("upstream_service_time", "1s", latency),
        ("CPU time (ms)", "1ms", cpu),
        ("busyNano", "1ns", cpu),
        ("cpu_min", "1s", cpu),
        ("a.b.millis", "1ms", None),
        ("ms_count", "1s", None),
        ("tokens/s", "1s", None),
        ("calls_per_second", "1s", None),
    ] {
        let trace = read(format!("time,{name}\n0,1"), &auto().size_column(name)).unwrap();
        let found = (format_duration(trace.jobs()[0].size), trace.reading().unwrap().size_measure);
        assert_eq!(found, (unit.to_owned(), measure), "{name}");
    }
}

#[test]
fn a_line_of_the_services_own_with_a_time_and_a_size_does_not_hide_the_requests() {
    let own = "2026-03-14T08:00:00.000000Z  INFO shop: cache warmed size=300 time=12ms\n";
    for file in [own.to_owned() + &log("tower-http.log"), log("tower-http.log") + own] {
        assert_eq!(rows(&file, &auto()), JOBS);
    }
}
