//! What the spec says about each operation of a sub-history.

use foldhash::HashMap;

use crate::conditions::job::Job;
use crate::engines::machine::{Facts, StateId};
use crate::types::id::id_range;
use crate::types::outcome::Choice;
use crate::types::spec::Effect;
use crate::types::sub_history::{OpNumber, Operation, SubHistory};

pub(super) struct FactTable {
    facts: HashMap<OpNumber, Facts>,
    /// The completed operations that are legal in the first state and always leave the same
    /// state, by return.
    pub(super) anchors: Vec<OpNumber>,
}

impl FactTable {
    pub(super) fn new(job: &Job<'_>, sub_history: &SubHistory<'_>) -> FactTable {
        let numbers: Vec<OpNumber> = sub_history.iter().map(|it| it.number).collect();
        let mut machine = job.binding.machine(sub_history, &numbers, &job.partitions);
        let facts = machine.facts().to_vec();
        let mut anchors = Vec::new();
        for (op, (operation, &facts)) in
            id_range(0..facts.len()).zip(sub_history.iter().zip(&facts))
        {
            let start = machine.starts()[facts.partition];
            if let Some(settled) = settled(operation, facts)
                && machine.step(start, op, Choice::FIRST) == Some(settled)
            {
                anchors.push(operation.number);
            }
        }
        anchors.sort_by_cached_key(|&number| sub_history.get(number).ret);
        FactTable {
            facts: numbers.into_iter().zip(facts).collect(),
            anchors,
        }
    }

    pub(super) fn of(&self, operation: Operation<'_>) -> Facts {
        self.facts[&operation.number]
    }
}

/// The state after the operation, if it is the same in every legal order.
pub(super) fn settled(operation: Operation<'_>, facts: Facts) -> Option<StateId> {
    match facts.effect {
        _ if operation.is_pending() => None,
        Effect::Reads => facts.before.get(),
        _ => facts.after.get(),
    }
}
