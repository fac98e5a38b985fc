//! What `--report` writes. `browser` checks how it looks.

use crate::support::{Folder, TRACE};

fn report(line: &str, status: i32) -> String {
    let folder = Folder::new();
    folder.text(&format!("{line} --report page.html"), status);
    folder.read("page.html")
}

#[track_caller]
fn assert_shows(page: &str, plots: usize, texts: &[&str]) {
    assert_eq!(page.matches("<svg").count(), plots);
    for text in texts {
        assert!(page.contains(&format!(">{text}")), "{text}");
    }
    assert!(!page.contains("NaN ") && !page.contains("inf "), "a coordinate is not a number");
}

#[test]
fn a_model_has_its_bounds_and_contrast() {
    let page = report("model --policy ps --sizes exp:1ms --load 0.5 --batch fixed:3", 0);
    let lead = "The mean sojourn is 4ms under ps.";
    assert_shows(&page, 2, &[lead, "model<", "ps, at least<", "ps, at most<", "fcfs<"]);
}

#[test]
fn policies_are_side_by_side_with_their_thresholds() {
    let page = report("simulate --policy tlps:2ms --policy psbs --jobs 5000", 0);
    let legend =
        ["model: tlps:2ms<", "simulated: psbs<", "p99 of sojourn", "threshold 2ms<", "ps<"];
    assert_shows(&page, 4, &legend);
    assert!(!page.contains("model: psbs") && page.contains("class=\"interval\""));
}

#[test]
fn a_trace_is_contrasted_with_its_own_replay() {
    let page = report(&format!("simulate {TRACE} --policy fb"), 0);
    assert_shows(&page, 3, &["simulated: 1s at 500ms<", "fcfs<", "ps<"]);
}

#[test]
fn a_comparison_leads_with_its_verdict_and_can_be_repeated() {
    let page = report("compare --jobs 60 --sizes exp:100us", 3);
    let command = "timeshare compare --jobs 60 --sizes exp:100us --report page.html\n";
    let texts = ["Verdict: inconclusive.", command, "live<", "exact replay<", "long simulation<"];
    assert_shows(&page, 3, &texts);
    assert_shows(&report("run --jobs 60 --sizes exp:100us", 0), 3, &["live<", "p50<", "model<"]);
}

#[test]
fn a_tuning_shows_the_objective_against_the_threshold() {
    let page = report("tune --sizes discrete:0.99@100us,0.01@20ms --load 0.8", 0);
    assert_shows(&page, 4, &["Use the policy tlps:", "first threshold<", "best<", "srpt<"]);
}

#[test]
fn sizes_that_a_log_axis_cannot_show_are_left_to_the_table() {
    let folder = Folder::new();
    for rows in ["0,0\n1,1\n", "0,1\n9,1\n", "0,1e-12\n1,1e6\n"] {
        folder.write("odd.csv", &format!("arrival,size\n{rows}"));
        folder.text("simulate --trace odd.csv --report page.html", 0);
        assert_shows(&folder.read("page.html"), 3, &["The figures"]);
    }
}

#[test]
fn a_report_that_would_destroy_another_file_is_refused_at_once() {
    let folder = Folder::new();
    folder.refuses("run --duration 3600s --report a --jobs-out ./a", &["both"]);
    folder.refuses("compare --duration 3600s --report missing/a.html", &["cannot write"]);
    for command in ["plan", "model", "simulate", "run", "compare", "tune"] {
        folder.refuses(&format!("{command} {TRACE} --load 0.5 --report trace.csv"), &["an input"]);
    }
    assert_eq!(folder.file_count(), 1);
}
