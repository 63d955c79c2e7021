//! The oracle: every choice of modification order and of what each load reads, kept if it meets
//! C++20's axioms. It shares nothing with the machine's clocks.

use std::collections::BTreeSet;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Release, SeqCst};

use crate::program::{Access, Kind, LOCATIONS, Outcome, Program};

/// For each event, a bit for each event that it is related to.
#[derive(Clone, PartialEq)]
struct Relation(Vec<u32>);

impl Relation {
    fn of(events: usize, related: impl Fn(usize, usize) -> bool) -> Self {
        let row = |a| (0..events).map(|b| u32::from(related(a, b)) << b).sum();
        Self((0..events).map(row).collect())
    }

    fn has(&self, a: usize, b: usize) -> bool {
        self.0[a] >> b & 1 == 1
    }

    fn or(&self, other: &Self) -> Self {
        Self(self.0.iter().zip(&other.0).map(|(a, b)| a | b).collect())
    }

    fn then(&self, other: &Self) -> Self {
        let row = |a| {
            (0..self.0.len())
                .filter(|&b| self.has(a, b))
                .fold(0, |row, b| row | other.0[b])
        };
        Self((0..self.0.len()).map(row).collect())
    }

    fn closure(&self) -> Self {
        (0..4).fold(self.clone(), |paths, _| paths.or(&paths.then(&paths)))
    }

    fn is_irreflexive(&self) -> bool {
        (0..self.0.len()).all(|a| !self.has(a, a))
    }
}

#[derive(Default)]
pub struct Outcomes {
    pub allowed: BTreeSet<Outcome>,
    /// Those of executions in which program order, reads-from and modification order have no cycle.
    pub in_order: BTreeSet<Outcome>,
}

pub fn outcomes(program: &Program) -> Outcomes {
    let threads = program.0.iter().enumerate();
    let (thread, events): (Vec<usize>, Vec<Access>) = threads
        .flat_map(|(t, own)| own.iter().map(move |&a| (t, a)))
        .unzip();
    let count = events.len();
    let po = Relation::of(count, |a, b| a < b && thread[a] == thread[b]);
    let stores = |location| {
        (0..count)
            .filter(|&e| events[e].writes() && events[e].location == location)
            .count()
    };
    // An event's rank is its place in modification order, from 1, or for a load that of its store.
    let bounds: Vec<usize> = events
        .iter()
        .map(|e| {
            if e.kind == Kind::Fence {
                1
            } else {
                stores(e.location) + 1
            }
        })
        .collect();
    let mut found = Outcomes::default();
    for mut choice in 0..bounds.iter().product() {
        let digit = |bound: &usize| {
            let digit = choice % bound;
            choice /= bound;
            digit
        };
        let rank: Vec<usize> = bounds.iter().map(digit).collect();
        let store_at = |location, at| {
            (0..count)
                .find(|&e| events[e].writes() && events[e].location == location && rank[e] == at)
        };
        if (0..count).any(|e| {
            events[e].writes() && (rank[e] == 0 || store_at(events[e].location, rank[e]) != Some(e))
        }) {
            continue;
        }
        // An update reads the store just before its own.
        let source = |e: usize| rank[e] - usize::from(events[e].writes());
        let meet = |a: usize, b: usize| a != b && events[a].location == events[b].location;
        let rf = Relation::of(count, |a, b| {
            meet(a, b) && events[a].writes() && events[b].reads() && source(b) == rank[a]
        });
        let mo = Relation::of(count, |a, b| {
            meet(a, b) && events[a].writes() && events[b].writes() && rank[a] < rank[b]
        });
        let rb = Relation::of(count, |a, b| {
            meet(a, b) && events[a].reads() && events[b].writes() && source(a) < rank[b]
        });
        if !is_consistent(&events, &po, &rf, &rf.or(&mo).or(&rb).closure()) {
            continue;
        }
        let value = |location, at| store_at(location, at).map_or(0, |e| events[e].value);
        let reads = (0..count)
            .filter(|&e| events[e].reads())
            .map(|e| value(events[e].location, source(e)));
        let outcome: Outcome = reads
            .chain((0..LOCATIONS).map(|l| value(l, stores(l))))
            .collect();
        if po.or(&rf).or(&mo).closure().is_irreflexive() {
            found.in_order.insert(outcome.clone());
        }
        found.allowed.insert(outcome);
    }
    found
}

/// `eco` is what the standard calls "coherence-ordered before".
fn is_consistent(events: &[Access], po: &Relation, rf: &Relation, eco: &Relation) -> bool {
    let only = |keep: &dyn Fn(&Access) -> bool| {
        Relation::of(events.len(), |a, b| a == b && keep(&events[a]))
    };
    let (same, fences) = (only(&|_| true), only(&|e| e.kind == Kind::Fence));
    let releases = only(&|e| matches!(e.ordering, Release | AcqRel | SeqCst));
    let acquires = only(&|e| matches!(e.ordering, Acquire | AcqRel | SeqCst));
    let release_sequence = same.or(&rf.then(&only(&|e| e.kind == Kind::Swap)).closure());
    let from = releases.then(&same.or(&fences.then(po)));
    let to = same.or(&po.then(&fences)).then(&acquires);
    let synchronizes = from.then(&release_sequence).then(rf).then(&to);
    let hb = po.or(&synchronizes).closure();

    let sc = only(&|e| e.ordering == SeqCst);
    let sc_fences = sc.then(&fences);
    let by_coherence = sc
        .or(&sc_fences.then(&hb))
        .then(eco)
        .then(&sc.or(&hb.then(&sc_fences)));
    let strongly_hb = po
        .or(&sc.then(&synchronizes).then(&sc))
        .or(&po.then(&hb).then(po));
    let total_order = by_coherence.or(&sc.then(&strongly_hb.closure()).then(&sc));
    hb.is_irreflexive() && hb.then(eco).is_irreflexive() && total_order.closure().is_irreflexive()
}
