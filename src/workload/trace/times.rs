//! The time column: numbers or dates in, exact gaps out.

use super::cell::{Attos, Day, Moment, Number, SECOND, to_seconds};
use super::columns::TIME;
use super::doubt::{Cell, Doubt, MarkDoubts, OrderDoubts, Usage};
use super::skips::BadRow;
use super::ties::Ties;
use super::unit::ColumnUnit;
use super::{Job, TraceFormat};
use crate::policy::duration::MAX_SECONDS;
use crate::workload::error::quoted;

/// As seconds since 1970 this is past the year 5000, so a larger number is in some other unit.
const MAX_EPOCH: Attos = 100_000_000_000 * SECOND;
/// Leaves room to subtract any date.
const MAX_TIME: Attos = Attos::MAX / 2;

/// A cell that is sound in itself.
#[derive(Clone, Copy)]
pub(super) enum Time {
    Number(Number),
    Moment(Moment),
}

impl Time {
    /// Whether it is a date and not a time of day. `None` for a number.
    fn is_date(&self) -> Option<bool> {
        match self {
            Self::Number(_) => None,
            Self::Moment(moment) => Some(moment.day != Day::Unstated),
        }
    }
}

#[derive(Default)]
pub(super) struct Times {
    pub times: Vec<Attos>,
    pub unit: ColumnUnit,
    first: Option<Time>,
    seen_zoneless: bool,
    seen_offset: bool,
    pub marks: MarkDoubts<Attos>,
    order: OrderDoubts,
    /// The last place of the most finely written time.
    tick: Attos,
    /// A job log's times count from the start of its run, so they are kept as they are.
    keep_origin: bool,
}

impl Times {
    pub fn new(format: &TraceFormat) -> Self {
        let marks = MarkDoubts::new(format.decimal_mark);
        let order = OrderDoubts::new(format.date_order);
        let keep_origin = format.times_are_ends != Some(true);
        Self { marks, order, tick: Attos::MAX, keep_origin, ..Self::default() }
    }

    pub fn start_rows(&mut self, unit: ColumnUnit, is_job_log: bool) {
        self.unit = unit;
        self.keep_origin &= is_job_log;
        if is_job_log {
            self.tick = 0;
        }
    }

    pub fn parse(&self, text: &str) -> Result<Time, BadRow> {
        let bad = |reason, remedy| Err(BadRow::cell(TIME, text, reason, remedy));
        // As in 20260329130405, which is too large to be seconds.
        let is_compact_date = !self.unit.is_known()
            && text.len() == 14
            && text.bytes().all(|byte| byte.is_ascii_digit())
            && Moment::parse(text).is_some();
        let number = Number::parse(text).filter(|_| !is_compact_date);
        match number.map(Time::Number).or_else(|| Moment::parse(text).map(Time::Moment)) {
            None => bad(
                "is not a number or a date",
                "write it as in 12.5 or 2026-03-29T01:00:00.5+01:00",
            ),
            Some(Time::Number(Number { negative: true, .. })) => {
                bad("is negative", "a time cannot be negative, so correct it")
            }
            Some(time) if self.first.is_some_and(|first| first.is_date() != time.is_date()) => bad(
                "is not the same kind of time as those above it",
                "use all numbers or all dates",
            ),
            Some(time) => Ok(time),
        }
    }

    /// Takes a cell, and gives the arrival time to use if the origin is kept.
    pub fn push(&mut self, cell: Cell, time: Time) -> Result<f64, String> {
        self.first.get_or_insert(time);
        let (time, arrival) = match time {
            Time::Number(number) => self.read_number(cell, number)?,
            Time::Moment(moment) => (self.read_moment(cell, moment)?, 0.0),
        };
        self.times.push(time);
        Ok(arrival)
    }

    fn read_number(&mut self, cell: Cell, number: Number) -> Result<(Attos, f64), String> {
        let text = || quoted(cell.text);
        let unit = self.unit.of(&number);
        let place = number.magnitude.last_place();
        let tick = unit.map_or(place, |unit| place.times(unit)).to_attos();
        self.tick = self.tick.min(tick.unwrap_or(Attos::MAX));
        let seconds = self.unit.seconds(&number);
        let attos = |places| {
            let attos = seconds.shifted(places).to_attos().filter(|&attos| attos < MAX_TIME);
            attos.ok_or_else(|| format!("{} is too large for a time; check `time_unit`", text()))
        };
        let time = self.marks.read(cell, number.marks, attos)?;
        if unit.is_none() && time >= MAX_EPOCH {
            let likely = match time / MAX_EPOCH {
                ..1_000 => "1ms",
                1_000..1_000_000 => "1us",
                _ => "1ns",
            };
            return Err(format!(
                "{} is too large to be seconds; say what 1 means, as in `time_unit` {likely}",
                text()
            ));
        }
        let arrival = match self.keep_origin {
            true if Some(time) == seconds.to_attos() => seconds.to_f64(),
            true => to_seconds(time),
            false => 0.0,
        };
        self.keep_origin &= arrival <= MAX_SECONDS;
        Ok((time, arrival))
    }

    fn read_moment(&mut self, cell: Cell, moment: Moment) -> Result<Attos, String> {
        const HALF_DAY: Attos = 12 * 3600 * SECOND;
        (self.keep_origin, self.tick) = (false, self.tick.min(moment.tick));
        self.seen_zoneless |= moment.offset.is_none();
        self.seen_offset |= moment.offset.is_some_and(|offset| offset != 0);
        if self.seen_zoneless && self.seen_offset {
            return Err(format!(
                "at {}, some dates have an offset from UTC and some do not; give every date one",
                quoted(cell.text)
            ));
        }
        let day = match moment.day {
            Day::Known(day) => day,
            Day::Either { day_first, month_first } => {
                self.order.read(cell, day_first, month_first)?
            }
            Day::Unstated
                if self.times.last().is_some_and(|t| (t - moment.time).abs() > HALF_DAY) =>
            {
                let text = quoted(cell.text);
                return Err(format!("{text} may be on another day than the row above; add dates"));
            }
            Day::Unstated => 0,
        };
        Ok(day + moment.time)
    }

    /// Leaves no doubt about any row's time.
    pub fn settle(
        &mut self,
        jobs: &mut [Job],
        elsewhere: Usage,
        semicolons: bool,
    ) -> Result<(), Doubt> {
        for (row, time) in self.marks.settle(elsewhere, semicolons)? {
            self.times[row] = time;
            jobs[row].arrival = to_seconds(time);
        }
        for (row, later) in self.order.settle(jobs.len())? {
            self.times[row] += later;
        }
        Ok(())
    }

    /// Sets each job's arrival, counted from the earliest. `stay` gives the seconds by which each
    /// row's time is after its arrival.
    pub fn into_arrivals(
        mut self,
        jobs: &mut [Job],
        stay: impl Fn(usize, &Job) -> f64,
    ) -> Option<Ties> {
        const NANOSECOND: Attos = SECOND / 1_000_000_000;
        let ties = Ties::find(jobs, &self.times, self.tick);
        for (row, (time, job)) in self.times.iter_mut().zip(&*jobs).enumerate() {
            *time -= Attos::from((stay(row, job) * 1e9).round() as u64) * NANOSECOND;
        }
        if !self.keep_origin {
            let origin = self.times.iter().copied().min().unwrap_or(0);
            for (job, time) in jobs.iter_mut().zip(self.times) {
                job.arrival = to_seconds(time - origin);
            }
        }
        ties
    }
}
