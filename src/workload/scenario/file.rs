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

/// A key and its value.
type Entry<'a> = (&'a Spanned<DeString<'a>>, &'a Spanned<DeValue<'a>>);
/// The table under a line such as `[[class]]`, and where it is.
type Section<'a> = (&'a DeTable<'a>, Range<usize>);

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
        for entry @ (key, _) in table.get_ref() {
            match key.get_ref().as_ref() {
                "policy" => builder.policy = self.parsed(entry)?,
                "sizes" => builder.sizes = Some(self.parsed(entry)?),
                "batch" => builder.batch = Some(self.parsed(entry)?),
                "load" => builder.load = Some(self.number(entry, LOADS)?),
                "size_error" => builder.size_error = Some(self.number(entry, SIZE_ERRORS)?),
                "seed" => builder.seed = self.whole_number(entry)?,
                "workers" => {
                    self.number(entry, WORKERS)?;
                    builder.workers = Some(self.whole_number(entry)? as usize);
                }
                "class" => builder.classes = self.classes(entry)?,
                "tenant" => builder.tenants = self.tenants(entry)?,
                _ => return Err(self.unknown_key(entry, &KEYS)),
            }
        }
        if builder.sizes.is_some() || builder.classes.iter().any(|class| class.sizes.is_some()) {
            builder.generated = (builder.load.take(), builder.batch.take());
        }
        Ok(builder)
    }

    fn sections<'a>(&self, (key, list): Entry<'a>) -> Result<Vec<Section<'a>>, WorkloadError> {
        let key = key.get_ref();
        let wrong = || self.error(list.span(), format!("start each {key} with a [[{key}]] line"));
        let items = list.get_ref().as_array().ok_or_else(wrong)?.iter();
        items.map(|item| Ok((item.get_ref().as_table().ok_or_else(wrong)?, item.span()))).collect()
    }

    fn classes(&self, list: Entry) -> Result<Vec<ClassSettings>, WorkloadError> {
        let mut classes: Vec<ClassSettings> = Vec::new();
        for (table, span) in self.sections(list)? {
            let mut class = ClassSettings { share: 1.0, weight: 1.0, ..ClassSettings::default() };
            for entry @ (key, _) in table {
                match key.get_ref().as_ref() {
                    "name" => class.name = self.parsed(entry)?,
                    "share" => class.share = self.number(entry, SHARES)?,
                    "weight" => class.weight = self.number(entry, WEIGHTS)?,
                    "sizes" => class.sizes = Some(self.parsed(entry)?),
                    "tenant" => class.tenant = Some(self.tenant_name(entry)?),
                    _ => return Err(self.unknown_key(entry, &CLASS_KEYS)),
                }
            }
            check_new_class(&class.name, classes.len()).map_err(|e| self.error(span.clone(), e))?;
            if classes.iter().any(|earlier| earlier.name == class.name) {
                let problem = format!("class {} is named twice; rename one", quoted(&class.name));
                return Err(self.error(span, problem));
            }
            classes.push(class);
        }
        Ok(classes)
    }

    fn tenants(&self, list: Entry) -> Result<Vec<TenantSettings>, WorkloadError> {
        let (mut tenants, mut names) = (Vec::new(), HashSet::new());
        for (table, span) in self.sections(list)? {
            let mut tenant = TenantSettings::named("");
            for entry @ (key, value) in table {
                match key.get_ref().as_ref() {
                    "name" => tenant.name = self.tenant_name(entry)?,
                    "share" => tenant.share = self.number(entry, SHARES)?,
                    "weight" => tenant.weight = self.number(entry, WEIGHTS)?,
                    "per_job" => {
                        let wrong = || self.wrong_type(entry, "true or false, unquoted");
                        tenant.is_per_job = value.get_ref().as_bool().ok_or_else(wrong)?;
                    }
                    _ => return Err(self.unknown_key(entry, &TENANT_KEYS)),
                }
            }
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
            return Err(self.error(span, problem));
        }
        Ok(tenants)
    }

    /// Without the spaces around it, as in a trace.
    fn tenant_name(&self, entry @ (_, value): Entry) -> Result<String, WorkloadError> {
        match trim(&self.parsed::<String>(entry)?) {
            "" => Err(self.error(value.span(), NAMELESS_TENANT)),
            name => Ok(name.to_owned()),
        }
    }

    fn parsed<T: FromStr<Err: Display>>(&self, entry: Entry) -> Result<T, WorkloadError> {
        let text = entry.1.get_ref().as_str();
        let text = text.ok_or_else(|| self.wrong_type(entry, "text in quotes"))?;
        text.parse().map_err(|problem| self.error(entry.1.span(), problem))
    }

    fn number(&self, entry: Entry, range: RangeInclusive<f64>) -> Result<f64, WorkloadError> {
        let (key, value) = entry;
        let number = match value.get_ref() {
            DeValue::Float(float) => float.as_str().parse().ok(),
            other => integer(other).map(|whole| whole as f64),
        };
        let number = number.ok_or_else(|| self.wrong_type(entry, "a number, unquoted"))?;
        in_range(key.get_ref(), number, range).map_err(|problem| self.error(value.span(), problem))
    }

    fn whole_number(&self, entry @ (_, value): Entry) -> Result<u64, WorkloadError> {
        let whole = integer(value.get_ref()).and_then(|whole| whole.try_into().ok());
        whole.ok_or_else(|| self.wrong_type(entry, "a whole number that is not negative"))
    }

    fn wrong_type(&self, (key, value): Entry, wanted: &str) -> WorkloadError {
        let given = quoted(self.text.get(value.span()).unwrap_or_default().trim_matches('"'));
        self.error(key.span(), format!("{} cannot be {given}; write {wanted}", key.get_ref()))
    }

    fn unknown_key(&self, (key, _): Entry, known: &[&str]) -> WorkloadError {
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
        WorkloadError::on_line(self.name, self.lines_before(span.start) as u64 + 1, None, problem)
    }

    fn lines_before(&self, offset: usize) -> usize {
        self.text.bytes().take(offset).filter(|&byte| byte == b'\n').count()
    }
}

fn integer(value: &DeValue) -> Option<i128> {
    let integer = value.as_integer()?;
    i128::from_str_radix(integer.as_str(), integer.radix()).ok()
}
