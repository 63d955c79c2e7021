//! A collection that starts with values, as one that starts empty and has them inserted first.

use linpoint_histories::{History, Record, Value};

use super::decision::Decision;
use crate::binding::collection::{Action, Collection};
use crate::types::id::Word;
use crate::types::sub_history::{NEVER, OpNumber, Operation, SubHistory};

/// The times and threads of a sub-history, after one insertion for each first member.
pub(super) struct Prefixed<'a> {
    pub(super) history: History,
    original: &'a SubHistory<'a>,
    collection: &'a Collection<'a>,
}

impl<'a> Prefixed<'a> {
    /// `None` if the clocks leave no room before them.
    pub(super) fn new(
        original: &'a SubHistory<'a>,
        collection: &'a Collection<'a>,
    ) -> Option<Self> {
        let (mut builder, count) = (History::builder(), collection.first_members.len());
        builder.allow_calls_after_pending();
        builder.reserve(count + original.len());
        let name = builder.name("operation");
        let mut push = |thread: Value, call: u64, ret: Option<u64>| {
            let mut record = Record::new(name, call).returned(ret);
            if original.history.has_threads() {
                record = record.thread(builder.thread(thread));
            }
            builder.push(record);
        };
        (0..count as u64).for_each(|time| push(Value::from(-1), time, Some(time)));
        let later = |time: u64| time.checked_add(count as u64).filter(|&time| time < NEVER);
        for operation in original.iter() {
            let ret = if operation.is_pending() {
                None
            } else {
                Some(later(operation.ret)?)
            };
            push(
                operation.thread_id().word().into(),
                later(operation.call)?,
                ret,
            );
        }
        Some(Prefixed {
            history: builder.finish().ok()?,
            original,
            collection,
        })
    }

    fn original(&self, number: OpNumber) -> Option<Operation<'a>> {
        let index = (number.index()).checked_sub(self.collection.first_members.len())?;
        Some(self.original.at(index))
    }

    pub(super) fn action(&self, operation: Operation<'_>) -> Action {
        match self.original(operation.number) {
            Some(original) => self.collection.action(original),
            None => Action::Insert(self.collection.first_members[operation.number.index()]),
        }
    }

    /// The same decision on the original.
    pub(super) fn restore(&self, decision: Decision) -> Decision {
        let restore = |numbers: Vec<OpNumber>| -> Vec<OpNumber> {
            let originals = numbers.into_iter().filter_map(|it| self.original(it));
            originals.map(|operation| operation.number).collect()
        };
        match decision {
            Decision::Valid(witness) => Decision::valid(restore(witness.order)),
            Decision::Invalid(suspects) => match restore(suspects) {
                none if none.is_empty() => Decision::invalid(self.original.at(0).number),
                suspects => Decision::Invalid(suspects),
            },
        }
    }
}
