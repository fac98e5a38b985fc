//! Scenario files, in TOML.

use std::collections::HashSet;
use std::fmt::Display;
use std::ops::{Range, RangeInclusive};
use std::path::Path;
use std::str::FromStr;

use toml::Spanned;
use toml::de::{DeString, DeTable, DeValue};

use super::builder::{ClassSettings, LOADS, SHARES, SIZE_ERRORS, ScenarioBuilder, WORKERS};
use crate::policy::WEIGHTS;
use crate::workload::WorkloadError;
use crate::workload::class::check_new_class;
use crate::workload::error::{in_range, quoted, scrape_hint, suggestion};
use crate::workload::input::{Line, Lines, trim};
use crate::workload::tenants::TenantSettings;
use crate::workload::trace::composed;

const MAX_FILE_BYTES: usize = 1 << 20;
const NAMELESS_TENANT: &str = "a tenant has no name; give it one";
const KEYS: [&str; 9] =
    ["policy", "load", "sizes", "batch", "workers", "seed", "size_error", "class", "tenant"];
const CLASS_KEYS: [&str; 5] = ["name", "share", "weight", "sizes", "tenant"];
const TENANT_KEYS: [&str; 4] = ["name", "share", "weight", "per_job"];
/// Where each kind of key goes.
const PLACES: [(&[&str], &str); 3] = [
    (&KEYS, "above the first [[class]] or [[tenant]]"),
    (&CLASS_KEYS, "under a [[class]] line"),
    (&TENANT_KEYS, "under a [[tenant]] line"),
];

type Key<'a> = Spanned<DeString<'a>>;
type Value<'a> = Spanned<DeValue<'a>>;

impl ScenarioBuilder {
    /// Reads a scenario file. The path `-` is standard input.
    ///
    /// # Errors
    /// If the file cannot be read, or as for [`ScenarioBuilder::from_toml`].
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self, WorkloadError> {
        read(Lines::open(path.as_ref())?)
    }

    /// Reads the text of a scenario file.
    ///
    /// ```
    /// use timeshare::workload::ScenarioBuilder;
    ///
    /// let file = "policy = 'ps'\nload = 0.5\nsizes = 'exp:2ms'";
    /// assert_eq!(ScenarioBuilder::from_toml(file)?.workers(2).build()?.rate(), 500.0);
    /// # Ok::<(), timeshare::workload::WorkloadError>(())
    /// ```
    ///
    /// # Errors
    /// If the text is not TOML, a key is unknown, or a value is wrong.
    pub fn from_toml(text: &str) -> Result<Self, WorkloadError> {
        read(Lines::new(text.as_bytes(), "scenario")?)
    }
}

fn read(mut lines: Lines) -> Result<ScenarioBuilder, WorkloadError> {
    let (mut text, mut line) = (String::new(), Line::default());
    while lines.advance(&mut line).map_err(|error| with_hint(error, &text))? {
        // Text pasted from a page brings spaces that TOML does not know.
        match line.text.split_once('=').filter(|_| line.text.contains('\u{a0}')) {
            Some((key, value)) => text.extend([trim(key), " = ", trim(value)]),
            None => text.push_str(trim(&line.text)),
        }
        text.push('\n');
        if text.len() > MAX_FILE_BYTES {
            let problem =
                "a scenario is at most 1 MiB; if this is a trace, give it with `Trace::open`";
            return Err(WorkloadError::in_file(lines.name(), problem));
        }
    }
    Document { name: lines.name(), text: &text }.read().map_err(|error| with_hint(error, &text))
}

/// A file in which no line starts as a scenario's does is most likely something else.
fn with_hint(mut error: WorkloadError, text: &str) -> WorkloadError {
    let key = |line: &'_ str| KEYS.contains(&trim(line.split('=').next().unwrap_or_default()));
    let is_heading = |line| matches!(line, "[[class]]" | "[[tenant]]");
    let is_scenario = text.lines().any(|line| key(line) && line.contains('=') || is_heading(line));
    if let WorkloadError::Content { problem, line: Some(_), .. } = &mut error
        && !is_scenario
    {
        problem.push_str(
            scrape_hint(text).unwrap_or("; if this is a trace, give it with `Trace::open`"),
        );
    }
    error
}

