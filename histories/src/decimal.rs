//! Exact decimal numbers, so that no two values or times are ever rounded together.

use std::cmp::Ordering;
use std::fmt;

/// Numbers with more zeros than this around their digits are written with an exponent.
const MOST_ZEROS: i64 = 30;

/// The most significant digits that a sort key holds: 10^33 is below 2^110.
pub(crate) const KEY_DIGITS: usize = 33;
const MOST_POINT: i64 = 10_000;

/// The number `0.DIGITS × 10^point`. Each number has one representation.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Decimal {
    /// False for zero.
    negative: bool,
    /// ASCII digits, of which neither the first nor the last is `0`. Empty for zero.
    digits: String,
    /// Zero for zero.
    point: i64,
}

impl Decimal {
    /// Reads a sign, digits, a fraction and an exponent, all but one digit being optional.
    pub(crate) fn parse(text: &str) -> Option<Decimal> {
        let negative = text.starts_with('-');
        let unsigned = text.strip_prefix(['-', '+']).unwrap_or(text);
        let (mantissa, exponent) = match unsigned.split_once(['e', 'E']) {
            Some((mantissa, exponent)) => (mantissa, exponent.parse::<i32>().ok()?),
            None => (unsigned, 0),
        };
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let all = [whole, fraction].concat();
        if all.is_empty() || !all.bytes().all(|byte| byte.is_ascii_digit()) {
            return None;
        }
        let significant = all.trim_start_matches('0');
        let point = significant.len() as i64 - fraction.len() as i64 + i64::from(exponent);
        let digits = significant.trim_end_matches('0').to_owned();
        let zero = digits.is_empty();
        Some(Decimal {
            negative: negative && !zero,
            digits,
            point: if zero { 0 } else { point },
        })
    }

    /// The number, if it is whole and fits.
    pub(crate) fn whole(&self) -> Option<i128> {
        if self.digits.is_empty() {
            return Some(0);
        }
        let zeros = u32::try_from(self.point - self.digits.len() as i64).ok()?;
        let digits: i128 = self.digits.parse().ok()?;
        let size = digits.checked_mul(10i128.checked_pow(zeros)?)?;
        Some(if self.negative { -size } else { size })
    }

    /// An integer below 2^125 in size that orders as the number does. There is none for a number
    /// with more than [`KEY_DIGITS`] digits or an exponent beyond 9,999.
    pub(crate) fn sort_key(&self) -> Option<i128> {
        if self.digits.is_empty() {
            return Some(0);
        }
        if self.digits.len() > KEY_DIGITS || self.point.abs() > MOST_POINT {
            return None;
        }
        let size = key(self.digits.parse().ok()?, self.digits.len(), self.point);
        Some(if self.negative { -size } else { size })
    }

    /// The [`Decimal::sort_key`] of a whole number.
    pub(crate) fn sort_key_of(whole: u64) -> i128 {
        let length = |log: u32| log as usize + 1;
        let length = whole.checked_ilog10().map(length);
        length.map_or(0, |length| key(whole.into(), length, length as i64))
    }

    fn sign(&self) -> i8 {
        match (self.negative, self.digits.is_empty()) {
            (true, _) => -1,
            (_, true) => 0,
            _ => 1,
        }
    }
}

/// The sort key of `0.DIGITS × 10^point`: the point, and then the digits padded to one length.
fn key(digits: i128, length: usize, point: i64) -> i128 {
    let padded = digits * 10i128.pow((KEY_DIGITS - length) as u32);
    i128::from(point + MOST_POINT) << 110 | padded
}

impl Ord for Decimal {
    fn cmp(&self, other: &Decimal) -> Ordering {
        let size = (self.point, &self.digits).cmp(&(other.point, &other.digits));
        let signed = if self.negative { size.reverse() } else { size };
        self.sign().cmp(&other.sign()).then(signed)
    }
}

impl PartialOrd for Decimal {
    fn partial_cmp(&self, other: &Decimal) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Decimal { digits, point, .. } = self;
        if digits.is_empty() {
            return f.write_str("0");
        }
        if self.negative {
            f.write_str("-")?;
        }
        let trailing = point - digits.len() as i64;
        if trailing > MOST_ZEROS || -point > MOST_ZEROS {
            let (first, rest) = digits.split_at(1);
            let dot = if rest.is_empty() { "" } else { "." };
            write!(f, "{first}{dot}{rest}e{}", point - 1)
        } else if trailing >= 0 {
            write!(f, "{digits}{}", "0".repeat(trailing as usize))
        } else if *point > 0 {
            let (whole, fraction) = digits.split_at(*point as usize);
            write!(f, "{whole}.{fraction}")
        } else {
            write!(f, "0.{}{digits}", "0".repeat(-point as usize))
        }
    }
}
