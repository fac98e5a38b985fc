//! Each distribution's functions agree with one another, with known values and with its samples.

use timeshare::workload::{Batch, Scenario, Sizes};

use crate::support::*;

/// Each family, with its mean in ms.
const FAMILIES: [(&str, f64); 13] = [
    ("det:1ms", 1.0),
    ("exp:1ms", 1.0),
    ("shifted-exp:4ms,17ms", 21.0),
    ("uniform:0ms,2ms", 1.0),
    ("uniform:1ms,2ms", 1.5),
    ("hyperexp:0.9@0.5ms,0.1@5.5ms", 1.0),
    ("discrete:0.01@20ms,0.99@100us", 0.299),
    ("pareto:1,1ms,2ms", 2.0 * std::f64::consts::LN_2),
    ("pareto:2,1ms,3ms", 1.5),
    ("pareto:0.5,1ms,100ms", 10.0),
    ("lognormal:1ms,1.5", 1.0),
    ("weibull:1ms,0.5", 1.0),
    ("weibull:1ms,20", 1.0),
];

/// ∫ f from `from` to `to`, by the midpoint rule on a grid that is finest near `from`.
fn integral(from: f64, to: f64, f: impl Fn(f64) -> f64) -> f64 {
    const STEPS: u32 = 20_000;
    let at = |step: u32| from + (to - from) * (f64::from(step) / f64::from(STEPS)).powi(3);
    (0..STEPS).map(|step| (at(step + 1) - at(step)) * f(at(step).midpoint(at(step + 1)))).sum()
}

#[test]
fn moments_are_integrals_of_the_tail() {
    let mixed = Scenario::builder()
        .class("a", 1.0, 1.0, Sizes::empirical(vec![0.0, 0.003, 0.001, 0.001]).unwrap())
        .class("b", 3.0, 1.0, sizes("exp:2ms"));
    let mixed = (mixed.build().unwrap().pooled_sizes(), 1.8125);
    for (sizes, mean) in FAMILIES.map(|(text, mean)| (sizes(text), mean)).into_iter().chain([mixed])
    {
        let check = |actual, expected| assert_close(actual, expected, 1e-3, &sizes);
        let end = sizes.quantile(1.0 - 1e-13);
        assert_close(sizes.mean(), mean / 1e3, 1e-12, &sizes);
        check(sizes.second_moment(), integral(0.0, end, |y| 2.0 * y * sizes.tail(y)));
        for x in [1e-12, 0.3, 1.0, 1.1, 4.0].map(|times| times * sizes.mean()) {
            check(sizes.limited_mean(x), integral(0.0, x, |y| sizes.tail(y)));
            check(sizes.limited_second_moment(x), integral(0.0, x, |y| 2.0 * y * sizes.tail(y)));
            check(sizes.excess_mean(x), integral(x, end.max(x), |y| sizes.tail(y)));
        }
    }
}

#[test]
fn samples_follow_the_tail() {
    const JOBS: usize = 50_000;
    for (text, _) in FAMILIES {
        let sizes = sizes(text);
        let scenario = Scenario::builder().sizes(sizes.clone()).build().unwrap();
        let drawn = Sizes::empirical(scenario.jobs().take(JOBS).map(|j| j.size).collect()).unwrap();
        for x in [0.01, 0.2, 0.5, 0.9, 0.999].map(|p| sizes.quantile(p)) {
            let tail = sizes.tail(x);
            let deviation = (tail * (1.0 - tail) / JOBS as f64).sqrt();
            assert!((drawn.tail(x) - tail).abs() <= 4.0 * deviation, "{text} at {x}");
        }
    }
}

#[test]
fn the_far_tail_keeps_its_digits() {
    assert_close(sizes("exp:1s").excess_mean(100.0), (-100_f64).exp(), 1e-12, "exp");
    assert_close(
        sizes("weibull:2s,0.5").excess_mean(1e4),
        202.0 * (-100_f64).exp(),
        1e-9,
        "weibull",
    );
    let lognormal = sizes("lognormal:1s,1");
    let expected = integral(1e5, 1e7, |y| lognormal.tail(y));
    assert_close(lognormal.excess_mean(1e5), expected, 1e-5, "lognormal");
}

#[test]
fn quantiles_land_on_atoms() {
    let discrete = sizes("discrete:0.9@1ms,0.1@2ms");
    assert_eq!([0.0, 0.9, 0.91, 1.0].map(|p| discrete.quantile(p)), [1e-3, 1e-3, 2e-3, 2e-3]);
    assert_close(sizes("exp:1s").quantile(0.5), 2_f64.ln(), 1e-12, "median");
}

#[test]
fn text_survives_printing() {
    for (text, _) in FAMILIES {
        assert_eq!(sizes(text).to_string(), text);
    }
    assert_eq!(sizes(" Uniform: 1 ms, 2MS ").to_string(), "uniform:1ms,2ms");
    let built = Sizes::hyperexponential(&[(0.25, 1e-7), (0.75, 1.0 / 3.0)]).unwrap();
    assert_eq!(sizes(&built.to_string()).mean(), 0.25e-7 + 0.25);
}

#[test]
fn bad_sizes_say_what_to_write() {
    for (text, remedy) in [
        ("", "as in exp:1ms"),
        ("parteo:1,1ms,2ms", "did you mean \"pareto\""),
        ("pareto:1ms", "as in pareto:1.2,100us,200ms"),
        ("pareto:nan,1ms,2ms", "shape NaN is out of range"),
        ("pareto:1,2ms,2ms", "the least first"),
        ("exp:0ms", "above zero"),
        ("det:-1ms", "negative"),
        ("lognormal:1ms,0", "sigma 0 is out of range"),
        ("weibull:1ms,inf", "shape inf is out of range"),
        ("discrete:0.5@1ms,0.4@2ms", "add up to 0.9;"),
        ("hyperexp:1.5@1ms,-0.5@2ms", "above zero"),
        ("hyperexp:1ms", "0.9@1ms"),
    ] {
        assert_refused(text.parse::<Sizes>(), &[text, remedy]);
    }
    for list in [vec![], vec![0.0], vec![1.0, -1.0], vec![f64::NAN]] {
        assert_refused(Sizes::empirical(list), &["size"]);
    }
}

#[test]
fn bad_batches_are_refused() {
    for text in ["3", "fixed:0", "fixed:1.5", "fixed:1e9", "uniform:4,1", "geometric:0.5"] {
        assert_refused(text.parse::<Batch>(), &[text]);
    }
}
