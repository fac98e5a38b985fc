use crate::support::{Folder, assert_close, row};

const HALF_LOADED: &str = "model --sizes exp:1ms --load 0.5 --at 1ms,10ms";

#[test]
fn the_curve_is_read_at_the_sizes_asked_for() {
    let line = format!("{HALF_LOADED} --policy ps");
    let result = Folder::new().json(&line, 0);
    assert_eq!((&result["policy"], &result["load"]), (&"ps".into(), &0.5.into()));
    let class = &result["classes"][0];
    assert_eq!((&class["name"], &class["curve"][1]["size"]), (&"all".into(), &0.01.into()));
    assert_close(&class["curve"][1]["sojourn"], 0.02);
    assert_close(&class["mean_sojourn"], 0.002);
    assert_eq!(row(&Folder::new().text(&line, 0), "10ms"), ["10ms", "20ms", "2.00"]);
}

#[test]
fn policies_stand_side_by_side() {
    let line = format!("{HALF_LOADED} --policy fcfs --policy ps");
    let result = Folder::new().json(&line, 0);
    assert_eq!(
        (&result["policy"], &result["policies"][1]["policy"]),
        (&"fcfs".into(), &"ps".into())
    );
    assert_eq!(result["classes"], result["policies"][0]["classes"]);
    assert_eq!(row(&Folder::new().text(&line, 0), "10ms"), ["10ms", "11ms", "20ms"]);
}

#[test]
fn the_default_is_one_word_and_tokio_is_fcfs() {
    let text = Folder::new().text(&format!("{HALF_LOADED} --policy default --policy tokio"), 0);
    assert_eq!(row(&text, "size"), ["size", "default", "fcfs"]);
}

#[test]
fn flags_override_the_scenario_file() {
    let folder = Folder::new();
    let class = "[[class]]\nname = \"api\"\nshare = 1\nweight = 1\nsizes = \"det:1ms\"";
    folder.write("scenario.toml", &format!("policy = \"fcfs\"\nload = 0.5\n{class}"));
    assert_close(&folder.json("model scenario.toml", 0)["mean_sojourn"], 0.0015);
    let overridden = folder.json("model scenario.toml --policy ps --load 0.75", 0);
    assert_close(&overridden["mean_sojourn"], 0.004);
}
