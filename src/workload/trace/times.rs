//! The time column: numbers or dates in, exact gaps out.

use super::cell::{Attos, Day, Decimal, Moment, Number, SECOND, to_seconds};
use super::doubt::{Cell, Fault, MarkDoubts, OrderDoubts, Usage};
use super::{Job, TraceFormat};
use crate::policy::duration::MAX_SECONDS;
use crate::workload::error::quoted;

/// As seconds since 1970 this is past the year 5000, so a larger number is in some other unit.
const MAX_EPOCH: Attos = 100_000_000_000 * SECOND;
/// Leaves room to subtract any date.
const MAX_TIME: Attos = Attos::MAX / 2;

#[derive(Debug, Clone, Copy, PartialEq)]
enum Kind {
    Number,
    Date,
    TimeOfDay,
}

pub(super) struct Times {
    times: Vec<Attos>,
    unit: Option<Decimal>,
    kind: Option<Kind>,
    seen_zoneless: bool,
    seen_offset: bool,
    marks: MarkDoubts<Attos>,
    order: OrderDoubts,
    /// A job log's times count from the start of its run, so they are kept as they are.
    keep_origin: bool,
}

impl Times {
    pub fn new(format: &TraceFormat, keep_origin: bool) -> Self {
        Self {
            times: Vec::new(),
            unit: format.time_unit.map(Decimal::from_f64),
            kind: None,
            seen_zoneless: false,
            seen_offset: false,
            marks: MarkDoubts::new(format.decimal_mark),
            order: OrderDoubts::new(format.date_order),
            keep_origin,
        }
    }

    pub fn usage(&self) -> Usage {
        self.marks.usage
    }

    /// Takes a cell, and gives the arrival time to use if the origin is kept.
    pub fn push(&mut self, cell: Cell) -> Result<f64, String> {
        // As in 20260329130405, which is too large to be seconds.
        let is_compact_date = self.unit.is_none()
            && cell.text.len() == 14
            && cell.text.bytes().all(|byte| byte.is_ascii_digit())
            && Moment::parse(cell.text).is_some();
        let number = Number::parse(cell.text).filter(|_| !is_compact_date);
        let (kind, time, arrival) = if let Some(number) = number {
            let (time, arrival) = self.read_number(cell, number)?;
            (Kind::Number, time, arrival)
        } else if let Some(moment) = Moment::parse(cell.text) {
            self.keep_origin = false;
            let kind = if moment.day == Day::Unstated { Kind::TimeOfDay } else { Kind::Date };
            (kind, self.read_moment(cell, moment)?, 0.0)
        } else {
            return Err(format!(
                "{} is not a number or a date; write it as in 12.5 or 2026-03-29T01:00:00.5+01:00",
                quoted(cell.text)
            ));
        };
        if *self.kind.get_or_insert(kind) != kind {
            return Err(format!(
                "{} is not the same kind of time as those above it; use all numbers or all dates",
                quoted(cell.text)
            ));
        }
        self.times.push(time);
        Ok(arrival)
    }

    fn read_number(&mut self, cell: Cell, number: Number) -> Result<(Attos, f64), String> {
        let text = || quoted(cell.text);
        if number.negative {
            return Err(format!(
                "{} is negative; a time cannot be negative, so correct it",
                text()
            ));
        }
        let unit = number.unit.or(self.unit);
        let seconds = unit.map_or(number.magnitude, |unit| number.magnitude.times(unit));
        let attos = |places| {
            let attos = seconds.shifted(places).to_attos().filter(|&attos| attos < MAX_TIME);
            attos.ok_or_else(|| format!("{} is too large for a time; check --time-unit", text()))
        };
        let time = self.marks.read(cell, number.marks, attos)?;
        if unit.is_none() && time >= MAX_EPOCH {
            let likely = match time / MAX_EPOCH {
                ..1_000 => "1ms",
                1_000..1_000_000 => "1us",
                _ => "1ns",
            };
            return Err(format!(
                "{} is too large to be seconds; say what 1 means, as in --time-unit {likely}",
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

    /// Sets each job's arrival, counted from the earliest.
    pub fn finish(
        mut self,
        jobs: &mut [Job],
        elsewhere: Usage,
        semicolons: bool,
    ) -> Result<(), Fault> {
        for (row, time) in self.marks.settle(elsewhere, semicolons)? {
            self.times[row] = time;
            jobs[row].arrival = to_seconds(time);
        }
        for (row, later) in self.order.settle(jobs.len())? {
            self.times[row] += later;
        }
        if !self.keep_origin {
            let origin = self.times.iter().copied().min().unwrap_or(0);
            for (job, time) in jobs.iter_mut().zip(self.times) {
                job.arrival = to_seconds(time - origin);
            }
        }
        Ok(())
    }
}
