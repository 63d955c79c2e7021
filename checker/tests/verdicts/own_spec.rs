//! Users' own specs.

use std::sync::atomic::{AtomicU64, Ordering};

use linpoint_checker::{CheckError, Checker, Spec, Verdict};
use linpoint_histories::Operation;

use crate::script::history;

/// Each `take k` gives a ticket from counter k, and may skip one number.
struct Tickets;

impl Spec for Tickets {
    type State = i64;
    type Op = i64;
    type Ret = i64;

    fn init(&self) -> i64 {
        0
    }

    fn step(&self, issued: &mut i64, counter: &i64) -> i64 {
        self.step_choice(issued, counter, 0)
    }

    fn choices(&self, _: &i64, _: &i64) -> usize {
        2
    }

    fn step_choice(&self, issued: &mut i64, _: &i64, choice: usize) -> i64 {
        *issued += 1 + choice as i64;
        *issued
    }

    fn blocks(&self, issued: &i64, _: &i64) -> bool {
        *issued >= 5
    }

    fn partition(&self, counter: &i64) -> Option<u64> {
        Some(counter.cast_unsigned())
    }
}

fn decode(operation: Operation<'_>) -> Result<(i64, Option<i64>), String> {
    let counter = operation
        .arg()
        .and_then(|arg| arg.as_int())
        .ok_or("no counter")?;
    Ok((
        counter,
        operation.result().and_then(|result| result.as_int()),
    ))
}

fn check(script: &str) -> Result<Verdict, CheckError> {
    Ok(Checker::new()
        .check_spec(&history(script), &Tickets, decode)?
        .verdict)
}

#[test]
fn a_pending_operation_may_take_any_choice() {
    let Ok(Verdict::Valid(witness)) = check("0 1- take 0; 1 2-3 take 0 -> 4; 1 4-5 take 1 -> 1")
    else {
        panic!()
    };
    assert_eq!(witness.order().collect::<Vec<_>>(), [0, 1, 2]);
}

#[test]
fn a_failure_lists_the_states_and_why_each_candidate_fails() {
    let Ok(Verdict::Invalid(found)) =
        check("0 1-2 take 0 -> 2; 0 3-6 take 0 -> 2; 1 4-6 take 0 -> 9; 2 1-2 take 1 -> 1")
    else {
        panic!()
    };
    assert_eq!(
        found.summary,
        "take(0) returned 2, but at that point it could only return 3 or 4"
    );
    assert_eq!(
        (found.operations, found.states),
        (vec![0, 1, 2], vec!["2".to_owned()])
    );
    assert_eq!(
        found.rejections,
        [1, 2].map(|number| (number, "would return 3 or 4".to_owned()))
    );
}

#[test]
fn an_operation_that_has_to_wait_cannot_return() {
    let Ok(Verdict::Invalid(found)) =
        check("0 1-2 take 0 -> 2; 0 3-4 take 0 -> 4; 0 5-6 take 0 -> 5; 0 7-8 take 0 -> 6")
    else {
        panic!()
    };
    assert_eq!(
        found.summary,
        "take(0) returned 6, but it had to wait while the state was 5"
    );
}

#[test]
fn a_decoding_error_names_the_line() {
    assert_eq!(
        check("0 1-2 take 0 -> 1; 0 3-4 take")
            .unwrap_err()
            .to_string(),
        "line 2: no counter"
    );
}

#[test]
fn a_witness_that_does_not_replay_is_an_error_and_no_verdict() {
    struct Impure(AtomicU64);
    impl Spec for Impure {
        type State = ();
        type Op = i64;
        type Ret = i64;

        fn init(&self) {}

        fn step(&self, (): &mut (), _: &i64) -> i64 {
            self.0.fetch_add(1, Ordering::Relaxed).cast_signed()
        }
    }
    let outcome = Checker::new().check_spec(
        &history("0 1-2 take 0 -> 0"),
        &Impure(AtomicU64::new(0)),
        decode,
    );
    assert!(
        matches!(outcome, Err(CheckError::Internal(_))),
        "{outcome:?}"
    );
}
