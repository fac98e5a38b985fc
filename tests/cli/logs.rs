//! The logs and exports that services already have.

use std::fs::File;
use std::time::Duration;

use serde_json::{Value, json};
use tracing_subscriber::fmt::format::FmtSpan;

use crate::support::*;

/// A folder with a copy of one of `tests/data/logs`.
fn with_log(name: &str) -> Folder {
    let (folder, logs) = (Folder::new(), concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/logs"));
    std::fs::copy(format!("{logs}/{name}"), folder.path(name)).unwrap();
    folder
}

/// The result, the arrivals and the sizes.
fn read(folder: &Folder, flags: &str) -> (Value, Vec<f64>, Vec<f64>) {
    let result = folder.json(&format!("simulate --jobs-out jobs.csv --trace {flags}"), 0);
    let jobs = folder.read("jobs.csv");
    (result, column(&jobs, 0), column(&jobs, 1))
}

#[test]
fn every_kind_of_log_gives_the_same_three_jobs() {
    for (flags, skipped) in [
        ("nginx.log --time-col 4 --size-col 11 --skip-bad-rows", 1),
        ("nginx.log --time-col 4 --size-col rt --skip-bad-rows", 1),
        (
            "caddy.jsonl --time-col ts --size-col duration --time-is end --where logger=http.log.access.log0",
            1,
        ),
        ("envoy.log --time-col 1 --size-col 7 --size-unit ms", 0),
        ("w3c.log --size-col time-taken --size-unit ms", 0),
        ("spans.json --time-col start.unixMicros --size-col durationUs", 0),
        ("logfmt.log --size-col took --where level=info", 1),
        ("access.ltsv --size-col reqtime", 0),
        ("load-test.csv --size-col value_ms --where status=200 --where status=201", 2),
        (r"worker.log --pattern <(?P<time>.+)>.*/(?P<size>\d+) --size-unit ms", 0),
    ] {
        let (result, arrivals, sizes) = read(&with_log(flags.split(' ').next().unwrap()), flags);
        assert_eq!((arrivals, sizes), (vec![0.0, 2.0, 4.0], vec![0.004, 0.32, 0.006]), "{flags}");
        assert_eq!(result["input"]["skipped_rows"], skipped, "{flags}");
    }
}

#[test]
fn every_result_says_how_the_log_was_read() {
    let folder = with_log("load-test.csv");
    let flags = "--trace load-test.csv --size-col value_ms --where metric=latency --load 0.5";
    for command in ["plan", "model", "simulate", "tune"] {
        let text = folder.text(&format!("{command} {flags}"), 0);
        for words in [
            "arrival from \"timestamp\", assumed to be in units of 1s",
            "size from \"value_ms\", in units of 1ms as its name says",
            "1 row where \"metric\" is not \"latency\", first at line 2",
        ] {
            assert!(text.contains(words), "{text}");
        }
        assert_eq!(
            folder.json(&format!("{command} {flags}"), 0)["input"]["columns"][1],
            json!({ "role": "size", "name": "value_ms", "unit": 0.001, "unit_source": "name" })
        );
    }
}

#[test]
fn a_refusal_names_the_flag_that_helps() {
    let refuses = |file: &str, flags: &str, words: &[&str]| {
        with_log(file).refuses(&format!("simulate {}", flags.replace("FILE", file)), words);
    };
    let caddy = "--trace FILE --time-col ts --skip-bad-rows";
    refuses("caddy.jsonl", caddy, &["\"size\" or \"duration\"", "--size-col"]);
    refuses("nginx.log", "--trace FILE --time-col 4 --size-col 11", &["line 2", "--skip-bad-rows"]);
    refuses("logfmt.log", "--trace FILE --size-col took --where level=INF", &["\"info\""]);
    refuses("logfmt.log", "--trace FILE --where level", &["status=200"]);
    refuses("worker.log", "--trace FILE", &["--pattern"]);
    refuses("worker.log", "--trace FILE --pattern (?P<time>.+)", &["no group named \"size\""]);
    refuses("worker.log", "--trace FILE --pattern (", &["not a regular expression"]);
    refuses("access.ltsv", "--trace FILE --trace ./FILE --size-col reqtime", &["twice"]);
    refuses("histogram.txt", "FILE", &["--scrape"]);
    refuses("histogram.txt", "--trace FILE", &["--scrape"]);
    refuses("histogram.txt", "--scrape FILE", &["--metric"]);
    refuses("histogram.txt", "--scrape FILE --metric rpc_time", &["rpc_time_milliseconds"]);
    refuses("histogram.txt", "--scrape FILE --metric gc_seconds", &["summary"]);
    for file in ["nginx.log", "spans.json", "logfmt.log", "load-test.csv"] {
        refuses(file, "FILE", &["--trace"]);
    }
}

#[cfg(unix)]
#[test]
fn a_refusal_ends_with_a_command_that_reads_the_jobs() {
    for name in
        "nginx.log caddy.jsonl w3c.log spans.json logfmt.log access.ltsv worker.log".split(' ')
    {
        let folder = with_log(name);
        let refused =
            folder.command(&format!("simulate --jobs-out jobs.csv --trace {name}")).output();
        let (code, _, stderr) = parts(refused.unwrap());
        let flags = stderr.lines().last().unwrap().strip_prefix("  timeshare ").expect(&stderr);
        let script = format!("{:?} {flags}", env!("CARGO_BIN_EXE_timeshare"));
        let mut shell = std::process::Command::new("sh");
        shell.args(["-c", &script]).current_dir(folder.path("")).output().unwrap();
        let sizes = column(&folder.read("jobs.csv"), 1);
        assert_eq!((code, sizes), (Some(2), vec![0.004, 0.32, 0.006]), "{stderr}");
    }
}

#[test]
fn rows_inside_nested_json_get_a_line_of_jq() {
    let folder = Folder::new();
    let calls = json!([{ "start": 5, "took_ms": 4 }, { "start": 7, "took_ms": 320 }]);
    folder
        .write("in.json", &json!({ "result": { "the pages": [{ "calls": calls }] } }).to_string());
    let command = r#"jq -c '.result."the pages"[].calls[]' in.json | timeshare plan --trace - --time-col start --size-col took_ms"#;
    folder.refuses("plan --trace in.json", &[command]);

    let hit = |at: u32| json!({ "source": { "start": at, "event": { "took_ms": 4 * at } } });
    folder.write("in.json", &json!({ "hits": [hit(5), hit(7)] }).to_string());
    let command = "jq -c '.hits[]' in.json | timeshare plan --trace - --time-col source.start \
                   --size-col source.event.took_ms";
    folder.refuses("plan --trace in.json", &[command]);
}

#[test]
fn the_command_for_a_proxys_log_takes_its_times_and_not_its_bytes() {
    let folder = Folder::new();
    let nginx = |at: u32| {
        format!("h - - [25/Oct/2026:02:59:0{at} +0200] \"GET / HTTP/1.1\" 200 5{at} 0.010\n")
    };
    folder.write("nginx.log", &(nginx(1) + &nginx(2)));
    folder.refuses("plan --trace nginx.log", &["--time-col 4 --size-col 9"]);
    let haproxy = |at: u32| {
        format!(
            "Mar 9 13:04:0{at} lb [09/Mar/2026:13:04:0{at}.100] web app/s1 0/0/1/10/11 200 5{at}\n"
        )
    };
    folder.write("haproxy.log", &(haproxy(1) + &haproxy(2)));
    folder.refuses("plan --trace haproxy.log", &[r"\d+/\d+/\d+/(?P<size>\d+)/' --size-unit ms"]);
}

#[test]
fn the_command_for_k6s_output_takes_only_the_durations_of_requests() {
    let folder = Folder::new();
    let mut csv = "metric_name,timestamp,metric_value,method,status\n".to_owned();
    let mut lines = r#"{"type":"Metric","data":{},"metric":"http_req_duration"}"#.to_owned();
    for (at, took) in [(0, 4.5), (2, 320.25), (4, 6.5)] {
        for (metric, value) in
            [("http_reqs", 1.0), ("http_req_duration", took), ("http_req_waiting", 2.0)]
        {
            csv += &format!("{metric},177474600{at},{value:.6},GET,200\n");
            let data = json!({ "time": format!("2026-03-29T01:00:0{at}Z"), "value": value });
            lines += &format!("\n{}", json!({ "type": "Point", "data": data, "metric": metric }));
        }
    }
    folder.write("k6.csv", &csv);
    folder.write("k6.json", &lines);
    let durations = [0.0045, 0.32025, 0.0065];
    for (given, sizes) in [
        ("k6.csv", durations),
        ("k6.json", durations),
        ("k6.csv --where status=200", durations),
        ("k6.csv --where metric_name=http_req_waiting", [0.002; 3]),
    ] {
        let refused = folder.command(&format!("simulate --trace {given}")).output();
        let (_, _, stderr) = parts(refused.unwrap());
        let (_, flags) = stderr.split_once("timeshare simulate --trace ").expect(&stderr);
        assert!(flags.starts_with(given), "{stderr}");
        assert_eq!(read(&folder, flags.trim()).2, sizes, "{stderr}");
    }
}

#[test]
fn a_page_of_other_metrics_gets_a_command_with_its_histogram() {
    let folder = Folder::new();
    let page = ["body_bytes", "db_seconds", "http_request_duration_seconds"];
    folder.write("page.txt", &page.map(|name| format!("{name}_bucket{{le=\"1\"}} 4\n")).concat());
    let command = "timeshare tune --scrape page.txt --metric http_request_duration_seconds";
    folder.refuses("tune --scrape page.txt", &[command]);
}

#[test]
fn bytes_are_not_guessed_beside_any_length_of_time() {
    let folder = Folder::new();
    for name in ["duration", "wall_ms", "upstreamTime", "Spent (us)"] {
        folder.write("log.csv", &format!("time,size,{name}\n0,512,10\n900,200,20\n"));
        folder.refuses("simulate --trace log.csv", &[name, "--size-col"]);
    }
}

#[test]
fn sizes_that_were_rounded_to_zero_get_a_note() {
    let folder = Folder::new();
    folder.write("log.csv", "time,cpu\n0,0.000\n1,0.000\n2,0.004\n3,0.000\n");
    let text = folder.text("simulate --trace log.csv", 0);
    assert!(text.contains("75% of the sizes are zero"), "{text}");
}

#[test]
fn rotated_logs_are_one_trace_in_any_order() {
    let folder = Folder::new();
    folder.write("app.log", "cpu,time\n3,1130\n4,1200\n");
    folder.write("app.log.1", "time,cpu\n1100,1\n1110,2\n");
    folder.write("empty.log", "");
    let (_, arrivals, sizes) =
        read(&folder, "app.log --trace empty.log --trace app.log.1 --duration 1m");
    assert_eq!((arrivals, sizes), (vec![0.0, 10.0, 30.0], vec![1.0, 2.0, 3.0]));
}

#[test]
fn whole_seconds_give_the_sojourns_that_fine_times_would() {
    let folder = Folder::new();
    let fine =
        "simulate --policy fcfs --sizes exp:300us --load 0.5 --jobs 30000 --jobs-out fine.csv";
    let fine = folder.json(fine, 0)["mean_sojourn"].as_f64().unwrap();
    let jobs = folder.read("fine.csv");
    let rows = column(&jobs, 0).into_iter().zip(column(&jobs, 1));
    let rows: String = rows.map(|(time, size)| format!("{},{size}\n", time.floor())).collect();
    folder.write("coarse.csv", &format!("time,cpu\n{rows}"));
    let run = |flags: &str| {
        let result = folder.json(&format!("simulate --policy fcfs --trace coarse.csv {flags}"), 0);
        (result["mean_sojourn"].as_f64().unwrap(), result["input"]["notes"].to_string())
    };
    let (spread, note) = run("");
    assert!((spread / fine - 1.0).abs() < 0.05 && note.contains("coarse"), "{spread} {fine}");
    assert!(run("--seed 1").0 == spread && run("--seed 2").0 != spread);
    assert!(run("--ties keep").0 > 100.0 * fine);
}

#[test]
fn batches_with_fine_times_and_job_logs_keep_their_ties() {
    let folder = Folder::new();
    folder.write("fine.csv", "time,cpu\n0.000125,0.01\n0.000125,0.01\n1.500250,0.01\n");
    folder.write("log.csv", "arrival,size,class,sojourn\n0,0.01,a,1\n0,0.01,a,1\n1,0.01,a,1\n");
    for file in ["fine.csv", "log.csv"] {
        let (result, arrivals, _) = read(&folder, file);
        assert_eq!((&arrivals[..2], &result["input"]["notes"]), (&[0.0; 2][..], &json!([])));
    }
}

#[test]
fn an_overloaded_trace_gets_the_likely_causes() {
    let folder = with_log("envoy.log");
    for command in ["plan", "simulate", "tune"] {
        let text =
            folder.text(&format!("{command} --trace envoy.log --time-col 1 --size-col 7"), 0);
        let words = ["The load is 82.5", "--size-unit", "--workers", "latency"];
        assert!(words.iter().all(|word| text.contains(word)), "{text}");
    }
}

#[test]
fn accents_are_one_class_however_they_are_composed() {
    let folder = Folder::new();
    folder.write("accents.csv", "time,cpu,class\n0,1,caf\u{e9}\n5,1,cafe\u{301}\n");
    let classes = &folder.json("simulate --trace accents.csv", 0)["classes"];
    assert_eq!((&classes[0]["name"], &classes[0]["jobs"]), (&json!("café"), &json!(2)));
}

#[test]
fn the_spans_that_tracing_logs_on_close_are_jobs() {
    let serve = || {
        for (route, busy) in [("/items", 1), ("/export", 20), ("/items", 1)] {
            let span = tracing::info_span!("request", route);
            span.in_scope(|| {
                tracing::info!("an event of another kind");
                std::thread::sleep(Duration::from_millis(busy));
            });
            std::thread::sleep(Duration::from_millis(2));
        }
    };
    let folder = Folder::new();
    let log = |name| {
        let file = File::create(folder.path(name)).unwrap();
        tracing_subscriber::fmt().with_span_events(FmtSpan::CLOSE).with_writer(file)
    };
    tracing::subscriber::with_default(log("app.jsonl").json().finish(), serve);
    tracing::subscriber::with_default(log("app.log").with_ansi(true).finish(), serve);
    tracing::subscriber::with_default(log("pretty").pretty().with_ansi(true).finish(), serve);
    tracing::subscriber::with_default(log("compact").compact().finish(), serve);
    tracing::subscriber::with_default(log("flat").json().flatten_event(true).finish(), serve);
    for file in ["app.jsonl", "app.log", "pretty", "compact", "flat"] {
        let (result, _, sizes) = read(&folder, file);
        assert!(sizes.len() == 3 && sizes[1] >= 0.02, "{file}: {sizes:?}");
        assert_eq!(result["input"]["size_is"], "cpu");
    }

    let json = "app.jsonl --where fields.message=close --where span.name=request \
                --size-col fields.time.busy --class-col span.route";
    for flags in [json, "app.log --time-col 1 --size-col time.busy --skip-bad-rows"] {
        let (result, arrivals, sizes) = read(&folder, &format!("{flags} --time-is end"));
        // Sleeps may overrun, so these are the least that each can be.
        let gaps = [arrivals[1] - arrivals[0], arrivals[2] - arrivals[1]];
        assert!(sizes.len() == 3 && sizes[0] >= 0.001 && sizes[1] >= 0.02, "{sizes:?}");
        assert!(gaps[0] > 0.0 && gaps[1] > 0.0 && sizes[1] < 20.0, "{arrivals:?}");
        assert_eq!(result["input"]["skipped_rows"], 3);
        let columns = result["input"]["columns"].as_array().unwrap();
        assert_eq!(columns.last().unwrap()["role"], "idle");
        assert_eq!(result["classes"][0]["name"], if flags == json { "/items" } else { "all" });
    }
}

#[test]
fn any_histogram_of_durations_is_summed_over_its_labels() {
    let folder = with_log("histogram.txt");
    let flags = "--scrape histogram.txt --metric rpc_time_milliseconds";
    let result = folder.json(&format!("model {flags} --policy ps --load 0.5"), 0);
    assert_close(&result["mean_sojourn"], 2.0 * 4.8 / 800.0);
    let text = folder.text(&format!("tune {flags}"), 0);
    assert!(text.contains("800 jobs") && text.contains("does not tell the load"), "{text}");
}

#[cfg(target_os = "linux")]
#[test]
fn a_trace_that_does_not_fit_in_memory_is_an_error() {
    let folder = Folder::new();
    let script = format!(
        "ulimit -v 150000; (echo time,cpu; yes 1,1) | {:?} simulate --trace -",
        env!("CARGO_BIN_EXE_timeshare")
    );
    let mut shell = std::process::Command::new("sh");
    let output = shell.args(["-c", &script]).current_dir(folder.path("")).output().unwrap();
    let (code, _, stderr) = parts(output);
    assert!(code == Some(2) && stderr.contains("not enough memory"), "{code:?} {stderr}");
}
