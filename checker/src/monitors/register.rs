//! The monitor for a register in which no value is written twice.
//!
//! A write, the reads of its value, the compare-and-set that replaces it, the reads of that one
//! and so on form a chain that nothing can interrupt. Chain X must come before chain Y if X's
//! earliest return is before Y's latest call. If not both must come first, the one that must has
//! the smaller sum of those two times. So sorting by that sum finds an order if there is one.

use linpoint_histories::Value;

use super::sort::sorted_by;
use super::value_index::ValueIndex;
use super::{Reply, answer};
use crate::budget::{Meter, Stop};
use crate::job::Answer;
use crate::part::{Member, NEVER, NONE, Part};

pub(crate) enum Access {
    Read(Value),
    /// It may be pending, and so may a swap.
    Write(Value),
    Swap {
        old: Value,
        new: Value,
    },
    /// It changes nothing, and is legal unless the register holds this value: a failed
    /// compare-and-set or, with no value, a read that is not checked.
    Avoid(Option<Value>),
    /// It is pending and changes nothing.
    Idle,
}

/// One value. Number 0 is the register's first.
#[derive(Copy, Clone)]
struct Version {
    writer: u32,
    /// The versions that a swap made this one from, and made from this one.
    previous: u32,
    next: u32,
    /// An operation that shows that the value was in the register.
    evidence: u32,
}

const UNSEEN: Version = Version {
    writer: NONE,
    previous: NONE,
    next: NONE,
    evidence: NONE,
};

