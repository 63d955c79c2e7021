//! The seqlocks and the four-slot register, and their broken twins.

use linpoint_harness::{AnySubject, Draw, Ends, Subject};
use linpoint_structures::broken::{NoRecheckSeqLock, OneIncrementBank};
use linpoint_structures::sync::Mode;
use linpoint_structures::{SeqLock, SeqLockBank, four_slot};
use serde_json::Value;

use super::{Entry, entry};

#[rustfmt::skip]
pub(super) const ENTRIES: &[Entry] = &[
    entry!("seqlock",               seqlock,               Seqlock, Blocking, Correct),
    entry!("seqlock-bank",          seqlock_bank,          Seqlock, Blocking, Correct),
    entry!("four-slot",             four_slot_register,    Seqlock, WaitFree, Correct),
    entry!("one-increment-seqlock", one_increment_seqlock, Seqlock, Blocking, Broken),
    entry!("no-recheck-seqlock",    no_recheck_seqlock,    Seqlock, Blocking, Broken),
];

/// A register's payload has the same value in each of this many words.
pub(super) const WORDS: usize = 3;

/// The value of a payload. A torn one gives all its words, which is a value that nobody wrote.
pub(super) fn untorn<const N: usize>(words: [u64; N]) -> Value {
    if words.iter().all(|&word| word == words[0]) {
        words[0].into()
    } else {
        words.as_slice().into()
    }
}

/// Defines the subject of a register that any thread may write.
macro_rules! registers {
    ($($name:ident: $build:expr;)*) => {$(
        fn $name<M: Mode>() -> AnySubject {
            Subject::new("register", |_| $build)
                .init(0)
                .write(|register, value| register.write([value; WORDS]))
                .read(|register| untorn(register.read()))
                .into()
        }
    )*};
}

registers! {
    seqlock: SeqLock::<[u64; WORDS], M>::in_mode([0; WORDS]);
    no_recheck_seqlock: NoRecheckSeqLock::<WORDS, M>::default();
}

fn four_slot_register<M: Mode>() -> AnySubject {
    Subject::new("register", |_| {
        Ends::from(four_slot::register_in_mode::<_, M>([0; WORDS]))
    })
    .init(0)
    .role(1..=1, |ends, _| ends.take_first())
    .write(|writer, value| writer.write([value; WORDS]))
    .role(1..=1, |ends, _| ends.take_second())
    .read(|reader| untorn(*reader.read()))
    .into()
}

/// A bank's first balances: low enough that some transfers are refused.
pub(super) const BALANCES: [u64; 3] = [10; 3];

pub(super) fn account(draw: &mut Draw) -> u64 {
    draw.below(BALANCES.len() as u64)
}

/// Two different accounts, and an amount.
pub(super) fn transfer(draw: &mut Draw) -> [u64; 3] {
    let (from, accounts) = (account(draw), BALANCES.len() as u64);
    let to = (from + 1 + draw.below(accounts - 1)) % accounts;
    [from, to, 1 + draw.below(BALANCES[0])]
}

/// The subject of a bank, given the function that builds it. The banks share no trait.
macro_rules! bank_subject {
    ($build:expr) => {{
        use $crate::catalogue::registers::{BALANCES, account, transfer};
        $crate::Subject::new("bank", $build)
            .init(BALANCES)
            .operation("transfer", transfer, |bank, [from, to, amount]| {
                bank.transfer(from as usize, to as usize, amount)
            })
            .operation("balance", account, |bank, k| bank.balance(k as usize))
            .operation("total", |_| (), |bank, ()| bank.total())
            .into()
    }};
}
pub(super) use bank_subject;

fn seqlock_bank<M: Mode>() -> AnySubject {
    bank_subject!(|_| SeqLockBank::<M>::in_mode(BALANCES))
}

fn one_increment_seqlock<M: Mode>() -> AnySubject {
    bank_subject!(|_| OneIncrementBank::<M>::in_mode(&BALANCES))
}
