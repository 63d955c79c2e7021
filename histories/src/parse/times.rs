//! Times of any sign, size and precision, brought into 64 bits with their order and ties intact.

use crate::decimal::{Decimal, KEY_DIGITS};
use crate::excerpt::cite;
use crate::record::{PENDING, Record};

/// Where a format orders the events of one instant, each time has this many phases.
const PHASE_BITS: u32 = 2;

/// Whole times below this are stored as they are, even with a phase. It is in the year 2116 as
/// nanoseconds since 1970.
pub(crate) const PLAIN_BELOW: u64 = (1 << (64 - PHASE_BITS)) - 1;

/// A time from a file. Each number has one representation.
#[derive(Copy, Clone, Debug, PartialEq, Eq)]
pub(crate) enum Time {
    /// A whole number from 0, small enough to be stored.
    Plain(u64),
    /// The sort key of any other number, with room for a phase.
    Odd(i128),
}

impl Time {
    pub(crate) fn parse(text: &str) -> Result<Time, String> {
        if let Ok(plain @ ..PLAIN_BELOW) = text.parse() {
            return Ok(Time::Plain(plain));
        }
        let decimal = Decimal::parse(text)
            .ok_or_else(|| format!("a time must be a number, but this is {}", cite(text)))?;
        if let Some(Ok(plain @ ..PLAIN_BELOW)) = decimal.whole().map(u64::try_from) {
            return Ok(Time::Plain(plain));
        }
        let key = decimal.sort_key().ok_or_else(|| {
            let time = cite(text);
            format!(
                "the time {time} is past the limit of {KEY_DIGITS} digits and 4 in its exponent"
            )
        })?;
        Ok(Time::Odd(key << PHASE_BITS))
    }

    /// One of four ordered moments within this time.
    #[inline]
    pub(crate) fn in_phase(self, phase: u8) -> Time {
        match self {
            Time::Plain(time) => Time::Plain(time << PHASE_BITS | u64::from(phase)),
            Time::Odd(key) => Time::Odd(key | i128::from(phase)),
        }
    }

    /// Compares two times that have no phase.
    pub(crate) fn is_before(self, other: Time) -> bool {
        match (self, other) {
            (Time::Plain(a), Time::Plain(b)) => a < b,
            _ => self.key(false) < other.key(false),
        }
    }

    fn key(self, phased: bool) -> i128 {
        match self {
            Time::Plain(time) if phased => {
                Decimal::sort_key_of(time >> PHASE_BITS) << PHASE_BITS
                    | i128::from(time % (1 << PHASE_BITS))
            }
            Time::Plain(time) => Decimal::sort_key_of(time) << PHASE_BITS,
            Time::Odd(key) => key,
        }
    }
}

/// One end of one operation: twice its number for the call, and one more for the return.
type Endpoint = usize;

/// The times of a file that did not fit in its records.
#[derive(Debug, Default)]
pub(crate) struct OddTimes {
    /// In ascending order of endpoint.
    keys: Vec<(i128, Endpoint)>,
    /// Whether the file's times have phases.
    pub(crate) phased: bool,
}

impl OddTimes {
    /// What to store for the call and the return of operation `number`, until [`OddTimes::settle`].
    #[inline]
    pub(crate) fn store(&mut self, number: usize, call: Time, ret: Option<Time>) -> (u64, u64) {
        let mut store = |time, endpoint| match time {
            Time::Plain(time) => time,
            Time::Odd(key) => {
                self.keys.push((key, endpoint));
                0
            }
        };
        let call = store(call, 2 * number);
        (call, ret.map_or(PENDING, |ret| store(ret, 2 * number + 1)))
    }

    /// Takes over the times of operations that are being moved to `first` and onward.
    pub(crate) fn absorb(&mut self, other: &mut OddTimes, first: usize) {
        let moved = other
            .keys
            .drain(..)
            .map(|(key, endpoint)| (key, endpoint + 2 * first));
        self.keys.extend(moved);
        self.phased |= other.phased;
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.keys.is_empty()
    }

    /// Replaces every time in the records by its rank among all times.
    pub(crate) fn settle(self, records: &mut [Record]) {
        let OddTimes { mut keys, phased } = self;
        let mut odd = 0..keys.len();
        let times = records.iter().flat_map(|record| [record.call, record.ret]);
        for (endpoint, time) in times.enumerate() {
            if !odd.is_empty() && keys[odd.start].1 == endpoint {
                odd.start += 1;
            } else if time != PENDING {
                keys.push((Time::Plain(time).key(phased), endpoint));
            }
        }
        keys.sort_unstable_by_key(|&(key, _)| key);
        for (rank, tied) in (0..).zip(keys.chunk_by(|a, b| a.0 == b.0)) {
            for &(_, endpoint) in tied {
                let record = &mut records[endpoint / 2];
                *[&mut record.call, &mut record.ret][endpoint % 2] = rank;
            }
        }
    }
}
