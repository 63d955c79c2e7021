//! Peterson's lock under loom, which lets a load overtake a store as real cores do.

use std::sync::Arc;

use linpoint::structures::classic::broken::PetersonReleaseAcquire;
use linpoint::structures::classic::{Lock, Peterson};
use linpoint::{Subject, Verdict};
use linpoint_harness::Loom;

use crate::fenced::Fenced;

fn verdict<L: Lock + 'static>() -> Verdict {
    let subject = Subject::new("mutex", |_| L::for_threads(2))
        .max_operations(4)
        .role(2..=2, |lock, me| (Arc::clone(lock), me))
        .operation("acquire", |_| (), |(lock, me), ()| lock.lock(*me))
        .then("release", |_| (), |(lock, me), ()| lock.unlock(*me));
    Loom::new().seed(1).run(subject).unwrap().verdict()
}

#[test]
fn peterson_excludes_with_seq_cst() {
    assert_eq!(verdict::<Peterson<Fenced>>(), Verdict::Valid);
}

#[test]
fn peterson_lets_both_in_with_release_and_acquire() {
    assert_eq!(
        verdict::<PetersonReleaseAcquire<Fenced>>(),
        Verdict::Invalid
    );
}
