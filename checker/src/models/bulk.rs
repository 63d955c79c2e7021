//! The operations on a sequence as a whole: its size, and the removal of a batch.

use std::collections::VecDeque;

use linpoint_histories::vocabulary::Verb;
use linpoint_histories::{Value, Values};

use crate::binding::commands::Pick;
use crate::binding::contents::Contents;
use crate::binding::reading::list;
use crate::binding::value_bundles::Concern;
use crate::types::spec::Effect;
use crate::types::sub_history::Operation;
use crate::types::text::show_list;

#[derive(Copy, Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Bulk {
    Len,
    IsEmpty,
    /// Takes from 1 to `most` values at once, or none if there are none.
    Remove {
        most: usize,
        /// How many came out, if that is known, so that only that choice is tried.
        taken: Option<usize>,
    },
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum BulkResult {
    Len(i128),
    IsEmpty(bool),
    /// In the order in which single removals would give them.
    Removed(Vec<Value>),
}

impl Bulk {
    pub(super) fn decode(
        verb: Verb,
        operation: Operation<'_>,
    ) -> Result<(Bulk, Option<BulkResult>), String> {
        if verb == Verb::Len {
            let len = operation.no_arg().and(operation.integer_result())?;
            return Ok((Bulk::Len, len.map(BulkResult::Len)));
        }
        if verb == Verb::IsEmpty {
            let is_empty = operation.no_arg().and(operation.bool_result())?;
            return Ok((Bulk::IsEmpty, is_empty.map(BulkResult::IsEmpty)));
        }
        let most = match operation.arg().filter(|arg| !arg.is_null()) {
            None => Some(usize::MAX),
            Some(arg) => arg.as_int().and_then(|most| most.try_into().ok()),
        };
        let most = (most.filter(|&most| most > 0))
            .ok_or_else(|| operation.bad_arg("the most values to take, from 1, or nothing,"))?;
        let removed = (operation.result()).and_then(|result| list(operation.values(), result));
        if removed.is_none() && !operation.is_pending() {
            return Err(operation.bad_result("an array"));
        }
        let taken = removed.map(<[Value]>::len);
        let removed = removed.map(|values| BulkResult::Removed(values.to_vec()));
        Ok((Bulk::Remove { most, taken }, removed))
    }

    pub(super) fn choices(self, len: usize) -> usize {
        match self {
            Bulk::Remove { most, taken: None } => most.min(len).max(1),
            _ => 1,
        }
    }

    pub(super) fn step(
        self,
        values: &mut VecDeque<Value>,
        newest_first: bool,
        choice: usize,
    ) -> BulkResult {
        let len = values.len();
        match self {
            Bulk::Len => BulkResult::Len(len as i128),
            Bulk::IsEmpty => BulkResult::IsEmpty(len == 0),
            Bulk::Remove { most, taken } => {
                let count = taken.unwrap_or(choice + 1).clamp(1, most).min(len);
                BulkResult::Removed(match newest_first {
                    true => values.drain(len - count..).rev().collect(),
                    false => values.drain(..count).collect(),
                })
            }
        }
    }

    /// Writes it down as a command.
    pub(super) fn write(
        self,
        result: Option<&BulkResult>,
        contents: &mut Contents<'_>,
        pick: Pick,
    ) {
        match (self, result) {
            (_, Some(result)) if result.says_empty() => contents.size_within(0..=0),
            (_, Some(&BulkResult::Len(len))) => contents.size_within(len..=len),
            (_, Some(BulkResult::IsEmpty(_))) => contents.size_within(1..),
            (_, Some(BulkResult::Removed(values))) => {
                values
                    .iter()
                    .for_each(|&value| contents.see(value, pick, true));
            }
            (Bulk::Remove { most, .. }, None) => contents.remove_unknown(pick, most),
            (_, None) => {}
        }
    }

    pub(super) fn effect(self) -> Effect {
        match self {
            Bulk::Remove { taken, .. } if taken != Some(0) => Effect::Other,
            _ => Effect::Reads,
        }
    }
}

impl BulkResult {
    pub(super) fn says_empty(&self) -> bool {
        match self {
            BulkResult::Len(len) => *len == 0,
            BulkResult::IsEmpty(is_empty) => *is_empty,
            BulkResult::Removed(values) => values.is_empty(),
        }
    }

    pub(super) fn concern(&self) -> Concern {
        match self {
            BulkResult::Removed(values) => Concern::Values(values.clone()),
            _ if self.says_empty() => Concern::Values(Vec::new()),
            _ => Concern::All,
        }
    }

    pub(super) fn describe(&self, table: &Values) -> String {
        match self {
            BulkResult::Len(len) => len.to_string(),
            BulkResult::IsEmpty(is_empty) => is_empty.to_string(),
            BulkResult::Removed(values) => show_list(values.iter().map(|&it| table.display(it))),
        }
    }
}
