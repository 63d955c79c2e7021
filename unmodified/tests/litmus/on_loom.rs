//! What the loads of a program can read under loom.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};

use loom::sync::atomic::{AtomicU64, fence};

use crate::program::{LOCATIONS, Outcome, Program, perform};

pub fn reads(program: &Program) -> BTreeSet<Outcome> {
    let found = Arc::new(Mutex::new(BTreeSet::new()));
    let (program, shared) = (program.clone(), Arc::clone(&found));
    loom::model(move || {
        let atomics: Arc<[_; LOCATIONS]> = Arc::new(std::array::from_fn(|_| AtomicU64::new(0)));
        let start = |own: &Vec<_>| {
            let (own, atomics) = (own.clone(), Arc::clone(&atomics));
            loom::thread::spawn(move || {
                Vec::from_iter(
                    own.into_iter()
                        .filter_map(|access| perform!(access, atomics, fence)),
                )
            })
        };
        let threads: Vec<_> = program.0.iter().map(start).collect();
        let outcome = threads
            .into_iter()
            .flat_map(|thread| thread.join().unwrap())
            .collect();
        shared.lock().unwrap().insert(outcome);
    });
    found.lock().unwrap().clone()
}
