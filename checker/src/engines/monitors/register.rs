//! The monitor for a register in which no value is written twice.
//!
//! A write, the reads of its value, the compare-and-set that replaces it, the reads of that one
//! and so on form a chain that nothing can interrupt. Chain X must come before chain Y if X's
//! earliest return is before Y's latest call. If not both must come first, the one that must has
//! the smaller sum of those two times. So sorting by that sum finds an order if there is one.

use super::sort::sorted_by;
use super::value_ids::ValueIds;
use crate::binding::data_type::{AsRegister, RegisterAccess};
use crate::engines::decision::Decision;
use crate::types::budget::{Meter, Stop};
use crate::types::id::{IdVec, Maybe, id, id_range};
use crate::types::sub_history::{NEVER, OpNumber, Operation, SubHistory};

id! {
    /// One value of the register.
    struct VersionId;
    struct AvoiderId;
}

/// The value that the register starts with.
const FIRST: VersionId = VersionId::new(0);

#[derive(Copy, Clone)]
struct Version {
    writer: Maybe<OpNumber>,
    /// The versions that a swap made this one from, and made from this one.
    previous: Maybe<VersionId>,
    next: Maybe<VersionId>,
    /// An operation that shows that the value was in the register.
    evidence: Maybe<OpNumber>,
}

const UNSEEN: Version = Version {
    writer: Maybe::ABSENT,
    previous: Maybe::ABSENT,
    next: Maybe::ABSENT,
    evidence: Maybe::ABSENT,
};

type Versions = IdVec<VersionId, Version>;

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Read {
    version: VersionId,
    call: u64,
    number: OpNumber,
}

/// An operation that changes nothing, and is legal with every version but this one.
struct Avoider {
    number: OpNumber,
    version: Maybe<VersionId>,
}

pub(crate) fn decide(
    sub_history: &SubHistory<'_>,
    register: &dyn AsRegister,
    meter: &Meter<'_>,
) -> Result<Option<Decision>, Stop> {
    let mut versions = Versions::from(vec![UNSEEN]);
    let mut ids = ValueIds::for_operations(sub_history.len());
    ids.get_or(register.first_value(), FIRST);
    let mut version_of = |versions: &mut Versions, value| {
        let id = ids.get_or(value, versions.next_id());
        if id.index() == versions.len() {
            versions.push(UNSEEN);
        }
        id
    };
    let (mut reads, mut avoiders) = (Vec::new(), IdVec::default());
    for (index, operation) in sub_history.iter().enumerate() {
        meter.on_time_at(index)?;
        let Operation { call, number, .. } = operation;
        let (previous, new) = match register.access(operation) {
            RegisterAccess::Write(new) => (Maybe::ABSENT, new),
            RegisterAccess::Swap { old, new } => (version_of(&mut versions, old).into(), new),
            RegisterAccess::Read(value) => {
                let version = version_of(&mut versions, value);
                versions[version].evidence = number.into();
                reads.push(Read {
                    version,
                    call,
                    number,
                });
                continue;
            }
            RegisterAccess::Avoid(value) => {
                let version = value.map(|value| version_of(&mut versions, value)).into();
                avoiders.push(Avoider { number, version });
                continue;
            }
            RegisterAccess::Idle => continue,
        };
        let id = version_of(&mut versions, new);
        let written = &mut versions[id];
        // With two sources of a value, a read no longer names its write.
        if id == FIRST || written.writer.is_some() {
            return Ok(None);
        }
        (written.writer, written.previous) = (number.into(), previous);
        if !operation.is_pending() {
            written.evidence = number.into();
        }
    }
    reads.sort_unstable();
    meter.on_time()?;
    let steps = link(&mut versions).and_then(|()| arrange(sub_history, &versions, &reads));
    Ok(match steps {
        Ok(steps) => place_avoiders(sub_history, &steps, &avoiders).map(Decision::valid),
        Err(suspect) => Some(Decision::invalid(suspect)),
    })
}

