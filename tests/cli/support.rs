use std::fs;
use std::path::PathBuf;
use std::process::{Command, Output, Stdio};

use serde_json::Value;
use tempfile::TempDir;

/// Under `ps` their sojourns are 5.5, 2.5, 1.5 and 2 seconds.
pub const FOUR_JOBS: &str = "time,cpu\n0,4\n1,1\n1,0.5\n6.5,2\n";
pub const TRACE: &str = "--trace trace.csv --time-col time --size-col cpu";

/// A folder of its own in which to run the command. It starts with `trace.csv`.
pub struct Folder(TempDir);

impl Folder {
    pub fn new() -> Self {
        let folder = Self(TempDir::new().unwrap());
        folder.write("trace.csv", FOUR_JOBS);
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, text: &str) {
        fs::write(self.path(name), text).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn file_count(&self) -> usize {
        fs::read_dir(self.0.path()).unwrap().count()
    }

    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_timeshare"));
        command.args(line.split_whitespace()).current_dir(self.0.path());
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    /// What it prints when it exits with `status`. Standard error must stay empty.
    #[track_caller]
    pub fn text(&self, line: &str, status: i32) -> String {
        let (code, stdout, stderr) = parts(self.command(line).output().unwrap());
        assert_eq!((code, stderr.as_str()), (Some(status), ""), "{line}\n{stdout}");
        stdout
    }

    #[track_caller]
    pub fn json(&self, line: &str, status: i32) -> Value {
        serde_json::from_str(&self.text(&format!("{line} --json"), status)).unwrap()
    }

    /// It exits with status 2 and one message that has all of `words`, and prints no result.
    #[track_caller]
    pub fn refuses(&self, line: &str, words: &[&str]) {
        let (code, stdout, stderr) = parts(self.command(line).output().unwrap());
        assert_eq!((code, stdout.as_str()), (Some(2), ""), "{line}\n{stderr}");
        assert_eq!(stderr.matches("error: ").count(), 1, "{line}\n{stderr}");
        assert!(words.iter().all(|word| stderr.contains(word)), "{line}\n{stderr}");
    }
}

pub fn parts(output: Output) -> (Option<i32>, String, String) {
    let text = |bytes| String::from_utf8(bytes).unwrap();
    (output.status.code(), text(output.stdout), text(output.stderr))
}

/// A column of a `--jobs-out` file.
pub fn column(csv: &str, place: usize) -> Vec<f64> {
    csv.lines().skip(1).map(|row| row.split(',').nth(place).unwrap().parse().unwrap()).collect()
}

/// The cells of the first table row that starts with `label`.
#[track_caller]
pub fn row<'a>(text: &'a str, label: &str) -> Vec<&'a str> {
    let mut rows = text.lines().map(|line| line.split_whitespace().collect::<Vec<_>>());
    rows.find(|cells| cells.first() == Some(&label)).unwrap_or_else(|| panic!("{text}"))
}

#[track_caller]
pub fn assert_close(value: &Value, expected: f64) {
    assert!((value.as_f64().unwrap() / expected - 1.0).abs() < 1e-3, "{value} is not {expected}");
}
