//! `timeshare plan`

use serde_json::{Value, json};
use timeshare::workload::format_duration;

use crate::support::*;

/// A folder whose `jobs.csv` is a short trace of the scenario with these flags.
fn with_trace(flags: &str) -> Folder {
    let folder = Folder::new();
    folder.text(&format!("simulate {flags} --jobs 8000 --jobs-out jobs.csv"), 0);
    folder
}

#[track_caller]
fn assert_covers(policy: &Value, figure: &str, truth: f64, widest: f64) {
    let end = |place: usize| policy[format!("{figure}_interval")][place].as_f64().unwrap();
    let (range, value) = (end(0)..=end(1), policy[figure].as_f64().unwrap());
    assert!(range.contains(&truth) && range.contains(&value), "{figure}: {range:?}, {truth}");
    assert!(end(1) - end(0) < widest * truth, "{figure}: {range:?}");
}

/// With exponential sizes, one worker and no slicing, the sojourn is exponential too.
#[test]
fn its_figures_are_those_of_the_textbook_queue() {
    let line =
        "plan --policy tokio --sizes exp:1ms --load 0.7 --short 1 --quantile 0.9 --target 5ms";
    let result = Folder::new().json(line, 0);
    let [fcfs] = &result["policies"].as_array().unwrap()[..] else { panic!("{result}") };
    assert_eq!((&fcfs["policy"], &fcfs["min_workers"]), (&json!("fcfs"), &json!(2)));
    assert_covers(fcfs, "short_sojourn", 0.001 * 10_f64.ln() / 0.3, 0.1);
    assert_covers(fcfs, "mean_sojourn", 0.001 / 0.3, 0.1);
    assert_covers(fcfs, "max_load", 1.0 - 10_f64.ln() / 5.0, 0.05);
}

#[test]
fn each_limit_is_where_simulate_starts_to_miss_the_target() {
    let folder = with_trace("--sizes lognormal:1ms,1.5 --workers 2 --load 0.8");
    let result = folder.json("plan --trace jobs.csv --workers 2 --target 4ms", 0);
    let p99 = |policy: &str, flags: String| {
        folder.text(
            &format!("simulate --trace jobs.csv --policy {policy} {flags} --jobs-out out.csv"),
            0,
        );
        let (jobs, short) = (folder.read("out.csv"), result["short_size"].as_f64().unwrap());
        let jobs = column(&jobs, 1).into_iter().zip(column(&jobs, 3));
        let mut sojourns: Vec<f64> = jobs.filter(|job| job.0 <= short).map(|job| job.1).collect();
        sojourns.sort_by(f64::total_cmp);
        sojourns[sojourns.len() * 99 / 100]
    };
    let policies = result["policies"].as_array().unwrap();
    let roles: Vec<_> = policies.iter().map(|policy| &policy["role"]).collect();
    assert_eq!(roles, ["today", "default", "tuned"]);
    let loads: Vec<f64> = policies.iter().map(|p| p["max_load"].as_f64().unwrap()).collect();
    assert!(loads.is_sorted(), "{loads:?}");
    for (policy, load) in policies.iter().zip(loads).take(2) {
        let (name, workers) = (policy["policy"].as_str().unwrap(), policy["min_workers"].as_u64());
        let at = |load: f64| p99(name, format!("--workers 2 --load {load}"));
        assert!(at(0.97 * load) < 0.004 && at(1.03 * load) > 0.004, "{name}");
        let on = |workers: u64| p99(name, format!("--workers {workers}"));
        assert!(on(workers.unwrap()) < 0.004 && on(workers.unwrap() - 1) > 0.004, "{name}");
    }
}

