//! Turns rows of cells into a trace, whatever kinds of file they came from.

use std::collections::HashMap;

use super::columns::{CLASS, Columns, FLAGS, IDLE, ROLES, SIZE, TENANT, TIME, either};
use super::doubt::{Cell, Doubt};
use super::job_log::unguard;
use super::lengths::{Length, Lengths};
use super::names::composed;
use super::skips::{BadRow, Skips};
use super::times::{Time, Times};
use super::unit::ColumnUnit;
use super::{Job, NO_JOBS, Reading, Trace, TraceFormat, UsedColumn, check_job_count, memory};
use crate::policy::duration::MAX_SECONDS;
use crate::workload::class::{ONLY_CLASS, check_new_class};
use crate::workload::input::{Line, trim};
use crate::workload::{TenantIndex, WorkloadError};

/// This many whole numbers under the name `size` are enough to suspect bytes.
const SIZES_TO_JUDGE_BY: usize = 1000;

pub(super) struct Collector<'a> {
    pub format: &'a TraceFormat,
    reading: Reading,
    parts: Vec<Part>,
    jobs: Vec<Job>,
    times: Times,
    sizes: Lengths,
    idles: Lengths,
    /// Each job's idle time, up to the last job that has one.
    idle_times: Vec<f64>,
    classes: HashMap<String, usize>,
    tenants: HashMap<String, TenantIndex>,
    skips: Skips,
    semicolons: bool,
}

/// Rows that come from one file, under one header.
struct Part {
    file: String,
    first_row: usize,
    columns: Columns,
}

impl<'a> Collector<'a> {
    pub fn new(format: &'a TraceFormat) -> Self {
        Self {
            format,
            reading: Reading::default(),
            parts: Vec::new(),
            jobs: Vec::new(),
            times: Times::new(format),
            sizes: Lengths::new(SIZE, format),
            idles: Lengths::new(IDLE, format),
            idle_times: Vec::new(),
            classes: HashMap::new(),
            tenants: HashMap::new(),
            skips: Skips::default(),
            semicolons: false,
        }
    }

    pub fn start_file(&mut self, name: &str) {
        self.reading.files.push(name.to_owned());
    }

    /// `semicolons` is whether they separate the cells, as they do where commas start fractions.
    pub fn start_rows(&mut self, columns: Columns, semicolons: bool) -> Result<(), WorkloadError> {
        self.end_rows()?;
        let unit = |given, role: usize| ColumnUnit::new(given, &columns.labels[role]);
        self.times.start_rows(unit(self.format.time_unit, TIME), columns.is_job_log);
        (self.sizes.unit, self.sizes.are_whole) = (unit(self.format.size_unit, SIZE), true);
        self.idles.unit = Some(unit(None, IDLE))
            .filter(ColumnUnit::is_known)
            .unwrap_or_else(|| unit(self.format.size_unit, SIZE));
        self.semicolons |= semicolons;
        self.parts.push(Part { file: self.file().to_owned(), first_row: self.jobs.len(), columns });
        Ok(())
    }

    fn end_rows(&mut self) -> Result<(), WorkloadError> {
        if self.parts.pop_if(|part| part.first_row == self.jobs.len()).is_some() {
            return Ok(());
        }
        let Some(Part { columns, .. }) = self.parts.last() else { return Ok(()) };
        self.check_sizes_are_not_bytes()?;
        let time = if self.format.times_are_ends { "end" } else { "arrival" };
        let of_names = |role, place: usize| UsedColumn {
            role,
            name: columns.labels[place].clone(),
            unit: None,
            unit_source: None,
        };
        let used = [
            self.times.unit.describe(time, &columns.labels[TIME]),
            self.sizes.unit.describe("size", &columns.labels[SIZE]),
            of_names("class", CLASS),
            self.idles.unit.describe("idle", &columns.labels[IDLE]),
            of_names("tenant", TENANT),
        ];
        for (used, place) in used.into_iter().zip(columns.places()) {
            if place.is_some() && !self.reading.columns.contains(&used) {
                self.reading.columns.push(used);
            }
        }
        Ok(())
    }

    fn check_sizes_are_not_bytes(&self) -> Result<(), WorkloadError> {
        let Part { file, columns, .. } = self.part();
        let Some(rival) = columns.rival.as_ref().filter(|_| self.sizes.are_whole) else {
            return Ok(());
        };
        let (what, flag) = FLAGS[SIZE];
        let problem = either(&columns.labels[SIZE], rival, what, flag);
        Err(WorkloadError::in_file(file, problem + ": a job's size is its CPU time, not its bytes"))
    }

