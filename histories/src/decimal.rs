//! Exact decimal numbers, so that no two values or times are ever rounded together.

use std::cmp::Ordering;
use std::fmt;

/// Numbers with more zeros than this around their digits are written with an exponent.
const MOST_ZEROS: i64 = 30;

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

    /// The number times `10^places`, if that is a whole number that fits.
    pub(crate) fn scaled(&self, places: i64) -> Option<i128> {
        if self.digits.is_empty() {
            return Some(0);
        }
        let zeros = u32::try_from(self.point + places - self.digits.len() as i64).ok()?;
        let digits: i128 = self.digits.parse().ok()?;
        let size = digits.checked_mul(10i128.checked_pow(zeros)?)?;
        Some(if self.negative { -size } else { size })
    }

    fn sign(&self) -> i8 {
        match (self.negative, self.digits.is_empty()) {
            (true, _) => -1,
            (_, true) => 0,
            _ => 1,
        }
    }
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
