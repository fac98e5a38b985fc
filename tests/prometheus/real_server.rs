//! Two replicas, the dashboard and the alert rules, against Prometheus itself.

use std::fs::{self, File};
use std::io::{self, Write};
use std::process::Command;

use serde_json::Value;

use crate::replica::{self, Host, Replica, Sojourns};
use crate::server::Server;
use crate::support::*;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

fn is_installed(program: &str, test: &str) -> bool {
    let found = Command::new(program).arg("--version").output().is_ok();
    if !found {
        let required = std::env::var_os("TIMESHARE_REQUIRE_PROMETHEUS").is_some();
        assert!(!required, "TIMESHARE_REQUIRE_PROMETHEUS is set, but {program} is not installed");
        // The harness captures `eprintln!`, but not this.
        _ = writeln!(io::stderr(), "skipped {test}: {program} is not installed");
    }
    found
}

#[test]
fn each_alert_fires_when_it_should() {
    if is_installed("promtool", "real_server::each_alert_fires_when_it_should") {
        let promtool = |args| succeed(Command::new("promtool").args(args).current_dir(ROOT));
        assert!(promtool(["check", "rules", "monitoring/alerts.yml"]).contains("10 rules found"));
        assert!(
            promtool(["test", "rules", "tests/prometheus/alerts_test.yml"]).contains("SUCCESS")
        );
    }
}

#[test]
fn prometheus_sums_two_replicas() {
    const TEST: &str = "real_server::prometheus_sums_two_replicas";
    if is_child() {
        return replica::act();
    } else if !is_installed("prometheus", TEST) || !is_installed("promtool", TEST) {
        return;
    }
    let mut replicas = [Host::Served, Host::OnOlderMetrics].map(|host| Replica::start(TEST, host));
    let server = Server::start(&replicas.each_ref().map(|replica| replica.address));
    check_a_first_job_that_panics(&server, &mut replicas);
    assert_eq!(server.value("host_events_total"), Some(3.0));

    // A rate needs a scrape on each side of some jobs.
    let (mut sent, mut sojourns) = (0, Sojourns::new());
    for round in [[100, 100], [150, 400]] {
        sojourns.clear();
        for (replica, jobs) in replicas.iter_mut().zip(round) {
            sent += jobs;
            for (size, times) in replica.run(jobs) {
                sojourns.entry(size).or_default().extend(times);
            }
        }
        until(|| {
            let counters = ["sojourn_seconds_count", "slowdown_ratio_count", "jobs_finished_total"];
            counters
                .iter()
                .all(|name| server.value(&format!("sum(timeshare_{name})")) == Some(sent as f64))
        });
    }

    let classes = server.value("count(sum by (class) (timeshare_jobs_finished_total) > 0)");
    assert_eq!(classes, Some(ODD_NAMES.len() as f64));
    check_p99_by_size(&server, sojourns);
    check_dashboard(&server);
    check_alerts_use_real_series(&server);
    for replica in &replicas {
        let page = tempfile::NamedTempFile::new().unwrap();
        fs::write(&page, scrape(replica.address)).unwrap();
        let mut lint = Command::new("promtool");
        assert_eq!(succeed(lint.args(["check", "metrics"]).stdin(File::open(&page).unwrap())), "");
    }
}

fn check_a_first_job_that_panics(server: &Server, replicas: &mut [Replica; 2]) {
    until(|| server.value("sum(up)") == Some(2.0));
    replicas.iter_mut().for_each(Replica::run_a_job_that_panics);
    until(|| server.value("sum(timeshare_jobs_panicked_total)") == Some(2.0));
    assert_eq!(server.value("count(increase(timeshare_jobs_panicked_total[10m]) >= 1)"), Some(2.0));
    let rules = fs::read_to_string(format!("{ROOT}/monitoring/alerts.yml")).unwrap();
    let (_, rule) = rules.split_once("alert: TimesharePanics").unwrap();
    let (alert, _) = rule.split_once("expr: |").unwrap().1.split_once("labels:").unwrap();
    assert_eq!(server.query(alert).len(), 1);
}

fn check_p99_by_size(server: &Server, mut sojourns: Sojourns) {
    let buckets = server.query("sum by (le) (timeshare_sojourn_seconds_bucket)");
    let limits: Vec<f64> = buckets.iter().map(|each| each.labels["le"].parse().unwrap()).collect();
    let bucket_of = |time: f64| limits.iter().filter(|&&limit| limit < time).count();
    let p99s = server
        .query("histogram_quantile(0.99, sum by (size, le) (timeshare_sojourn_seconds_bucket))");
    assert!(p99s.len() > 1 && p99s.len() == sojourns.len());
    for p99 in p99s {
        let (size, told) = (&p99.labels["size"], p99.value);
        let times = sojourns.get_mut(size).unwrap();
        times.sort_by(f64::total_cmp);
        let measured = times[(times.len() * 99).div_ceil(100) - 1];
        assert!(bucket_of(told).abs_diff(bucket_of(measured)) <= 1, "{size}: {told}, {measured}");
    }
}

fn check_dashboard(server: &Server) {
    let text = fs::read_to_string(format!("{ROOT}/monitoring/dashboard.json")).unwrap();
    let variables =
        [("$__rate_interval", "5m"), ("$job", "replicas"), ("$scheduler", "web"), ("$class", ".*")];
    let text = variables.iter().fold(text, |text, (name, value)| text.replace(name, value));
    let dashboard: Value = serde_json::from_str(&text).unwrap();
    let list = |value: &Value| value.as_array().filter(|list| !list.is_empty()).unwrap().clone();

    for target in list(&dashboard["panels"]).iter().flat_map(|panel| list(&panel["targets"])) {
        let query = target["expr"].as_str().unwrap();
        assert!(server.query(query).iter().any(|sample| sample.value.is_finite()), "{query}");
    }
    for variable in list(&dashboard["templating"]["list"]).iter().filter(|v| v["type"] == "query") {
        let query = variable["query"].as_str().unwrap().strip_prefix("label_values(").unwrap();
        let (series, label) = query.trim_end_matches(')').rsplit_once(", ").unwrap();
        assert!(server.query(series).iter().any(|each| each.labels.contains_key(label)), "{query}");
    }
}

/// The rules' own test makes up its series, so it would not notice a metric being renamed.
fn check_alerts_use_real_series(server: &Server) {
    let rules = fs::read_to_string(format!("{ROOT}/monitoring/alerts.yml")).unwrap();
    for (start, _) in rules.match_indices("timeshare_") {
        let selector = rules[start..].split([' ', '[', '\n']).next().unwrap();
        assert!(!server.query(selector).is_empty(), "{selector}");
    }
}
