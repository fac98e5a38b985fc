use std::fs::File;

use crate::support::{Folder, TRACE, assert_close, column, parts, row};

#[test]
fn a_trace_gets_its_exact_sojourns_in_order_of_arrival() {
    let folder = Folder::new();
    let cases = [
        ("ps", [5.5, 2.5, 1.5, 2.0]),
        ("tlps:1s", [5.5, 1.5, 1.0, 2.0]),
        ("mldps:2,1s,1", [5.5, 2.0, 1.25, 2.0]),
    ];
    for (policy, expected) in cases {
        folder.text(&format!("simulate {TRACE} --policy {policy} --jobs-out jobs.csv"), 0);
        let jobs = folder.read("jobs.csv");
        assert!(jobs.starts_with("arrival,size,class,sojourn"));
        let sojourns = column(&jobs, 3);
        assert_eq!(sojourns.len(), 4);
        assert!(sojourns.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-12), "{jobs}");
    }
}

#[test]
fn a_trace_can_come_from_standard_input() {
    let folder = Folder::new();
    let mut command = folder.command("simulate --trace - --time-col 1 --size-col 2 --policy fcfs");
    let output = command.stdin(File::open(folder.path("trace.csv")).unwrap()).output().unwrap();
    assert_eq!(row(&parts(output).1, "all")[..3], ["all", "4", "3.62s"]);
}

#[test]
fn a_trace_is_rescaled_by_its_flags() {
    let folder = Folder::new();
    let units =
        folder.json(&format!("simulate {TRACE} --policy ps --time-unit 1ms --size-unit 1ms"), 0);
    assert_close(&units["mean_sojourn"], 0.002875);
    folder.text(&format!("simulate {TRACE} --mean-size 15ms --load 0.5 --jobs-out jobs.csv"), 0);
    assert_close(&column(&folder.read("jobs.csv"), 0)[3].into(), 0.12);
    assert_close(&column(&folder.read("jobs.csv"), 1)[0].into(), 0.032);
}

#[test]
fn the_jobs_written_out_replay_to_the_same_sojourns() {
    let folder = Folder::new();
    folder.text("simulate --policy fb --jobs 500 --batch fixed:2 --jobs-out first.csv", 0);
    folder.text("simulate --policy fb --trace first.csv --jobs-out second.csv", 0);
    let [first, second] = ["first.csv", "second.csv"].map(|name| column(&folder.read(name), 3));
    assert_eq!((first.len(), second.len()), (500, 500));
    assert!(first.iter().zip(second).all(|(a, b)| (a - b).abs() < 1e-12));
}

#[test]
fn the_seed_the_quantum_and_the_size_error_each_change_the_result() {
    let mean = |flags: &str| {
        let line = format!("simulate --policy psbs --jobs 2000 {flags}");
        Folder::new().json(&line, 0)["mean_sojourn"].as_f64().unwrap()
    };
    assert_eq!(mean(""), mean("--seed 1"));
    assert_ne!(mean(""), mean("--seed 2"));
    assert!(mean("") < mean("--size-error 2"));
    assert_ne!(mean("--size-error 2"), mean("--size-error 2 --quantum 1ms"));
}

#[test]
fn policies_stand_side_by_side_on_the_same_jobs() {
    let line = format!("simulate {TRACE} --policy ps --policy tlps:1s");
    let result = Folder::new().json(&line, 0);
    assert_close(&result["classes"][0]["mean_sojourn"], 2.875);
    assert_close(&result["policies"][1]["classes"][0]["mean_sojourn"], 2.5);
    let text = Folder::new().text(&line, 0);
    assert_eq!(row(&text, "500ms-1s"), ["500ms-1s", "1", "2.5s", "2.5s", "1.5s", "1.5s"]);
}

#[test]
fn an_overloaded_queue_can_be_watched() {
    let text = Folder::new().text("simulate --load 1.5 --jobs 5000", 0);
    assert!(text.contains("the queue grows"), "{text}");
}

#[test]
fn a_run_with_no_arrivals_has_no_mean() {
    let result = Folder::new().json("simulate --duration 1ns", 0);
    assert!(result["jobs"] == 0 && result["classes"][0]["mean_sojourn"].is_null());
}

#[test]
fn class_names_cannot_drive_the_terminal() {
    let folder = Folder::new();
    folder.write("trace.csv", "time,cpu,kind\n0,1,a\u{1b}[31m\n1,1,b\n");
    let line = format!("simulate {TRACE} --class-col kind");
    assert!(!folder.text(&line, 0).contains('\u{1b}'));
    assert_eq!(folder.json(&line, 0)["classes"][0]["name"], "a\u{1b}[31m");
}

#[test]
fn jobs_that_all_arrive_at_once_have_no_load() {
    let folder = Folder::new();
    folder.write("tied.csv", "time,cpu\n5,1\n5,1\n");
    let result = folder.json("simulate --trace tied.csv --policy ps --report page.html", 0);
    assert!(result["load"].is_null() && result["mean_sojourn"] == 2.0, "{result}");
    assert!(folder.read("page.html").contains("all at once"));
}

#[test]
fn a_date_may_be_fourteen_digits() {
    let folder = Folder::new();
    folder.write("dates.csv", "time,cpu\n20260329135930,1\n20260329140030,1\n");
    folder.text("simulate --trace dates.csv --jobs-out jobs.csv", 0);
    assert_eq!(column(&folder.read("jobs.csv"), 0), [0.0, 60.0]);
}

#[test]
fn no_slowdown_is_below_one_however_small_the_size() {
    let result = Folder::new().json("simulate --sizes lognormal:1ms,10 --jobs 10000", 0);
    let bins = result["classes"][0]["curve"].as_array().unwrap();
    assert!(bins.iter().all(|bin| bin["slowdown"].as_f64().unwrap() >= 1.0));
}
