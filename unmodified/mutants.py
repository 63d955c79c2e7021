#!/usr/bin/env python3
"""Weakens each ordering of linpoint's structures to Relaxed in turn, and tells whether `explore` and
the loom models notice.

usage: unmodified/mutants.py [SCHEDULES]

It rewrites structures/src so that the variable MUTANT chooses the ordering, builds once for each
tool, and puts the source back before it runs anything.
"""

import json
import os
import pathlib
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

ROOT = pathlib.Path(__file__).resolve().parent.parent
SOURCE = ROOT / "structures/src"
SCHEDULES = sys.argv[1] if len(sys.argv) > 1 else "20000"
SECONDS = 120

# For each file, the cases of `survey` and the loom tests that run it.
USERS = {
    "four_slot.rs": (["four_slot"], ["four_slot"]),
    "list/chain.rs": (["_list"], ["harris_list", "hand_over_hand_list"]),
    "list/hand_over_hand.rs": (["hand_over"], ["hand_over_hand_list"]),
    "list/harris.rs": (["harris"], ["harris_list"]),
    "queue/herlihy_wing.rs": (["herlihy"], ["herlihy_wing_queue"]),
    "queue/ms.rs": (["ms_queue"], ["ms_queue"]),
    "queue/ring.rs": (["ring_queue"], ["ring_queue"]),
    "queue/segment.rs": (["segment_queue"], ["segment_queue", "segment_queue_emptiness"]),
    "reclaim/hazard.rs": (["stack_that", "queue_that"], ["elimination_stack", "segment_queue"]),
    "reclaim/leftovers.rs": (["stack_that", "queue_that"], ["elimination_stack", "segment_queue"]),
    "reclaim/limbo.rs": (["list_that"], ["harris_list", "hand_over_hand_list"]),
    "reclaim/spares.rs": (["stack_that"], ["elimination_stack"]),
    "seqlock/version.rs": (["seqlock"], ["seqlock", "seqlock_bank"]),
    "skip_list/node.rs": (["map_that"], ["skip_list", "skip_list_index"]),
    "skip_list/search.rs": (["map_that", "priority"], ["skip_list", "skip_list_index"]),
    "skip_list/slabs.rs": (["map_that"], ["skip_list_slabs"]),
    "skip_list/update.rs": (["map_that", "priority"], ["skip_list", "skip_list_index"]),
    "spsc.rs": (["spsc"], ["spsc_ring", "spsc_ring_refusals"]),
    "stack/arena.rs": (["arena"], ["arena_stack"]),
    "stack/elimination.rs": (["elimination"], ["elimination_stack", "elimination"]),
    "stack/linked.rs": (["stack_native", "elimination"], ["treiber_stack", "elimination_stack"]),
    "stack/treiber.rs": (["stack_native"], ["treiber_stack"]),
}

# It asks libc, whose accesses neither tool sees.
CHOOSER = """
#[allow(warnings)]
fn mutant(number: i32, ordering: sync::Ordering) -> sync::Ordering {
    unsafe extern "C" {
        fn getenv(name: *const i8) -> *const i8;
        fn atoi(text: *const i8) -> i32;
    }
    let chosen = unsafe { atoi(getenv(c"MUTANT".as_ptr())) };
    if chosen == number { sync::Ordering::Relaxed } else { ordering }
}
"""


def rewrite(name, text, mutants):
    def choose(match):
        mutants.append((name, number, match[0]))
        return f"crate::mutant({len(mutants)}, {match[0]})"

    lines = text.splitlines(keepends=True)
    for number, line in enumerate(lines, 1):
        if not re.match(r"\s*(//|use )", line):
            # Ours takes Relaxed for no fence, where std's panics.
            line = line.replace("atomic::fence(", "crate::sync::fence::<crate::sync::Native>(")
            lines[number - 1] = re.sub(r"\b(Acquire|Release|AcqRel|SeqCst)\b", choose, line)
    return "".join(lines)


def program(command, folder, name):
    output = subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, text=True, check=True)
    messages = [json.loads(line) for line in output.stdout.splitlines() if line.startswith("{")]
    built = (m for m in messages if m.get("executable") and m["target"]["name"] == name)
    return next(m["executable"] for m in built if name != "survey" or not m["profile"]["test"])


def build(mutants):
    linpoint = program(["cargo", "build", "--message-format=json"], ROOT, "linpoint")
    originals = {name: (SOURCE / name).read_text() for name in [*USERS, "lib.rs"]}
    try:
        for name in USERS:
            (SOURCE / name).write_text(rewrite(name, originals[name], mutants))
        (SOURCE / "lib.rs").write_text(originals["lib.rs"] + CHOOSER)
        only_build = ["--no-run", "--message-format=json"]
        survey = program([linpoint, "test", "--test=litmus", *only_build], ROOT / "unmodified", "survey")
        return survey, program([ROOT / ".ci/loom", *only_build], ROOT, "loom")
    finally:
        for name, text in originals.items():
            (SOURCE / name).write_text(text)


def fails(command, mutant):
    environment = {**os.environ, "MUTANT": str(mutant), "RUST_BACKTRACE": "0"}
    try:
        run = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=SECONDS)
    except subprocess.TimeoutExpired:
        return False
    return run.returncode != 0 and ": unknown" not in run.stdout


def try_mutant(survey, loom, name, mutant):
    cases, tests = USERS[name]
    by_explore = any(fails([survey, case, "1", SCHEDULES], mutant) for case in cases)
    return by_explore, fails([loom, "--exact", *tests], mutant)


def main():
    mutants = []
    survey, loom = build(mutants)
    if fails([survey, "own", "1", SCHEDULES], 0) or fails([loom, "--skip=teeth"], 0):
        sys.exit("the structures fail with no ordering weakened")
    results = []
    # A loom model runs on one core.
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        trials = [pool.submit(try_mutant, survey, loom, it[0], n) for n, it in enumerate(mutants, 1)]
        for (name, line, ordering), trial in zip(mutants, trials):
            results.append(trial.result())
            tools = [tool for tool, caught in zip(["explore", "loom"], results[-1]) if caught]
            print(f"{name}:{line} {ordering}: {', '.join(tools) or 'survives'}", flush=True)
    by_explore, by_loom = map(sum, zip(*results))
    print(f"of {len(mutants)} mutants, explore catches {by_explore} and loom {by_loom}")


main()
