//! Turns rows of cells into a trace, whatever kind of file they came from.

use std::collections::HashMap;

use super::cell::{Decimal, Number};
use super::columns::{CLASS, Columns, FLAGS, SIZE, TIME};
use super::doubt::{Cell, Fault, MarkDoubts};
use super::job_log::unguard;
use super::times::Times;
use super::{Job, MAX_RAW_SIZE, Trace, TraceFormat, check_job_count};
use crate::policy::duration::MAX_SECONDS;
use crate::workload::WorkloadError;
use crate::workload::class::{ONLY_CLASS, check_new_class};
use crate::workload::error::quoted;
use crate::workload::input::trim;

/// Lets every row have a blank line after it, and stops a stream that holds nothing else.
const MAX_SKIPPED_LINES: usize = 1_000_000;

pub(super) struct Collector {
    file: String,
    columns: Columns,
    jobs: Vec<Job>,
    times: Times,
    size_unit: Option<Decimal>,
    size_marks: MarkDoubts<f64>,
    classes: HashMap<String, usize>,
    skipped_in_a_row: usize,
}

impl Collector {
    pub fn new(file: &str, columns: Columns, format: &TraceFormat) -> Self {
        Self {
            file: file.to_owned(),
            jobs: Vec::new(),
            times: Times::new(format, columns.is_job_log),
            size_unit: format.size_unit.map(Decimal::from_f64),
            size_marks: MarkDoubts::new(format.decimal_mark),
            classes: HashMap::new(),
            skipped_in_a_row: 0,
            columns,
        }
    }

    /// Takes a row's time, size and class. A cell that the row lacks is empty.
    pub fn push(&mut self, line: u64, cells: [&str; 3]) -> Result<(), WorkloadError> {
        let row = self.jobs.len();
        check_job_count(row + 1).map_err(|e| WorkloadError::on_line(&self.file, line, e))?;
        let cell = |role: usize| Cell { row, line, text: trim(cells[role]) };
        let arrival = filled(cell(TIME).text, TIME).and_then(|()| self.times.push(cell(TIME)));
        let arrival = arrival.map_err(|problem| self.error(TIME, (line, problem)))?;
        let size = self.size(cell(SIZE)).map_err(|problem| self.error(SIZE, (line, problem)))?;
        let class =
            self.class(cells[CLASS]).map_err(|problem| self.error(CLASS, (line, problem)))?;
        self.jobs.push(Job::new(arrival, size, class));
        self.skipped_in_a_row = 0;
        Ok(())
    }

    /// Notes a line that holds no job.
    pub fn skip(&mut self, line: u64) -> Result<(), WorkloadError> {
        self.skipped_in_a_row += 1;
        if self.skipped_in_a_row > MAX_SKIPPED_LINES {
            let problem = format!("over {MAX_SKIPPED_LINES} lines in a row hold no job; cut them");
            return Err(WorkloadError::on_line(&self.file, line, problem));
        }
        Ok(())
    }

    fn size(&mut self, cell: Cell) -> Result<f64, String> {
        filled(cell.text, SIZE)?;
        let text = || quoted(cell.text);
        let number = Number::parse(cell.text).ok_or_else(|| {
            format!("{} is not a number; write a size as in 0.5 or 12ms, or remove the row", text())
        })?;
        if number.negative {
            return Err(format!(
                "{} is negative; a size cannot be negative, so correct it",
                text()
            ));
        }
        let unit = number.unit.or(self.size_unit);
        let seconds = unit.map_or(number.magnitude, |unit| number.magnitude.times(unit));
        self.size_marks.read(cell, number.marks, |places| {
            let size = Some(seconds.shifted(places).to_f64()).filter(|&size| size <= MAX_RAW_SIZE);
            size.ok_or_else(|| format!("{} is too large for a size; check --size-unit", text()))
        })
    }

    fn class(&mut self, cell: &str) -> Result<usize, String> {
        if self.columns.class.is_none() {
            return Ok(0);
        }
        let name = if self.columns.is_job_log { unguard(cell) } else { trim(cell) };
        if let Some(&class) = self.classes.get(name) {
            return Ok(class);
        }
        filled(name, CLASS)?;
        let class = self.classes.len();
        check_new_class(name, class)?;
        self.classes.insert(name.to_owned(), class);
        Ok(class)
    }

    /// `semicolons` is whether they separate the cells, as they do where commas start fractions.
    pub fn finish(mut self, semicolons: bool) -> Result<Trace, WorkloadError> {
        let locate = |role, fault| locate(&self.file, &self.columns, role, fault);
        let (time_usage, size_usage) = (self.times.usage(), self.size_marks.usage);
        let times = self.times.finish(&mut self.jobs, size_usage, semicolons);
        times.map_err(|fault| locate(TIME, fault))?;
        let sizes = self.size_marks.settle(time_usage, semicolons);
        for (row, size) in sizes.map_err(|fault| locate(SIZE, fault))? {
            (self.jobs[row].size, self.jobs[row].estimate) = (size, size);
        }
        if self.jobs.iter().any(|job| job.arrival > MAX_SECONDS) {
            let problem = format!(
                "the times span more than {MAX_SECONDS}s; look for a stray one, or check --time-unit"
            );
            return Err(WorkloadError::in_file(&self.file, problem));
        }
        let mut names = vec![ONLY_CLASS.to_owned(); self.classes.len().max(1)];
        for (name, class) in self.classes {
            names[class] = name;
        }
        self.jobs.shrink_to_fit();
        Trace::new(self.jobs, names).map_err(|problem| WorkloadError::in_file(&self.file, problem))
    }

    fn error(&self, role: usize, fault: Fault) -> WorkloadError {
        locate(&self.file, &self.columns, role, fault)
    }
}

fn locate(file: &str, columns: &Columns, role: usize, (line, problem): Fault) -> WorkloadError {
    let column = Some(columns.labels[role].clone());
    WorkloadError::Content { file: file.to_owned(), line: Some(line), column, problem }
}

fn filled(text: &str, role: usize) -> Result<(), String> {
    if text.is_empty() {
        let (what, flag) = FLAGS[role];
        return Err(format!("the {what} is missing; fill it in, remove the row, or check {flag}"));
    }
    Ok(())
}
