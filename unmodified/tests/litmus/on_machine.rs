//! Every outcome that the machine has for a program: each order of steps, and each age of each load.

use std::collections::BTreeSet;
use std::rc::Rc;
use std::sync::atomic::{AtomicU64, fence};
use std::time::Duration;

use linpoint_runtime::process::Child;
use linpoint_runtime::{EventKind, Machine, Options, Status, ThreadId};

use crate::program::{LOCATIONS, Outcome, Program, perform};

static ATOMICS: [AtomicU64; LOCATIONS] = [const { AtomicU64::new(0) }; LOCATIONS];
/// In the worker's result, what follows an outcome, and what follows a program's.
const SEPARATORS: [u8; 2] = [254, 255];

pub fn outcomes(programs: &[Program]) -> Vec<BTreeSet<Outcome>> {
    let mut worker = Child::fork(|pulse| {
        let (mut machine, mut bytes) = (Machine::new(pulse).unwrap(), Vec::new());
        for program in programs {
            for outcome in all_schedules(&mut machine, program) {
                bytes.extend(
                    outcome
                        .iter()
                        .map(|&value| value as u8)
                        .chain([SEPARATORS[0]]),
                );
            }
            bytes.push(SEPARATORS[1]);
        }
        bytes
    })
    .unwrap();
    let mut looks = (0..60_000).inspect(|_| std::thread::sleep(Duration::from_millis(10)));
    let bytes = looks
        .find_map(|_| worker.result())
        .expect("the worker ends")
        .unwrap();
    let outcome = |bytes: &[u8]| {
        bytes[..bytes.len() - 1]
            .iter()
            .map(|&value| value.into())
            .collect()
    };
    let set = |bytes: &[u8]| {
        bytes[..bytes.len() - 1]
            .split_inclusive(|&b| b == SEPARATORS[0])
            .map(outcome)
            .collect()
    };
    let sets: Vec<_> = bytes
        .split_inclusive(|&b| b == SEPARATORS[1])
        .map(set)
        .collect();
    assert_eq!(sets.len(), programs.len());
    sets
}

fn all_schedules(machine: &mut Machine, program: &Program) -> BTreeSet<Outcome> {
    let threads: Vec<ThreadId> = (0..program.0.len()).map(ThreadId::new).collect();
    let own = program.clone();
    let body: Rc<dyn Fn(ThreadId)> = Rc::new(move |thread| {
        for &access in &own.0[thread.index()] {
            std::hint::black_box(perform!(access, std::hint::black_box(&ATOMICS), fence));
        }
    });
    let (mut found, mut prefixes) = (BTreeSet::new(), vec![Vec::new()]);
    while let Some(mut path) = prefixes.pop() {
        machine.begin(
            &Options::default(),
            threads.len(),
            threads[0],
            Rc::clone(&body),
        );
        for (thread, age) in threads
            .iter()
            .map(|&thread| (thread, 0))
            .chain(path.clone())
        {
            machine.resume(thread, age);
        }
        loop {
            let ready = threads
                .iter()
                .filter(|&&thread| machine.status(thread) == Status::Ready);
            let mut steps = ready.flat_map(|&thread| {
                (0..=machine.older_stores(thread)).map(move |age| (thread, age))
            });
            let Some(first) = steps.next() else { break };
            prefixes.extend(steps.map(|step| [&path[..], &[step]].concat()));
            machine.resume(first.0, first.1);
            path.push(first);
        }
        machine.end();
        found.insert(outcome(machine, &threads));
    }
    found
}

fn outcome(machine: &Machine, threads: &[ThreadId]) -> Outcome {
    let accesses = || {
        machine
            .events()
            .iter()
            .filter_map(|event| match event.kind {
                EventKind::Atomic(atomic) => Some((event.thread, atomic)),
                _ => None,
            })
    };
    let reads = threads.iter().flat_map(|&thread| {
        accesses()
            .filter(move |a| a.0 == thread)
            .filter_map(|a| a.1.read)
    });
    let last = |atomic: &AtomicU64| {
        accesses()
            .filter(|a| a.1.address == atomic.as_ptr() as usize)
            .filter_map(|a| a.1.written)
            .next_back()
    };
    reads
        .chain(ATOMICS.iter().map(|atomic| last(atomic).unwrap_or(0)))
        .map(|value| value as u64)
        .collect()
}
