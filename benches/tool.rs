//! The speed of the exact simulator, of the models and of a plan.

#[path = "support/sample.rs"]
mod sample;

use std::fs;
use std::hint::black_box;
use std::path::Path;
use std::time::Instant;

use sample::{Sample, interleave, is_wanted, verdict};
use timeshare::harness::{Experiment, Planner};
use timeshare::model::Model;
use timeshare::workload::{Scenario, ScenarioBuilder, Trace, TraceFormat};

const ROUNDS: usize = 5;

fn main() {
    println!("\nAs median (least–greatest) of {ROUNDS} rounds.");
    for policy in ["ps", "tlps:2ms", "dps"].into_iter().filter(|_| is_wanted("simulator")) {
        let scenario = two_classes(policy, 0.8);
        let [speed] =
            timed([&|| simulate(&scenario, 3_000_000)]).map(|s| Sample(vec![3.0; ROUNDS]).over(&s));
        println!(
            "{policy:10}{speed:22}million jobs a second; 5: {}",
            verdict(speed.median() >= 5.0)
        );
    }
    for policy in
        ["ps", "tlps:2ms", "dps", "fb", "default"].into_iter().filter(|_| is_wanted("scaling"))
    {
        let steady = two_classes(policy, 0.8);
        let [few, many] = [200_000, 2_000_000];
        let [short, long] = [few, many].map(|jobs| {
            let overloaded = two_classes(policy, 2.0).jobs().take(jobs as usize);
            let trace = Trace::from_jobs(overloaded, ["api", "batch"]).unwrap();
            steady.to_builder().trace(trace).load(2.0).build().unwrap()
        });
        let [a, b, c, d] = timed([
            &|| simulate(&steady, few),
            &|| simulate(&steady, many),
            &|| simulate(&short, few),
            &|| simulate(&long, many),
        ]);
        println!(
            "{policy:10}ten times the jobs takes {} times as long, and {} for a trace at load 2",
            b.over(&a),
            d.over(&c)
        );
    }
    if is_wanted("models") {
        slowest_model();
    }
    if is_wanted("plan") {
        plan_from_a_million_rows();
    }
}

fn two_classes(policy: &str, load: f64) -> Scenario {
    let sizes = || "pareto:1.2,100us,200ms".parse().unwrap();
    let builder = Scenario::builder().policy(policy.parse().unwrap()).load(load);
    builder.class("api", 1.0, 4.0, sizes()).class("batch", 1.0, 1.0, sizes()).build().unwrap()
}

/// Drawing the jobs and tallying them by size are included.
fn simulate(scenario: &Scenario, jobs: u64) {
    black_box(Experiment::new(scenario).jobs(jobs).simulate().unwrap());
}

/// In seconds.
fn timed<const N: usize>(tasks: [&dyn Fn(); N]) -> [Sample; N] {
    let mut times = interleave(ROUNDS, N, |index, _| {
        let start = Instant::now();
        tasks[index]();
        start.elapsed().as_secs_f64()
    });
    std::array::from_fn(|index| Sample(std::mem::take(&mut times[index])))
}

fn slowest_model() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/reference");
    let files = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let solved = files.filter(|path| path.extension() == Some("toml".as_ref())).map(|path| {
        let scenario = ScenarioBuilder::from_file(&path).unwrap().build().unwrap();
        let [seconds] = timed([&|| drop(black_box(Model::new(&scenario).unwrap()))]);
        (seconds.over(&Sample(vec![1e-3; ROUNDS])), path)
    });
    let (ms, path) = solved.max_by(|a, b| a.0.median().total_cmp(&b.0.median())).unwrap();
    let name = path.file_stem().unwrap().display();
    println!("slowest reference model, {name}: {ms} ms; 100: {}", verdict(ms.median() < 100.0));
}

/// Reading the rows is included.
fn plan_from_a_million_rows() {
    let jobs = Scenario::builder().build().unwrap().jobs().take(1_000_000);
    let rows: String = jobs.map(|job| format!("{:.9},{:.9}\n", job.arrival, job.size)).collect();
    let format = TraceFormat::default().time_column("1").size_column("2");
    let read = || Trace::from_reader(rows.as_bytes(), "rows", &format).unwrap();
    let plan = || {
        let scenario = Scenario::builder().trace(read()).build().unwrap();
        black_box(Planner::new().target(0.002).plan(&scenario).unwrap());
    };
    let [reading, all] = timed([&|| drop(black_box(read())), &plan]);
    let verdict = verdict(all.median() < 10.0);
    println!("a plan from a million rows: {all} s, of which reading {reading} s; 10: {verdict}");
}
