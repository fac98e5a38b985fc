//! Policies as text.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use super::description::split_levels;
use super::duration::{Exact, excerpt, from_duration, parse_nanos};
use super::queue::NAMES;
use super::{Discipline, Nanos, Policy, PolicyError, Ranks, Rule};

const FORMS: &str = "fcfs, ps, fb, tlps:2ms, mlps:fb,1ms,ps, dps, mldps:9,1ms,1, srpt";
const OVERLOAD_RULES: &str = "overload-rules";

impl FromStr for Policy {
    type Err = PolicyError;

    fn from_str(text: &str) -> Result<Self, PolicyError> {
        parse(&text.to_ascii_lowercase()).map_err(|error| error.in_text(text))
    }
}

fn refuse(problem: String) -> PolicyError {
    PolicyError::new("", problem)
}

fn takes_no_settings(name: &str) -> PolicyError {
    refuse(format!("{name} takes no settings; write just {name}"))
}

fn parse(text: &str) -> Result<Policy, PolicyError> {
    let before_rules = text.trim_end().strip_suffix(OVERLOAD_RULES);
    match before_rules.and_then(|rest| rest.trim_end().strip_suffix(',')) {
        Some(rest) => parse_with_share(rest)?.with_overload_rules(),
        None => parse_with_share(text),
    }
}

fn parse_with_share(text: &str) -> Result<Policy, PolicyError> {
    match text.rsplit_once("min-share=") {
        Some((rest, share)) => {
            let rest = rest.trim_end();
            parse_rule(rest.strip_suffix(',').unwrap_or(rest))?.with_min_share(parse_share(share)?)
        }
        None => parse_rule(text),
    }
}

fn parse_rule(text: &str) -> Result<Policy, PolicyError> {
    let (name, settings) = text.split_once(':').unwrap_or((text, ""));
    match (name.trim(), settings.trim()) {
        ("fcfs" | "tokio", "") => Ok(Policy::fcfs()),
        ("ps", "") => Ok(Policy::ps()),
        ("fb" | "las", "") => Ok(Policy::fb()),
        ("dps", "") => Ok(Policy::dps()),
        ("srpt", "") => Ok(Policy::srpt()),
        ("gittins", "") => Ok(Policy::gittins()),
        ("default", "") => Ok(Policy::default()),
        (name @ ("fcfs" | "ps" | "fb" | "las" | "dps" | "srpt" | "default"), _) => {
            Err(takes_no_settings(name))
        }
        ("tlps", "") => Err(refuse("the threshold is missing; write it as in tlps:2ms".into())),
        ("tlps", threshold) => Policy::tlps(parse_duration(threshold)?),
        ("mlps", list) => {
            let (levels, last) = parse_levels(list, "mlps:fb,1ms,ps", parse_discipline)?;
            Policy::mlps(levels, last)
        }
        ("mldps", list) => {
            let (levels, last) = parse_levels(list, "mldps:9,1ms,1", parse_weight)?;
            Policy::mldps(levels, last)
        }
        ("gittins", list) => {
            let parse_rank = |text: &str| parse_duration(text).map(from_duration);
            let (levels, last) = parse_levels(list, "gittins:1ms,2ms,9ms", parse_rank)?;
            let (ranks, thresholds) = split_levels("gittins", levels, last)?;
            Ok(Policy::ranked(Ranks { ranks, thresholds }))
        }
        (name, settings) => match NAMES.iter().find(|&&known| known == name) {
            Some(name) if settings.is_empty() => Ok(Policy::of(Rule::Named(name))),
            Some(name) => Err(takes_no_settings(name)),
            None => {
                let (name, others) = (excerpt(name), NAMES.join(", "));
                let forms = format!("{FORMS}, {others}, gittins or default");
                Err(refuse(format!("{name:?} is not a policy; use {forms}")))
            }
        },
    }
}

