//! Short live runs, checked by counts and not by timing.

use crate::support::{Folder, column, row};

#[test]
fn every_job_is_measured_and_takes_at_least_its_size() {
    let folder = Folder::new();
    for policy in ["default", "srpt", "psbs", "gittins"] {
        let line =
            format!("run --policy {policy} --sizes exp:200us --jobs 200 --jobs-out jobs.csv");
        let result = folder.json(&line, 0);
        assert!(result["jobs"] == 200 && result["unfinished"] == 0 && result["policy"].is_string());
        let [sizes, sojourns] = [1, 3].map(|place| column(&folder.read("jobs.csv"), place));
        assert_eq!(sizes.len(), 200);
        assert!(sizes.iter().zip(sojourns).all(|(size, sojourn)| sojourn > size - 1e-6));
    }
}

#[test]
fn without_checkpoints_a_short_job_passes_a_long_one_by_handoff() {
    let folder = Folder::new();
    folder.write("trace.csv", "arrival,size\n0,1\n0.1,0.0001\n");
    let result = folder.json("run --trace trace.csv --no-checkpoints --jobs-out jobs.csv", 0);
    assert!(result["jobs"] == 2 && result["checkpoints"] == false, "{result}");
    let [long, short] = column(&folder.read("jobs.csv"), 3)[..] else { panic!() };
    assert!(long >= 1.0 && 0.1 + short < long, "{long}, {short}");
}

#[test]
fn a_short_comparison_is_inconclusive() {
    let (folder, line) = (Folder::new(), "compare --policy ps --expect fb --jobs 50");
    let result = folder.json(line, 3);
    assert!(result["verdict"] == "inconclusive" && result["expected"] == "fb");
    let point = &result["classes"][0]["curve"][0];
    for field in ["size", "sojourn", "replay", "model", "simulated", "fcfs", "ps"] {
        assert!(point[field].as_f64().unwrap() > 0.0, "{field}");
    }
    let text = folder.text(line, 3);
    assert!(row(&text, "size").contains(&"fcfs") && text.contains("too few jobs: 50"), "{text}");
}

#[cfg(target_os = "linux")]
#[test]
fn ctrl_c_prints_what_was_measured_so_far() {
    use rustix::process::{Pid, Signal, kill_process};

    let folder = Folder::new();
    folder.write("trace.csv", "arrival,size\n0,0.0001\n0.001,3000\n3000,1\n");
    for (command, status) in [("run", 130), ("compare", 3)] {
        let line = format!("{command} --trace trace.csv --json");
        let mut child = folder.command(&line).spawn().unwrap();
        // An idle worker spins for 5 ticks at a time, so only the long job can use this many.
        while worker_ticks(child.id()).unwrap_or(0) < 30 {
            assert_eq!(child.try_wait().unwrap(), None, "it ended by itself");
            std::thread::sleep(std::time::Duration::from_millis(20));
        }
        kill_process(Pid::from_child(&child), Signal::INT).unwrap();
        let (code, stdout, _) = crate::support::parts(child.wait_with_output().unwrap());
        let result: serde_json::Value = serde_json::from_str(&stdout).unwrap();
        assert_eq!(code, Some(status));
        assert!(result["interrupted"] == true && result["jobs"] == 1, "{result}");
        assert_eq!(result["unfinished"], 1);
    }
}

/// The CPU time of a process's first worker, in ticks of 10 ms. That of the whole process would
/// include the clock's calibration, which can take 20 ticks before any job arrives.
#[cfg(target_os = "linux")]
fn worker_ticks(process: u32) -> Option<u64> {
    std::fs::read_dir(format!("/proc/{process}/task")).ok()?.find_map(|thread| {
        let stat = std::fs::read_to_string(thread.ok()?.path().join("stat")).ok()?;
        let fields: Vec<&str> = stat.split_once("(timeshare-0)")?.1.split_whitespace().collect();
        Some(fields[11..=12].iter().map(|ticks| ticks.parse::<u64>().unwrap()).sum())
    })
}

#[test]
fn a_run_serves_its_metrics() {
    use std::io::{BufRead, BufReader, Read, Write};

    let folder = Folder::new();
    let mut run = folder.command("run --load 0.05 --duration 120s --metrics 0").spawn().unwrap();
    let line = BufReader::new(run.stderr.take().unwrap()).lines().next().unwrap().unwrap();
    let address = line.split('/').nth(2).unwrap();
    assert!(address.starts_with("127.0.0.1:"), "{line}");
    folder.refuses(&format!("run --duration 3600s --metrics {address}"), &[address, "in use"]);
    folder.refuses("run --metrics nowhere", &["nowhere", "9464"]);

    // If they never come, the run ends and the connection is refused.
    let mut page = String::new();
    while !page.contains("timeshare_sojourn_seconds_bucket{") {
        std::thread::sleep(std::time::Duration::from_millis(50));
        let mut stream = std::net::TcpStream::connect(address).unwrap();
        stream.write_all(b"GET /metrics HTTP/1.0\r\n\r\n").unwrap();
        page.clear();
        stream.read_to_string(&mut page).unwrap();
    }
    run.kill().and_then(|()| run.wait()).unwrap();

    folder.write("metrics.txt", page.split_once("\r\n\r\n").unwrap().1);
    assert_eq!(folder.json("tune --scrape metrics.txt --load 0.6", 0)["load"], 0.6);
}
