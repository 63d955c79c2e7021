//! Decimal integers, eight digits at a time.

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
    // Shifting pads the number with leading zeros. Each step then joins neighbouring groups.
    let ones = digits.unbounded_shl(64 - 8 * count);
    let pairs = (ones.wrapping_mul(10 << 8 | 1) >> 8) & 0x00ff_00ff_00ff_00ff;
    let quads = (pairs.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_ffff_0000_ffff;
    Some((quads.wrapping_mul(10_000 << 32 | 1) >> 32, count as usize))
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
