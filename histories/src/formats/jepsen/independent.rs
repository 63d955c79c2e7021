//! Telling whether a file's values are the `[key value]` pairs of `jepsen.independent`.
//!
//! A write of `[0 1]` may be either. A read that is called with `[0 nil]` is such a pair, and a call
//! with anything but a pair shows that there are none. So rows are held back until a call tells.

use super::meaning::{self, Convention};
use crate::value::Value;
use crate::values::{Json, Values};

/// The key and the value in a pair.
pub(super) fn split(pair: Value, values: &Values) -> Option<(Value, Value)> {
    match values.get(pair) {
        Json::List(&[key, value]) if !key.is_null() => Some((key, value)),
        _ => None,
    }
}

/// What one call says about its file.
#[derive(Copy, Clone, Debug, PartialEq, Eq)]
pub(super) enum Sign {
    Pairs,
    NoPairs,
    /// `cas [0 [1 2]]`, which is hardly a swap of a number for a list, unless a later call says so.
    LikelyPairs,
    Neither,
}

impl Sign {
    pub(super) fn of(convention: Convention, called: Value, values: &Values) -> Sign {
        use Convention::*;
        let Some((key, value)) = split(called, values) else {
            return Sign::NoPairs;
        };
        let is_list = |value| matches!(values.get(value), Json::List(_));
        match convention {
            _ if meaning::is_transaction(called, values) => Sign::NoPairs,
            Observer | Drain if value.is_null() => Sign::Pairs,
            Transaction if is_list(value) && !is_list(key) => Sign::Pairs,
            _ if meaning::is_transaction(value, values) => Sign::LikelyPairs,
            Removal | Other if value.is_null() => Sign::LikelyPairs,
            Conditional => match values.get(value) {
                Json::List(_) if is_list(key) => Sign::Neither,
                Json::List(_) | Json::Map(_) => Sign::LikelyPairs,
                _ => Sign::NoPairs,
            },
            _ => Sign::Neither,
        }
    }
}