struct Document<'a> {
    name: &'a str,
    text: &'a str,
}

impl Document<'_> {
    fn read(&self) -> Result<ScenarioBuilder, WorkloadError> {
        let table = DeTable::parse(self.text).map_err(|error| self.syntax_error(&error))?;
        if table.get_ref().is_empty() {
            let problem = "there are no settings; a scenario has lines such as load = 0.7";
            return Err(WorkloadError::in_file(self.name, problem));
        }
        let mut builder = ScenarioBuilder::default();
        for (key, value) in table.get_ref() {
            match key.get_ref().as_ref() {
                "policy" => builder.policy = self.parsed(key, value)?,
                "sizes" => builder.sizes = Some(self.parsed(key, value)?),
                "batch" => builder.batch = Some(self.parsed(key, value)?),
                "load" => builder.load = Some(self.number(key, value, LOADS)?),
                "size_error" => builder.size_error = Some(self.number(key, value, SIZE_ERRORS)?),
                "seed" => builder.seed = self.whole_number(key, value)?,
                "workers" => {
                    self.number(key, value, WORKERS)?;
                    builder.workers = Some(self.whole_number(key, value)? as usize);
                }
                "class" => builder.classes = self.classes(value)?,
                "tenant" => builder.tenants = self.tenants(value)?,
                _ => return Err(self.unknown_key(key, &KEYS)),
            }
        }
        if builder.sizes.is_some() || builder.classes.iter().any(|class| class.sizes.is_some()) {
            builder.generated = (builder.load.take(), builder.batch.take());
        }
        Ok(builder)
    }

    fn classes(&self, list: &Value) -> Result<Vec<ClassSettings>, WorkloadError> {
        let misshapen = || self.error(list.span(), "start each class with a [[class]] line");
        let mut classes: Vec<ClassSettings> = Vec::new();
        for entry in list.get_ref().as_array().ok_or_else(misshapen)? {
            let class = self.class(entry.get_ref().as_table().ok_or_else(misshapen)?)?;
            check_new_class(&class.name, classes.len()).map_err(|e| self.error(entry.span(), e))?;
            if classes.iter().any(|earlier| earlier.name == class.name) {
                let problem = format!("class {} is named twice; rename one", quoted(&class.name));
                return Err(self.error(entry.span(), problem));
            }
            classes.push(class);
        }
        Ok(classes)
    }

    fn class(&self, table: &DeTable) -> Result<ClassSettings, WorkloadError> {
        let mut class = ClassSettings { share: 1.0, weight: 1.0, ..ClassSettings::default() };
        for (key, value) in table {
            match key.get_ref().as_ref() {
                "name" => class.name = self.parsed(key, value)?,
                "share" => class.share = self.number(key, value, SHARES)?,
                "weight" => class.weight = self.number(key, value, WEIGHTS)?,
                "sizes" => class.sizes = Some(self.parsed(key, value)?),
                "tenant" => class.tenant = Some(self.tenant_name(key, value)?),
                _ => return Err(self.unknown_key(key, &CLASS_KEYS)),
            }
        }
        Ok(class)
    }

    fn tenants(&self, list: &Value) -> Result<Vec<TenantSettings>, WorkloadError> {
        let misshapen = || self.error(list.span(), "start each tenant with a [[tenant]] line");
        let (mut tenants, mut names) = (Vec::new(), HashSet::new());
        for entry in list.get_ref().as_array().ok_or_else(misshapen)? {
            let tenant = self.tenant(entry.get_ref().as_table().ok_or_else(misshapen)?)?;
            let name = quoted(&tenant.name);
            let problem = if tenant.name.is_empty() {
                NAMELESS_TENANT.to_owned()
            } else if !names.insert(composed(&tenant.name).into_owned()) {
                format!("tenant {name} is named twice; rename one")
            } else if tenant.is_per_job && tenant.weight != 1.0 {
                format!("tenant {name} has per_job, so each job has weight 1; remove the weight")
            } else {
                tenants.push(tenant);
                continue;
            };
            return Err(self.error(entry.span(), problem));
        }
        Ok(tenants)
    }

    fn tenant(&self, table: &DeTable) -> Result<TenantSettings, WorkloadError> {
        let mut tenant = TenantSettings::named("");
        for (key, value) in table {
            match key.get_ref().as_ref() {
                "name" => tenant.name = self.tenant_name(key, value)?,
                "share" => tenant.share = self.number(key, value, SHARES)?,
                "weight" => tenant.weight = self.number(key, value, WEIGHTS)?,
                "per_job" => {
                    let wrong = || self.wrong_type(key, value, "true or false, unquoted");
                    tenant.is_per_job = value.get_ref().as_bool().ok_or_else(wrong)?;
                }
                _ => return Err(self.unknown_key(key, &TENANT_KEYS)),
            }
        }
        Ok(tenant)
    }

    /// Without the spaces around it, as in a trace.
    fn tenant_name(&self, key: &Key, value: &Value) -> Result<String, WorkloadError> {
        match trim(&self.parsed::<String>(key, value)?) {
            "" => Err(self.error(value.span(), NAMELESS_TENANT)),
            name => Ok(name.to_owned()),
        }
    }

    fn parsed<T: FromStr<Err: Display>>(
        &self,
        key: &Key,
        value: &Value,
    ) -> Result<T, WorkloadError> {
        let text = value.get_ref().as_str();
        let text = text.ok_or_else(|| self.wrong_type(key, value, "text in quotes"))?;
        text.parse().map_err(|problem| self.error(value.span(), problem))
    }

    fn number(
        &self,
        key: &Key,
        value: &Value,
        range: RangeInclusive<f64>,
    ) -> Result<f64, WorkloadError> {
        let number = match value.get_ref() {
            DeValue::Float(float) => float.as_str().parse().ok(),
            other => integer(other).map(|whole| whole as f64),
        };
        let number = number.ok_or_else(|| self.wrong_type(key, value, "a number, unquoted"))?;
        in_range(key.get_ref(), number, range).map_err(|problem| self.error(value.span(), problem))
    }

    fn whole_number(&self, key: &Key, value: &Value) -> Result<u64, WorkloadError> {
        let whole = integer(value.get_ref()).and_then(|whole| whole.try_into().ok());
        whole.ok_or_else(|| self.wrong_type(key, value, "a whole number that is not negative"))
    }

    fn wrong_type(&self, key: &Key, value: &Value, wanted: &str) -> WorkloadError {
        let given = quoted(self.text.get(value.span()).unwrap_or_default().trim_matches('"'));
        self.error(key.span(), format!("{} cannot be {given}; write {wanted}", key.get_ref()))
    }

    fn unknown_key(&self, key: &Key, known: &[&str]) -> WorkloadError {
        let name: &str = key.get_ref();
        let problem = if let Some((_, place)) = PLACES.iter().find(|(keys, _)| keys.contains(&name))
        {
            format!("key {} is out of place; move it {place}", quoted(name))
        } else {
            let hint = suggestion(name, known);
            format!("unknown key {}; {hint}the keys here are {}", quoted(name), known.join(", "))
        };
        self.error(key.span(), problem)
    }

    fn syntax_error(&self, error: &toml::de::Error) -> WorkloadError {
        let span = error.span().unwrap_or_default();
        let line = self.text.split('\n').nth(self.lines_before(span.start)).unwrap_or_default();
        let problem = format!(
            "{} is not TOML ({}); write lines such as policy = \"ps\" and load = 0.7",
            quoted(line.trim()),
            error.message().replace(char::is_control, " "),
        );
        self.error(span, problem)
    }

    fn error(&self, span: Range<usize>, problem: impl Display) -> WorkloadError {
        WorkloadError::on_line(self.name, self.lines_before(span.start) as u64 + 1, problem)
    }

    fn lines_before(&self, offset: usize) -> usize {
        self.text.bytes().take(offset).filter(|&byte| byte == b'\n').count()
    }
}

fn integer(value: &DeValue) -> Option<i128> {
    let integer = value.as_integer()?;
    i128::from_str_radix(integer.as_str(), integer.radix()).ok()
}
