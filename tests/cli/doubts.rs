//! `plan` and `tune` give no verdict that their input cannot bear.

use serde_json::{Value, json};

use crate::support::*;

/// Each job's arrival, size and sojourn on one worker that takes them in order.
fn served(folder: &Folder, flags: &str) -> Vec<[f64; 3]> {
    folder.text(&format!("simulate --policy fcfs {flags} --jobs 4000 --jobs-out jobs.csv"), 0);
    let [arrivals, sizes, sojourns] =
        [0, 1, 3].map(|place| column(&folder.read("jobs.csv"), place));
    (0..sizes.len()).map(|job| [arrivals[job], sizes[job], sojourns[job]]).collect()
}

/// A folder with a log of `tracing`, whose spans are idle for as long as `idle` says of a job's wait.
fn with_spans(idle: impl Fn(f64) -> f64) -> Folder {
    let folder = Folder::new();
    let jobs = served(&folder, "--sizes discrete:0.98@200us,0.02@50ms --load 0.6");
    let line = |&[arrival, size, sojourn]: &[f64; 3]| {
        let (end, idle) = (arrival + sojourn, idle((sojourn - size).max(0.0)));
        let end = end.max(arrival + size + idle);
        format!("{end:.9} INFO request: shop: close time.busy={size}s time.idle={idle:.9}s\n")
    };
    folder.write("app.log", &jobs.iter().map(line).collect::<String>());
    folder
}

#[track_caller]
fn verdict(folder: &Folder, flags: &str) -> (Value, Value) {
    let result = folder.json(&format!("plan --policy default {flags}"), 0);
    assert_eq!(result["helps"], result["advice"] == "helps");
    (result["advice"].clone(), result["doubt"]["cause"].clone())
}

fn unsure(cause: &str) -> (Value, Value) {
    (json!("unsure"), json!(cause))
}

#[test]
fn a_log_that_agrees_with_its_replay_gets_a_verdict_at_any_load() {
    let folder = with_spans(|wait| wait);
    for flags in ["", "--load 0.9", "--poisson"] {
        assert_eq!(
            verdict(&folder, &format!("--trace app.log {flags}")),
            (json!("helps"), Value::Null)
        );
    }
}

#[test]
fn latencies_get_no_verdict_unless_they_are_said_to_be_cpu_time() {
    let folder = with_spans(|wait| wait);
    folder.write(
        "log.csv",
        &folder.read("jobs.csv").replace("arrival,size,class,sojourn", "time,duration,a,b"),
    );
    let flags = "--trace log.csv --size-col duration";
    assert_eq!(verdict(&folder, flags), unsure("latency"));
    assert_eq!(verdict(&folder, &format!("{flags} --load 0.03")), unsure("latency"));
    assert_eq!(verdict(&folder, &format!("{flags} --size-is cpu")).0, "helps");
    assert_eq!(verdict(&folder, "--trace app.log --size-is latency"), unsure("latency"));
    for command in ["plan --policy default --target 1s", "tune"] {
        let text = folder.text(&format!("{command} {flags}"), 0).replace('\n', " ");
        assert!(["cannot tell", "inline", "busy time"].iter().all(|w| text.contains(w)), "{text}");
        assert!(!text.contains("Use this") && !text.contains("You meet"), "{text}");
    }
}

#[test]
fn sizes_whose_name_tells_nothing_get_a_caveat_until_the_user_says_what_they_are() {
    let folder = with_spans(|wait| wait);
    let log = folder.read("jobs.csv").replace("arrival,size,class,sojourn", "time,value,a,b");
    folder.write("log.csv", &log);
    let flags = "--trace log.csv --size-col value";
    assert_eq!(verdict(&folder, flags), (json!("helps"), Value::Null));
    assert_eq!(verdict(&folder, &format!("{flags} --size-is latency")), unsure("latency"));
    for command in ["plan --policy default", "tune --family tlps"] {
        let has_caveat = |more: &str| {
            let text = folder.text(&format!("{command} {flags} {more}"), 0).replace('\n', " ");
            text.contains("with --size-is cpu or --size-is latency")
        };
        assert!(has_caveat("") && !has_caveat("--size-is cpu"), "{command}");
    }
}

#[test]
fn a_histogram_of_latencies_gets_none_either() {
    let folder = Folder::new();
    folder.write("page.txt", include_str!("../data/logs/histogram.txt"));
    let flags = "--scrape page.txt --metric rpc_time_milliseconds --load 0.7";
    assert_eq!(verdict(&folder, flags), unsure("latency"));
    let result = folder.json(&format!("tune {flags}"), 0);
    assert_eq!((&result["helps"], &result["doubt"]["cause"]), (&json!(false), &json!("latency")));
    assert_eq!(folder.json(&format!("tune {flags} --size-is cpu"), 0)["doubt"], Value::Null);
}

