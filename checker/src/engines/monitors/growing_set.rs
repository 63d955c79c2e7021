//! The monitor for a set that is read whole and never shrinks, as in Jepsen's set tests.
//!
//! The reads must be nested. That fixes between which two of them each key arrives, and what is
//! left is to put every arrival and every read at the earliest instant that it can have.

use foldhash::HashMap;
use linpoint_histories::Value;

use crate::binding::data_type::{AsWholeSet, SetAccess};
use crate::engines::decision::Decision;
use crate::types::id::Maybe;
use crate::types::sub_history::{NEVER, OpNumber, Operation, SubHistory};

#[derive(Copy, Clone)]
struct Key {
    /// The insertion that makes it arrive: the one that says so, or else the first offer.
    adder: Maybe<OpNumber>,
    is_adder_known: bool,
    /// Whether the set starts with it.
    is_first: bool,
    /// The latest call that shows it absent, and an operation that needs it by the earliest time.
    earliest: u64,
    deadline: (u64, Maybe<OpNumber>),
    /// The first read that has it, and how many have, in order of size.
    first_read: usize,
    reads: usize,
    /// The instant at which it arrives, and its turn.
    arrival: (u64, u32),
}

const UNSEEN: Key = Key {
    adder: Maybe::ABSENT,
    is_adder_known: false,
    is_first: false,
    earliest: 0,
    deadline: (NEVER, Maybe::ABSENT),
    first_read: usize::MAX,
    reads: 0,
    arrival: (NEVER, 0),
};

pub(crate) fn decide(sub_history: &SubHistory<'_>, set: &dyn AsWholeSet) -> Decision {
    run(sub_history, set).map_or_else(Decision::invalid, Decision::valid)
}

fn run(sub_history: &SubHistory<'_>, set: &dyn AsWholeSet) -> Result<Vec<OpNumber>, OpNumber> {
    let first = Key {
        is_adder_known: true,
        is_first: true,
        arrival: (0, 0),
        ..UNSEEN
    };
    let mut keys: HashMap<Value, Key> = set
        .first_members()
        .iter()
        .map(|&key| (key, first))
        .collect();
    let mut reads = Vec::new();
    for operation in sub_history.iter() {
        let access = set.access(operation);
        let key = match access {
            SetAccess::Added(key)
            | SetAccess::Offered(key)
            | SetAccess::Present(key)
            | SetAccess::Absent(key) => keys.entry(key).or_insert(UNSEEN),
            SetAccess::Members(members) => {
                reads.push((operation, members));
                continue;
            }
            SetAccess::Idle => continue,
        };
        let is_first_offer = || {
            !key.is_adder_known
                && key
                    .adder
                    .get()
                    .is_none_or(|adder| operation.call < sub_history.get(adder).call)
        };
        match access {
            SetAccess::Absent(_) if key.is_first => return Err(operation.number),
            SetAccess::Added(_) if key.is_adder_known => return Err(operation.number),
            SetAccess::Added(_) => {
                (key.adder, key.is_adder_known) = (operation.number.into(), true)
            }
            SetAccess::Offered(_) if is_first_offer() => key.adder = operation.number.into(),
            _ => {}
        }
        match access {
            SetAccess::Absent(_) => key.earliest = key.earliest.max(operation.call),
            _ => key.deadline = key.deadline.min((operation.ret, operation.number.into())),
        }
    }
    // The set only grows, so a smaller read comes before a larger one.
    reads.sort_by_key(|(operation, members)| (members.len(), operation.call));
    check_nesting(&mut keys, &reads)?;
    if keys
        .values()
        .any(|key| key.is_first && key.reads < reads.len())
    {
        return Err(reads[0].0.number);
    }

    // A key that nothing shows to be present need not arrive.
    let mut arrivals: Vec<&mut Key> = keys
        .values_mut()
        .filter(|key| !key.is_first && (key.reads > 0 || key.deadline.0 != NEVER))
        .collect();
    arrivals.sort_unstable_by_key(|key| (key.first_read, key.adder, key.deadline));
    // (instant, turn, number).
    let mut events = Vec::with_capacity(sub_history.len());
    let (mut arrivals, mut now) = (arrivals.into_iter().peekable(), 0);
    let mut last_read = None;
    for (place, read) in reads
        .iter()
        .map(|read| Some(read.0))
        .chain([None])
        .enumerate()
    {
        // Within an instant come the arrivals, then what sees them, then the read.
        let (since, turn) = (now, 3 * place as u32 + 1);
        while let Some(key) = arrivals.next_if(|key| key.first_read == place || read.is_none()) {
            let needed_by = || key.deadline.1.expect("an operation needs the key");
            let Some(adder) = key.adder.get() else {
                return Err(read.map_or_else(needed_by, |read| read.number));
            };
            let time = since.max(key.earliest).max(sub_history.get(adder).call);
            if time > key.deadline.0 {
                // The last read is to blame if it lacks a key that was already needed.
                return Err(last_read
                    .filter(|_| since > key.deadline.0)
                    .unwrap_or_else(needed_by));
            }
            (key.arrival, now) = ((time, turn), now.max(time));
            events.push((time, turn, adder));
        }
        if let Some(read) = read {
            (now, last_read) = (now.max(read.call), Some(read.number));
            if now > read.ret {
                return Err(read.number);
            }
            events.push((now, turn + 2, read.number));
        }
    }
    for operation in sub_history
        .iter()
        .filter(|operation| !operation.is_pending())
    {
        match set.access(operation) {
            SetAccess::Absent(_) => events.push((operation.call, 0, operation.number)),
            SetAccess::Offered(key) | SetAccess::Present(key)
                if !keys[&key].adder.is(operation.number) =>
            {
                let (time, turn) = keys[&key].arrival;
                events.push((time.max(operation.call), turn + 1, operation.number));
            }
            _ => {}
        }
    }
    events.sort_unstable();
    Ok(events.into_iter().map(|event| event.2).collect())
}

/// Checks that each read has, once, every key of the reads before it. Notes where each key starts.
fn check_nesting(
    keys: &mut HashMap<Value, Key>,
    reads: &[(Operation<'_>, &[Value])],
) -> Result<(), OpNumber> {
    let mut known = 0;
    for (place, &(read, members)) in reads.iter().enumerate() {
        for member in members {
            let key = keys.get_mut(member).ok_or(read.number)?;
            if key.reads == 0 {
                (key.first_read, known) = (place, known + 1);
            }
            // The key is repeated in this read, or was missing from one in between.
            if key.first_read + key.reads != place {
                return Err(read.number);
            }
            key.reads += 1;
        }
        if known != members.len() {
            return Err(read.number);
        }
    }
    Ok(())
}
