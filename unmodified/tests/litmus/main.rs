//! The machine's memory model, beside C++20's axioms and beside loom. It needs `linpoint test`.

#![cfg(linpoint)]

mod axioms;
mod on_loom;
mod on_machine;
mod program;

use std::collections::BTreeSet;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release, SeqCst};

use program::{Outcome, Program};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Expected {
    Forbidden,
    Occurs,
    /// C++20 allows it, and the docs list it as one that we cannot show.
    NotShown,
}
use Expected::{Forbidden, NotShown, Occurs};

/// A name, a program, and the start of an outcome: see [`Program::parse`] and [`Outcome`].
#[rustfmt::skip]
const TESTS: &[(&str, &str, &[u64], Expected)] = &[
    ("SB",               "Wx1 Ry | Wy1 Rx",                                     &[0, 0], Occurs),
    ("SB rel acq",       "Wx1:rel Ry:acq | Wy1:rel Rx:acq",                     &[0, 0], Occurs),
    ("SB sc",            "Wx1:sc Ry:sc | Wy1:sc Rx:sc",                         &[0, 0], Forbidden),
    ("SB sc stores",     "Wx1:sc Ry:acq | Wy1:sc Rx:acq",                       &[0, 0], Occurs),
    ("SB sc loads",      "Wx1:rel Ry:sc | Wy1:rel Rx:sc",                       &[0, 0], Occurs),
    ("SB sc fences",     "Wx1 F:sc Ry | Wy1 F:sc Rx",                           &[0, 0], Forbidden),
    ("SB fence and sc",  "Wx1 F:sc Ry | Wy1:sc Rx:sc",                          &[0, 0], Forbidden),
    ("SB one fence",     "Wx1 F:sc Ry | Wy1 Rx",                                &[0, 0], Occurs),
    ("SB fence sc load", "Wx1 F:sc Ry | Wy1:rel Rx:sc",                         &[0, 0], Occurs),
    ("SB update sc load", "Ux1:sc F:sc Ry:acq | Wy1:rel Rx:sc",                 &[0, 0, 0], Occurs),
    ("RWC fence and sc", "Wx1 | Rx:sc Ry:sc | Wy1 F:sc Rx",                     &[1, 0, 0], Forbidden),
    ("SB acqrel fences", "Wx1 F:ar Ry | Wy1 F:ar Rx",                           &[0, 0], Occurs),
    ("SB sc updates",    "Ux1:sc Ry | Uy1:sc Rx",                               &[0, 0, 0, 0], NotShown),
    ("MP sc data",       "Wx1:sc Wy1 | Ry Rx:sc",                               &[1, 0], NotShown),
    ("MP",               "Wx1 Wy1 | Ry Rx",                                     &[1, 0], Occurs),
    ("MP rel",           "Wx1 Wy1:rel | Ry Rx",                                 &[1, 0], Occurs),
    ("MP acq",           "Wx1 Wy1 | Ry:acq Rx",                                 &[1, 0], Occurs),
    ("MP rel acq",       "Wx1 Wy1:rel | Ry:acq Rx",                             &[1, 0], Forbidden),
    ("MP fences",        "Wx1 F:rel Wy1 | Ry F:acq Rx",                         &[1, 0], Forbidden),
    ("MP fence acq",     "Wx1 F:rel Wy1 | Ry:acq Rx",                           &[1, 0], Forbidden),
    ("MP rel fence",     "Wx1 Wy1:rel | Ry F:acq Rx",                           &[1, 0], Forbidden),
    ("MP early fence",   "F:rel Wx1 Wy1 | Ry F:acq Rx",                         &[1, 0], Occurs),
    ("WRC",              "Wx1 | Rx Wy1 | Ry:acq Rx",                            &[1, 1, 0], Occurs),
    ("WRC rel acq",      "Wx1 | Rx Wy1:rel | Ry:acq Rx",                        &[1, 1, 0], Forbidden),
    ("IRIW rel acq",     "Wx1:rel | Wy1:rel | Rx:acq Ry:acq | Ry:acq Rx:acq",   &[1, 0, 1, 0], Occurs),
    ("IRIW sc",          "Wx1:sc | Wy1:sc | Rx:sc Ry:sc | Ry:sc Rx:sc",         &[1, 0, 1, 0], Forbidden),
    ("IRIW sc fences",   "Wx1 | Wy1 | Rx F:sc Ry | Ry F:sc Rx",                 &[1, 0, 1, 0], Forbidden),
    ("IRIW acq fences",  "Wx1 | Wy1 | Rx F:acq Ry | Ry F:acq Rx",               &[1, 0, 1, 0], Occurs),
    ("2+2W",             "Wx1 Wy2 | Wy1 Wx2",                                   &[1, 1], NotShown),
    ("2+2W rel fences",  "Wx1 F:rel Wy2 | Wy1 F:rel Wx2",                       &[1, 1], NotShown),
    ("2+2W sc",          "Wx1:sc Wy2:sc | Wy1:sc Wx2:sc",                       &[1, 1], Forbidden),
    ("2+2W sc fences",   "Wx1 F:sc Wy2 | Wy1 F:sc Wx2",                         &[1, 1], Forbidden),
    ("LB",               "Rx Wy1 | Ry Wx1",                                     &[1, 1], NotShown),
    ("LB rel acq",       "Rx:acq Wy1:rel | Ry:acq Wx1:rel",                     &[1, 1], Forbidden),
    ("CoRR",             "Wx1 Wx2 | Rx Rx",                                     &[2, 1], Forbidden),
    ("CoRR in order",    "Wx1 Wx2 | Rx Rx",                                     &[0, 1], Occurs),
    ("CoRR fence",       "Wx1 Wx2 | Rx F:sc Rx",                                &[2, 1], Forbidden),
    ("CoWR",             "Wx1 Rx | Wx2",                                        &[2, 1], Forbidden),
    ("CoRW",             "Rx Wx1 | Wx2",                                        &[2, 2], Forbidden),
    ("CoWW",             "Wx1 Wx2",                                             &[1], Forbidden),
    ("RS update",        "Wx1 Wy1:rel | Uy2 | Ry:acq Rx",                       &[1, 2, 0], Forbidden),
    ("RS update fences", "Wx1 F:rel Wy1 | Uy2 | Ry F:acq Rx",                   &[1, 2, 0], Forbidden),
    ("RS own store",     "Wx1 Wy1:rel Wy2 | Ry:acq Rx",                         &[2, 0], Occurs),
    ("RS other store",   "Wx1 Wy1:rel | Ry Wy2 | Ry:acq Rx",                    &[1, 2, 0], Occurs),
];

