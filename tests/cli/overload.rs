use serde_json::{Value, json};

use crate::support::{Folder, assert_close, column, row};

const TWICE: &str = include_str!("../../examples/overload/twice-the-capacity.toml");
const FLOOD: &str = include_str!("../../examples/overload/flood.toml");
const PER_JOB: &str = include_str!("../../examples/overload/tenant-per-job.toml");
const FORTY: &str = include_str!("../../examples/overload/one-against-forty.csv");
const BY_CUSTOMER: &str = "--trace input --tenant-col customer";

fn with_input(text: &str) -> Folder {
    let folder = Folder::new();
    folder.write("input", text);
    folder
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is no number"))
}

/// Finished, timed out, refused and shed.
fn counts(outcomes: &Value) -> [u64; 4] {
    let counts = ["finished", "timed_out", "refused", "shed"].map(|key| outcomes[key].as_u64());
    let counts = counts.map(Option::unwrap);
    assert_eq!(outcomes["offered"], counts.iter().sum::<u64>());
    counts
}

fn tenant<'a>(result: &'a Value, name: &str) -> &'a Value {
    let tenants = result["outcomes"]["tenants"].as_array().unwrap();
    tenants.iter().find(|tenant| tenant["name"] == name).unwrap()
}

#[test]
fn a_time_limit_cancels_the_job_that_is_late_and_its_work_is_wasted() {
    // The first job runs from 0 to its limit at 3, the next two until 4 and never, the last in full.
    let folder = with_input("time,cpu\n0,4\n1,1\n1,0.5\n6,2\n");
    let line = "simulate --trace input --policy fcfs --timeout 3s";
    let result = folder.json(&format!("{line} --jobs-out jobs.csv"), 0);
    assert_eq!(counts(&result["outcomes"]), [2, 2, 0, 0]);
    assert_close(&result["outcomes"]["useful_cpu"], 3.0 / 8.0);
    assert_close(&result["outcomes"]["wasted_cpu"], 3.0 / 8.0);
    assert_eq!((&result["jobs"], &result["quantum"]), (&json!(2), &json!(0.0001)));
    assert_eq!(column(&folder.read("jobs.csv"), 3), [3.0, 2.0]);
    let text = folder.text(line, 0);
    assert_eq!(
        row(&text, "2s-5s")[1..],
        ["1", "0%", "100%", "0%", "0%", "0.0%", "37.5%", "-", "-"]
    );
}

#[test]
fn max_ready_refuses_the_part_that_erlangs_formula_gives() {
    // One place on one worker loses load / (1 + load) of the jobs, whatever their sizes.
    let result = Folder::new().json("simulate --load 3 --max-ready 1 --jobs 100000", 0);
    let [_, _, refused, _] = counts(&result["outcomes"]);
    assert!((74_000..76_000).contains(&refused), "{refused}");
}

#[test]
fn each_limit_bounds_the_wait_at_twice_the_capacity() {
    for limit in ["--max-ready 32", "--admit-by-delay", "--max-ready 32 --shed-old-jobs"] {
        let line = format!("simulate --sizes exp:1ms --policy ps --load 2 --duration 60s {limit}");
        let outcomes = &Folder::new().json(&line, 0)["outcomes"];
        let [_, timed_out, refused, shed] = counts(outcomes);
        assert_eq!(
            (timed_out, refused > 0, shed > 0),
            (0, true, limit.contains("shed")),
            "{limit}"
        );
        assert!(number(&outcomes["mean_sojourn"]) < 0.1, "{limit}: {}", outcomes["mean_sojourn"]);
        assert!(number(&outcomes["useful_cpu"]) > 0.7, "{limit}: {}", outcomes["useful_cpu"]);
    }
}

#[test]
fn a_limit_that_is_never_met_changes_no_sojourn() {
    let line = "simulate --jobs 20000 --workers 2 --quantum 100us --policy ps";
    let [free, limited] = ["", "--timeout 1h --max-ready 10000"]
        .map(|limit| Folder::new().json(&format!("{line} {limit}"), 0));
    assert_eq!(free["classes"], limited["classes"]);
    assert!(free.get("outcomes").is_none() && counts(&limited["outcomes"]) == [20_000, 0, 0, 0]);
}

#[test]
fn at_twice_the_capacity_the_default_policy_finishes_long_jobs_and_its_levels_alone_do_not() {
    let levels = "mldps:4096,250us,512,1ms,64,4ms,8,16ms,1";
    let line =
        format!("simulate input --timeout 1s --duration 60s --policy default --policy {levels}");
    let result = with_input(TWICE).json(&line, 0);
    let [default, named] = [0, 1].map(|place| {
        let [short, long] = [0, 1].map(|at| &result["policies"][place]["outcomes"]["classes"][at]);
        assert!(number(&short["finished"]) / number(&short["offered"]) > 0.999);
        number(&long["useful_cpu"]) / (1.0 - number(&short["useful_cpu"]))
    });
    assert!(default >= 0.8 && named < 0.05, "{default}, {named}");
    assert_eq!([&result["policy"], &result["policies"][1]["policy"]], ["default", levels]);
}