#[test]
fn a_log_that_is_faster_than_its_replay_contradicts_it() {
    let folder = Folder::new();
    let jobs = served(&folder, "--sizes discrete:0.98@200us,0.02@50ms --workers 8 --load 0.1");
    let rows: String =
        jobs.iter().map(|[time, cpu, all]| format!("{time},{cpu},{}\n", all * 1e3)).collect();
    folder.write("log.csv", &format!("time,cpu,latency_ms\n{rows}"));
    assert_eq!(verdict(&folder, "--trace log.csv"), unsure("contradicted"));
    assert_eq!(
        verdict(&folder, "--trace log.csv --workers 8"),
        (json!("load-is-low"), Value::Null)
    );
    assert_close(&folder.json("tune --trace log.csv", 0)["doubt"]["logged"], 200e-6);
}

#[test]
fn a_gain_that_is_lost_in_other_waits_is_not_promised() {
    assert_eq!(verdict(&with_spans(|wait| wait + 2.0), "--trace app.log"), unsure("contradicted"));
}

#[test]
fn spans_that_start_after_their_wait_do_not_show_that_there_is_none() {
    let folder = with_spans(|_| 0.0);
    folder.text("simulate --trace app.log --jobs-out inline.csv", 0);
    let today = |flags: &str| {
        let result = folder.json(&format!("plan --policy default --trace {flags}"), 0);
        assert_eq!(result["advice"], "helps", "{flags}");
        let is_noted = result["input"]["notes"].to_string().contains("first polled");
        (result["today"]["short_sojourn"].as_f64().unwrap(), is_noted)
    };
    let (truth, is_noted) = today("jobs.csv");
    assert!(!is_noted);
    for log in ["app.log", "inline.csv"] {
        let (p99, is_noted) = today(log);
        assert!(is_noted && (0.5..2.0).contains(&(p99 / truth)), "{log}: {p99} against {truth}");
    }
}

#[test]
fn first_polls_are_noticed_even_where_a_replay_of_them_shows_long_waits() {
    let folder = Folder::new();
    let jobs = served(&folder, "--sizes discrete:0.98@200us,0.02@50ms --load 0.6");
    let line = |&[arrival, size, sojourn]: &[f64; 3]| {
        format!(
            "{:.9} INFO request: shop: close time.busy={size}s time.idle=0s\n",
            arrival + sojourn
        )
    };
    // With each job twice, a replay on one worker has as long a queue as random arrivals would make.
    let log: String = jobs.iter().flat_map(|job| [line(job), line(job)]).collect();
    folder.write("app.log", &log);
    folder.text("simulate --trace app.log --workers 2 --jobs-out inline.csv", 0);
    let result = folder.json("plan --policy default --trace inline.csv --workers 1", 0);
    assert!(result["input"]["notes"].to_string().contains("first polled"), "{result}");
}

#[test]
fn a_client_that_waits_for_each_answer_is_not_taken_for_random_traffic() {
    let (folder, mut now, mut log) = (Folder::new(), 0.0, String::new());
    for job in 0..4000 {
        let size = if job % 50 == 0 { 0.05 } else { 0.0002 };
        now += 0.001 + size;
        log += &format!("{now:.9} INFO request: shop: close time.busy={size}s time.idle=0s\n");
    }
    folder.write("app.log", &log);
    assert_eq!(verdict(&folder, "--trace app.log"), unsure("hidden-waits"));
    assert_eq!(verdict(&folder, "--trace app.log --poisson").0, "helps");
}

#[test]
fn sizes_that_no_request_has_get_a_question_at_any_load() {
    let folder = Folder::new();
    folder.write("log.csv", "time,cpu\n0,2000\n1,150000\n2,1000\n");
    assert_eq!(verdict(&folder, "--trace log.csv --load 0.5"), unsure("unit"));
    for command in ["simulate", "tune"] {
        assert!(
            folder
                .text(&format!("{command} --trace log.csv --load 0.5"), 0)
                .contains("Do the jobs really take 51000s")
        );
    }
    for answer in ["--size-unit us", "--size-unit s", "--mean-size 1000s"] {
        assert_eq!(
            verdict(&folder, &format!("--trace log.csv --load 0.5 {answer}")).1,
            Value::Null
        );
    }
}

#[test]
fn latency_is_known_by_a_chosen_metric_and_by_the_requests_under_a_pattern() {
    let folder = Folder::new();
    folder.write(
        "test.csv",
        "metric,time,value\nreq_duration,0,0.2\nusers,1,9\nreq_duration,2,0.1\n",
    );
    folder.write("proxy.log", "0 0/0.2 \"GET /a HTTP/1.1\"\n2 0/0.1 \"GET /b HTTP/1.1\"\n");
    for input in [
        "test.csv --size-col value --where metric=req_duration",
        r"proxy.log --pattern ^(?P<time>\d+)\s0/(?P<size>\S+)",
    ] {
        let line = format!("plan --policy default --trace {input}");
        assert_eq!(folder.json(&line, 0)["doubt"]["cause"], "latency", "{input}");
        assert!(folder.json(&format!("{line} --size-is cpu"), 0)["doubt"].is_null(), "{input}");
    }
}
