//! A spec as the search sees it: states and operations are small numbers.

use std::hash::{BuildHasher, Hash, Hasher};
use std::mem::needs_drop;

use foldhash::HashMap;
use foldhash::fast::FixedState;

use super::intern::Index;
use crate::Effect;
use crate::binding::{Binding, Call};
use crate::budget::Footprint;
use crate::cells::Cells;
use crate::part::{NONE, Part};

/// What the spec's hooks say about one operation.
#[derive(Copy, Clone)]
pub(crate) struct Facts {
    pub(crate) effect: Effect,
    /// Its cell, numbered from 0 within the part.
    pub(crate) cell: u32,
    /// [`Spec::state_before`] and [`Spec::state_after`], or [`NONE`].
    pub(crate) before: u32,
    pub(crate) after: u32,
    /// For a pending operation, the first one that equals it.
    pub(crate) class: u32,
}

/// Why an operation cannot take effect in some state.
#[derive(Clone, PartialEq, Eq)]
pub(crate) enum Refusal {
    Blocks,
    /// It would give one of these results.
    Returns(Vec<String>),
}

/// Runs operations on the state of one cell.
pub(crate) trait Machine {
    fn facts(&self) -> &[Facts];
    /// The first state of each cell.
    fn starts(&self) -> &[u32];
    fn choices(&self, state: u32, op: u32) -> u32;
    /// The next state, if the operation can take effect and give its result.
    fn step(&mut self, state: u32, op: u32, choice: u32) -> Option<u32>;
    fn may_lead_to(&self, state: u32, op: u32) -> bool;
    fn footprint(&self) -> Footprint;
    fn describe(&self, state: u32) -> String;
    /// Why the operation cannot take effect, if it cannot.
    fn refusal(&self, state: u32, op: u32) -> Option<Refusal>;
}

pub(crate) struct SpecMachine<'a, B: Binding> {
    spec: &'a B,
    calls: Vec<Call<B>>,
    facts: Vec<Facts>,
    starts: Vec<u32>,
    /// In chunks, so that growing never copies.
    states: Vec<Vec<B::State>>,
    count: usize,
    index: Index,
    heap_bytes: usize,
}

const CHUNK: usize = 4096;

impl<'a, B: Binding> SpecMachine<'a, B> {
    pub(crate) fn new(spec: &'a B, part: &Part<'_>, numbers: &[u32], cells: &Cells) -> Self {
        let calls: Vec<_> = numbers
            .iter()
            .map(|&number| spec.call(part.get(number)))
            .collect();
        let mut machine = SpecMachine {
            spec,
            calls: Vec::new(),
            facts: Vec::with_capacity(numbers.len()),
            starts: Vec::new(),
            states: vec![Vec::with_capacity(16)],
            count: 0,
            index: Index::with_capacity(14),
            heap_bytes: 0,
        };
        let mut local_cells: HashMap<u32, u32> = HashMap::default();
        let mut classes = HashMap::default();
        for (index, (&number, (op, result))) in (0..).zip(numbers.iter().zip(&calls)) {
            let fresh = machine.starts.len() as u32;
            let cell = match cells.count() {
                1 => 0,
                _ => *local_cells.entry(cells.of(number)).or_insert(fresh),
            };
            if cell == fresh {
                let start = machine.intern(spec.first_state(op));
                machine.starts.push(start);
            }
            let (result, is_pending) = (result.as_ref(), part.get(number).is_pending());
            let effect = spec.effect(op, result);
            // Without a result the hooks speak only of runs that change the state. That is all
            // that matters of a pending operation, but a completed one must run in any case.
            let hooks_apply = result.is_some() || is_pending || effect == Effect::Overwrites;
            let mut id = |state: Option<B::State>| match state {
                Some(state) if hooks_apply => machine.intern(state),
                _ => NONE,
            };
            let (before, after) = (
                id(spec.state_before(op, result)),
                id(spec.state_after(op, result)),
            );
            let class = match is_pending {
                true => *classes.entry((cell, op)).or_insert(index),
                false => NONE,
            };
            machine.facts.push(Facts {
                effect,
                cell,
                before,
                after,
                class,
            });
        }
        drop(classes);
        machine.calls = calls;
        machine
    }

    #[inline]
    fn state(&self, id: u32) -> &B::State {
        &self.states[id as usize / CHUNK][id as usize % CHUNK]
    }

    #[inline]
    fn intern(&mut self, state: B::State) -> u32 {
        let (states, fresh) = (&self.states, self.count as u32);
        let is_same = |id: u32| states[id as usize / CHUNK][id as usize % CHUNK] == state;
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
    fn facts(&self) -> &[Facts] {
        &self.facts
    }

    fn starts(&self) -> &[u32] {
        &self.starts
    }

    fn choices(&self, state: u32, op: u32) -> u32 {
        let choices = self
            .spec
            .choices(self.state(state), &self.calls[op as usize].0);
        u32::try_from(choices).unwrap_or(u32::MAX)
    }

    fn step(&mut self, state: u32, op: u32, choice: u32) -> Option<u32> {
        let (current, (call, expected)) = (self.state(state), &self.calls[op as usize]);
        if self.spec.blocks(current, call) {
            return None;
        }
        let mut next = current.clone();
        let result = self.spec.step_choice(&mut next, call, choice as usize);
        if expected
            .as_ref()
            .is_some_and(|expected| *expected != result)
        {
            return None;
        }
        Some(if next == *current {
            state
        } else {
            self.intern(next)
        })
    }

    fn may_lead_to(&self, state: u32, op: u32) -> bool {
        let (op, result) = &self.calls[op as usize];
        (result.as_ref()).is_none_or(|result| self.spec.may_lead_to(self.state(state), op, result))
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

    fn describe(&self, state: u32) -> String {
        self.spec.describe_state(self.state(state))
    }

    fn refusal(&self, state: u32, op: u32) -> Option<Refusal> {
        let (state, (op, expected)) = (self.state(state), &self.calls[op as usize]);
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
