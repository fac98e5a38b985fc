//! Scenario files.

use timeshare::workload::ScenarioBuilder;

use crate::support::*;

#[test]
fn every_key_is_read_in_every_encoding() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("service.toml");
    for (how, bytes) in encodings(SERVICE) {
        std::fs::write(&path, bytes).unwrap();
        let read = ScenarioBuilder::from_file(&path).unwrap().build().unwrap();
        assert_eq!(read.policy().to_string(), "mldps:5,1ms,1", "{how}");
        assert_eq!((read.load(), read.batch().mean(), read.size_error()), (0.6, 1.5, Some(0.5)));
        assert_eq!((read.workers(), read.seed()), (2, 7));
        let classes = read.classes().iter();
        let classes =
            classes.map(|c| format!("{} {} {} {}", c.name(), c.share(), c.weight(), c.sizes()));
        let expected = ["api 0.75 4 exp:1ms", "café 0.25 1 pareto:1.5,1ms,1s"];
        assert_eq!(classes.collect::<Vec<_>>(), expected, "{how}");
    }
}

#[test]
fn pasted_spaces_are_spaces() {
    let builder = ScenarioBuilder::from_toml("\u{a0}load\u{a0}=\u{a0}0.5\u{a0}").unwrap();
    assert_eq!(builder.build().unwrap().load(), 0.5);
}

#[test]
fn later_calls_override_the_file() {
    let builder = ScenarioBuilder::from_toml(SERVICE).unwrap().load(0.9).sizes(sizes("det:2ms"));
    let scenario = builder.class("api", 1.0, 2.0, sizes("det:3ms")).build().unwrap();
    let classes: Vec<_> =
        scenario.classes().iter().map(|c| (c.weight(), c.sizes().max())).collect();
    assert_eq!((scenario.load(), classes), (0.9, vec![(2.0, 0.003), (1.0, 0.002)]));
}

#[test]
fn a_mistake_is_named_with_its_line_and_remedy() {
    for (text, line, remedy) in [
        ("laod = 0.5", 1, "did you mean \"load\""),
        ("Policy = 'ps'", 1, "did you mean \"policy\""),
        ("size-error = 1", 1, "did you mean \"size_error\""),
        ("[[classes]]\nname = 'a'", 1, "did you mean \"class\""),
        ("[[class]]\nname = 'a'\nwieght = 2", 3, "did you mean \"weight\""),
        ("[[class]]\nname = 'a'\nload = 0.5", 3, "above the first [[class]]"),
        ("weight = 2", 1, "under a [[class]]"),
        ("[class]\nname = 'a'", 1, "[[class]]"),
        ("\n[[class]]\nshare = 1", 2, "no name"),
        ("[[class]]\nname = 'a'\n[[class]]\nname = 'a'", 3, "named twice"),
        ("\nload = 0,7", 2, "load = 0.7"),
        ("policy = ps", 1, "policy = \"ps\""),
        ("load = nan", 1, "out of range"),
        ("load = '0.7'", 1, "unquoted"),
        ("workers = 1.5", 1, "whole number"),
        ("seed = -1", 1, "not negative"),
        ("\npolicy = 'tlps:2'", 2, "not a duration"),
    ] {
        assert_refused(ScenarioBuilder::from_toml(text), &[&format!("line {line}:"), remedy]);
    }
    assert_refused(ScenarioBuilder::from_toml("# nothing"), &["no settings"]);
    let sizeless = ScenarioBuilder::from_toml("[[class]]\nname = 'a'").unwrap();
    assert_refused(sizeless.build(), &["\"a\" has no sizes"]);
}
