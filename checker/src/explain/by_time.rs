//! Shrinking for any spec: cutting the end and the start, and dropping what nobody depends on.

use foldhash::{HashMap, HashSet};

use super::fact_table::{FactTable, settled};
use super::shrinker::{SMALL, Shrinker};
use crate::engines::machine::{Facts, PartitionIndex, StateId};
use crate::types::id::Maybe;
use crate::types::outcome::{Choice, Consistency};
use crate::types::spec::Effect;
use crate::types::sub_history::{OpIndex, OpNumber, Operation, SubHistory, Treatment};

impl<'h> Shrinker<'_, 'h> {
    pub(super) fn shrink_by_time(&mut self) {
        if self.is_spent() {
            return;
        }
        let whole = self.sub_history.clone();
        let (mut anchor, mut kept) = (None, None);
        // Without real time, an operation may depend on one that was called much later.
        let is_timed = self.consistency == Consistency::Linearizable;
        if is_timed {
            self.cut_end();
        }
        self.drop_bundles();
        if is_timed && self.job.partitions.is_single(&self.sub_history) {
            (anchor, kept) = self.cut_start();
            self.drop_loops();
        }
        // The last change shows how the state came about, but may need a long chain before it.
        let mut last_change = self.last_change();
        loop {
            while self.drop_unneeded([anchor, kept, last_change]) {}
            let has_dropped = self.drop_bundles();
            if !has_dropped && (self.sub_history.len() <= SMALL || last_change.take().is_none()) {
                break;
            }
        }
        if let Some(anchor) = anchor {
            self.restore_sources(&whole, anchor);
        }
    }

    /// Keeps the shortest prefix that is invalid. A prefix of a linearizable history is
    /// linearizable if the calls that cross the cut are left pending.
    pub(super) fn cut_end(&mut self) {
        let whole = self.sub_history.clone();
        let mut returns: Vec<u64> = whole
            .iter()
            .filter(|operation| !operation.is_pending())
            .map(|operation| operation.ret)
            .collect();
        returns.sort_unstable();
        returns.dedup();
        let guess = returns.partition_point(|&time| time < whole.get(self.suspects[0]).ret);
        let is_invalid = |index: usize| {
            self.attempt(whole.reshape(|operation| match returns[index] {
                cut if operation.call > cut => Treatment::Drop,
                cut if operation.ret > cut => Treatment::Open,
                _ => Treatment::Keep,
            }))
        };
        if let Some(&cut) = returns.get(least(returns.len(), guess, is_invalid)) {
            // An engine may suspect an operation long before the one that no order gets past.
            let last = self.sub_history.iter().filter(|it| it.ret == cut).last();
            if let Some(last) = last.filter(|_| whole.get(self.suspects[0]).ret != cut) {
                self.suspects.retain(|&number| number != last.number);
                self.suspects.insert(0, last.number);
            }
        }
    }

    /// Starts at the latest operation after which the state is known, if that stays invalid.
    ///
    /// From such an anchor on, a witness is legal from the first state too. Operations that
    /// precede the anchor are dropped. Those that overlap it may fall on either side, so they
    /// are left pending, or dropped if they change nothing.
    ///
    /// Returns the anchor, and the last candidate for one. Both are worth keeping, since they
    /// show where the state came from.
    fn cut_start(&mut self) -> (Option<OpNumber>, Option<OpNumber>) {
        let (whole, fact_table) = (
            self.sub_history.clone(),
            FactTable::new(self.job, &self.sub_history),
        );
        let suspect = whole.get(self.suspects[0]);
        let mut anchors = fact_table.anchors.clone();
        anchors.retain(|&number| whole.get(number).precedes(suspect));
        let mut back = 1;
        while let Some(index) = anchors.len().checked_sub(back) {
            let anchor = whole.get(anchors[index]);
            let suffix = whole.reshape(|operation| match fact_table.of(operation).effect {
                _ if operation.number == anchor.number || anchor.precedes(operation) => {
                    Treatment::Keep
                }
                _ if operation.precedes(anchor) => Treatment::Drop,
                Effect::Reads => Treatment::Drop,
                _ => Treatment::Open,
            });
            if suffix.len() < whole.len() && self.attempt(suffix) {
                let mut machine =
                    self.job
                        .binding
                        .machine(&whole, &[anchor.number], &self.job.partitions);
                let start = machine.starts()[PartitionIndex::FIRST];
                self.start_state = machine
                    .step(start, OpIndex::new(0), Choice::FIRST)
                    .map(|state| machine.describe(state));
                return (Some(anchor.number), anchors.last().copied());
            }
            // The fault is mostly near the suspect, so the strides back start small and grow.
            back += back.div_ceil(4);
        }
        (None, anchors.last().copied())
    }

    /// Drops the bundles of operations that the model can do without.
    fn drop_bundles(&mut self) -> bool {
        let bundles = (self.job.binding).bundles(&self.sub_history, self.consistency);
        self.drop_listed(&bundles)
    }

    /// Drops stretches that end in the state in which they began, such as a cycle of swaps.
    ///
    /// An operation that overlaps no other has the same place in every order. If two such leave
    /// the same state, what follows the second is just as legal after the first. Reads do not
    /// count: one that is itself the fault would be dropped, and leave innocent ones that conflict.
    fn drop_loops(&mut self) {
        if self.is_spent() {
            return;
        }
        let fact_table = FactTable::new(self.job, &self.sub_history);
        let suspect = self.likeliest_culprit();
        let mut operations: Vec<_> = (self.sub_history.iter())
            .filter(|&it| !it.is_pending() || fact_table.of(it).effect != Effect::Reads)
            .collect();
        operations.sort_by_cached_key(|operation| operation.call);
        let (mut points, mut latest_return) = (Vec::new(), None);
        for (at, pair) in operations.windows(2).enumerate() {
            let (operation, next) = (pair[0], pair[1]);
            if latest_return < Some(operation.call)
                && operation.ret < next.call.min(suspect.call)
                && fact_table.of(operation).effect != Effect::Reads
                && let Some(state) = settled(operation, fact_table.of(operation))
            {
                points.push((state, at));
            }
            latest_return = latest_return.max(Some(operation.ret));
        }
        let last_in: HashMap<StateId, usize> = points.iter().copied().collect();
        let (mut loops, mut end) = (Vec::new(), 0);
        for (state, at) in points {
            if at >= end && last_in[&state] > at {
                end = last_in[&state];
                loops.push(
                    operations[at + 1..=end]
                        .iter()
                        .map(|it| it.number)
                        .collect(),
                );
            }
        }
        self.drop_listed(&loops);
    }

    /// Once the end is cut, that is the last to return. An engine may suspect one long before it.
    fn likeliest_culprit(&self) -> Operation<'h> {
        let suspect = self.sub_history.get(self.suspects[0]);
        let is_later = |it: &Operation<'_>| {
            self.consistency == Consistency::Linearizable
                && !it.is_pending()
                && it.ret > suspect.ret
        };
        let later = self.sub_history.iter().filter(is_later);
        later.max_by_key(|it| it.ret).unwrap_or(suspect)
    }

    /// The latest operation before the suspect that changes the state to one that it names.
    fn last_change(&self) -> Option<OpNumber> {
        let fact_table = FactTable::new(self.job, &self.sub_history);
        let suspect = self.likeliest_culprit();
        let changes = |&operation: &Operation<'_>| {
            let facts = fact_table.of(operation);
            facts.effect != Effect::Reads
                && facts.after.is_some()
                && facts.partition == fact_table.of(suspect).partition
                && self.consistency.precedes(operation, suspect)
        };
        let last = self
            .sub_history
            .iter()
            .filter(changes)
            .max_by_key(|it| it.ret);
        last.map(|operation| operation.number)
    }

    /// Drops operations that change nothing, and those whose change nobody can observe because
    /// every operation either overwrites the state or names another one.
    fn drop_unneeded(&mut self, kept: [Option<OpNumber>; 3]) -> bool {
        let fact_table = FactTable::new(self.job, &self.sub_history);
        let is_idle = |operation: Operation<'_>| {
            operation.is_pending() && fact_table.of(operation).effect == Effect::Reads
        };
        let active = self
            .sub_history
            .iter()
            .filter(|&operation| !is_idle(operation))
            .map(|operation| fact_table.of(operation));
        let is_all_named = active
            .clone()
            .all(|facts| facts.before.is_some() || facts.effect == Effect::Overwrites);
        let needed: HashSet<_> = active
            .map(|facts| (facts.partition, facts.before))
            .collect();
        let is_droppable = |operation: &Operation<'_>| {
            let Facts {
                effect,
                partition,
                after,
                ..
            } = fact_table.of(*operation);
            let is_unobserved =
                is_all_named && after.is_some() && !needed.contains(&(partition, after));
            !kept.contains(&Some(operation.number)) && (effect == Effect::Reads || is_unobserved)
        };
        let mut droppable: Vec<_> = self.sub_history.iter().filter(is_droppable).collect();
        droppable.sort_by_cached_key(|operation| {
            (self.suspects.contains(&operation.number), operation.call)
        });
        let places: HashMap<OpNumber, usize> = droppable
            .iter()
            .map(|operation| operation.number)
            .zip(0..)
            .collect();
        self.drop_groups(places.len(), |operation| {
            places.get(&operation.number).copied()
        })
    }

    /// Puts back, for each state that is needed, the last write of it before the anchor. It makes
    /// no difference to the verdict, but a stale read then shows as stale rather than as invented.
    fn restore_sources(&mut self, whole: &SubHistory<'h>, anchor: OpNumber) {
        if self.is_spent() {
            return;
        }
        let (fact_table, anchor) = (FactTable::new(self.job, whole), whole.get(anchor));
        // Any other anchor would depend on what lay between the write and itself.
        if fact_table.of(anchor).effect != Effect::Overwrites {
            return;
        }
        let observers = self
            .sub_history
            .iter()
            .filter(|operation| !operation.is_pending());
        let mut sources: HashMap<Maybe<StateId>, Option<Operation<'_>>> = observers
            .map(|operation| (fact_table.of(operation).before, None))
            .collect();
        for operation in whole.iter().filter(|operation| operation.precedes(anchor)) {
            let Facts { effect, after, .. } = fact_table.of(operation);
            if let Some(source) = sources
                .get_mut(&after)
                .filter(|_| effect == Effect::Overwrites && after.is_some())
                && source.is_none_or(|source| source.ret < operation.ret)
            {
                *source = Some(operation);
            }
        }
        let restored = self.sub_history.with(
            sources
                .into_values()
                .flatten()
                .map(|operation| operation.number),
        );
        if restored.len() > self.sub_history.len() && self.attempt(restored) {
            self.start_state = None;
        }
    }
}

/// Finds the least index below `count` that holds, searching outwards from a guess. `holds` is
/// expected to be monotonic, and the last index for which it says so is the least one.
/// Gives `count` if none holds.
fn least(count: usize, guess: usize, mut holds: impl FnMut(usize) -> bool) -> usize {
    let (mut low, mut high) = (0, count);
    let (mut probe, mut stride) = (guess, 1);
    while low < high {
        if !(low..high).contains(&probe) {
            probe = low.midpoint(high);
            stride = count;
        }
        if holds(probe) {
            high = probe;
            probe = probe.wrapping_sub(stride);
        } else {
            low = probe + 1;
            probe += stride;
        }
        stride = count.min(2 * stride);
    }
    high
}