#[test]
fn it_says_plainly_whether_it_would_help() {
    for (flags, advice, words) in [
        ("--sizes discrete:0.98@100us,0.02@10ms", "helps", "This would help you."),
        ("--sizes uniform:0.9ms,1.1ms", "sizes-are-alike", "would not help you: the sizes"),
        ("--load 0.003", "load-is-low", "would not help you: the load"),
        ("--load 3", "overloaded", "No policy can keep up"),
    ] {
        let (folder, line) = (with_trace(flags), "plan --trace jobs.csv --policy default");
        let (text, result) = (folder.text(line, 0), folder.json(line, 0));
        assert!(text.contains(words) && text.contains("p99 by load"), "{text}");
        assert_eq!(
            (&result["advice"], &result["helps"]),
            (&json!(advice), &json!(advice == "helps"))
        );
        assert_eq!(result["policies"][0]["max_load"], Value::Null);
    }
    let four_jobs = Folder::new().json(&format!("plan {TRACE} --load 0.5 --size-unit ms"), 0);
    assert_eq!((&four_jobs["advice"], &four_jobs["helps"]), (&json!("unsure"), &json!(false)));
}

#[test]
fn a_target_below_the_sizes_is_out_of_reach() {
    let (folder, line) =
        (with_trace("--sizes det:1ms"), "plan --trace jobs.csv --policy ps --target 900us");
    let policy = &folder.json(line, 0)["policies"][0];
    assert_eq!((&policy["max_load"], &policy["min_workers"]), (&Value::Null, &Value::Null));
    assert!(folder.text(&format!("{line} --report page.html"), 0).contains("No policy can meet"));
    assert_eq!(folder.read("page.html").matches("<svg").count(), 1);
}

#[test]
fn bad_input_is_refused() {
    let folder = Folder::new();
    folder.write("once.csv", "time,cpu\n5,3\n5,4\n");
    folder.refuses("plan --trace once.csv", &["arrive at once"]);
    folder.refuses("plan --target 0ms", &["above zero"]);
    folder.refuses("plan --quantile 99", &["99", "0.99"]);
    folder.refuses("plan --short 1e-12", &["share of short jobs"]);
    folder.refuses("plan --workers 300", &["256"]);
}

#[test]
fn the_figures_for_unchanged_code_come_first_and_are_those_that_simulate_gives() {
    let folder = with_trace("--sizes discrete:0.98@100us,0.02@10ms");
    let line = "plan --trace jobs.csv --policy default --target 900us";
    let (text, result) = (folder.text(line, 0), folder.json(line, 0));
    let (default, today) = (&result["policies"][0], &result["today"]);
    let unchanged = &default["without_checkpoints"];
    let simulated = folder.json("simulate --trace jobs.csv --no-checkpoints", 0);
    assert_close(&unchanged["mean_sojourn"], simulated["mean_sojourn"].as_f64().unwrap());
    assert_eq!(today["without_checkpoints"]["short_sojourn"], today["short_sojourn"]);

    // A short job that meets a long call waits for a core, so few may meet one.
    let figure = |of: &Value, name: &str| of[name].as_f64().unwrap();
    assert!(figure(unchanged, "short_sojourn") > 0.001 && figure(default, "short_sojourn") < 0.001);
    assert!(figure(unchanged, "max_load") < 0.1 && figure(default, "max_load") > 0.7, "{default}");
    let promise = format!("to {}", format_duration(figure(unchanged, "short_sojourn")));
    assert!(result["summary"].as_str().unwrap().contains(&promise), "{result}");
    assert!(text.find("\ndefault  ").unwrap() < text.find("\ndefault, with checkpoints").unwrap());
}

#[test]
fn a_gain_that_needs_checkpoints_is_not_promised_without_them() {
    let folder = with_trace("--sizes discrete:0.9@10us,0.1@900us");
    let result = folder.json("plan --trace jobs.csv --policy default", 0);
    assert_eq!((&result["helps"], &result["advice"]), (&json!(false), &json!("no-gain")));
    assert_eq!(result["advice_with_checkpoints"], "helps");
}

