//! Turns rows of cells into a trace, whatever kinds of file they came from.

use std::borrow::Cow;

use super::cell::Number;
use super::columns::{CLASS, Columns, IDLE, LATENCY, ROLES, SIZE, TIME, either};
use super::doubt::{Cell, Doubt};
use super::kind::kind_of;
use super::lengths::{Length, Lengths};
use super::names::{Names, composed};
use super::reader::Sink;
use super::row::Row;
use super::skips::{BadRow, Skip, Skips};
use super::times::{Time, Times};
use super::unit::ColumnUnit;
use super::{
    Job, NO_JOBS, Reading, Recorded, SizeMeasure, Trace, TraceFormat, UsedColumn, check_job_count,
    memory,
};
use crate::policy::duration::MAX_SECONDS;
use crate::stats::from_cell;
use crate::workload::class::{ONLY_CLASS, check_new_class};
use crate::workload::input::{Line, trim};
use crate::workload::{TenantIndex, WorkloadError};

/// This many whole numbers under the name `size` are enough to suspect bytes.
const SIZES_TO_JUDGE_BY: usize = 1000;

#[derive(Default)]
pub(super) struct Collector {
    /// That of the file which is being read.
    pub format: TraceFormat,
    reading: Reading,
    parts: Vec<Part>,
    jobs: Vec<Job>,
    times: Times,
    sizes: Lengths,
    idles: Lengths,
    /// Each job's idle time, up to the last job that has one.
    idle_times: Vec<f64>,
    latency_unit: ColumnUnit,
    latencies: Vec<[f32; 2]>,
    classes: Names,
    tenants: Names,
    skips: Skips,
    semicolons: bool,
}

/// A row's cell for each role, and its time, size and idle time.
type Parsed<'a> = ([Cow<'a, str>; ROLES], Time, Length, Option<Length>);

/// Rows that come from one file, under one header.
struct Part {
    file: String,
    first_row: usize,
    columns: Columns,
    times_are_ends: bool,
}

impl Sink for Collector {
    const TAKES_NEW_HEADERS: bool = true;

    fn start_rows(&mut self, columns: Columns) -> Result<(), WorkloadError> {
        self.end_rows()?;
        let TraceFormat { time_unit, size_unit, known, .. } = self.format;
        let times_are_ends = self.format.times_are_ends == Some(true);
        if columns.places[IDLE].is_some() && !times_are_ends {
            let problem = "an idle time leads back from a job's end to its arrival; add \
                           `times_are_ends`, or leave out `idle_column`";
            return Err(WorkloadError::setting(problem));
        }
        let name = known.map(|known| known.name).or(columns.is_job_log.then_some("a job log"));
        let words: Vec<_> = name.iter().chain(&self.format.around).copied().collect();
        let words = Some(words.join(", in ")).filter(|w| !self.reading.formats.contains(w));
        self.reading.formats.extend(words.filter(|words| !words.is_empty()));
        let usual = known.map_or([None, columns.is_job_log.then_some(1.0)], |known| known.units);
        let unit = |given, role: usize| {
            ColumnUnit::new(given, usual.get(role).copied().flatten(), &columns.labels[role])
        };
        self.times.start_rows(unit(time_unit, TIME), columns.is_job_log);
        (self.sizes.unit, self.sizes.are_whole) = (unit(size_unit, SIZE), true);
        [self.idles.unit, self.latency_unit] = [IDLE, LATENCY].map(|role| {
            Some(unit(None, role)).filter(ColumnUnit::is_known).unwrap_or(unit(size_unit, SIZE))
        });
        self.semicolons |= columns.has_semicolons;
        let (file, first_row) = (self.file().to_owned(), self.jobs.len());
        self.parts.push(Part { file, first_row, columns, times_are_ends });
        Ok(())
    }

    fn take(&mut self, line: &Line, row: Result<Row, Skip>) -> Result<(), WorkloadError> {
        let row = match row {
            Ok(row) => row,
            Err(skip) => return self.skip(line.number, skip),
        };
        match self.parse(&row) {
            Ok(parsed) => self.push(line.number, parsed),
            Err(bad) => self.skip(line.number, Skip::Bad(bad)),
        }
    }
}

impl Collector {
    pub fn new(format: &TraceFormat) -> Self {
        let [sizes, idles] = [SIZE, IDLE].map(|role| Lengths::new(role, format));
        Self { format: format.clone(), times: Times::new(format), sizes, idles, ..Self::default() }
    }

    pub fn start_file(&mut self, name: &str) {
        self.reading.files.push(name.to_owned());
    }

