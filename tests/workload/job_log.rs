//! A job log reads back as it was written.

use timeshare::workload::{Job, JobLog, Scenario};

use crate::support::*;

fn write(jobs: &[Job], names: &[&str]) -> String {
    let mut file = Vec::new();
    let mut log = JobLog::new(&mut file, names).unwrap();
    for job in jobs {
        log.write(job, 2.0 * job.size).unwrap();
    }
    log.finish().unwrap();
    String::from_utf8(file).unwrap()
}

#[test]
fn times_read_back_bit_for_bit() {
    let scenario = Scenario::builder().sizes(sizes("weibull:1ms,0.1")).build().unwrap();
    let mut jobs: Vec<Job> = scenario.jobs().take(5000).collect();
    jobs.insert(0, Job::new(1.2345678901234567e-25, 5e-324, 0));
    jobs.push(Job::new(123.456, 1.234, 0));
    let trace = read(write(&jobs, &["all"]), &auto()).unwrap();
    assert_eq!(Scenario::builder().trace(trace).build().unwrap().jobs().collect::<Vec<_>>(), jobs);
}

#[test]
fn awkward_class_names_read_back() {
    let names = [
        "=1+1",
        "+a",
        "-a",
        "@a",
        "'a",
        "'=a",
        "''",
        "'",
        "#a",
        "\"",
        "a\"b\"",
        "a,b",
        "a;=b",
        "a\nb",
        "a\r\nb",
        "a\rb",
        "\n",
        "a\n# b\n\n1,2,c,3",
        " a",
        "a ",
        "a",
        " ",
        " =a",
        "\ta",
        "a\tb",
        "\u{feff}a",
        "a\n\u{feff}",
        "a\0",
        "\u{1b}[2J%41\u{85}",
        "%41",
        "'%41",
        "007",
        "n/a",
        "class",
        "日本語",
        "a|1|2",
    ];
    // Whichever comes first is the row that the reader learns the layout from.
    for first in 0..names.len() {
        let mut names = names;
        names.rotate_left(first);
        let jobs: Vec<Job> = (0..names.len()).map(|class| Job::new(0.5, 1.0, class)).collect();
        let file = write(&jobs, &names);
        assert!(
            !file.replace('\n', "").contains(char::is_control)
                && file.lines().count() == names.len() + 1
        );
        let trace = read(file, &auto()).unwrap();
        assert_eq!(trace.class_names(), names);
        assert_eq!(trace.jobs(), jobs);
    }
}

#[test]
fn a_formula_is_written_as_text() {
    for (name, cell) in [("=a", "'=a"), ("@a", "'@a"), ("\t=a", "'%%09=a"), ("a;=b", "\"a;=b\"")] {
        assert!(write(&[Job::new(0.0, 1.0, 0)], &[name]).ends_with(&format!("0,1,{cell},2\n")));
    }
}

#[test]
fn a_full_disk_is_found_at_once() {
    assert!(JobLog::new(&mut [0_u8; 4][..], ["all"]).is_err());
}

#[test]
fn control_characters_that_an_earlier_release_wrote_raw_are_read() {
    let file = "arrival,size,class,sojourn\n0,1,\"'\t=a\",2\n0,1,\"a\nb\",2\n0,1,%41\u{1b},2\n";
    assert_eq!(read(file, &auto()).unwrap().class_names(), ["\t=a", "a\nb", "%41\u{1b}"]);
}
