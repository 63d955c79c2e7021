//! Every way in which a few operations can overlap, against the oracle.

use linpoint_checker::Consistency;

use crate::agreement::verdict_of_all;
use crate::reference::{Case, NULL, Op, Out};

/// A word for each operation: `+1` inserts or writes 1, `-1` removes it, `=1` peeks at or reads
/// it, `1>2` swaps, `1!2` fails to, and `.` stands for "empty" or null. A `?` at the end makes the
/// operation pending. For a set, a `!` at the end makes the result false.
fn parse(model: &'static str, family: &str) -> Case {
    let names = match model {
        "queue" => ["enqueue", "dequeue", "peek"],
        "stack" => ["push", "pop", "peek"],
        "priority-queue" => ["insert", "poll", "peek"],
        "set" => ["insert", "remove", "contains"],
        _ => ["write", "", "read"],
    };
    let op = |word: &str| {
        let value = |at: usize| {
            word[at..]
                .chars()
                .next()
                .and_then(|digit| digit.to_digit(10))
                .map_or(NULL, i64::from)
        };
        let seen = if value(1) == NULL {
            Out::Null
        } else {
            Out::Int(value(1))
        };
        let (name, args, out) = match "+-=".find(&word[..1]) {
            Some(verb) if model == "set" => (
                names[verb],
                [value(1), 0, 0],
                Out::Bool(!word.ends_with('!')),
            ),
            Some(0) => (names[0], [value(1), 0, 0], Out::Nothing),
            Some(verb) => (names[verb], [0; 3], seen),
            None => (
                "cas",
                [value(0), value(2), 0],
                Out::Bool(word.contains('>')),
            ),
        };
        Op {
            thread: None,
            object: 0,
            name,
            args,
            out,
            call: 0,
            ret: (!word.ends_with('?')).then_some(0),
        }
    };
    Case {
        model,
        capacity: None,
        ops: family.split(' ').map(op).collect(),
    }
}

/// Calls `visit` once for each interval order: some calls, then some returns, and so on.
fn arrange(case: &mut Case, time: u64, uncalled: u32, running: u32, visit: &mut dyn FnMut(&Case)) {
    let subsets = |set: u32| {
        std::iter::successors(Some(set), move |&subset| Some(subset.wrapping_sub(1) & set))
            .take_while(|&subset| subset != 0)
    };
    let members = |set: u32| (0..32).filter(move |op| set >> op & 1 == 1);
    for calls in subsets(uncalled) {
        members(calls).for_each(|op| case.ops[op].call = time);
        let running = running
            | members(calls)
                .filter(|&op| case.ops[op].ret.is_some())
                .map(|op| 1 << op)
                .sum::<u32>();
        let is_last = calls == uncalled;
        if is_last {
            members(running).for_each(|op| case.ops[op].ret = Some(time + 1));
            visit(case);
        }
        for returns in subsets(running).filter(|_| !is_last) {
            members(returns).for_each(|op| case.ops[op].ret = Some(time + 1));
            arrange(case, time + 2, uncalled & !calls, running & !returns, visit);
        }
    }
}

/// Checks every arrangement that `is_wanted`, and gives their number.
fn check_all(model: &'static str, family: &str, is_wanted: impl Fn(&Case) -> bool) -> u64 {
    let mut case = parse(model, family);
    let (all, mut counts) = ((1 << case.ops.len()) - 1, [0; 2]);
    arrange(&mut case, 0, all, 0, &mut |case| {
        if is_wanted(case) {
            counts[usize::from(verdict_of_all(case, Consistency::Linearizable))] += 1;
        }
    });
    assert!(
        counts[0] > 0 && counts[1] > 0,
        "{model} {family}: {counts:?}"
    );
    counts[0] + counts[1]
}

/// The larger families run only with a higher effort.
fn check_families(model: &'static str, families: &[&str]) {
    let most = if crate::effort() > 1 { 7 } else { 5 };
    for family in families
        .iter()
        .filter(|family| family.split(' ').count() <= most)
    {
        check_all(model, family, |_| true);
    }
}

const COLLECTIONS: &[&str] = &[
    "+1 -1 +2 -2 -.",
    "+1 -1 +2 -2 =1",
    "+1 -1 +2 -2 =2",
    "+1 -1 +2 -2 +3",
    "+1 +2 =1 =2 -?",
    "+1 +2 -2 -. -?",
    "+1? -1 +2 -2 =.",
    "+1 -1 +1 -1 -.",
    "+1 -1 +2 -2 +3 -3",
    "+1 +2 +3 -3 -? -?",
    "+1 -1 +2 -2 =1 =2",
    "+1 -1 +1 -1 =1 -.",
    "+1 -1 +2 -2 +3 -3 =2",
    "+1 +2 +3 -1 =2 -? -.",
];

#[test]
fn the_enumeration_finds_every_interval_order() {
    assert_eq!(check_all("queue", "+1 -1 +2 -2", |_| true), 207);
}

#[test]
fn all_small_queue_histories_agree_with_the_oracle() {
    check_families("queue", COLLECTIONS);
}

#[test]
fn all_small_stack_histories_agree_with_the_oracle() {
    check_families("stack", COLLECTIONS);
}

#[test]
fn all_small_priority_queue_histories_agree_with_the_oracle() {
    check_families("priority-queue", COLLECTIONS);
}

#[test]
fn all_small_set_histories_agree_with_the_oracle() {
    check_families(
        "set",
        &[
            "+1 -1 +1 =1 =1!",
            "+1 -1 +1! -1! -1?",
            "+1? -1 -1 +1 =1",
            "+1 -1 +1 -1 =1 =1! +1?",
        ],
    );
}

#[test]
fn all_small_register_histories_agree_with_the_oracle() {
    let families = [
        "+1 +2 =1 =2 =.",
        "+1 +2? =1 =2 =1",
        "+1 1>2 +3 =2 =1",
        "+1 1>2? 2>3 =3 1!4",
        "+1 +2 +3 =1 =2 =3",
        "+1 +2 1>3 =3 =2 2!4 =1",
    ];
    check_families("register", &families);
}

/// Values are interchangeable, so they are pushed in order. A pop that precedes its own push is
/// covered by the smaller families.
#[test]
fn all_stack_histories_of_three_or_four_values_agree_with_the_oracle() {
    let family = if crate::effort() > 1 {
        "+1 -1 +2 -2 +3 -3 +4 -4"
    } else {
        "+1 -1 +2 -2 +3 -3"
    };
    let is_canonical = |case: &Case| {
        let pairs = case.ops.chunks(2);
        pairs.clone().is_sorted_by_key(|pair| pair[0].call)
            && pairs.clone().all(|pair| pair[1].ret > Some(pair[0].call))
    };
    println!("{} histories", check_all("stack", family, is_canonical));
}
