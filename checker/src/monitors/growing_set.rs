//! The monitor for a set that is read whole and never shrinks, as in Jepsen's set tests.
//!
//! The reads must be nested. That fixes between which two of them each key arrives, and what is
//! left is to put every arrival and every read at the earliest instant that it can have.

use foldhash::HashMap;
use linpoint_histories::Value;

use super::answer;
use crate::job::Answer;
use crate::part::{Member, NEVER, NONE, Part};

/// What an operation shows.
pub(crate) enum Sign<'a> {
    /// It made the key arrive.
    Added(Value),
    /// An insertion that may or may not have been the first.
    Offered(Value),
    Present(Value),
    Absent(Value),
    Members(&'a [Value]),
    /// It is pending and changes nothing.
    Idle,
}

#[derive(Copy, Clone)]
struct Key {
    /// The insertion that makes it arrive: the one that says so, or else the first offer.
    adder: u32,
    is_adder_known: bool,
    /// The latest call that shows it absent, and an operation that needs it by the earliest time.
    earliest: u64,
    deadline: (u64, u32),
    /// The first read that has it, and how many have, in order of size.
    first_read: usize,
    reads: usize,
    /// The instant at which it arrives, and its turn.
    arrival: (u64, u32),
}

const UNSEEN: Key = Key {
    adder: NONE,
    is_adder_known: false,
    earliest: 0,
    deadline: (NEVER, NONE),
    first_read: usize::MAX,
    reads: 0,
    arrival: (NEVER, NONE),
};

pub(crate) fn decide<'a>(part: &Part<'a>, sign: impl Fn(Member<'a>) -> Sign<'a>) -> Answer {
    answer(run(part, sign).map_err(|suspect| vec![suspect]))
}

fn run<'a>(part: &Part<'a>, sign: impl Fn(Member<'a>) -> Sign<'a>) -> Result<Vec<u32>, u32> {
    let mut keys: HashMap<Value, Key> = HashMap::default();
    let mut reads = Vec::new();
    for member in part.iter() {
        let sign = sign(member);
        let key = match sign {
            Sign::Added(key) | Sign::Offered(key) | Sign::Present(key) | Sign::Absent(key) => {
                keys.entry(key).or_insert(UNSEEN)
            }
            Sign::Members(members) => {
                reads.push((member, members));
                continue;
            }
            Sign::Idle => continue,
        };
        let is_first_offer =
            || !key.is_adder_known && (key.adder == NONE || member.call < part.get(key.adder).call);
        match sign {
            Sign::Added(_) if key.is_adder_known => return Err(member.number),
            Sign::Added(_) => (key.adder, key.is_adder_known) = (member.number, true),
            Sign::Offered(_) if is_first_offer() => key.adder = member.number,
            _ => {}
        }
        match sign {
            Sign::Absent(_) => key.earliest = key.earliest.max(member.call),
            _ => key.deadline = key.deadline.min((member.ret, member.number)),
        }
    }
    reads.sort_by_key(|(member, members)| (members.len(), member.call));
    check_nesting(&mut keys, &reads)?;

    // A key that nothing shows to be present need not arrive.
    let mut arrivals: Vec<&mut Key> = keys
        .values_mut()
        .filter(|key| key.reads > 0 || key.deadline.0 != NEVER)
        .collect();
    arrivals
        .sort_unstable_by_key(|key| (key.first_read, key.adder == NONE, key.adder, key.deadline));
    // (instant, turn, number).
    let mut events = Vec::with_capacity(part.len());
    let (mut arrivals, mut now) = (arrivals.into_iter().peekable(), 0);
    let mut last_read = NONE;
    for (place, read) in reads
        .iter()
        .map(|read| Some(read.0))
        .chain([None])
        .enumerate()
    {
        let (since, turn) = (now, 3 * place as u32 + 1);
        while let Some(key) = arrivals.next_if(|key| key.first_read == place || read.is_none()) {
            if key.adder == NONE {
                return Err(read.map_or(key.deadline.1, |read| read.number));
            }
            let time = since.max(key.earliest).max(part.get(key.adder).call);
            if time > key.deadline.0 {
                return Err(if since > key.deadline.0 {
                    last_read
                } else {
                    key.deadline.1
                });
            }
            (key.arrival, now) = ((time, turn), now.max(time));
            events.push((time, turn, key.adder));
        }
        if let Some(read) = read {
            (now, last_read) = (now.max(read.call), read.number);
            if now > read.ret {
                return Err(read.number);
            }
            events.push((now, turn + 2, read.number));
        }
    }
    for member in part.iter().filter(|member| !member.is_pending()) {
        match sign(member) {
            Sign::Absent(_) => events.push((member.call, 0, member.number)),
            Sign::Offered(key) | Sign::Present(key) if keys[&key].adder != member.number => {
                let (time, turn) = keys[&key].arrival;
                events.push((time.max(member.call), turn + 1, member.number));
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
    reads: &[(Member<'_>, &[Value])],
) -> Result<(), u32> {
    let mut known = 0;
    for (place, &(read, members)) in reads.iter().enumerate() {
        for member in members {
            let key = keys.get_mut(member).ok_or(read.number)?;
            if key.reads == 0 {
                (key.first_read, known) = (place, known + 1);
            }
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
