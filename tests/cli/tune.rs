//! `timeshare tune`

use timeshare::workload::ScenarioBuilder;

use crate::support::*;

const TWO_SIZES: &str = "--sizes discrete:0.99@100us,0.01@20ms --load 0.8";

#[test]
fn the_last_line_is_a_policy_that_model_gives_the_same_mean() {
    let folder = Folder::new();
    let text = folder.text(&format!("tune {TWO_SIZES}"), 0);
    let policy = text.lines().last().unwrap().trim();
    let tuned = folder.json(&format!("tune {TWO_SIZES}"), 0);
    let modelled = folder.json(&format!("model {TWO_SIZES} --policy {policy}"), 0);
    assert_eq!((&tuned["policy"], &tuned["classes"]), (&modelled["policy"], &modelled["classes"]));
    assert_eq!(tuned["scores"]["best"]["objective"], modelled["mean_sojourn"]);
    assert_eq!(row(&text, "ps"), ["ps", "1.5ms", "100ms"]);
    assert!(tuned["by_threshold"][0]["objective"].is_f64());
}

#[test]
fn it_never_recommends_a_policy_that_the_default_beats() {
    let folder = Folder::new();
    let objective = |result: &serde_json::Value, name: &str| {
        result["scores"][name]["objective"].as_f64().unwrap()
    };
    let free = folder.json("tune", 0);
    assert!(objective(&free, "best") <= objective(&free, "default"), "{free}");
    assert_eq!(free["recommended"], free["policy"]);
    for line in ["tune --family tlps", "tune --family tlps --policy fcfs"] {
        let bound = folder.json(line, 0);
        assert!(objective(&bound, "best") > objective(&bound, "default"));
        assert_eq!(bound["recommended"], "default");
        assert!(folder.text(line, 0).ends_with("Use this policy:\n  default\n"));
    }
}

#[test]
fn it_says_when_age_does_not_help() {
    let text = Folder::new().text("tune --sizes det:1ms", 0);
    assert!(text.contains("Age does not help") && text.ends_with("  fcfs\n"), "{text}");
}

#[test]
fn a_trace_is_replayed() {
    let result = Folder::new().json(&format!("tune {TRACE} --quantile 1 --short 0.5"), 0);
    assert_eq!(result["method"], "replay");
    assert_close(&result["scores"]["ps"]["objective"], 2.5);
    assert_close(&result["scores"]["best"]["objective"], 1.5);
}

#[test]
fn class_weights_from_a_scrape_can_be_pasted() {
    let folder = Folder::new();
    folder.write("metrics.txt", include_str!("../data/cases/metrics.txt"));
    let line = "tune --scrape metrics.txt --scheduler web --family dps --workers 1 --load 0.8";
    let (text, result) = (folder.text(line, 0), folder.json(line, 0));
    let lines = &text[text.find("policy = ").unwrap()..];
    let pasted = ScenarioBuilder::from_toml(&format!("sizes = \"exp:1ms\"\n{lines}")).unwrap();
    let pasted = pasted.build().unwrap();
    assert_eq!(pasted.classes().len(), 2);
    for (class, tuned) in pasted.classes().iter().zip(result["classes"].as_array().unwrap()) {
        assert_eq!(tuned["name"], class.name());
        assert_eq!(tuned["weight"], class.weight());
        assert!(text.contains(&format!(".class({:?}, {:?})", class.name(), class.weight())));
    }
}

#[test]
fn bad_input_is_refused() {
    let folder = Folder::new();
    folder.write("metrics.txt", include_str!("../data/cases/metrics.txt"));
    folder.refuses("tune --family fb", &["tlps", "mldps"]);
    folder.refuses("tune --family dps", &["add classes"]);
    folder.refuses("tune --long-cap 0.2", &["0.2", "1 or more"]);
    folder.refuses("tune --quantile 99", &["99", "0.99"]);
    folder.refuses("tune --objective mean --short 0.5", &["--objective quantile"]);
    folder.refuses("tune --load 1.2", &["no steady state"]);
    folder.refuses("tune --scheduler web", &["--scrape"]);
    folder.refuses("tune --scrape metrics.txt --sizes exp:1ms", &["--scrape", "--sizes"]);
    folder.refuses("tune --scrape metrics.txt --scheduler wbe", &["wbe", "web"]);
}

#[test]
fn the_search_on_a_heavy_tailed_scrape_ends_near_gittins() {
    let folder = Folder::new();
    folder.write("metrics.txt", include_str!("../data/logs/heavy-tailed-scrape.txt"));
    let result = folder.json("tune --scrape metrics.txt --load 0.8", 0);
    let mean = |name: &str| result["scores"][name]["objective"].as_f64().unwrap();
    assert_eq!((&result["cut_short"], &result["policy"]), (&false.into(), &result["recommended"]));
    assert!(mean("best") < mean("default") && mean("best") < 1.02 * mean("gittins"), "{result}");
}
