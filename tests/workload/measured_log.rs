//! Job logs of each version, read with their sojourns.

use timeshare::harness::Experiment;
use timeshare::workload::{MeasuredLog, Trace, TraceFormat, WorkloadError};

const VERSION_1: &str = include_str!("../data/cases/jobs-v1.csv");
const VERSION_2: &str = include_str!("../data/cases/jobs-v2.csv");

fn read(text: &str) -> Result<MeasuredLog, WorkloadError> {
    MeasuredLog::from_reader(text.as_bytes(), "jobs.csv")
}

#[test]
fn version_1_opens_whole_and_matches_its_replay() {
    let log = read(VERSION_1).unwrap();
    assert!(log.policy().is_none());
    let scenario = log.scenario().policy("ps".parse().unwrap()).build().unwrap();
    let bins = Experiment::new(&scenario).compare_measured(&log).unwrap().bins;
    assert_eq!(bins.iter().map(|bin| bin.live.jobs).sum::<u64>(), 4);
    assert!(bins.iter().all(|bin| (bin.live.sojourn.mean() - bin.replay).abs() < 1e-9), "{bins:?}");
}

#[test]
fn version_2_opens_whole_however_a_spreadsheet_saved_it() {
    let semicolons = (VERSION_2.replace(',', ";").replace('.', ",").replace('\n', ";;\r\n"))
        .replace("9;1ms;1", "9,1ms,1")
        .replace("batch;nightly", "batch,nightly")
        .replace("# workers;2", "\"# workers\";\"2\"");
    for text in [VERSION_2, &semicolons] {
        let log = read(text).unwrap();
        let scenario = log.scenario().build().unwrap();
        assert_eq!(
            (scenario.policy().to_string().as_str(), scenario.workers()),
            ("mldps:9,1ms,1", 2)
        );
        let classes: Vec<_> = scenario.classes().iter().map(|c| (c.name(), c.weight())).collect();
        assert_eq!(classes, [("api", 4.0), ("=batch,nightly", 0.5)]);

        let live = Experiment::new(&scenario).compare_measured(&log).unwrap().live;
        let logged = live.logged.unwrap();
        assert_eq!(
            [logged.jobs, logged.parked, logged.handed_off, logged.not_finished],
            [6, 1, 1, 1]
        );
        let [(job, sojourn)] = live.sojourns().collect::<Vec<_>>()[..] else { panic!("{live:?}") };
        assert!(live.quantum == 200e-6 && job.size == 0.002 && (sojourn - 0.00202).abs() < 1e-9);
    }
}

#[test]
fn version_2_is_a_trace_too() {
    let trace = Trace::from_reader(VERSION_2.as_bytes(), "jobs.csv", &TraceFormat::default());
    let scenario = read(VERSION_2).unwrap().scenario().build().unwrap();
    assert_eq!(trace.unwrap().jobs(), scenario.jobs().collect::<Vec<_>>());
}

#[test]
fn a_fault_is_named_with_its_place() {
    let cases = [
        ("version,2", "version,3", r#"line 1: this is a job log of version "3""#),
        ("mldps:9,", "mldps:x,", "line 2: "),
        ("workers,2", "workers,0", "line 3: workers 0 is out of range"),
        ("200us", "200", "line 4: "),
        ("sojourn,", "latency,", "no header with the columns"),
        ("0.000520000", "n/a", r#"line 6, column "sojourn": "n/a" is not a number"#),
        ("0.000520000", "0.0001", r#"line 6, column "sojourn": 0.0001 is less than"#),
        ("1.260000000", "-1", r#"line 7, column "arrival": "-1" is negative"#),
        ("1.260000000", "#N/A", r#"line 7, column "arrival""#),
        ("1.260000000", "\"1,260\"", "another decimal mark"),
        ("nightly\"", "nightly", "line 8: a quote opens here"),
        (",1,0.5", ",2,0.5", r#"line 8, column "handed_off""#),
        ("4,timed_out", "3,timed_out", "has weight 3 here and 4 above"),
        ("timed_out", "tim", r#"line 9, column "outcome": "tim" is none of finished"#),
        ("timed_out", "timed_out,7", "line 9: the row has 9 cells"),
        ("1.500000000", "# version,2\n1.5", "two logs that were joined"),
    ];
    for (from, to, words) in cases {
        let error = read(&VERSION_2.replace(from, to)).unwrap_err().to_string();
        assert!(error.starts_with("jobs.csv") && error.contains(words), "{error}");
    }
    let empty = read("arrival,size,class,sojourn\n").unwrap_err().to_string();
    assert!(empty.contains("no jobs"), "{empty}");
}