#[test]
fn a_quiet_tenant_is_served_promptly_beside_a_flood() {
    let result = with_input(FLOOD).json("simulate input --duration 10s", 0);
    assert!(number(&tenant(&result, "quiet")["p99"]) < 0.005, "{result}");
    let untold = with_input(&FLOOD.replace("\ntenant", "\n# tenant"));
    let result = untold.json("simulate input --duration 10s --quantum 100us", 0);
    assert!(number(&result["classes"][1]["p99"]) > 1.0, "{result}");
}

#[test]
fn one_job_against_forty_gets_its_tenants_share() {
    let folder = with_input(FORTY);
    folder.write("weights.toml", "[[tenant]]\nname = 'one'\nweight = 3");
    for (file, expected) in [("", 0.5), ("weights.toml", 0.75)] {
        let result = folder.json(&format!("simulate {file} {BY_CUSTOMER} --timeout 5s"), 0);
        let share = number(&tenant(&result, "one")["wasted_cpu"]);
        assert!((share - expected).abs() < 0.03, "{share}");
    }
}

#[test]
fn a_tenant_for_each_job_keeps_the_gain_for_short_jobs() {
    let folder = with_input(PER_JOB);
    let [apart, alone] = ["input", "--quantum 100us"].map(|flags| {
        folder.text(&format!("simulate {flags} --duration 60s --jobs-out jobs.csv"), 0);
        let [sizes, sojourns] = [1, 3].map(|place| column(&folder.read("jobs.csv"), place));
        // Nine in ten of the jobs are shorter than this.
        let short = sizes.into_iter().zip(sojourns).filter(|&(size, _)| size < 680e-6);
        let mut short: Vec<f64> = short.map(|(_, sojourn)| sojourn).collect();
        short.sort_by(f64::total_cmp);
        short[short.len() * 99 / 100]
    });
    assert!(apart != alone && apart < 1.5 * alone, "{apart} against {alone}");
}

#[test]
fn jobs_whose_class_has_no_tenant_are_dealt_by_share() {
    let file = "sizes = 'det:1ms'\n[[class]]\nname = 'a'\ntenant = 'own'\n[[class]]\nname = 'b'\n\
        [[tenant]]\nname = 'large'\nshare = 3\n[[tenant]]\nname = 'small'";
    let result = with_input(file).json("simulate input --jobs 40000", 0);
    assert_eq!(tenant(&result, "own")["offered"], result["classes"][0]["jobs"]);
    for (name, expected) in [("large", 15_000.0), ("small", 5_000.0)] {
        assert!((number(&tenant(&result, name)["offered"]) - expected).abs() < 400.0, "{name}");
    }
}

#[test]
fn of_many_tenants_the_named_and_the_busiest_have_rows() {
    let rows = (0..5000).map(|at| format!("{at},{}us,user-{at}\n", at + 1));
    let folder = with_input(&format!("time,cpu,customer\n{}9000,1ms,\n", rows.collect::<String>()));
    folder.write("named.toml", "[[tenant]]\nname = 'user-7'\n[[tenant]]\nname = 'usr-8'");
    let line = format!("simulate named.toml {BY_CUSTOMER}");
    let outcomes = &folder.json(&line, 0)["outcomes"];
    let names: Vec<_> =
        outcomes["tenants"].as_array().unwrap().iter().map(|t| &t["name"]).collect();
    assert_eq!((names.len(), names[0], names[1]), (20, &json!("user-7"), &json!("user-4999")));
    assert_eq!(outcomes["other_tenants"]["offered"], 4981);
    let text = folder.text(&line, 0);
    assert!(text.contains("4980 more") && text.contains("\"usr-8\" has no job"), "{text}");
}

#[test]
fn tenants_are_read_from_every_kind_of_log_and_stay_text() {
    let logs = [
        "time;cpu;customer\n0;1; <b>\u{1b} \n1;1;\n2;1;<b>\u{1b}\n",
        "time=1 cpu=1\ntime=0 cpu=1 customer=<b>\u{1b}\ntime=2 cpu=1 customer=\"<b>\u{1b}\"\n",
        r#"[{"time":0,"cpu":1,"customer":"<b>\u001b"},{"time":1,"cpu":1,"customer":null},
            {"time":2,"cpu":1,"customer":"<b>\u001b"}]"#,
    ];
    for log in logs {
        let (folder, line) = (with_input(log), format!("simulate {BY_CUSTOMER} --mean-size 1ms"));
        let result = folder.json(&line, 0);
        assert_eq!(tenant(&result, "<b>\u{1b}")["offered"], 2, "{log}");
        assert_eq!(result["outcomes"]["other_tenants"]["offered"], 1, "{log}");
        assert!(!folder.text(&format!("{line} --report page.html"), 0).contains('\u{1b}'));
        assert!(!folder.read("page.html").contains("<b>"));
    }
}