/// Links each version that is known to have existed to the one that it replaced. A pending write
/// for which there is no evidence is left out.
fn link(versions: &mut Versions) -> Result<(), OpNumber> {
    for mut id in id_range::<VersionId>(1..versions.len()) {
        while let Some(evidence) = versions[id].evidence.get() {
            if versions[id].writer.is_none() && id != FIRST {
                return Err(evidence);
            }
            let Some(previous) = versions[id].previous.get() else {
                break;
            };
            let replaced = &mut versions[previous];
            match replaced.next.get() {
                // The swap took effect, so the version that it replaced existed too.
                None => (replaced.next, replaced.evidence) = (id.into(), evidence.into()),
                // A version exists once, so only one swap can replace it.
                Some(next) if next != id => return Err(evidence),
                Some(_) => break,
            }
            id = previous;
        }
    }
    Ok(())
}

/// The writes and reads in order, each with the version that it leaves.
fn arrange(
    sub_history: &SubHistory<'_>,
    versions: &Versions,
    reads: &[Read],
) -> Result<Vec<(OpNumber, VersionId)>, OpNumber> {
    debug_assert!(reads.is_sorted());
    let mut read_starts = vec![0_u32; versions.len() + 1];
    reads
        .iter()
        .for_each(|read| read_starts[read.version.index() + 1] += 1);
    for index in 0..versions.len() {
        read_starts[index + 1] += read_starts[index];
    }
    let chain = |head: VersionId| {
        let ids = std::iter::successors(Some(head), |&id| versions[id].next.get());
        ids.flat_map(|id| {
            let reads =
                &reads[read_starts[id.index()] as usize..read_starts[id.index() + 1] as usize];
            let writer = versions[id].writer.get().into_iter();
            writer
                .chain(reads.iter().map(|read| read.number))
                .map(move |number| (number, id))
        })
    };
    let mut existed =
        id_range::<VersionId>(1..versions.len()).filter(|&id| versions[id].evidence.is_some());
    let sum = |head: VersionId| {
        let operations = chain(head).map(|(number, _)| sub_history.get(number));
        let (ret, call) = operations.fold((NEVER, 0), |(ret, call), operation| {
            (operation.ret.min(ret), operation.call.max(call))
        });
        (u128::from(ret) + u128::from(call), head)
    };
    let mut heads: Vec<(u128, VersionId)> = existed
        .clone()
        .filter(|&id| versions[id].previous.is_none())
        .map(sum)
        .collect();
    heads.sort();
    let mut steps = Vec::with_capacity(sub_history.len());
    let mut is_reached: IdVec<VersionId, bool> = vec![false; versions.len()].into();
    let mut latest_call = 0;
    // Nothing writes the first value, so its chain comes first whatever its times.
    let heads = [FIRST]
        .into_iter()
        .chain(heads.into_iter().map(|(_, head)| head));
    for (number, id) in heads.flat_map(chain) {
        let operation = sub_history.get(number);
        latest_call = latest_call.max(operation.call);
        if latest_call > operation.ret {
            return Err(number);
        }
        is_reached[id] = true;
        steps.push((number, id));
    }
    // Swaps that form a cycle are in no chain.
    match existed.find(|&id| !is_reached[id]) {
        Some(id) => Err(versions[id].evidence.expect("the version existed")),
        None => Ok(steps),
    }
}

/// Fits each avoider in at its first chance. If one has none, another order might give it one.
fn place_avoiders(
    sub_history: &SubHistory<'_>,
    steps: &[(OpNumber, VersionId)],
    avoiders: &IdVec<AvoiderId, Avoider>,
) -> Option<Vec<OpNumber>> {
    let operation = |id: AvoiderId| sub_history.get(avoiders[id].number);
    let mut uncalled = sorted_by(avoiders.ids(), |id| operation(id).call)
        .into_iter()
        .peekable();
    let mut order = Vec::with_capacity(steps.len() + avoiders.len());
    let (mut waiting, mut held, mut now) = (Vec::new(), FIRST, 0);
    for step in steps.iter().map(Some).chain([None]) {
        let next = step.map_or(NEVER, |&(number, _)| now.max(sub_history.get(number).call));
        while let Some(id) = uncalled.next_if(|&id| operation(id).call <= next) {
            match avoiders[id].version.is(held) {
                true => waiting.push(id),
                false => order.push(avoiders[id].number),
            }
        }
        let Some(&(number, version)) = step else {
            break;
        };
        order.push(number);
        now = next;
        // All that wait avoid the same version, so the first change frees them all.
        if std::mem::replace(&mut held, version) != version {
            for id in waiting.drain(..) {
                order.push((operation(id).ret >= now).then_some(avoiders[id].number)?);
            }
        }
    }
    waiting.is_empty().then_some(order)
}
