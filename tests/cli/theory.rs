//! What `timeshare model` shows beside the exact curve.

use crate::support::*;

#[test]
fn batches_bring_bounds_and_a_closed_form() {
    let line = "model --policy ps --sizes exp:1ms --load 0.5 --batch fixed:3 --at 1ms";
    let (text, result) = (Folder::new().text(line, 0), Folder::new().json(line, 0));
    assert_close(&result["batch_bounds"]["curve"][0]["lower"], 0.002);
    assert_close(&result["batch_bounds"]["curve"][0]["upper"], 0.006);
    assert_close(&result["closed_form"]["mean_sojourn"], 0.004);
    assert!(result["conservation_residual"].as_f64().unwrap().abs() < 1e-4);
    assert!(["Feng and Misra", "Osipova", "conservation"].iter().all(|name| text.contains(name)));
}

#[test]
fn each_policy_has_only_what_applies_to_it() {
    let folder = Folder::new();
    folder.write("dps.toml", include_str!("../data/reference/dps-exponential.toml"));
    let result = folder.json("model dps.toml --policy dps --policy mldps:5,1ms,1 --policy srpt", 0);
    let keys = ["dps", "linear_approximation", "conservation_residual", "batch_bounds", "fit"];
    let has = |place: usize| keys.map(|key| result["policies"][place].get(key).is_some());
    assert_eq!(has(0), [true, false, true, false, false]);
    assert_eq!(has(1), [false, true, true, false, false]);
    assert_eq!(has(2), [false; 5]);
    assert_close(&result["dps"]["classes"][0]["mean_sojourn"], 0.000_971_43);
    assert_close(&result["dps"]["classes"][1]["asymptote"], 0.0009);
}

#[test]
fn a_size_error_brings_three_estimates_and_a_simulation() {
    let line = "model --policy ps --sizes exp:1s --load 0.5 --size-error 0.8";
    let means = &Folder::new().json(line, 0)["inexact_sizes"];
    assert_close(&means["true_ps"], 2.0);
    assert_close(&means["resampling"], 2.3852);
    assert_close(&means["inexact_ps"], 4.4219);
    assert!(
        (means["resampling_simulated"]["mean_sojourn"].as_f64().unwrap() - 2.3852).abs() < 0.05
    );
    assert!(Folder::new().text(&format!("{line} --workers 2"), 0).contains("needs one worker"));
}

#[test]
fn a_fit_can_be_given_back_as_sizes() {
    let folder = Folder::new();
    let fit = &folder.json("model --policy tlps:1ms --sizes weibull:1ms,0.5 --fit 6", 0)["fit"];
    assert!(fit["tail_error"].as_f64().unwrap() < 0.02);
    let sizes = fit["sizes"].as_str().unwrap();
    let fitted = folder.json(&format!("model --policy tlps:1ms --sizes {sizes}"), 0);
    assert_close(&fit["closed_form_mean_sojourn"], fitted["mean_sojourn"].as_f64().unwrap());
    folder.refuses("model --fit 0", &["1 to 32"]);
}