    /// Takes a row's cell for each role. A cell that the row lacks is empty.
    pub fn push(&mut self, line: u64, cells: [&str; ROLES]) -> Result<(), WorkloadError> {
        let (time, size, idle) = match self.parse(cells) {
            Ok(parsed) => parsed,
            Err(bad) => return self.bad_row(line, bad),
        };
        let row = self.jobs.len();
        self.make_room().map_err(|problem| self.error(line, None, problem))?;
        let cell = |role: usize| Cell { row, line, text: trim(cells[role]) };
        let arrival = self.times.push(cell(TIME), time);
        let arrival = arrival.map_err(|problem| self.error(line, Some(TIME), problem))?;
        let size = self.sizes.push(cell(SIZE), &size);
        let size = size.map_err(|problem| self.error(line, Some(SIZE), problem))?;
        let class = self.class(cells[CLASS]).map_err(|e| self.error(line, Some(CLASS), e))?;
        if let Some(idle) = idle {
            let idle = self.idles.push(cell(IDLE), &idle);
            let idle = idle.map_err(|problem| self.error(line, Some(IDLE), problem))?;
            self.idle_times.resize(row, 0.0);
            self.idle_times.push(idle);
        }
        let tenant = self.tenant(cells[TENANT]);
        self.jobs.push(Job { tenant, ..Job::new(arrival, size, class) });
        self.skips.note_job();
        if row == self.part().first_row + SIZES_TO_JUDGE_BY {
            self.check_sizes_are_not_bytes()?;
        }
        Ok(())
    }

    /// Finds what is wrong with a row in itself, before it has any say in how others are read.
    fn parse(&mut self, cells: [&str; ROLES]) -> Result<(Time, Length, Option<Length>), BadRow> {
        let Columns { class, idle, is_job_log, .. } = self.part().columns;
        let time = self.times.parse(filled(trim(cells[TIME]), TIME)?)?;
        let size = self.sizes.parse(filled(trim(cells[SIZE]), SIZE)?)?;
        if class.is_some() {
            filled(if is_job_log { cells[CLASS] } else { trim(cells[CLASS]) }, CLASS)?;
        }
        let idle = idle.map(|_| self.idles.parse(filled(trim(cells[IDLE]), IDLE)?));
        Ok((time, size, idle.transpose()?))
    }

    fn make_room(&mut self) -> Result<(), String> {
        let jobs = self.jobs.len();
        check_job_count(jobs + 1)?;
        if jobs == 0 || !jobs.is_multiple_of(memory::STEP) {
            return Ok(());
        }
        let idle_step = if self.idle_times.is_empty() { 0 } else { memory::STEP };
        (self.jobs.try_reserve(memory::STEP))
            .and_then(|()| self.times.try_reserve(memory::STEP))
            .and_then(|()| self.idle_times.try_reserve(idle_step))
            .and_then(|()| self.tenants.try_reserve(self.tenants.len().min(memory::STEP)))
            .map_err(|_| memory::out_of_memory(jobs))?;
        memory::check_room(jobs)
    }

    fn class(&mut self, cell: &str) -> Result<usize, String> {
        let name = match self.part().columns {
            // Beside files that have classes, these jobs need one of their own.
            Columns { class: None, .. } if self.jobs.len() > self.part().first_row => {
                return Ok(self.jobs[self.jobs.len() - 1].class);
            }
            Columns { class: None, .. } => ONLY_CLASS.into(),
            Columns { is_job_log: true, .. } => unguard(cell).into(),
            _ => composed(trim(cell)),
        };
        if let Some(&class) = self.classes.get(&*name) {
            return Ok(class);
        }
        let class = self.classes.len();
        check_new_class(&name, class)?;
        self.classes.insert(name.into_owned(), class);
        Ok(class)
    }

    fn tenant(&mut self, cell: &str) -> Option<TenantIndex> {
        let name = composed(Some(trim(cell)).filter(|name| !name.is_empty())?);
        Some(self.tenants.get(&*name).copied().unwrap_or_else(|| {
            let place = self.tenants.len() as TenantIndex;
            self.tenants.insert(name.into_owned(), place);
            place
        }))
    }

    /// Notes a line that is blank or a header.
    pub fn skip_line(&mut self, line: u64) -> Result<(), WorkloadError> {
        self.skips.note_empty_line().map_err(|problem| self.error(line, None, problem))
    }