pub(crate) fn decide(
    part: &Part<'_>,
    first: Value,
    access: impl Fn(Member<'_>) -> Access,
    meter: &Meter<'_>,
) -> Result<Reply, Stop> {
    let mut versions = vec![UNSEEN];
    let mut values = ValueIndex::for_operations(part.len());
    values.index(first, 0);
    let mut version = |versions: &mut Vec<Version>, value| {
        let id = values.index(value, versions.len() as u32);
        versions.resize(versions.len().max(id as usize + 1), UNSEEN);
        id
    };
    // (version, call, number), and (number, version to avoid).
    let (mut reads, mut avoiders) = (Vec::new(), Vec::new());
    for (index, member) in part.iter().enumerate() {
        meter.on_time_at(index)?;
        let (previous, new) = match access(member) {
            Access::Write(new) => (NONE, new),
            Access::Swap { old, new } => (version(&mut versions, old), new),
            Access::Read(value) => {
                let id = version(&mut versions, value);
                versions[id as usize].evidence = member.number;
                reads.push((id, member.call, member.number));
                continue;
            }
            Access::Avoid(value) => {
                avoiders.push((
                    member.number,
                    value.map_or(NONE, |value| version(&mut versions, value)),
                ));
                continue;
            }
            Access::Idle => continue,
        };
        let id = version(&mut versions, new);
        let written = &mut versions[id as usize];
        if id == 0 || written.writer != NONE {
            return Ok(None);
        }
        (written.writer, written.previous) = (member.number, previous);
        if !member.is_pending() {
            written.evidence = member.number;
        }
    }
    reads.sort_unstable();
    meter.on_time()?;
    let steps = link(&mut versions).and_then(|()| arrange(part, &versions, &reads));
    Ok(match steps {
        Ok(steps) => place_avoiders(part, &steps, &avoiders).map(|order| answer(Ok(order))),
        Err(suspect) => Some(Answer::Invalid(vec![suspect])),
    })
}

/// Links each version that is known to have existed to the one that it replaced. A pending write
/// for which there is no evidence is left out.
fn link(versions: &mut [Version]) -> Result<(), u32> {
    for mut id in 1..versions.len() {
        while versions[id].evidence != NONE {
            let Version {
                writer,
                previous,
                evidence,
                ..
            } = versions[id];
            if writer == NONE && id != 0 {
                return Err(evidence);
            }
            match versions.get_mut(previous as usize) {
                Some(replaced) if replaced.next == NONE => {
                    (replaced.next, replaced.evidence) = (id as u32, evidence)
                }
                Some(replaced) if replaced.next != id as u32 => return Err(evidence),
                _ => break,
            }
            id = previous as usize;
        }
    }
    Ok(())
}

/// The writes and reads in order, each with the version that it leaves.
fn arrange(
    part: &Part<'_>,
    versions: &[Version],
    reads: &[(u32, u64, u32)],
) -> Result<Vec<(u32, u32)>, u32> {
    let mut read_starts = vec![0_u32; versions.len() + 1];
    reads
        .iter()
        .for_each(|read| read_starts[read.0 as usize + 1] += 1);
    for id in 0..versions.len() {
        read_starts[id + 1] += read_starts[id];
    }
    let chain = |head: u32| {
        let ids = std::iter::successors(Some(head), |&id| {
            Some(versions[id as usize].next).filter(|&next| next != NONE)
        });
        ids.flat_map(|id| {
            let reads =
                &reads[read_starts[id as usize] as usize..read_starts[id as usize + 1] as usize];
            let writer = Some(versions[id as usize].writer).filter(|_| id != 0);
            writer
                .into_iter()
                .chain(reads.iter().map(|read| read.2))
                .map(move |number| (number, id))
        })
    };
    let existed = (1..versions.len() as u32).filter(|&id| versions[id as usize].evidence != NONE);
    let sum = |head: u32| {
        let members = chain(head).map(|(number, _)| part.get(number));
        let (ret, call) = members.fold((NEVER, 0), |(ret, call), member| {
            (member.ret.min(ret), member.call.max(call))
        });
        (u128::from(ret) + u128::from(call), head)
    };
    let mut heads: Vec<(u128, u32)> = existed
        .clone()
        .filter(|&id| versions[id as usize].previous == NONE)
        .map(sum)
        .collect();
    heads.sort();
    let mut steps = Vec::with_capacity(part.len());
    let mut is_reached = vec![false; versions.len()];
    let mut latest = 0;
    for (number, id) in [0]
        .into_iter()
        .chain(heads.into_iter().map(|head| head.1))
        .flat_map(chain)
    {
        latest = latest.max(part.get(number).call);
        if latest > part.get(number).ret {
            return Err(number);
        }
        is_reached[id as usize] = true;
        steps.push((number, id));
    }
    // Swaps that form a cycle are in no chain.
    match existed.into_iter().find(|&id| !is_reached[id as usize]) {
        Some(id) => Err(versions[id as usize].evidence),
        None => Ok(steps),
    }
}

/// Fits each avoider in at its first chance. If one has none, another order might give it one.
fn place_avoiders(
    part: &Part<'_>,
    steps: &[(u32, u32)],
    avoiders: &[(u32, u32)],
) -> Option<Vec<u32>> {
    let member = |index: u32| part.get(avoiders[index as usize].0);
    let mut uncalled = sorted_by(0..avoiders.len() as u32, |index| member(index).call)
        .into_iter()
        .peekable();
    let mut order = Vec::with_capacity(steps.len() + avoiders.len());
    let (mut waiting, mut held, mut now) = (Vec::new(), 0, 0);
    for step in steps.iter().map(Some).chain([None]) {
        let next = step.map_or(NEVER, |&(number, _)| now.max(part.get(number).call));
        while let Some(index) = uncalled.next_if(|&index| member(index).call <= next) {
            match avoiders[index as usize] {
                (_, avoided) if avoided == held => waiting.push(index),
                (number, _) => order.push(number),
            }
        }
        let Some(&(number, version)) = step else {
            break;
        };
        order.push(number);
        now = next;
        if std::mem::replace(&mut held, version) != version {
            for index in waiting.drain(..) {
                order.push((member(index).ret >= now).then_some(member(index).number)?);
            }
        }
    }
    waiting.is_empty().then_some(order)
}
