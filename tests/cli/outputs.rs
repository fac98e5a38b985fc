use std::io;

use crate::support::{FOUR_JOBS, Folder, TRACE, parts};

#[test]
fn an_unwritable_output_is_found_before_an_hour_long_run() {
    for command in ["run", "compare"] {
        for path in ["missing/jobs.csv", ".", "folder/"] {
            let line = format!("{command} --duration 3600s --jobs-out {path}");
            Folder::new().refuses(&line, &["cannot write", path]);
        }
    }
}

#[test]
fn a_run_that_fails_leaves_the_files_as_they_were() {
    let folder = Folder::new();
    folder.write("old.csv", "kept");
    for command in ["simulate", "run", "compare"] {
        folder.refuses(&format!("{command} --jobs 0 --jobs-out old.csv"), &["job count"]);
        folder.refuses(&format!("{command} --jobs 0 --jobs-out new.csv"), &["job count"]);
        folder.refuses(&format!("{command} {TRACE} --jobs-out ./trace.csv"), &["is an input"]);
    }
    assert_eq!([folder.read("old.csv"), folder.read("trace.csv")], ["kept", FOUR_JOBS]);
    assert_eq!(folder.file_count(), 2);
}

#[cfg(unix)]
#[test]
fn an_output_that_is_a_link_stays_one() {
    let folder = Folder::new();
    folder.write("target.csv", "old");
    std::os::unix::fs::symlink("target.csv", folder.path("link.csv")).unwrap();
    folder.text("simulate --jobs 3 --jobs-out link.csv", 0);
    assert!(folder.path("link.csv").is_symlink());
    assert_eq!(folder.read("target.csv").lines().count(), 4);
}

#[test]
fn a_closed_pipe_gets_a_note_and_keeps_the_status() {
    for (line, status) in [("model", 0), ("completions bash", 0), ("compare --jobs 5 --json", 3)] {
        let (reader, writer) = io::pipe().unwrap();
        drop(reader);
        let (code, _, stderr) = parts(Folder::new().command(line).stdout(writer).output().unwrap());
        assert_eq!(code, Some(status), "{stderr}");
        // Another test's child may hold the reader for a moment, between its fork and its exec.
        assert!(stderr.is_empty() || stderr.starts_with("note: the pipe was closed"), "{stderr}");
    }
}
