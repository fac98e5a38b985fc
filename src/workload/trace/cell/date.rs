//! Dates and times of day in their common spellings. Date parsers want one spelling named in
//! advance; this one takes the fields in whatever order they come, and leaves the calendar to `jiff`.

use jiff::civil::Date;

use super::{Attos, Decimal, SECOND};

const MONTHS: &str =
    "january february march april may june july august september october november december";
const WEEKDAYS: &str = "monday tuesday wednesday thursday friday saturday sunday";
const FILLERS: [&str; 7] = ["t", "at", "of", "st", "nd", "rd", "th"];
const UTC: [&str; 3] = ["z", "utc", "gmt"];
const DAY: Attos = 24 * 3600 * SECOND;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(in crate::workload::trace) struct Moment {
    pub day: Day,
    /// Since midnight in UTC, so it may be negative.
    pub time: Attos,
    /// Seconds ahead of UTC, if the cell says.
    pub offset: Option<i64>,
    /// The least step that a time written this way can take.
    pub tick: Attos,
}

/// When a day starts, counted from 1970.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(in crate::workload::trace) enum Day {
    /// The cell holds a time of day alone.
    Unstated,
    Known(Attos),
    /// Two numbers and a year. At least one of the readings is a real date.
    Either {
        day_first: Option<Attos>,
        month_first: Option<Attos>,
    },
}

impl Moment {
    pub fn has_clock(&self) -> bool {
        self.tick < DAY
    }

    pub fn parse(text: &str) -> Option<Self> {
        const MAX_BYTES: usize = 100;
        let mut scanner = Scanner { rest: text, ..Scanner::default() };
        (text.len() <= MAX_BYTES).then_some(())?;
        while !scanner.rest.is_empty() {
            scanner.step()?;
        }
        let offset = scanner.offset.or(scanner.utc.then_some(0));
        let time = scanner.clock.unwrap_or(0) - Attos::from(offset.unwrap_or(0)) * SECOND;
        Some(Self { day: scanner.day()?, time, offset, tick: scanner.tick.unwrap_or(DAY) })
    }
}

#[derive(Default)]
struct Scanner<'a> {
    rest: &'a str,
    /// The date's numbers as they were written, of which the first `count` are filled.
    numbers: [&'a str; 3],
    count: usize,
    dashed: bool,
    named_month: Option<i8>,
    clock: Option<Attos>,
    tick: Option<Attos>,
    offset: Option<i64>,
    utc: bool,
}

impl<'a> Scanner<'a> {
    fn step(&mut self) -> Option<()> {
        let next = self.rest.chars().next()?;
        match next {
            '0'..='9' => return self.number(),
            'a'..='z' | 'A'..='Z' => return self.word(),
            _ => self.rest = &self.rest[next.len_utf8()..],
        }
        match next {
            '+' if self.clock.is_some() => self.read_offset(1)?,
            '-' | '\u{2212}' if self.clock.is_some() => self.read_offset(-1)?,
            // A zone's name adds nothing to an offset.
            '[' | '(' if self.offset.is_some() => self.rest = "",
            '-' => self.dashed = true,
            '/' | '.' | ',' | ':' | '_' | '[' | ']' | '年' | '月' | '日' => {}
            _ => next.is_whitespace().then_some(())?,
        }
        Some(())
    }

