//! Reductions for specs in which operations name the states that they need and leave, as reads
//! and writes of a register do.

use foldhash::HashMap;

use super::{Facts, Machine, Order};
use crate::Effect;
use crate::part::NONE;

/// What the operations that are still to be taken need of one state of one cell, and offer.
#[derive(Copy, Clone, Default)]
struct Account {
    /// The completed operations that are legal only in this state.
    demand: u32,
    /// The operations that can bring it about.
    supply: u32,
}

pub(super) struct Supply {
    /// With one cell, a state's id is its account's index. With more, this gives the index.
    indices: Option<HashMap<(u32, u32), u32>>,
    accounts: Vec<Account>,
    /// For each operation, the accounts of the state that it needs and of the one that it leaves.
    entries: Vec<[u32; 2]>,
    completed: u32,
}

impl Supply {
    /// `None` unless every operation that changes the state says what it leaves.
    pub(super) fn new(machine: &dyn Machine, order: &Order) -> Option<Supply> {
        let facts = machine.facts();
        if facts
            .iter()
            .any(|facts| facts.effect != Effect::Reads && facts.after == NONE)
        {
            return None;
        }
        let mut indices = (machine.starts().len() > 1).then(HashMap::default);
        let mut count = 0;
        let mut index = |cell: u32, state: u32| {
            if state == NONE {
                return NONE;
            }
            let index =
                (indices.as_mut()).map_or(state, |map| *map.entry((cell, state)).or_insert(count));
            count = count.max(index + 1);
            index
        };
        let entry = |facts: &Facts| {
            let after = if facts.effect == Effect::Reads {
                NONE
            } else {
                facts.after
            };
            [index(facts.cell, facts.before), index(facts.cell, after)]
        };
        let entries = facts.iter().map(entry).collect();
        let accounts = vec![Account::default(); count as usize];
        let mut supply = Supply {
            indices,
            accounts,
            entries,
            completed: order.completed(),
        };
        (0..order.len()).for_each(|op| supply.put_back(op));
        Some(supply)
    }

    /// A completed operation that needs a state which nothing can have brought about in time.
    pub(super) fn unsupplied(&self, machine: &dyn Machine, order: &Order) -> Option<u32> {
        let mut first_call = vec![None; self.accounts.len()];
        for (op, &[_, after]) in (0..).zip(&self.entries) {
            if let Some(first) = first_call.get_mut(after as usize) {
                let call = order.slot(op).call;
                *first = Some(first.map_or(call, |first: u64| first.min(call)));
            }
        }
        let (facts, starts) = (machine.facts(), machine.starts());
        (0..order.completed()).find(|&op| {
            let Facts { cell, before, .. } = facts[op as usize];
            let first = first_call.get(self.entries[op as usize][0] as usize);
            let is_late = |first: &Option<u64>| first.is_none_or(|call| call > order.limit(op));
            before != starts[cell as usize] && first.is_some_and(is_late)
        })
    }

    /// Tells which pending operations leave a state that some operation could observe.
    ///
    /// If every operation either overwrites the state or names the one that it needs, a state
    /// that nobody names can only be overwritten, and a witness is as good without it.
    pub(super) fn observed<'a>(
        &'a self,
        facts: &[Facts],
        order: &'a Order,
    ) -> impl Fn(u32) -> bool + 'a {
        let mut last_limit = vec![None; self.accounts.len()];
        let mut is_all_named = true;
        for (op, facts) in (0..).zip(facts) {
            if op >= order.completed() && facts.effect == Effect::Reads {
                continue;
            }
            match last_limit.get_mut(self.entries[op as usize][0] as usize) {
                Some(last) => *last = Some(order.limit(op)).max(*last),
                None => is_all_named &= facts.effect == Effect::Overwrites,
            }
        }
        move |op| {
            let last = last_limit.get(self.entries[op as usize][1] as usize);
            !is_all_named || last.is_some_and(|&last| last >= Some(order.slot(op).call))
        }
    }

    #[inline]
    pub(super) fn take(&mut self, op: u32) {
        self.book(op, u32::MAX);
    }

    #[inline]
    pub(super) fn put_back(&mut self, op: u32) {
        self.book(op, 1);
    }

    #[inline]
    fn book(&mut self, op: u32, change: u32) {
        let [before, after] = self.entries[op as usize];
        if let Some(account) = self
            .accounts
            .get_mut(before as usize)
            .filter(|_| op < self.completed)
        {
            account.demand = account.demand.wrapping_add(change);
        }
        if let Some(account) = self.accounts.get_mut(after as usize) {
            account.supply = account.supply.wrapping_add(change);
        }
    }

    /// Whether leaving this state is fatal: an operation still needs it, and none restores it.
    #[inline]
    pub(super) fn is_still_needed(&self, cell: u32, state: u32) -> bool {
        let index = (self.indices.as_ref()).map_or(Some(&state), |map| map.get(&(cell, state)));
        let account = index.and_then(|&index| self.accounts.get(index as usize));
        account.is_some_and(|account| account.demand > 0 && account.supply == 0)
    }
}
