//! A spec as the search sees it: states and operations are small numbers.

use std::hash::{BuildHasher, Hash, Hasher};
use std::mem::needs_drop;

use foldhash::HashMap;
use foldhash::fast::FixedState;

use super::intern::HashIndex;
use crate::binding::traits::{Binding, Call};
use crate::types::budget::Footprint;
use crate::types::diagnosis::Refusal;
use crate::types::id::{IdVec, Maybe, id};
use crate::types::outcome::Choice;
use crate::types::partitions::{PartitionId, Partitions};
use crate::types::spec::Effect;
use crate::types::sub_history::{OpIndex, OpNumber, SubHistory};

id! {
    /// An interned state of one partition.
    pub(crate) struct StateId;
    /// A partition among those that a machine's operations act on.
    pub(crate) struct PartitionIndex;
}

impl PartitionIndex {
    pub(crate) const FIRST: PartitionIndex = PartitionIndex::new(0);
}

/// What the spec's hooks say about one operation.
#[derive(Copy, Clone)]
pub(crate) struct Facts {
    pub(crate) effect: Effect,
    pub(crate) partition: PartitionIndex,
    /// The spec's `state_before` and `state_after`.
    pub(crate) before: Maybe<StateId>,
    pub(crate) after: Maybe<StateId>,
    /// For a pending operation, the first one that equals it.
    pub(crate) class: Maybe<OpIndex>,
}

impl Facts {
    /// False if the operation names another state as the one that it needs.
    #[inline]
    pub(crate) fn allows(self, state: StateId) -> bool {
        self.before.is_none() || self.before.is(state)
    }
}

/// Runs operations on the state of one partition.
pub(crate) trait Machine {
    fn facts(&self) -> &IdVec<OpIndex, Facts>;
    /// The first state of each partition.
    fn starts(&self) -> &IdVec<PartitionIndex, StateId>;
    fn choices(&self, state: StateId, op: OpIndex) -> usize;
    /// The next state, if the operation can take effect and give its result.
    fn step(&mut self, state: StateId, op: OpIndex, choice: Choice) -> Option<StateId>;
    fn may_lead_to(&self, state: StateId, op: OpIndex) -> bool;
    /// See [`Binding::has_passed`].
    fn has_passed(&self, state: StateId, ops: &[OpIndex], partition: PartitionIndex) -> bool;
    /// For each operation, the first of its partition that equals it, and the first that also has
    /// its result.
    fn first_equals(&self) -> IdVec<OpIndex, [OpIndex; 2]>;
    fn footprint(&self) -> Footprint;
    /// See [`Binding::is_settled`].
    fn is_settled(&self, state: StateId) -> bool;
    fn describe(&self, state: StateId) -> String;
    /// Why the operation cannot take effect, if it cannot.
    fn refusal(&self, state: StateId, op: OpIndex) -> Option<Refusal>;
}

pub(crate) struct SpecMachine<'a, B: Binding> {
    spec: &'a B,
    calls: IdVec<OpIndex, Call<B>>,
    facts: IdVec<OpIndex, Facts>,
    starts: IdVec<PartitionIndex, StateId>,
    /// In chunks, so that growing never copies.
    states: Vec<Vec<B::State>>,
    count: usize,
    index: HashIndex<StateId>,
    heap_bytes: usize,
}

const CHUNK: usize = 4096;

impl<'a, B: Binding> SpecMachine<'a, B> {
    pub(crate) fn new(
        spec: &'a B,
        sub_history: &SubHistory<'_>,
        numbers: &[OpNumber],
        partitions: &Partitions,
    ) -> Self {
        let calls: Vec<_> = numbers
            .iter()
            .map(|&number| spec.call(sub_history.get(number)))
            .collect();
        let mut machine = SpecMachine {
            spec,
            calls: IdVec::default(),
            facts: Vec::with_capacity(numbers.len()).into(),
            starts: IdVec::default(),
            states: vec![Vec::with_capacity(16)],
            count: 0,
            index: HashIndex::with_capacity(14),
            heap_bytes: 0,
        };
        let mut indices: HashMap<PartitionId, PartitionIndex> = HashMap::default();
        let mut classes = HashMap::default();
        for (&number, (op, result)) in numbers.iter().zip(&calls) {
            let fresh = machine.starts.next_id();
            let partition = match partitions.count() {
                1 => PartitionIndex::FIRST,
                _ => *indices.entry(partitions.of(number)).or_insert(fresh),
            };
            if partition == fresh {
                let start = machine.intern(spec.first_state(op));
                machine.starts.push(start);
            }
            let (result, is_pending) = (result.as_ref(), sub_history.get(number).is_pending());
            let effect = spec.effect(op, result);
            // Without a result the hooks speak only of runs that change the state. That is all
            // that matters of a pending operation, but a completed one must run in any case.
            let hooks_apply = result.is_some() || is_pending || effect == Effect::Overwrites;
            let mut id = |state: Option<B::State>| match state {
                Some(state) if hooks_apply => machine.intern(state).into(),
                _ => Maybe::ABSENT,
            };
            let (before, after) = (
                id(spec.state_before(op, result)),
                id(spec.state_after(op, result)),
            );
            let class = match is_pending {
                true => Maybe::from(
                    *classes
                        .entry((partition, op))
                        .or_insert(machine.facts.next_id()),
                ),
                false => Maybe::ABSENT,
            };
            machine.facts.push(Facts {
                effect,
                partition,
                before,
                after,
                class,
            });
        }
        drop(classes);
        machine.calls = calls.into();
        machine
    }