#[test]
fn the_standard_tests_have_their_outcomes() {
    let programs: Vec<Program> = TESTS.iter().map(|test| Program::parse(test.1)).collect();
    let seen = on_machine::outcomes(&programs);
    for ((&(name, _, outcome, expected), program), seen) in TESTS.iter().zip(&programs).zip(seen) {
        let is_among = |all: &BTreeSet<Outcome>| all.iter().any(|whole| whole.starts_with(outcome));
        let allowed = axioms::outcomes(program).allowed;
        assert_eq!(
            is_among(&allowed),
            expected != Forbidden,
            "the axioms on {name}"
        );
        assert_eq!(is_among(&seen), expected == Occurs, "the machine on {name}");
        assert!(seen.is_subset(&allowed), "{name}");
    }
}

#[test]
fn no_outcome_of_a_random_program_is_forbidden() {
    let programs = Program::random(
        1,
        200,
        &[Relaxed, Acquire, Release, AcqRel, SeqCst, SeqCst],
        true,
    );
    for (program, seen) in programs.iter().zip(on_machine::outcomes(&programs)) {
        assert!(!seen.is_empty());
        let allowed = axioms::outcomes(program).allowed;
        assert_eq!(seen.difference(&allowed).next(), None, "{program:?}");
    }
}

#[test]
fn without_seq_cst_every_outcome_occurs_that_needs_no_store_out_of_order() {
    let programs = Program::random(2, 200, &[Relaxed, Relaxed, Acquire, Release, AcqRel], true);
    for (program, seen) in programs.iter().zip(on_machine::outcomes(&programs)) {
        assert_eq!(seen, axioms::outcomes(program).in_order, "{program:?}");
    }
}

#[test]
fn loom_reads_nothing_more_in_acquire_release_programs() {
    let programs = Program::random(3, 60, &[AcqRel], false);
    let (mut equal, mut fewer) = (0, 0);
    for (program, seen) in programs.iter().zip(on_machine::outcomes(&programs)) {
        let reads = |all: BTreeSet<Outcome>| -> BTreeSet<Outcome> {
            all.iter()
                .map(|outcome| outcome[..program.reads()].to_vec())
                .collect()
        };
        let (ours, looms) = (reads(seen), on_loom::reads(program));
        // What loom shows and we do not must be forbidden, or one of those that the docs list.
        let axioms = axioms::outcomes(program);
        let (allowed, in_order) = (reads(axioms.allowed), reads(axioms.in_order));
        assert!(
            looms
                .difference(&ours)
                .all(|outcome| !in_order.contains(outcome)),
            "{program:?}"
        );
        assert!(ours.is_subset(&allowed), "{program:?}");
        equal += usize::from(ours == looms);
        fewer += usize::from(ours != looms && looms.is_subset(&ours));
    }
    println!(
        "of {} programs, loom reads the same in {equal}, and less in {fewer}",
        programs.len()
    );
    assert!(equal > programs.len() / 2);
}