    fn end_rows(&mut self) -> Result<(), WorkloadError> {
        if self.parts.pop_if(|part| part.first_row == self.jobs.len()).is_some() {
            return Ok(());
        }
        let Some(Part { columns, times_are_ends, .. }) = self.parts.last() else { return Ok(()) };
        self.check_sizes_are_not_bytes()?;
        if self.reading.size_measure != Some(SizeMeasure::Latency) {
            self.reading.size_measure = columns.measure;
        }
        let time = if *times_are_ends { "end" } else { "arrival" };
        let (times, sizes, idles) = (&self.times.unit, &self.sizes.unit, &self.idles.unit);
        let units = [Some(times), Some(sizes), None, Some(idles), None];
        for (at, role) in [time, "size", "class", "idle", "tenant"].into_iter().enumerate() {
            let (unit, unit_source) = units[at].map_or((None, None), ColumnUnit::describe);
            let used = UsedColumn { role, name: columns.labels[at].clone(), unit, unit_source };
            if columns.places[at].is_some() && !self.reading.columns.contains(&used) {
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
        let problem = either(&columns.labels[SIZE], rival, SIZE);
        Err(WorkloadError::in_file(file, problem + ": a job's size is its CPU time, not its bytes"))
    }

    fn push(&mut self, line: u64, (cells, time, size, idle): Parsed) -> Result<(), WorkloadError> {
        let cells = cells.each_ref().map(|cell| &**cell);
        let row = self.jobs.len();
        self.make_room().map_err(|problem| self.error(line, None, problem))?;
        let cell = |role: usize| Cell { row, line, text: trim(cells[role]) };
        let arrival = self.times.push(cell(TIME), time);
        let arrival = arrival.map_err(|problem| self.error(line, Some(TIME), problem))?;
        let size = self.sizes.push(cell(SIZE), &size);
        let size = size.map_err(|problem| self.error(line, Some(SIZE), problem))?;
        let class = self.class(cells[CLASS]).map_err(|e| self.error(line, Some(CLASS), e))?;
        let idle = idle.map(|idle| self.idles.push(cell(IDLE), &idle)).transpose();
        let idle = idle.map_err(|problem| self.error(line, Some(IDLE), problem))?;
        if let Some(idle) = idle {
            self.idle_times.resize(row, 0.0);
            self.idle_times.push(idle);
        }
        let [.., tenant, latency, method, path, length] = cells;
        let has_latency = !latency.is_empty() && !self.part().columns.is_job_log;
        let latency = has_latency.then(|| Number::parse(trim(latency))).flatten();
        let latency = latency.map(|number| self.latency_unit.seconds(&number).to_f64());
        if let Some(latency) = latency.or(idle.map(|idle| size + idle)) {
            self.latencies.push([size as f32, latency as f32]);
        }
        let tenant = Some(trim(tenant)).filter(|name| !name.is_empty());
        let tenant = tenant.map(|name| self.tenants.place(&composed(name), |_, _| Ok(())));
        let tenant = tenant.and_then(Result::ok).map(|place| place as TenantIndex);
        let job = Job::new(arrival, size, class).with_kind(kind_of(method, path, length));
        self.jobs.push(Job { tenant, ..job });
        self.skips.note_job();
        if row == self.part().first_row + SIZES_TO_JUDGE_BY {
            self.check_sizes_are_not_bytes()?;
        }
        Ok(())
    }

    /// Finds what is wrong with a row in itself, before it has any say in how others are read.
    fn parse<'a>(&mut self, row: &'a Row) -> Result<Parsed<'a>, BadRow> {
        let Columns { places: [_, _, class, idle, ..], is_job_log, .. } = self.part().columns;
        let cells = self.part().columns.cells(row)?;
        let filled = |role: usize| {
            let text = if role == CLASS && is_job_log { &cells[role] } else { trim(&cells[role]) };
            if text.is_empty() { Err(BadRow::missing(role)) } else { Ok(text) }
        };
        let (time, size) = (self.times.parse(filled(TIME)?)?, self.sizes.parse(filled(SIZE)?)?);
        class.map(|_| filled(CLASS)).transpose()?;
        let idle = idle.map(|_| self.idles.parse(filled(IDLE)?)).transpose()?;
        Ok((cells, time, size, idle))
    }

