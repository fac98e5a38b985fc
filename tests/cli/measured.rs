//! `compare --measured`, on logs that were made in virtual time and by a real scheduler.

use std::fs::File;

use timeshare::Scheduler;

use crate::support::{Folder, row};

#[test]
fn a_log_agrees_with_its_own_policy_and_differs_from_another() {
    let folder = Folder::new();
    let simulate = "simulate --policy tlps:2ms --sizes exp:1ms --quantum 100us --jobs 3000";
    folder.text(&format!("{simulate} --jobs-out jobs.csv"), 0);

    let result = folder.json("compare --measured jobs.csv --policy tlps:2ms --report r.html", 0);
    assert!(result["jobs"] == 3000 && result["logged"]["jobs"] == 3000, "{result}");
    assert!(folder.read("r.html").contains("Verdict: agree"));
    let text = folder.text("compare --measured jobs.csv --policy tlps:2ms --expect fcfs", 1);
    assert_eq!(row(&text, "200us-500us").last(), Some(&"differs"));
    assert!(text.contains("does not say what its settings were"), "{text}");
}

#[test]
fn a_schedulers_log_brings_its_settings() {
    let folder = Folder::new();
    let builder = Scheduler::builder().policy("dps".parse().unwrap()).workers(2);
    let scheduler = builder.class("a \"b\",\n=c", 3.0).build().unwrap();
    let log = scheduler.log_jobs(File::create(folder.path("jobs.csv")).unwrap(), 100).unwrap();
    for _ in 0..20 {
        let job = scheduler.job().class("a \"b\",\n=c").spawn(timeshare::harness::burn(1e-4));
        futures::executor::block_on(job).unwrap();
    }
    assert_eq!(log.finish().unwrap(), 20);

    let result = folder.json("compare --measured jobs.csv", 3);
    assert!(result["policy"] == "dps" && result["workers"] == 2, "{result}");
    let class = &result["classes"][0];
    assert!(class["name"] == "a \"b\",\n=c" && class["weight"] == 3.0, "{class}");
    assert_eq!(result["logged"]["jobs"], 20);
}

#[test]
fn flags_that_would_change_the_logged_jobs_are_refused() {
    let folder = Folder::new();
    folder.write("jobs.csv", include_str!("../data/cases/jobs-v2.csv"));
    folder.refuses("compare --measured jobs.csv --load 0.5", &["--measured", "--load"]);
    folder.refuses("compare --measured jobs.csv --report jobs.csv", &["jobs.csv"]);
    folder.refuses("compare --measured trace.csv", &["trace.csv", "sojourn", "--trace"]);
}

#[test]
fn a_scenario_file_replaces_the_logs_policy_and_weights_and_nothing_else() {
    let folder = Folder::new();
    folder.write("jobs.csv", include_str!("../data/cases/jobs-v2.csv"));
    folder.write("other.toml", "policy = 'dps'\nload = 0.9\n[[class]]\nname = 'api'\nweight = 8\n");
    let [own, other] = ["", "other.toml"]
        .map(|file| folder.json(&format!("compare {file} --measured jobs.csv"), 3));
    assert!(other["policy"] == "dps" && other["classes"][0]["weight"] == 8.0, "{other}");
    assert!(other["load"] == own["load"] && other["workers"] == 2, "{other}");
}
