//! Durations, sizes and counts, as people type them. Each is a clap `value_parser`.

use std::time::Duration;

/// `10s`, `1.5m`, `1h 30m`, `250ms`, or a bare number of seconds. Never zero.
pub(crate) fn duration(text: &str) -> Result<Duration, String> {
    let parsed = match text.trim().parse() {
        Ok(seconds) => Duration::try_from_secs_f64(seconds).ok(),
        Err(_) => humantime::parse_duration(text).ok(),
    };
    // The cap keeps `Instant + Duration` from overflowing.
    let century = Duration::from_secs(100 * 365 * 24 * 3600);
    parsed
        .filter(|duration| !duration.is_zero())
        .map(|duration| duration.min(century))
        .ok_or_else(|| "expected a time above zero, such as 500ms, 60s or 10m".into())
}

/// `2GiB`, `512M`, `1.5GB`, or a bare number of bytes. `GB` is decimal; `G` and `GiB` are binary.
pub(crate) fn size(text: &str) -> Result<u64, String> {
    let unit = |name: &str| {
        let power = "kmgt".find(name.get(..1)?)? as i32 + 1;
        match &name[1..] {
            "" | "i" | "ib" => Some(1024f64.powi(power)),
            "b" => Some(1000f64.powi(power)),
            _ => None,
        }
    };
    scaled(text, |name| match name {
        "" | "b" => Some(1.0),
        _ => unit(name),
    })
    .map(|bytes| bytes as u64)
    .ok_or_else(|| "expected a size above zero, such as 512MiB or 2GiB".into())
}

/// `1000000`, `1_000_000`, `1e6`, `100k`, `1M` or `1G`. Never zero.
pub(crate) fn count(text: &str) -> Result<u64, String> {
    scaled(text, |name| match name {
        "" => Some(1.0),
        "k" => Some(1e3),
        "m" => Some(1e6),
        "g" => Some(1e9),
        _ => None,
    })
    .filter(|count| (count - count.round()).abs() < 1e-6)
    .map(|count| count.round() as u64)
    .ok_or_else(|| "expected a whole number above zero, such as 5000, 100k or 1M".into())
}

/// A number times its unit, if that is at least 1.
fn scaled(text: &str, unit: impl Fn(&str) -> Option<f64>) -> Option<f64> {
    let text = text.trim().to_ascii_lowercase().replace('_', "");
    let number = text.trim_end_matches(|c: char| c.is_ascii_alphabetic());
    let amount = number.trim().parse::<f64>().ok()? * unit(&text[number.len()..])?;
    (amount.is_finite() && amount >= 1.0).then_some(amount)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn durations_take_units_fractions_and_bare_seconds() {
        for (text, millis) in [("60s", 60_000), ("1.5", 1500), ("1m 1.5s", 61_500)] {
            assert_eq!(duration(text), Ok(Duration::from_millis(millis)), "{text}");
        }
        for text in ["", "0", "0s", "-1", "nan", "soon"] {
            assert!(duration(text).is_err(), "{text}");
        }
    }

    #[test]
    fn sizes_tell_decimal_units_from_binary_ones() {
        let sizes = [("2GiB", 2 << 30), ("512m", 512 << 20), ("1.5 kB", 1500)];
        for (text, bytes) in sizes {
            assert_eq!(size(text), Ok(bytes), "{text}");
        }
        for text in ["", "0", "-1G", "GiB", "2 gigs", "1é"] {
            assert!(size(text).is_err(), "{text}");
        }
    }

    #[test]
    fn counts_are_whole_and_positive() {
        for text in ["1100000", "1_100_000", "1.1e6", "1100k", "1.1M"] {
            assert_eq!(count(text), Ok(1_100_000), "{text}");
        }
        for text in ["0", "1.5", "-3", "many"] {
            assert!(count(text).is_err(), "{text}");
        }
    }
}
