//! Checks that run at once do not wait for each other.

use std::collections::HashSet;
use std::sync::{RwLock, mpsc};
use std::thread::{self, ThreadId};

use linpoint_checker::{Checker, Spec, Verdict};

use crate::generate::Recipe;

/// Accepts everything, once it gets through the gate.
struct Gated<'a> {
    gate: &'a RwLock<()>,
    arrivals: mpsc::Sender<ThreadId>,
}

impl Spec for Gated<'_> {
    type State = ();
    type Op = ();
    type Ret = ();

    fn init(&self) {}

    fn step(&self, (): &mut (), (): &()) {
        self.arrivals.send(thread::current().id()).unwrap();
        drop(self.gate.read());
    }
}

#[test]
fn a_check_ends_while_another_holds_all_its_threads() {
    let recipe = Recipe {
        objects: 64,
        ..Recipe::new("counter", 20_000, 2)
    };
    let history = recipe.make().history();
    let check = |gate, arrivals| {
        let spec = Gated { gate, arrivals };
        let outcome = Checker::new().check_spec(&history, &spec, |_| Ok(((), None)));
        matches!(outcome.unwrap().verdict, Verdict::Valid(_))
    };
    let (shut, open) = (RwLock::new(()), RwLock::new(()));
    let ((to_hard, hard_threads), (to_easy, easy_threads)) = (mpsc::channel(), mpsc::channel());
    let first = thread::scope(|scope| {
        let guard = shut.write();
        let hard = scope.spawn(|| check(&shut, to_hard));
        let first = hard_threads.recv().unwrap();
        assert!(check(&open, to_easy));
        assert!(!hard.is_finished());
        drop(guard);
        assert!(hard.join().unwrap());
        first
    });
    let hard_threads: HashSet<_> = hard_threads.iter().chain([first]).collect();
    assert!(easy_threads.iter().all(|id| !hard_threads.contains(&id)));
}