    fn take(&mut self, wanted: fn(&u8) -> bool) -> &'a str {
        let taken;
        (taken, self.rest) = self.rest.split_at(self.rest.bytes().take_while(wanted).count());
        taken
    }

    /// The digits after one of `separators`, if that is what comes next.
    fn digits_after(&mut self, separators: &[char]) -> Option<&'a str> {
        let digit = |c: char| c.is_ascii_digit();
        self.rest = self.rest.strip_prefix(separators).filter(|rest| rest.starts_with(digit))?;
        Some(self.take(u8::is_ascii_digit))
    }

    fn number(&mut self) -> Option<()> {
        let digits = self.take(u8::is_ascii_digit);
        match digits.len() {
            1 | 2 if self.rest.starts_with(':') => {
                let minutes = self.digits_after(&[':'])?;
                let seconds = self.digits_after(&[':']);
                return self.read_clock(digits, minutes, seconds);
            }
            6 if self.count == 3 => {
                return self.read_clock(&digits[..2], &digits[2..4], Some(&digits[4..]));
            }
            8 | 14 if self.count == 0 => {
                (self.numbers, self.count) = ([&digits[..4], &digits[4..6], &digits[6..8]], 3);
                if digits.len() == 14 {
                    return self.read_clock(&digits[8..10], &digits[10..12], Some(&digits[12..]));
                }
            }
            1 | 2 | 4 => {
                *self.numbers.get_mut(self.count)? = digits;
                self.count += 1;
            }
            _ => return None,
        }
        Some(())
    }

    fn read_clock(&mut self, hours: &str, minutes: &str, seconds: Option<&str>) -> Option<()> {
        let fraction = seconds.and_then(|_| self.digits_after(&['.', ','])).unwrap_or("");
        let (hours, minutes) = (hours.parse::<Attos>().ok()?, sexagesimal(minutes, 59)?);
        // 60 is a leap second.
        let past_minute = sexagesimal(seconds.unwrap_or("00"), 60)?;
        let whole = hours * 3600 + Attos::from(minutes * 60 + past_minute);
        let fraction = Decimal::from_digits("", fraction);
        let clock = whole * SECOND + fraction.to_attos()?;
        self.tick = seconds.map_or(Some(60 * SECOND), |_| fraction.last_place().to_attos());
        self.clock.replace(clock).is_none().then_some(())
    }

    fn read_offset(&mut self, sign: i64) -> Option<()> {
        let digits = self.take(u8::is_ascii_digit);
        let (hours, minutes) = match digits.len() {
            1 | 2 => (digits, self.digits_after(&[':']).unwrap_or("00")),
            4 => digits.split_at(2),
            _ => return None,
        };
        let hours = hours.parse::<i64>().ok().filter(|&hours| hours < 24)?;
        let offset = sign * (hours * 3600 + sexagesimal(minutes, 59)? * 60);
        self.offset.replace(offset).is_none().then_some(())
    }

    fn word(&mut self) -> Option<()> {
        const HALF_DAY: Attos = 12 * 3600 * SECOND;
        let word = self.take(u8::is_ascii_alphabetic);
        let is = |known: &str| known.eq_ignore_ascii_case(word);
        let shortens = |name: &str| word.len() >= 3 && name.get(..word.len()).is_some_and(is);
        if FILLERS.into_iter().any(is) {
            Some(())
        } else if UTC.into_iter().any(is) {
            self.utc = true;
            Some(())
        } else if is("am") || is("pm") {
            let clock = self.clock.filter(|&clock| clock < HALF_DAY + 3600 * SECOND)?;
            self.clock = Some(clock % HALF_DAY + if is("pm") { HALF_DAY } else { 0 });
            Some(())
        } else if let Some(month) = MONTHS.split(' ').position(shortens) {
            self.named_month.replace(month as i8 + 1).is_none().then_some(())
        } else {
            // A zone's letters say too little alone, and add nothing to an offset.
            (self.offset.is_some() || WEEKDAYS.split(' ').any(shortens)).then_some(())
        }
    }

    fn day(&self) -> Option<Day> {
        let small = |digits: &str| digits.parse::<i8>().ok();
        let day = match (self.named_month, &self.numbers[..self.count]) {
            // Alone, 10:30 could be minutes and seconds.
            (None, []) => return (self.tick? <= SECOND).then_some(Day::Unstated),
            (Some(month), [year, day]) if year.len() == 4 => Day::Known(start(year, month, day)?),
            (Some(month), [day, year]) => Day::Known(start(year, month, day)?),
            (None, [year, month, day]) if year.len() == 4 => {
                Day::Known(start(year, small(month)?, day)?)
            }
            // In 26-03-29 either end could be the year.
            (None, [first, second, year]) if year.len() == 4 || !self.dashed => {
                let day_first = start(year, small(second)?, first);
                let month_first = start(year, small(first)?, second);
                day_first.or(month_first)?;
                Day::Either { day_first, month_first }
            }
            _ => return None,
        };
        (self.clock.unwrap_or(0) <= DAY + SECOND).then_some(day)
    }
}

fn sexagesimal(digits: &str, most: i64) -> Option<i64> {
    digits.parse().ok().filter(|&value| digits.len() == 2 && value <= most)
}

fn start(year: &str, month: i8, day: &str) -> Option<Attos> {
    const EPOCH: Date = Date::constant(1970, 1, 1);
    let year = match (year.len(), year.parse::<i16>().ok()?) {
        (4, year) => year,
        (2, year @ 69..) => 1900 + year,
        (2, year) => 2000 + year,
        _ => return None,
    };
    let date = Date::new(year, month, day.parse().ok()?).ok()?;
    Some(Attos::from(date.duration_since(EPOCH).as_secs()) * SECOND)
}
