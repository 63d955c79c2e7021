//! Shrinking for any spec: cutting the end and the start, and dropping what nobody depends on.

use foldhash::{HashMap, HashSet};

use super::shrinker::Shrinker;
use crate::engines::machine::{Facts, PartitionIndex, StateId};
use crate::types::id::{Maybe, id_range};
use crate::types::outcome::{Choice, Consistency};
use crate::types::spec::Effect;
use crate::types::sub_history::{OpIndex, OpNumber, Operation, SubHistory, Treatment};

/// What the spec says about each operation of a sub-history.
struct FactTable {
    facts: HashMap<OpNumber, Facts>,
    /// The completed operations that are legal in the first state and always leave the same
    /// state, by return.
    anchors: Vec<OpNumber>,
}

impl FactTable {
    fn of(&self, operation: Operation<'_>) -> Facts {
        self.facts[&operation.number]
    }
}

impl<'h> Shrinker<'_, 'h> {
    pub(super) fn shrink_by_time(&mut self) {
        if self.is_spent() {
            return;
        }
        let whole = self.sub_history.clone();
        let (mut anchor, mut kept) = (None, None);
        // Without real time, an operation may depend on one that was called much later.
        if self.consistency == Consistency::Linearizable {
            self.cut_end();
            if self.job.partitions.is_single(&self.sub_history) {
                (anchor, kept) = self.cut_start();
            }
        }
        while self.drop_unneeded([anchor, kept]) {}
        if let Some(anchor) = anchor {
            self.restore_sources(&whole, anchor);
        }
    }

    fn fact_table(&self, sub_history: &SubHistory<'_>) -> FactTable {
        let numbers: Vec<OpNumber> = sub_history
            .iter()
            .map(|operation| operation.number)
            .collect();
        let mut machine = self
            .job
            .binding
            .machine(sub_history, &numbers, &self.job.partitions);
        let facts = machine.facts().to_vec();
        let mut anchors = Vec::new();
        for (op, (operation, facts)) in id_range(0..facts.len()).zip(sub_history.iter().zip(&facts))
        {
            let settled = if facts.effect == Effect::Reads {
                facts.before
            } else {
                facts.after
            };
            let start = machine.starts()[facts.partition];
            if !operation.is_pending()
                && let Some(settled) = settled.get()
                && machine.step(start, op, Choice::FIRST) == Some(settled)
            {
                anchors.push(operation.number);
            }
        }
        anchors.sort_by_key(|&number| sub_history.get(number).ret);
        FactTable {
            facts: numbers.into_iter().zip(facts).collect(),
            anchors,
        }
    }

    /// Keeps the shortest prefix that is invalid. A prefix of a linearizable history is
    /// linearizable if the calls that cross the cut are left pending.
    fn cut_end(&mut self) {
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
        least(returns.len(), guess, is_invalid);
    }

    /// Starts at the latest operation after which the state is known, if that stays invalid.
    ///
    /// From such an anchor on, a witness is legal from the first state too. Operations that
    /// precede the anchor are dropped. Those that overlap it may fall on either side, so they
    /// are left pending, or dropped if they change nothing.
    ///
    /// Returns the anchor, and the last candidate for one. Both are worth keeping, so that the states
    /// shown are ones that the object really had.
    fn cut_start(&mut self) -> (Option<OpNumber>, Option<OpNumber>) {
        let (whole, fact_table) = (self.sub_history.clone(), self.fact_table(&self.sub_history));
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

    /// Drops operations that change nothing, and those whose change nobody can observe because
    /// every operation either overwrites the state or names another one.
    fn drop_unneeded(&mut self, kept: [Option<OpNumber>; 2]) -> bool {
        let fact_table = self.fact_table(&self.sub_history);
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
        droppable
            .sort_by_key(|operation| (self.suspects.contains(&operation.number), operation.call));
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
        let (fact_table, anchor) = (self.fact_table(whole), whole.get(anchor));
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
fn least(count: usize, guess: usize, mut holds: impl FnMut(usize) -> bool) {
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
}
