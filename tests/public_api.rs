//! Holds the public API to its listing, so that no change to it passes unseen.
//!
//! After adding to the API, add the new items to the listing:
//! `UPDATE_API=1 cargo test --test public_api -- --ignored`.

use std::collections::BTreeSet;
use std::process::Command;
use std::{env, fs};

const LISTING: &str = "tests/data/public-api.txt";

#[test]
#[ignore = "needs the rustdoc of the minimum Rust version; .ci/run runs it"]
fn the_public_api_is_as_listed() {
    let root = env::current_dir().unwrap();
    let docs = root.join(env!("CARGO_TARGET_TMPDIR")).join("../doc");
    // With the pages of an earlier `cargo doc` there, cargo would see nothing to do.
    _ = fs::remove_dir_all(docs.join("timeshare"));
    _ = fs::remove_file(docs.join("timeshare.json"));
    let mut doc = Command::new(env!("CARGO"));
    doc.args(["doc", "--lib", "--no-deps", "--all-features", "--locked"]);
    assert!(doc.env("RUSTDOC", root.join(".ci/rustdoc-json")).status().unwrap().success());

    let json = docs.join("timeshare.json");
    let items = public_api::Builder::from_rustdoc_json(json).omit_blanket_impls(true).build();
    let items = items.unwrap().to_string();
    // These two are unstable, and so no promise.
    let is_stable = |item: &&str| !item.contains("::Freeze") && !item.contains("::UnsafeUnpin");
    // The manual's modules exist only in the documentation.
    let is_code = |item: &&str| !item.starts_with("pub mod timeshare::manual");
    let now: Vec<&str> = items.lines().filter(is_stable).filter(is_code).collect();
    let listing = fs::read_to_string(LISTING).unwrap();
    let listed: BTreeSet<&str> = listing.lines().collect();
    let removed = &listed - &now.iter().copied().collect();
    assert!(removed.is_empty(), "these were promised, and are gone or changed: {removed:#?}");

    let added: Vec<&str> = now.into_iter().filter(|item| !listed.contains(item)).collect();
    if env::var_os("UPDATE_API").is_none() {
        assert!(added.is_empty(), "these are public, and not in {LISTING}: {added:#?}");
    } else if !added.is_empty() {
        fs::write(LISTING, format!("{listing}{}\n", added.join("\n"))).unwrap();
    }
}
