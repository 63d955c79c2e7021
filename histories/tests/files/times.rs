//! Times of any kind keep their order and their ties.

use proptest::prelude::*;

use crate::{read, refusal, seeded};

/// Ascending. The spellings in one row are the same number.
const LADDER: [&[&str]; 14] = [
    &["-1e400"],
    &["-2.5", "-25e-1"],
    &["-1e-30"],
    &["0", "-0", "0.0", "0e9"],
    &["1e-30"],
    &["0.1", "0.10"],
    &["0.10000000000000000000001"],
    &["10", "1e1", "10.0", "\"10\""],
    &["9007199254740992"],
    &["9007199254740993", "9007199254740993.0"],
    &["1700000000000000000", "1.7e18"],
    &["1700000000000000000.5"],
    &["18446744073709551615"],
    &["18446744073709551616", "1.8446744073709551616E+19"],
];

#[test]
fn order_and_ties_are_exact() {
    let time = (0..LADDER.len(), 0..4usize)
        .prop_map(|(rung, way)| (rung, LADDER[rung][way % LADDER[rung].len()]));
    proptest!(seeded(500), |(mut pairs in prop::collection::vec([time.clone(), time], 1..5))| {
        pairs.iter_mut().for_each(|pair| pair.sort());
        let line = |[(_, call), (_, ret)]: &[(usize, &str); 2]| format!("{{\"op\":\"a\",\"call\":{call},\"return\":{ret}}}\n");
        let history = read(pairs.iter().map(line).collect::<String>());
        let times = history.iter().flat_map(|op| [op.call_time(), op.return_time().unwrap()]);
        let both: Vec<_> = pairs.concat().into_iter().map(|(rung, _)| rung).zip(times).collect();
        for (a, b) in both.iter().flat_map(|a| both.iter().map(move |b| (a, b))) {
            prop_assert_eq!(a.0.cmp(&b.0), a.1.cmp(&b.1));
        }
    });
}

#[test]
fn a_return_just_before_its_call_is_seen() {
    for pair in LADDER.windows(2) {
        let file = format!(
            "{{\"op\":\"a\",\"call\":{},\"return\":{}}}\n",
            pair[1][0], pair[0][0]
        );
        assert!(refusal(file).cause().contains("returns before its call"));
    }
}

#[test]
fn a_time_with_too_many_digits_is_refused_and_not_rounded() {
    let file = format!("{{\"op\":\"a\",\"call\":0.{}}}\n", "3".repeat(34));
    assert!(refusal(file).cause().contains("33 digits"));
}

#[test]
fn a_threads_lines_may_come_in_any_order() {
    let history = read("thread,op,call,return\n0,b,5,6\n0,a,1,5\n1,c,2,\n");
    assert!(history.has_ties() && !history.in_program_order());
}
