//! Shrinking for any spec: cutting the end and the start, and dropping what nobody depends on.

use foldhash::{HashMap, HashSet};

use super::shrinker::Shrinker;
use crate::part::{Fate, Member, NONE, Part};
use crate::search::Facts;
use crate::{Consistency, Effect};

/// What the spec says about each operation of a part.
struct Dossier {
    facts: HashMap<u32, Facts>,
    /// The completed operations that are legal in the first state and always leave the same
    /// state, by return.
    anchors: Vec<u32>,
}

impl Dossier {
    fn of(&self, member: Member<'_>) -> Facts {
        self.facts[&member.number]
    }
}

impl<'h> Shrinker<'_, 'h> {
    pub(super) fn shrink_by_time(&mut self) {
        if self.is_spent() {
            return;
        }
        let whole = self.part.clone();
        let (mut anchor, mut kept) = (None, None);
        if self.consistency == Consistency::Linearizable {
            self.cut_end();
            if self.job.cells.is_single(&self.part) {
                (anchor, kept) = self.cut_start();
            }
        }
        while self.drop_unneeded([anchor, kept]) {}
        if let Some(anchor) = anchor {
            self.restore_sources(&whole, anchor);
        }
    }

    fn dossier(&self, part: &Part<'_>) -> Dossier {
        let numbers: Vec<u32> = part.iter().map(|member| member.number).collect();
        let mut machine = self.job.problem.machine(part, &numbers, &self.job.cells);
        let facts = machine.facts().to_vec();
        let mut anchors = Vec::new();
        for (op, (member, facts)) in (0..).zip(part.iter().zip(&facts)) {
            let settled = if facts.effect == Effect::Reads {
                facts.before
            } else {
                facts.after
            };
            let start = machine.starts()[facts.cell as usize];
            if !member.is_pending()
                && settled != NONE
                && machine.step(start, op, 0) == Some(settled)
            {
                anchors.push(member.number);
            }
        }
        anchors.sort_by_key(|&number| part.get(number).ret);
        Dossier {
            facts: numbers.into_iter().zip(facts).collect(),
            anchors,
        }
    }

    /// Keeps the shortest prefix that is invalid. A prefix of a linearizable history is
    /// linearizable if the calls that cross the cut are left pending.
    fn cut_end(&mut self) {
        let whole = self.part.clone();
        let mut returns: Vec<u64> = whole
            .iter()
            .filter(|member| !member.is_pending())
            .map(|member| member.ret)
            .collect();
        returns.sort_unstable();
        returns.dedup();
        let guess = returns.partition_point(|&time| time < whole.get(self.suspects[0]).ret);
        let is_invalid = |index: usize| {
            self.attempt(whole.reshape(|member| match returns[index] {
                cut if member.call > cut => Fate::Drop,
                cut if member.ret > cut => Fate::Open,
                _ => Fate::Keep,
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
    fn cut_start(&mut self) -> (Option<u32>, Option<u32>) {
        let (whole, dossier) = (self.part.clone(), self.dossier(&self.part));
        let suspect = whole.get(self.suspects[0]);
        let mut anchors = dossier.anchors.clone();
        anchors.retain(|&number| whole.get(number).precedes(suspect));
        let mut back = 1;
        while let Some(index) = anchors.len().checked_sub(back) {
            let anchor = whole.get(anchors[index]);
            let suffix = whole.reshape(|member| match dossier.of(member).effect {
                _ if member.number == anchor.number || anchor.precedes(member) => Fate::Keep,
                _ if member.precedes(anchor) => Fate::Drop,
                Effect::Reads => Fate::Drop,
                _ => Fate::Open,
            });
            if suffix.len() < whole.len() && self.attempt(suffix) {
                let mut machine =
                    self.job
                        .problem
                        .machine(&whole, &[anchor.number], &self.job.cells);
                let start = machine.starts()[0];
                self.start_state = machine
                    .step(start, 0, 0)
                    .map(|state| machine.describe(state));
                return (Some(anchor.number), anchors.last().copied());
            }
            back += back.div_ceil(4);
        }
        (None, anchors.last().copied())
    }

    /// Drops operations that change nothing, and those whose change nobody can observe because
    /// every operation either overwrites the state or names another one.
    fn drop_unneeded(&mut self, kept: [Option<u32>; 2]) -> bool {
        let dossier = self.dossier(&self.part);
        let is_idle =
            |member: Member<'_>| member.is_pending() && dossier.of(member).effect == Effect::Reads;
        let active = self
            .part
            .iter()
            .filter(|&member| !is_idle(member))
            .map(|member| dossier.of(member));
        let is_all_named = active
            .clone()
            .all(|facts| facts.before != NONE || facts.effect == Effect::Overwrites);
        let needed: HashSet<(u32, u32)> = active.map(|facts| (facts.cell, facts.before)).collect();
        let is_droppable = |member: &Member<'_>| {
            let Facts {
                effect,
                cell,
                after,
                ..
            } = dossier.of(*member);
            let is_unobserved = is_all_named && after != NONE && !needed.contains(&(cell, after));
            !kept.contains(&Some(member.number)) && (effect == Effect::Reads || is_unobserved)
        };
        let mut droppable: Vec<_> = self.part.iter().filter(is_droppable).collect();
        droppable.sort_by_key(|member| (self.suspects.contains(&member.number), member.call));
        let places: HashMap<u32, usize> = droppable
            .iter()
            .map(|member| member.number)
            .zip(0..)
            .collect();
        self.drop_groups(places.len(), |member| places.get(&member.number).copied())
    }

    /// Puts back, for each state that is needed, the last write of it before the anchor. It makes
    /// no difference to the verdict, but a stale read then shows as stale rather than as invented.
    fn restore_sources(&mut self, whole: &Part<'h>, anchor: u32) {
        if self.is_spent() {
            return;
        }
        let (dossier, anchor) = (self.dossier(whole), whole.get(anchor));
        // Any other anchor would depend on what lay between the write and itself.
        if dossier.of(anchor).effect != Effect::Overwrites {
            return;
        }
        let observers = self.part.iter().filter(|member| !member.is_pending());
        let mut sources: HashMap<u32, Option<Member<'_>>> = observers
            .map(|member| (dossier.of(member).before, None))
            .collect();
        for member in whole.iter().filter(|member| member.precedes(anchor)) {
            let Facts { effect, after, .. } = dossier.of(member);
            if let Some(source) = sources
                .get_mut(&after)
                .filter(|_| effect == Effect::Overwrites && after != NONE)
                && source.is_none_or(|source| source.ret < member.ret)
            {
                *source = Some(member);
            }
        }
        let restored = self
            .part
            .with(sources.into_values().flatten().map(|member| member.number));
        if restored.len() > self.part.len() && self.attempt(restored) {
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