/// Reads `setting,threshold,setting,…`, which starts and ends with a setting.
fn parse_levels<T>(
    list: &str,
    example: &str,
    parse_setting: impl Fn(&str) -> Result<T, PolicyError>,
) -> Result<(Vec<(T, Duration)>, T), PolicyError> {
    let items: Vec<&str> = list.split(',').map(str::trim).collect();
    let (pairs, [last]) = items.as_chunks() else {
        return Err(refuse(format!("the list must start and end with a level, as in {example}")));
    };
    if last.is_empty() {
        return Err(refuse(format!("a level is missing; list them as in {example}")));
    }
    let levels = pairs
        .iter()
        .map(|[setting, threshold]| Ok((parse_setting(setting)?, parse_duration(threshold)?)))
        .collect::<Result<_, _>>()?;
    Ok((levels, parse_setting(last)?))
}

fn parse_duration(text: &str) -> Result<Duration, PolicyError> {
    parse_nanos(text).map(Duration::from_nanos).map_err(refuse)
}

fn parse_discipline(text: &str) -> Result<Discipline, PolicyError> {
    match text {
        "fcfs" => Ok(Discipline::Fcfs),
        "ps" => Ok(Discipline::Ps),
        "fb" | "las" => Ok(Discipline::Fb),
        _ => Err(refuse(format!("{:?} is not a discipline; use fcfs, ps or fb", excerpt(text)))),
    }
}

fn parse_weight(text: &str) -> Result<f64, PolicyError> {
    let problem = || format!("{:?} is not a weight; use a number, such as 4", excerpt(text));
    text.parse().map_err(|_| refuse(problem()))
}

fn parse_share(text: &str) -> Result<f64, PolicyError> {
    let text = text.trim();
    let (number, whole) = text.strip_suffix('%').map_or((text, 1.0), |number| (number, 100.0));
    let problem = || format!("{:?} is not a share; write it as in min-share=5%", excerpt(text));
    number.parse::<f64>().map(|part| part / whole).map_err(|_| refuse(problem()))
}

impl fmt::Display for Discipline {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Fcfs => "fcfs",
            Self::Ps => "ps",
            Self::Fb => "fb",
        })
    }
}

impl fmt::Display for Policy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_default() {
            return f.pad("default");
        }
        let rule = match self.rule() {
            Rule::Strict { disciplines, thresholds, min_share } => {
                let levels = match disciplines[..] {
                    [only] => only.to_string(),
                    [Discipline::Ps, Discipline::Ps] => format!("tlps:{}", Exact(thresholds[0])),
                    _ => list_levels("mlps", disciplines, thresholds),
                };
                match min_share {
                    Some(share) => format!("{levels},min-share={}%", (share * 1e6).round() / 1e4),
                    None => levels,
                }
            }
            Rule::Weighted { weights, .. } if weights[..] == [1.0] => "dps".to_owned(),
            Rule::Weighted { weights, thresholds } => list_levels("mldps", weights, thresholds),
            Rule::Srpt => "srpt".to_owned(),
            Rule::Named(name) => (*name).to_owned(),
            Rule::Gittins(None) => "gittins".to_owned(),
            Rule::Gittins(Some(Ranks { ranks, thresholds })) => {
                list_levels("gittins", ranks.iter().copied().map(Exact), thresholds)
            }
        };
        f.pad(&if self.has_overload_rules() { format!("{rule},{OVERLOAD_RULES}") } else { rule })
    }
}

impl fmt::Debug for Policy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Policy({self})")
    }
}

fn list_levels(
    name: &str,
    settings: impl IntoIterator<Item: fmt::Display>,
    thresholds: &[Nanos],
) -> String {
    let levels =
        settings.into_iter().enumerate().map(|(level, setting)| match thresholds.get(level) {
            Some(&threshold) => format!("{setting},{},", Exact(threshold)),
            None => setting.to_string(),
        });
    format!("{name}:{}", levels.collect::<String>())
}