    fn make_room(&mut self) -> Result<(), String> {
        let jobs = self.jobs.len();
        check_job_count(jobs + 1)?;
        if jobs == 0 || !jobs.is_multiple_of(memory::STEP) {
            return Ok(());
        }
        let idle_step = if self.idle_times.is_empty() { 0 } else { memory::STEP };
        let reserved = (self.jobs.try_reserve(memory::STEP))
            .and_then(|()| self.times.times.try_reserve(memory::STEP))
            .and_then(|()| self.idle_times.try_reserve(idle_step))
            .and_then(|()| self.latencies.try_reserve(self.latencies.len().min(memory::STEP)))
            .and_then(|()| self.tenants.0.try_reserve(self.tenants.0.len().min(memory::STEP)));
        memory::check_room(jobs, reserved.is_ok())
    }

    fn class(&mut self, cell: &str) -> Result<usize, String> {
        let Part { columns, first_row, .. } = self.part();
        let name = match (columns.places[CLASS], self.jobs[*first_row..].last()) {
            (None, Some(earlier)) => return Ok(earlier.class),
            // Beside files that have classes, these jobs need one of their own.
            (None, None) => ONLY_CLASS.into(),
            _ if columns.is_job_log => from_cell(cell),
            _ => composed(trim(cell)),
        };
        self.classes.place(&name, check_new_class)
    }

    /// Counts a line that gives no job. A bad row is refused, unless the format says to skip it.
    pub fn skip(&mut self, line: u64, skip: Skip) -> Result<(), WorkloadError> {
        if let (Skip::Bad(bad), false) = (&skip, self.format.skip_bad_rows) {
            let problem = format!("{}, or leave such rows out with `skip_bad_rows`", bad.problem);
            return Err(self.error(line, bad.role, problem));
        }
        let file = self.reading.files.last().map_or("", String::as_str);
        let noted = self.skips.note((file, line), skip, &self.format.filters);
        noted.map_err(|problem| self.error(line, None, problem))
    }

    pub fn finish(mut self) -> Result<Trace, WorkloadError> {
        self.end_rows()?;
        let files = self.reading.files.join(", ");
        let refuse = |problem: String| WorkloadError::in_file(&files, problem);
        if self.jobs.is_empty() {
            return Err(refuse(self.skips.explain_no_jobs().unwrap_or_else(|| NO_JOBS.to_owned())));
        }
        let part_of = |row| &self.parts[self.parts.partition_point(|p| p.first_row <= row) - 1];
        let locate = |role: usize, Doubt { row, line, problem }| {
            let Part { file, columns, .. } = part_of(row);
            WorkloadError::on_line(file, line, Some(&columns.labels[role]), problem)
        };
        let (time_usage, size_usage) = (self.times.marks.usage, self.sizes.marks.usage);
        let times = self.times.settle(&mut self.jobs, size_usage, self.semicolons);
        times.map_err(|doubt| locate(TIME, doubt))?;
        let sizes = self.sizes.marks.settle(time_usage, self.semicolons);
        for (row, size) in sizes.map_err(|doubt| locate(SIZE, doubt))? {
            (self.jobs[row].size, self.jobs[row].estimate) = (size, size);
        }
        let idles = self.idles.marks.settle(size_usage, self.semicolons);
        for (row, idle) in idles.map_err(|doubt| locate(IDLE, doubt))? {
            self.idle_times[row] = idle;
        }
        let ties = self.times.into_arrivals(&mut self.jobs, |row, job| {
            match part_of(row).times_are_ends {
                true => job.size + self.idle_times.get(row).unwrap_or(&0.0),
                false => 0.0,
            }
        });
        if self.jobs.iter().any(|job| job.arrival > MAX_SECONDS) {
            return Err(refuse(format!(
                "the times span more than {MAX_SECONDS}s; look for a stray one, or check `time_unit`"
            )));
        }
        if self.format.tenant_column.is_some() && self.tenants.0.is_empty() {
            return Err(refuse("no job has a tenant; check `tenant_column`".to_owned()));
        }
        self.jobs.shrink_to_fit();
        let comments = self.skips.comments;
        let recorded = Recorded {
            class_names: self.classes.in_order(),
            tenant_names: self.tenants.in_order().into(),
            latencies: self.latencies.into(),
            reading: Some(Reading { comments, skipped: self.skips.into_rows(), ..self.reading }),
            ties,
            is_rescaled: false,
        };
        Trace::new(self.jobs, recorded).map_err(refuse)
    }

    fn file(&self) -> &str {
        self.reading.files.last().expect("a file has been started")
    }

    fn part(&self) -> &Part {
        self.parts.last().expect("the columns are found before any row is taken")
    }

    fn error(&self, line: u64, role: Option<usize>, problem: String) -> WorkloadError {
        let column = role.map(|role| &*self.part().columns.labels[role]);
        WorkloadError::on_line(self.file(), line, column, problem)
    }
}