    /// Notes a line that is blank, a title or a comment.
    pub fn skip_comment(&mut self, line: &Line) -> Result<(), WorkloadError> {
        self.skips.comments += u64::from(!trim(&line.text).is_empty());
        self.skip_line(line.number)
    }

    /// Counts the row or refuses it, as the format says.
    pub fn bad_row(&mut self, line: u64, bad: BadRow) -> Result<(), WorkloadError> {
        if !self.format.skip_bad_rows {
            let problem = format!("{}, or leave such rows out with --skip-bad-rows", bad.problem);
            return Err(self.error(line, bad.role, problem));
        }
        let file = self.reading.files.last().map_or("", String::as_str);
        self.skips.note_bad((file, line), bad).map_err(|problem| self.error(line, None, problem))
    }

    /// Counts a row that the filter at `place` does not keep, since it has `cell`.
    pub fn filtered(&mut self, line: u64, place: usize, cell: &str) -> Result<(), WorkloadError> {
        let file = self.reading.files.last().map_or("", String::as_str);
        let filter = (place, &self.format.filters[place]);
        self.skips.note_filtered((file, line), filter, cell).map_err(|e| self.error(line, None, e))
    }

    pub fn finish(mut self) -> Result<Trace, WorkloadError> {
        self.end_rows()?;
        let files = self.reading.files.join(", ");
        let refuse = |problem: String| WorkloadError::in_file(&files, problem);
        if self.jobs.is_empty() {
            return Err(refuse(self.skips.explain_no_jobs().unwrap_or_else(|| NO_JOBS.to_owned())));
        }
        let locate = |role: usize, doubt: Doubt| {
            let part = &self.parts[self.parts.partition_point(|p| p.first_row <= doubt.row) - 1];
            let (line, column) = (Some(doubt.line), Some(part.columns.labels[role].clone()));
            WorkloadError::Content { file: part.file.clone(), line, column, problem: doubt.problem }
        };
        let (time_usage, size_usage) = (self.times.usage(), self.sizes.marks.usage);
        let times = self.times.settle(&mut self.jobs, size_usage, self.semicolons);
        let times = times.map_err(|doubt| locate(TIME, doubt))?;
        let sizes = self.sizes.marks.settle(time_usage, self.semicolons);
        for (row, size) in sizes.map_err(|doubt| locate(SIZE, doubt))? {
            (self.jobs[row].size, self.jobs[row].estimate) = (size, size);
        }
        let idles = self.idles.marks.settle(size_usage, self.semicolons);
        for (row, idle) in idles.map_err(|doubt| locate(IDLE, doubt))? {
            self.idle_times[row] = idle;
        }
        let ends = self.format.times_are_ends.then_some(&self.idle_times[..]);
        let ties = times.into_arrivals(&mut self.jobs, ends);
        if self.jobs.iter().any(|job| job.arrival > MAX_SECONDS) {
            return Err(refuse(format!(
                "the times span more than {MAX_SECONDS}s; look for a stray one, or check --time-unit"
            )));
        }
        let mut names = vec![String::new(); self.classes.len()];
        for (name, class) in self.classes {
            names[class] = name;
        }
        if self.format.tenant_column.is_some() && self.tenants.is_empty() {
            return Err(refuse("no job has a tenant; check --tenant-col".to_owned()));
        }
        let mut tenants = vec![String::new(); self.tenants.len()];
        for (name, place) in self.tenants {
            tenants[place as usize] = name;
        }
        self.jobs.shrink_to_fit();
        let comments = self.skips.comments;
        let reading = Reading { comments, skipped: self.skips.into_rows(), ..self.reading };
        Trace::new(self.jobs, names, tenants.into(), Some(reading), ties).map_err(refuse)
    }

    fn file(&self) -> &str {
        self.reading.files.last().expect("a file has been started")
    }

    fn part(&self) -> &Part {
        self.parts.last().expect("the columns are found before any row is taken")
    }

    fn error(&self, line: u64, role: Option<usize>, problem: String) -> WorkloadError {
        let column = role.map(|role| self.part().columns.labels[role].clone());
        WorkloadError::Content { file: self.file().to_owned(), line: Some(line), column, problem }
    }
}

fn filled(text: &str, role: usize) -> Result<&str, BadRow> {
    if text.is_empty() {
        let (what, flag) = FLAGS[role];
        let problem = format!("the {what} is missing; check {flag}, choose rows with --where");
        return Err(BadRow::cell(role, "is missing", problem));
    }
    Ok(text)
}