    #[inline]
    fn state(&self, id: StateId) -> &B::State {
        &self.states[id.index() / CHUNK][id.index() % CHUNK]
    }

    #[inline]
    fn intern(&mut self, state: B::State) -> StateId {
        let (states, fresh) = (&self.states, StateId::new(self.count));
        let is_same = |id: StateId| states[id.index() / CHUNK][id.index() % CHUNK] == state;
        let hash = FixedState::default().hash_one(&state);
        if let Some(id) = self.index.find_or_add(hash, fresh, is_same) {
            return id;
        }
        if needs_drop::<B::State>() {
            let bytes = self
                .spec
                .heap_bytes(&state)
                .unwrap_or_else(|| estimate_heap_bytes(&state));
            // An allocator adds a header and rounds up.
            self.heap_bytes += (bytes + 8).next_multiple_of(16).max(32);
        }
        if self.count == self.states.len() * CHUNK {
            self.states.push(Vec::with_capacity(CHUNK));
        }
        self.states[self.count / CHUNK].push(state);
        self.count += 1;
        fresh
    }
}

impl<B: Binding> Machine for SpecMachine<'_, B> {
    fn facts(&self) -> &IdVec<OpIndex, Facts> {
        &self.facts
    }

    fn starts(&self) -> &IdVec<PartitionIndex, StateId> {
        &self.starts
    }

    fn choices(&self, state: StateId, op: OpIndex) -> usize {
        let choices = self.spec.choices(self.state(state), &self.calls[op].0);
        // A choice is kept in 32 bits.
        choices.min(u32::MAX as usize)
    }

    fn step(&mut self, state: StateId, op: OpIndex, choice: Choice) -> Option<StateId> {
        let (current, (call, expected)) = (self.state(state), &self.calls[op]);
        if self.spec.blocks(current, call) {
            return None;
        }
        let mut next = current.clone();
        let result = self.spec.step_choice(&mut next, call, choice.index());
        if expected
            .as_ref()
            .is_some_and(|expected| *expected != result)
        {
            return None;
        }
        // Comparing is cheaper than hashing, and many operations change nothing.
        Some(if next == *current {
            state
        } else {
            self.intern(next)
        })
    }

    fn may_lead_to(&self, state: StateId, op: OpIndex) -> bool {
        let (op, result) = &self.calls[op];
        (result.as_ref()).is_none_or(|result| self.spec.may_lead_to(self.state(state), op, result))
    }

    fn has_passed(&self, state: StateId, ops: &[OpIndex], partition: PartitionIndex) -> bool {
        let state = self.state(state);
        let has_passed = |&op: &OpIndex| {
            self.spec.has_passed(state, &self.calls[op]) && self.facts[op].partition == partition
        };
        ops.iter().any(has_passed)
    }

    fn first_equals(&self) -> IdVec<OpIndex, [OpIndex; 2]> {
        // Results cannot be hashed, so only an operation's latest few are compared.
        const RESULTS: usize = 4;
        let mut seen: HashMap<_, (OpIndex, Vec<OpIndex>)> = HashMap::default();
        let firsts = |(op, (call, result)): (OpIndex, &'_ Call<B>)| {
            let (first, results) = (seen.entry((self.facts[op].partition, &self.calls[op].0)))
                .or_insert((op, Vec::new()));
            debug_assert!(self.calls[*first].0 == *call);
            let mut latest = results.iter().rev().take(RESULTS).copied();
            let same = latest.find(|&other| self.calls[other].1 == *result);
            results.extend(same.is_none().then_some(op));
            [*first, same.unwrap_or(op)]
        };
        self.calls.with_ids().map(firsts).collect()
    }

    fn footprint(&self) -> Footprint {
        let calls = self.calls.len() * (size_of::<Call<B>>() + size_of::<Facts>());
        Footprint {
            bytes: calls
                + self.count * size_of::<B::State>()
                + self.heap_bytes
                + self.index.bytes(),
            blocks: if needs_drop::<B::State>() {
                self.count
            } else {
                0
            },
        }
    }

    fn is_settled(&self, state: StateId) -> bool {
        self.spec.is_settled(self.state(state))
    }

    fn describe(&self, state: StateId) -> String {
        self.spec.describe_state(self.state(state))
    }

    fn refusal(&self, state: StateId, op: OpIndex) -> Option<Refusal> {
        let (state, (op, expected)) = (self.state(state), &self.calls[op]);
        let choices = self.spec.choices(state, op);
        if self.spec.blocks(state, op) || choices == 0 {
            return Some(Refusal::Blocks);
        }
        let mut results = Vec::new();
        for choice in 0..choices {
            let result = self.spec.step_choice(&mut state.clone(), op, choice);
            if expected.as_ref().is_none_or(|expected| *expected == result) {
                return None;
            }
            results.push(self.spec.describe_result(&result));
        }
        Some(Refusal::Returns(results))
    }
}

/// Twice the bytes that the state hashes, since collections keep spare room.
fn estimate_heap_bytes(state: &impl Hash) -> usize {
    struct Count(usize);
    impl Hasher for Count {
        fn write(&mut self, bytes: &[u8]) {
            self.0 += bytes.len();
        }

        fn finish(&self) -> u64 {
            self.0 as u64
        }
    }
    let mut count = Count(0);
    state.hash(&mut count);
    2 * count.0
}
