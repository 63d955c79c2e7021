//! Decimal integers, eight digits at a time.

use std::ops::Range;

const EACH_BYTE: u64 = u64::MAX / 255;
const POWERS_OF_TEN: [u64; 9] = [
    1,
    10,
    100,
    1_000,
    10_000,
    100_000,
    1_000_000,
    10_000_000,
    100_000_000,
];

/// The number at the start of `bytes`, and what follows it.
///
/// It gives up where a plain parser should look: on a leading zero, on more than 19 digits, and
/// within eight bytes of the end.
#[inline(always)]
pub(crate) fn unsigned(bytes: &[u8]) -> Option<(u64, &[u8])> {
    let (mut number, mut length) = up_to_eight(bytes)?;
    if length == 0 || (bytes[0] == b'0' && length > 1) {
        return None;
    }
    if length == 8 {
        let (more, count) = up_to_eight(&bytes[8..])?;
        number = number * POWERS_OF_TEN[count] + more;
        length += count;
        if count == 8 {
            let (more, count) = up_to_eight(&bytes[16..]).filter(|&(_, count)| count <= 3)?;
            number = number * POWERS_OF_TEN[count] + more;
            length += count;
        }
    }
    Some((number, &bytes[length..]))
}

/// Like [`unsigned`], with an optional minus sign.
#[inline(always)]
pub(crate) fn signed(bytes: &[u8]) -> Option<(i64, &[u8])> {
    let (sign, digits) = match bytes {
        [b'-', digits @ ..] => (-1, digits),
        _ => (1, bytes),
    };
    let (size, rest) = unsigned(digits)?;
    Some((sign * i64::try_from(size).ok()?, rest))
}

/// The value and the count of the digits that start the next eight bytes.
#[inline(always)]
fn up_to_eight(bytes: &[u8]) -> Option<(u64, usize)> {
    let digits = u64::from_le_bytes(*bytes.first_chunk()?) ^ (EACH_BYTE * u64::from(b'0'));
    // Adding 0x76 sets the top bit of a byte above 9. A carry spoils only the bytes after one.
    let others = (digits.wrapping_add(EACH_BYTE * 0x76) | digits) & (EACH_BYTE * 0x80);
    let count = others.trailing_zeros() / 8;
    // Shifting pads the number with leading zeros.
    Some((join(digits.unbounded_shl(64 - 8 * count)), count as usize))
}

/// The number whose digits are these eight bytes, each from 0 to 9. Each step joins neighbours.
#[inline(always)]
fn join(ones: u64) -> u64 {
    let pairs = (ones.wrapping_mul(10 << 8 | 1) >> 8) & 0x00ff_00ff_00ff_00ff;
    let quads = (pairs.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_ffff_0000_ffff;
    quads.wrapping_mul(10_000 << 32 | 1) >> 32
}

/// A place at which some lines are known to have up to 19 digits.
#[derive(Copy, Clone, Debug)]
pub(crate) struct Run {
    /// Where the eight bytes start that end with its leading digits.
    start: u32,
    /// How many groups of eight digits follow those.
    groups: u32,
    /// Keeps the values of the leading digits, and drops what comes before them.
    mask: u64,
    /// The least number of its length that has no leading zero.
    least: u64,
}

impl Run {
    /// No digits. It reads as 0 in any line of eight bytes.
    pub(crate) const EMPTY: Run = Run {
        start: 0,
        groups: 0,
        mask: 0,
        least: 0,
    };

    /// The run at `span`, if the line has only digits there, and they are not near its start.
    pub(crate) fn of(line: &[u8], span: Range<usize>) -> Option<Run> {
        let length = span.len();
        if !(1..=19).contains(&length) || !line[span.clone()].iter().all(u8::is_ascii_digit) {
            return None;
        }
        let groups = (length - 1) / 8;
        let leading = length - 8 * groups;
        Some(Run {
            start: u32::try_from((span.start + leading).checked_sub(8)?).ok()?,
            groups: groups as u32,
            mask: (EACH_BYTE * 0x0f) << (64 - 8 * leading),
            least: if length == 1 {
                0
            } else {
                10u64.pow(length as u32 - 1)
            },
        })
    }

    #[inline(always)]
    pub(crate) fn is_empty(&self) -> bool {
        self.mask == 0
    }

    /// The number in a line that has digits here, unless it has a leading zero.
    #[inline(always)]
    pub(crate) fn read(&self, line: &[u8]) -> Option<u64> {
        let group = |index: usize, mask: u64| {
            let start = self.start as usize + 8 * index;
            Some(join(
                u64::from_le_bytes(*line.get(start..start + 8)?.first_chunk()?) & mask,
            ))
        };
        let mut number = group(0, self.mask)?;
        if self.groups > 0 {
            number = number * POWERS_OF_TEN[8] + group(1, EACH_BYTE * 0x0f)?;
            if self.groups > 1 {
                number = number * POWERS_OF_TEN[8] + group(2, EACH_BYTE * 0x0f)?;
            }
        }
        (number >= self.least).then_some(number)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_length_and_every_following_byte_agree_with_the_standard_parser() {
        for digits in [
            "99999999999999999999",
            "10000000000000000000",
            "18406203759182736450",
        ] {
            for length in 1..=20 {
                for next in (0..=255).filter(|byte: &u8| !byte.is_ascii_digit()) {
                    let tail = [next, b'7', 0xff, b'1', b'2', b'3', b'4', b'5'];
                    let text = [&digits.as_bytes()[..length], &tail].concat();
                    let expected =
                        (length < 20).then(|| (digits[..length].parse().unwrap(), &tail[..]));
                    assert_eq!(unsigned(&text), expected);
                }
            }
        }
    }

    #[test]
    fn doubtful_numbers_are_left_to_the_plain_parser() {
        for text in [
            "007,        ",
            ",1234567890",
            "12,",
            "-,12345678",
            "9223372036854775808,       ",
        ] {
            assert_eq!(signed(text.as_bytes()), None, "{text}");
        }
    }
}