#[test]
fn a_quota_is_what_the_load_is_a_part_of_and_its_throttling_shows() {
    let folder = with_trace("--sizes discrete:0.99@100us,0.01@20ms --load 0.3");
    let plan = |flags| folder.json(&format!("plan --trace jobs.csv --policy default {flags}"), 0);
    let (free, half) = (plan(""), plan("--cpu-quota 500m --target 10ms"));
    assert_close(&half["load"], 2.0 * free["load"].as_f64().unwrap());
    let p99 = |plan: &Value| plan["policies"][0]["short_sojourn"].as_f64().unwrap();
    assert!(p99(&free) < 0.001 && (0.005..0.05).contains(&p99(&half)), "{half}");
    assert!(half["cpu_quota"] == 0.5 && half["policies"][0]["min_workers"] == 1, "{half}");
    assert_eq!(plan("--cpu-quota 0.2")["advice"], "overloaded");
    folder.refuses("plan --cpu-quota half", &["half", "500m"]);
    folder.refuses("simulate --cpu-quota 0", &["CPU quota 0", "0.01"]);
}

#[test]
fn pacing_spares_short_jobs_the_throttling_and_leaves_today_as_it_is() {
    let folder = with_trace("--sizes discrete:0.99@100us,0.01@20ms --load 0.3");
    let line = "plan --trace jobs.csv --policy default --cpu-quota 0.5 --target 50ms";
    let (throttled, paced) = (folder.json(line, 0), folder.json(&format!("{line} --pace"), 0));
    assert_eq!((&throttled["pace"], &paced["pace"]), (&json!(false), &json!(true)));
    assert_eq!(throttled["today"], paced["today"]);
    let unchanged = |plan: &Value, figure: &str| {
        plan["policies"][0]["without_checkpoints"][figure].as_f64().unwrap()
    };
    assert!(unchanged(&throttled, "short_sojourn") > 0.01, "{throttled}");
    assert!(unchanged(&paced, "short_sojourn") < 0.002, "{paced}");
    assert_eq!(unchanged(&paced, "max_load"), 0.9);
    assert!(folder.text(line, 0).contains("--pace"));

    let simulated =
        folder.json("simulate --trace jobs.csv --no-checkpoints --cpu-quota 0.5 --pace", 0);
    assert_close(&simulated["mean_sojourn"], unchanged(&paced, "mean_sojourn"));
}

#[test]
fn pacing_needs_a_quota_and_uses_nine_tenths_of_it() {
    let folder = with_trace("--sizes discrete:0.99@100us,0.01@20ms");
    folder.refuses("plan --pace", &["--cpu-quota"]);
    let line = "plan --trace jobs.csv --policy default --cpu-quota 1.5 --pace --load 0.95";
    let result = folder.json(line, 0);
    assert_eq!((&result["advice"], &result["workers"]), (&json!("overloaded"), &json!(2)));
    assert!(result["summary"].as_str().unwrap().contains("90% of the quota"), "{result}");
}

/// Simulated at their own scale, these calls would be looked at a billion times.
#[test]
fn sizes_of_hours_get_their_question_and_their_figures() {
    let folder = Folder::new();
    let rows: String = (0..500).map(|row| format!("{},40000\n", row * 100_000)).collect();
    folder.write("hours.csv", &format!("time,cpu\n{rows}"));
    let result = folder.json("plan --trace hours.csv --policy default --load 0.5", 0);
    assert_eq!(result["doubt"]["cause"], "unit");
    assert_close(&result["policies"][0]["without_checkpoints"]["mean_sojourn"], 40_000.0);
    folder.refuses("plan --trace hours.csv --cpu-quota 1", &["CPU quota", "--size-unit"]);
}

#[test]
fn larger_jobs_are_simulated_in_smaller_numbers() {
    let jobs =
        |flags| Folder::new().json(&format!("plan --policy fcfs {flags}"), 0)["jobs"].clone();
    assert_eq!(jobs("--sizes det:100ms"), 50_000);
    assert_eq!(jobs("--sizes det:1ms --load 1.5"), 62_500);
}
