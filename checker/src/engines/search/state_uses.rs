//! Reductions for specs in which operations name the states that they need and leave, as reads
//! and writes of a register do.

use foldhash::HashMap;

use crate::engines::machine::{Facts, Machine, PartitionIndex, StateId};
use crate::engines::order::partial_order::PartialOrder;
use crate::types::id::{IdVec, Maybe, id};
use crate::types::spec::Effect;
use crate::types::sub_history::OpIndex;

id! {
    /// One state of one partition.
    struct UseId;
}

/// How the operations that are still to be taken use one state.
#[derive(Copy, Clone, Default)]
struct Counts {
    /// The completed operations that are legal only in this state.
    consumers: u32,
    /// The operations that can bring it about.
    producers: u32,
}

#[derive(Copy, Clone)]
struct Uses {
    needs: Maybe<UseId>,
    leaves: Maybe<UseId>,
}

pub(super) struct StateUses {
    /// `None` with one partition, where a state's own id will do.
    ids: Option<HashMap<(PartitionIndex, StateId), UseId>>,
    counts: IdVec<UseId, Counts>,
    uses: IdVec<OpIndex, Uses>,
    first_pending: OpIndex,
}

impl StateUses {
    /// `None` unless every operation that changes the state says what it leaves.
    pub(super) fn new(machine: &dyn Machine, order: &PartialOrder) -> Option<StateUses> {
        let facts = machine.facts();
        // One that does not say could produce any state, and then no count would prove anything.
        if facts
            .iter()
            .any(|facts| facts.effect != Effect::Reads && facts.after.is_none())
        {
            return None;
        }
        let mut ids = (machine.starts().len() > 1).then(HashMap::default);
        let mut count = 0;
        let mut id_of = |partition: PartitionIndex, state: Option<StateId>| {
            Maybe::from(state.map(|state| {
                let id = match &mut ids {
                    Some(ids) => *ids.entry((partition, state)).or_insert(UseId::new(count)),
                    None => UseId::new(state.index()),
                };
                count = count.max(id.index() + 1);
                id
            }))
        };
        let uses = |facts: &Facts| Uses {
            needs: id_of(facts.partition, facts.before.get()),
            leaves: id_of(
                facts.partition,
                facts.after.get().filter(|_| facts.effect != Effect::Reads),
            ),
        };
        let uses = facts.iter().map(uses).collect();
        let mut state_uses = StateUses {
            ids,
            counts: vec![Counts::default(); count].into(),
            uses,
            first_pending: OpIndex::new(order.completed().len()),
        };
        order.ops().for_each(|op| state_uses.put_back(op));
        Some(state_uses)
    }

    /// A completed operation that needs a state which nothing can have brought about in time.
    pub(super) fn unproduced(
        &self,
        machine: &dyn Machine,
        order: &PartialOrder,
    ) -> Option<OpIndex> {
        let mut first_call: IdVec<UseId, Option<u64>> = vec![None; self.counts.len()].into();
        for (op, uses) in self.uses.with_ids() {
            if let Some(first) = first_call.get_mut(uses.leaves) {
                let call = order[op].call;
                *first = Some(first.map_or(call, |first| first.min(call)));
            }
        }
        let (facts, starts) = (machine.facts(), machine.starts());
        order.completed().find(|&op| {
            let is_late = |first: &Option<u64>| first.is_none_or(|call| call > order.limit(op));
            // The first state needs no producer.
            !facts[op].before.is(starts[facts[op].partition])
                && first_call.get(self.uses[op].needs).is_some_and(is_late)
        })
    }

    /// Tells which pending operations leave a state that some operation could observe.
    ///
    /// If every operation either overwrites the state or names the one that it needs, a state
    /// that nobody names can only be overwritten, and a witness is as good without it.
    pub(super) fn observed<'a>(
        &'a self,
        facts: &IdVec<OpIndex, Facts>,
        order: &'a PartialOrder,
    ) -> impl Fn(OpIndex) -> bool + 'a {
        let mut last_limit: IdVec<UseId, Option<u64>> = vec![None; self.counts.len()].into();
        let mut is_all_named = true;
        for (op, facts) in facts.with_ids() {
            // The search never takes a pending read, so it observes nothing.
            if !order.is_completed(op) && facts.effect == Effect::Reads {
                continue;
            }
            match last_limit.get_mut(self.uses[op].needs) {
                Some(last) => *last = Some(order.limit(op)).max(*last),
                None => is_all_named &= facts.effect == Effect::Overwrites,
            }
        }
        move |op| {
            let last = last_limit.get(self.uses[op].leaves);
            !is_all_named || last.is_some_and(|&last| last >= Some(order[op].call))
        }
    }

    #[inline]
    pub(super) fn take(&mut self, op: OpIndex) {
        self.count(op, -1);
    }

    #[inline]
    pub(super) fn put_back(&mut self, op: OpIndex) {
        self.count(op, 1);
    }

    #[inline]
    fn count(&mut self, op: OpIndex, change: i32) {
        let Uses { needs, leaves } = self.uses[op];
        let add = |count: &mut u32| {
            debug_assert!(*count > 0 || change > 0, "an operation is taken once");
            *count = count.wrapping_add_signed(change);
        };
        // A pending operation need not take effect, so it needs no state.
        if let Some(counts) = self
            .counts
            .get_mut(needs)
            .filter(|_| op < self.first_pending)
        {
            add(&mut counts.consumers);
        }
        if let Some(counts) = self.counts.get_mut(leaves) {
            add(&mut counts.producers);
        }
    }

    /// Whether leaving this state is fatal: an operation still needs it, and none restores it.
    #[inline]
    pub(super) fn is_still_needed(&self, partition: PartitionIndex, state: StateId) -> bool {
        let id = match &self.ids {
            Some(ids) => ids.get(&(partition, state)).copied(),
            None => Some(UseId::new(state.index())),
        };
        let counts = id.and_then(|id| self.counts.get(id));
        counts.is_some_and(|counts| counts.consumers > 0 && counts.producers == 0)
    }
}
