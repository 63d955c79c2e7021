//! Numbers the distinct values of a history.

use foldhash::HashMap;
use linpoint_histories::Value;

use crate::types::id::Word;

/// Small natural numbers, which most tests use, are looked up directly.
pub(super) struct ValueIds<I> {
    /// One more than each number's id, or 0, so that it can start as zeroed pages. It is made when
    /// first needed.
    direct: Vec<u32>,
    direct_limit: u64,
    others: HashMap<Value, I>,
    expected: usize,
}

impl<I: Word> ValueIds<I> {
    pub(super) fn for_operations(operations: usize) -> Self {
        ValueIds {
            direct: Vec::new(),
            direct_limit: 2 * operations as u64 + 64,
            others: HashMap::default(),
            expected: operations / 2,
        }
    }

    /// The value's id. If it has none yet, it gets `fresh`.
    #[inline(always)]
    pub(super) fn get_or(&mut self, value: Value, fresh: I) -> I {
        let Some(int) = value
            .as_int()
            .map(i64::cast_unsigned)
            .filter(|&int| int < self.direct_limit)
        else {
            // After this many, most values are likely to be like them, so the table grows once.
            if self.others.len() == 64 {
                self.others.reserve(self.expected);
            }
            return *self.others.entry(value).or_insert(fresh);
        };
        if self.direct.is_empty() {
            self.direct = vec![0; self.direct_limit as usize];
        }
        let entry = &mut self.direct[int as usize];
        if *entry == 0 {
            *entry = fresh.word() + 1;
        }
        I::from_word(*entry - 1)
    }
}
