use crate::support::{Folder, TRACE};

#[test]
fn every_command_names_a_bad_setting() {
    let folder = Folder::new();
    folder.write("typo.toml", "polcy = \"ps\"");
    folder.write("bad.csv", "time,cpu\n0,4\n1,n/a\n");
    let cases: [(&str, &[&str]); 12] = [
        ("--policy tlps:0ms", &["tlps:0ms"]),
        ("--policy lifo", &["lifo"]),
        ("--sizes exp:-1ms", &["-1ms"]),
        ("--batch fixed:0", &["fixed:0"]),
        ("--load -1", &["load", "-1"]),
        ("--load NaN", &["load", "NaN"]),
        ("--workers 0", &["workers"]),
        ("--size-error inf", &["size error"]),
        ("typo.toml", &["polcy", "policy"]),
        ("missing.toml", &["missing.toml"]),
        ("--trace bad.csv --time-col time --size-col cpu", &["line 3", "cpu", "n/a"]),
        ("--size-col cpu", &["--trace"]),
    ];
    for command in ["plan", "model", "simulate", "run", "compare"] {
        for (flags, words) in cases {
            folder.refuses(&format!("{command} {flags}"), words);
        }
    }
}

#[test]
fn a_length_is_above_zero_and_within_the_limits() {
    let folder = Folder::new();
    for command in ["simulate", "run", "compare"] {
        folder.refuses(&format!("{command} --jobs 0"), &["job count 0"]);
        folder.refuses(&format!("{command} --duration -1s"), &["--duration", "negative"]);
        folder.refuses(&format!("{command} --duration 5"), &["--duration", "ms"]);
        folder.refuses(&format!("{command} --quantum 0us"), &["--quantum", "above zero"]);
        folder.refuses(&format!("{command} --jobs 99999999999999"), &["the limit is"]);
        folder.refuses(&format!("{command} --duration 999999999s"), &["the limit is"]);
    }
    folder.refuses(&format!("run {TRACE} --size-unit 100000s"), &["86400", "--mean-size"]);
}

#[test]
fn a_scenario_without_a_model_points_to_the_simulator() {
    let folder = Folder::new();
    folder.refuses("model --load 1.2", &["1.2", "no steady state", "simulate"]);
    folder.refuses("model --policy fb --workers 2", &["no exact model", "simulate"]);
}

#[test]
fn flags_at_odds_are_refused() {
    let folder = Folder::new();
    folder.refuses("simulate --policy ps --policy fb --jobs-out jobs.csv", &["--policy once"]);
    folder.refuses(&format!("simulate {TRACE} --sizes exp:1ms"), &["--sizes", "--trace"]);
    folder.refuses("simulate - --trace -", &["standard input"]);
}

#[test]
fn a_flag_for_an_input_that_was_not_given_is_refused() {
    let folder = Folder::new();
    for (command, flag, input) in [
        ("simulate --time-col 1", "--time-col", "--trace"),
        ("simulate --sizes exp:1ms --mean-size 5ms", "--mean-size", "--trace"),
        ("simulate --sizes exp:1ms --tenant-col user", "--tenant-col", "--trace"),
        ("plan --scrape page.txt --metric m --where method=GET", "--where", "--trace"),
        ("plan --scrape page.txt --size-unit ms", "--size-unit", "--trace"),
        ("compare --measured jobs.csv --skip-bad-rows", "--skip-bad-rows", "--trace"),
        ("compare --measured jobs.csv --metric m", "--metric", "--scrape"),
        ("tune --trace trace.csv --scheduler api", "--scheduler", "--scrape"),
    ] {
        folder.refuses(command, &[flag, input]);
    }
}

#[test]
fn what_would_have_to_be_guessed_is_refused() {
    let folder = Folder::new();
    folder.write("both.csv", "time,size,cpu\n0,51234,0.002\n1,812,0.004\n");
    folder.refuses("simulate --trace both.csv", &["\"size\" or \"cpu\"", "--size-col"]);
    folder.write("weights.toml", "[[class]]\nname = \"api\"\nweight = 9\n");
    folder.refuses("simulate weights.toml --trace trace.csv", &["\"api\"", "--class-col"]);
    folder.refuses("tune --short 1e-9", &["share of short jobs"]);
    folder.refuses("model --load 70%", &["70%", "as in 0.7"]);
    folder.refuses("model --workers -1", &["-1", "whole number"]);
}

#[test]
fn a_model_that_would_take_minutes_is_refused_and_the_rest_goes_on_without_it() {
    let folder = Folder::new();
    let class = |n| format!("[[class]]\nname = \"{n}\"\nweight = {n}\nsizes = \"exp:{n}us\"\n");
    folder.write("many.toml", &(1..=1000).map(class).collect::<String>());
    folder.refuses("model many.toml", &["too many", "simulate"]);
    folder.text("simulate many.toml --jobs 100 --report page.html", 0);
    assert!(folder.read("page.html").contains("The 20 most common of 1000 classes"));
}
