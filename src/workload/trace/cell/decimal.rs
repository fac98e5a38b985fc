//! Decimal arithmetic. An `f64` near today's epoch time has steps of 238 ns, and scaling one by a
//! unit rounds a second time, so cells stay decimal until the last step.

/// A time in units of 10⁻¹⁸ s.
pub(in crate::workload::trace) type Attos = i128;
pub(in crate::workload::trace) const SECOND: Attos = 1_000_000_000_000_000_000;

/// `digits` × 10^`exponent`
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(in crate::workload) struct Decimal {
    digits: u128,
    exponent: i32,
}

impl Decimal {
    pub const fn new(digits: u128, exponent: i32) -> Self {
        Self { digits, exponent }
    }

    /// Joins the digits before and after the mark. Other bytes are passed over.
    pub fn from_digits(whole: &str, fraction: &str) -> Self {
        /// Further digits are beyond both an `f64` and an attosecond of epoch time.
        const FULL: u128 = 10_u128.pow(30);
        let mut number = Self::new(0, -(fraction.len() as i32));
        for digit in whole.bytes().chain(fraction.bytes()).filter(u8::is_ascii_digit) {
            if number.digits < FULL {
                number.digits = number.digits * 10 + u128::from(digit - b'0');
            } else {
                number.exponent += 1;
            }
        }
        number
    }

    /// The shortest decimal that gives `value`, which is positive and finite.
    pub fn from_f64(value: f64) -> Self {
        let text = value.to_string();
        let (whole, fraction) = text.split_once('.').unwrap_or((&text, ""));
        Self::from_digits(whole, fraction)
    }

    pub fn is_zero(self) -> bool {
        self.digits == 0
    }

    /// What a 1 in the last place that was written is worth.
    pub fn last_place(self) -> Self {
        Self::new(1, self.exponent)
    }

    pub fn shifted(self, places: i32) -> Self {
        Self::new(self.digits, self.exponent.saturating_add(places))
    }

    pub fn times(mut self, other: Self) -> Self {
        loop {
            match self.digits.checked_mul(other.digits) {
                Some(digits) => return Self::new(digits, self.exponent).shifted(other.exponent),
                None => self = Self::new(self.digits / 10, self.exponent).shifted(1),
            }
        }
    }

    /// The nearest `f64`.
    pub fn to_f64(self) -> f64 {
        // Where both parts are exact, one operation on them rounds correctly.
        let power = 10_u64.checked_pow(self.exponent.unsigned_abs());
        match power.filter(|_| self.digits < 1 << f64::MANTISSA_DIGITS) {
            Some(power) if self.exponent < 0 => self.digits as u64 as f64 / power as f64,
            Some(power) => self.digits as u64 as f64 * power as f64,
            None => format!("{}e{}", self.digits, self.exponent).parse().unwrap_or(f64::NAN),
        }
    }

    /// This many seconds, if that fits.
    pub fn to_attos(self) -> Option<Attos> {
        let places = self.exponent.saturating_add(18);
        let power = 10_u128.checked_pow(places.unsigned_abs());
        let attos = if places < 0 || self.is_zero() {
            power.map_or(0, |power| self.digits / power)
        } else {
            self.digits.checked_mul(power?)?
        };
        attos.try_into().ok()
    }
}

/// The nearest `f64` to a length of time.
pub(in crate::workload::trace) fn to_seconds(attos: Attos) -> f64 {
    const NANOSECOND: u128 = 1_000_000_000;
    let attos = attos.unsigned_abs();
    let nanos = attos / NANOSECOND;
    let whole_nanos = nanos * NANOSECOND == attos;
    if whole_nanos { Decimal::new(nanos, -9) } else { Decimal::new(attos, -18) }.to_f64()
}
