//! A report in a real browser: light and dark, wide and narrow.

use std::io::{self, Write};
use std::process::Command;

use serde_json::{Value, json};

use crate::support::Folder;

const CLASS: &str = "</svg></title><img src=x onerror=alert(1)>&amp;";
const FILE: &str = "<b>it's.csv";

fn has_chromium() -> bool {
    let found = Command::new("chromium").arg("--version").output().is_ok();
    if !found {
        let required = std::env::var_os("TIMESHARE_REQUIRE_CHROMIUM").is_some();
        assert!(!required, "TIMESHARE_REQUIRE_CHROMIUM is set, but chromium is not installed");
        // The harness captures `eprintln!`, but not this.
        _ = writeln!(io::stderr(), "skipped the browser test: chromium is not installed");
    }
    found
}

/// What `probe.html` measures in each of its frames.
fn measurements(folder: &Folder) -> Vec<Value> {
    folder.write("probe.html", include_str!("probe.html"));
    let mut browser = Command::new("chromium");
    browser.args(["--headless", "--disable-gpu", "--no-first-run", "--disable-sync"]);
    browser.args(["--disable-background-networking", "--disable-component-update"]);
    browser.args(["--allow-file-access-from-files", "--dump-dom"]);
    // As root, chromium starts only without its sandbox.
    if Command::new("id").arg("-u").output().is_ok_and(|user| user.stdout == b"0\n") {
        browser.arg("--no-sandbox");
    }
    browser.arg(format!("--user-data-dir={}", folder.path("profile").display()));
    let output = browser.arg(folder.path("probe.html")).output().unwrap();
    let (_, page, log) = crate::support::parts(output);
    let result = page.split_once("<output>").and_then(|(_, rest)| rest.split_once("</output>"));
    let result = result.unwrap_or_else(|| panic!("{page}\n{log}")).0;
    serde_json::from_str(&result.replace("&lt;", "<").replace("&gt;", ">").replace("&amp;", "&"))
        .unwrap()
}

#[test]
fn a_report_is_legible_and_keeps_names_as_text() {
    if !cfg!(unix) || !has_chromium() {
        return;
    }
    let folder = Folder::new();
    let job = |n: u32| {
        let class = if n.is_multiple_of(2) { CLASS } else { "api\u{1}" };
        format!("{n},{},{class}\n", 0.01 * f64::from(1 + n * n % 97))
    };
    folder.write(FILE, &format!("arrival,size,class\n{}", (0..400).map(job).collect::<String>()));
    let policies = "--policy tlps:100ms --policy mldps:512,10ms,64,40ms,8,160ms,4,320ms,2,640ms,1";
    folder.text(&format!("simulate --trace {FILE} {policies} --report report.html"), 0);

    let frames = measurements(&folder);
    assert_eq!(frames.len(), 4);
    for frame in frames {
        let number = |field: &str| frame[field].as_f64().unwrap();
        assert_eq!(frame["isDark"], frame["theme"] == "dark", "{frame}");
        assert!(frame["plots"] == 8 && frame["savedPlots"] == 8, "{frame}");
        assert!(number("overflow") == 0.0 && number("smallestText") >= 9.5, "{frame}");
        assert!(number("textContrast") >= 7.0 && number("strokeContrast") >= 3.0, "{frame}");
        for faults in
            ["clippedTexts", "overlappingTexts", "lookAlikes", "foreignElements", "requests"]
        {
            assert_eq!(frame[faults], json!([]), "{faults}");
        }
        assert!(frame["headings"][0].as_str().unwrap().contains(CLASS), "{frame}");
        assert!(frame["command"].as_str().unwrap().contains(r"--trace '<b>it'\''s.csv' "));
    }
}
