//! Numbers the distinct values of a history.

use foldhash::HashMap;
use linpoint_histories::Value;

/// Small natural numbers, which most tests use, are looked up directly.
pub(super) struct ValueIndex {
    /// One more than each number's index, or 0. It is made when first needed.
    direct: Vec<u32>,
    direct_limit: u64,
    others: HashMap<Value, u32>,
    expected: usize,
}

impl ValueIndex {
    pub(super) fn for_operations(operations: usize) -> ValueIndex {
        ValueIndex {
            direct: Vec::new(),
            direct_limit: 2 * operations as u64 + 64,
            others: HashMap::default(),
            expected: operations / 2,
        }
    }

    /// The value's index. If it has none yet, it gets `fresh`.
    #[inline(always)]
    pub(super) fn index(&mut self, value: Value, fresh: u32) -> u32 {
        let Some(int) = value
            .as_int()
            .map(i64::cast_unsigned)
            .filter(|&int| int < self.direct_limit)
        else {
            if self.others.len() == 64 {
                self.others.reserve(self.expected);
            }
            return *self.others.entry(value).or_insert(fresh);
        };
        if self.direct.is_empty() {
            self.direct = vec![0; self.direct_limit as usize];
        }
        let slot = &mut self.direct[int as usize];
        if *slot == 0 {
            *slot = fresh + 1;
        }
        *slot - 1
    }
}