#[test]
fn loads_from_a_half_to_three_stand_beside_fcfs_and_ps() {
    let (folder, line) = (with_input(TWICE), "simulate input --timeout 1s --duration 10s");
    let result = folder.json(&format!("{line} --by-load"), 0);
    let points = result["by_load"].as_array().unwrap();
    let at = |policy: &str, load: f64| {
        &points.iter().find(|at| at["policy"] == policy && at["load"] == load).unwrap()["outcomes"]
    };
    assert_eq!((points.len(), at("default", 2.0)), (24, &result["outcomes"]));
    assert_eq!(counts(at("ps", 0.5))[1..], [0; 3]);
    let [default, fcfs, ps] = ["default", "fcfs", "ps"].map(|p| number(&at(p, 3.0)["useful_cpu"]));
    assert!(default > 0.7 && default > fcfs && default > ps, "{default}, {fcfs}, {ps}");
    folder.text(&format!("{line} --report page.html"), 0);
    assert!(folder.read("page.html").contains("Jobs of over 2ms that finished"));
}

#[test]
fn a_run_in_which_nothing_finishes_or_arrives_has_a_result() {
    for flags in ["--timeout 1us --jobs 100", "--timeout 1s --duration 1ns"] {
        let (folder, line) = (Folder::new(), format!("simulate --policy ps --policy fb {flags}"));
        assert!(!folder.text(&format!("{line} --report page.html"), 0).contains("NaN"));
        assert_eq!(folder.json(&line, 0)["outcomes"]["useful_cpu"], 0.0);
    }
}

#[test]
fn a_live_run_tells_each_ending_apart() {
    // Neither long job can finish, and the one place is taken when the second comes.
    let folder = with_input("time,cpu,customer\n0,1h,a\n0,1h,a\n");
    let result = folder.json(&format!("run {BY_CUSTOMER} --timeout 1s --max-ready 1"), 0);
    assert_eq!(counts(tenant(&result, "a")), [0, 1, 1, 0]);
    assert!(number(&result["outcomes"]["wasted_cpu"]) > 0.0);
    assert_eq!((&result["interrupted"], &result["unfinished"]), (&json!(false), &json!(0)));

    let result = folder.json("run --jobs 200 --timeout 1h --report page.html", 0);
    assert_eq!(counts(&result["outcomes"]), [200, 0, 0, 0]);
    assert!(folder.read("page.html").contains("Jobs that finished, by size"));
}

#[test]
fn bad_limits_and_tenants_are_refused_with_a_remedy() {
    let folder = with_input(FLOOD);
    folder.write("empty.csv", "time,cpu,who\n0,1,\n");
    for (line, words) in [
        ("simulate --timeout 0s", "above zero"),
        ("run --timeout 0.1ns", "1ns"),
        ("run --max-ready 0", "above zero"),
        ("simulate --shed-old-jobs", "--max-ready"),
        ("simulate --by-load", "--timeout"),
        ("simulate --tenant-col who", "--trace"),
        ("simulate --trace trace.csv --tenant-col who", "give --tenant-col"),
        ("simulate --trace empty.csv --tenant-col who", "no job has a tenant"),
        ("simulate input --trace trace.csv", "--tenant-col"),
        ("model input", "only `simulate` and `run`"),
        ("compare input", "only `simulate` and `run`"),
    ] {
        folder.refuses(line, &[words]);
    }
    for (file, words) in [
        ("tenant = 'a'", ["line 1", "[[tenant]]"]),
        ("[[tenant]]\nweight = 2", ["line 1", "no name"]),
        ("[[tenant]]\nname = 'a'\nweight = 0", ["line 3", "weight 0"]),
        ("[[tenant]]\nname = 'a'\nwieght = 2", ["line 3", "\"weight\"?"]),
        ("[[tenant]]\nname = 'a'\nload = 2", ["line 3", "above the first"]),
        ("[[tenant]]\nname = 'a'\n[[tenant]]\nname = 'a'", ["line 3", "twice"]),
        ("[[tenant]]\nname = 'a'\nper_job = 1", ["line 3", "true or false"]),
        ("[[tenant]]\nname = 'a'\nper_job = true\nweight = 2", ["line 1", "remove the weight"]),
        (&format!("{FLOOD}[[tenant]]\nname = 'qiuet'"), ["has no jobs", "\"quiet\"?"]),
    ] {
        with_input(file).refuses("simulate input", &words);
    }
}
