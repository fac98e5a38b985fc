//! Size distributions as text.

use std::ops::RangeInclusive;
use std::str::FromStr;

use super::exponential::Exponential;
use super::lognormal::Lognormal;
use super::mixture::merge_equal_sizes;
use super::pareto::Pareto;
use super::uniform::Uniform;
use super::weibull::Weibull;
use super::{MIN_SECONDS, Mixture, Sizes, Table};
use crate::policy::duration::parse_seconds;
use crate::workload::WorkloadError;
use crate::workload::error::{parse_in_range, quoted, suggestion};

/// Each form's name, an example of its settings, and what they mean.
const FORMS: [(&str, &str, &str); 9] = [
    ("det", "1ms", "the size"),
    ("exp", "1ms", "the mean"),
    ("shifted-exp", "4ms,17ms", "the shift and the mean of the rest"),
    ("uniform", "0ms,2ms", "the least and the most"),
    ("hyperexp", "0.9@0.5ms,0.1@5.5ms", "each phase as probability@mean"),
    ("discrete", "0.99@100us,0.01@20ms", "each size as probability@size"),
    ("pareto", "1.2,100us,200ms", "the shape, the least and the most"),
    ("lognormal", "1ms,1.5", "the mean and sigma"),
    ("weibull", "1ms,0.5", "the mean and the shape"),
];

const MAX_PARTS: usize = 1024;
const PARETO_SHAPES: RangeInclusive<f64> = 0.001..=100.0;
const SIGMAS: RangeInclusive<f64> = 1e-6..=10.0;
const WEIBULL_SHAPES: RangeInclusive<f64> = 0.05..=100.0;
/// How far from 1 probabilities may add up, for having been rounded.
const ROUNDING: f64 = 1e-5;

impl FromStr for Sizes {
    type Err = WorkloadError;

    fn from_str(text: &str) -> Result<Self, WorkloadError> {
        parse(&text.to_ascii_lowercase())
            .map_err(|problem| WorkloadError::setting(format!("sizes {}: {problem}", quoted(text))))
    }
}

fn parse(text: &str) -> Result<Sizes, String> {
    let (name, settings) = text.split_once(':').unwrap_or((text, ""));
    let settings: Vec<&str> = settings.split(',').map(str::trim).take(MAX_PARTS + 1).collect();
    let shown: &str = &text.split_whitespace().collect::<String>();
    let exponential = |shift, scale, text| Sizes::new(Exponential { shift, scale }, text);
    Ok(match (name.trim(), &settings[..]) {
        (name, [""]) => return Err(usage(name)),
        ("det", [size]) => Sizes::new(Table::new([(positive(size)?, 1.0)].into_iter()), shown),
        ("exp", [mean]) => exponential(0.0, positive(mean)?, shown),
        ("shifted-exp", [shift, rest]) => {
            exponential(parse_seconds(shift)?, positive(rest)?, shown)
        }
        ("uniform", [least, most]) => {
            let least = parse_seconds(least)?;
            Sizes::new(Uniform { least, most: above(least, most)? }, shown)
        }
        ("hyperexp", parts) => {
            let phases =
                chances(parts)?.into_iter().map(|(mean, p)| (p, exponential(0.0, mean, "")));
            Sizes::new(Mixture::new(phases.collect()), shown)
        }
        ("discrete", parts) => Sizes::new(Table::new(chances(parts)?.into_iter()), shown),
        ("pareto", [shape, least, most]) => {
            let (shape, least) = (parse_in_range("shape", shape, PARETO_SHAPES)?, positive(least)?);
            Sizes::new(Pareto::new(shape, least, above(least, most)?), shown)
        }
        ("lognormal", [mean, sigma]) => {
            let mean = positive(mean)?;
            Sizes::new(Lognormal::new(mean, parse_in_range("sigma", sigma, SIGMAS)?), shown)
        }
        ("weibull", [mean, shape]) => {
            let mean = positive(mean)?;
            Sizes::new(Weibull::new(mean, parse_in_range("shape", shape, WEIBULL_SHAPES)?), shown)
        }
        (name, _) => return Err(usage(name)),
    })
}

fn usage(name: &str) -> String {
    if let Some((name, example, meaning)) = FORMS.iter().find(|form| form.0 == name) {
        return format!("{name} takes {meaning}, as in {name}:{example}");
    }
    let names = FORMS.map(|form| form.0);
    let (name, hint) = (quoted(name), suggestion(name, &names));
    format!("{name} is not a distribution; {hint}use {}, as in exp:1ms", names.join(", "))
}

fn positive(text: &str) -> Result<f64, String> {
    match parse_seconds(text)? {
        seconds if seconds >= MIN_SECONDS => Ok(seconds),
        _ => Err(format!("{} is too small; use a size above zero, at least 0.001ns", quoted(text))),
    }
}

fn above(least: f64, text: &str) -> Result<f64, String> {
    match positive(text)? {
        most if most > least => Ok(most),
        _ => Err(format!("{} is not above the least size; write the least first", quoted(text))),
    }
}

/// Reads `probability@size` parts, as (size, probability) in order of size.
fn chances(parts: &[&str]) -> Result<Vec<(f64, f64)>, String> {
    if parts.len() > MAX_PARTS {
        return Err(format!("there are too many parts; use at most {MAX_PARTS}, or a trace"));
    }
    let parse_part = |part: &&str| {
        let (chance, size) = part.split_once('@').ok_or_else(|| {
            format!("{} has no probability; write it as in 0.9@1ms", quoted(part))
        })?;
        match chance.trim().parse::<f64>() {
            Ok(chance) if chance.is_normal() && chance > 0.0 => Ok((positive(size)?, chance)),
            _ => Err(format!("{} is not a probability above zero, such as 0.9", quoted(chance))),
        }
    };
    let pairs = parts.iter().map(parse_part).collect::<Result<Vec<_>, String>>()?;
    match pairs.iter().map(|pair| pair.1).sum::<f64>() {
        total if (total - 1.0).abs() <= ROUNDING => Ok(merge_equal_sizes(pairs)),
        total => {
            Err(format!("the probabilities add up to {:?}; make them add up to 1", total as f32))
        }
    }
}
