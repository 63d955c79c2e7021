//! From a failure as it was found to the plainest one that can be had, and what would cure it.
//!
//! Each question is answered by running schedules again with one thing changed: no stale loads, a
//! check turned off, an ordering made stronger. A sentence says only what those runs showed.

use std::sync::atomic::Ordering::{self, AcqRel, Acquire, Relaxed, Release, SeqCst};

use linpoint_report::{Finding, grouped};
use linpoint_runtime::{EventKind, Instruction, Reordering};

use super::batches::Batch;
use super::executor::MachineExecutor;
use super::places::line_words;
use crate::error::Error;
use crate::explore::request::Request;
use crate::explore::search::{PATIENCE, Search, Stop, TestCase};
use crate::explore::strategy::Strategy;
use crate::replay::{Instrumented, Replay};
use crate::rng::Rng;
use crate::round::ending::{Ending, Evidence, Verdict};
use crate::schedule::Checks;

/// The schedules of one scenario that must pass before a change is said to cure it.
const RETRIES: u64 = 400;
/// A large scenario costs more, and gets this share of them.
const LARGE_SHARE: usize = 16;
/// The schedules that look for a plainer failure in other scenarios.
const SECOND_SEARCH: u64 = 6_000;
/// Those that look for ABA behind a use after free. It takes four or five calls in a given order.
const ABA_SEARCH: u64 = 30_000;
/// The steps of a spin that counts to a million, with a few accesses each time round.
const LONGEST_BOUNDED_SPIN: usize = 5_000_000;
/// With more lines than this in a trace, none is tried alone.
const MOST_CANDIDATES: usize = 60;

/// An access in the trace whose ordering could be stronger.
type Candidate = (Reordering, Ordering);

impl Search<MachineExecutor> {
    /// Shrinks and explains the last execution's failure.
    pub(super) fn diagnose(&mut self, request: &Request) -> Result<Evidence, Error> {
        let (mut case, as_found) = (self.test_case(), self.evidence());
        let has_stale_load = self.executor.has_stale_load();
        if self.run_case(&case)? != case.verdict {
            return Ok(noted(
                as_found,
                "The same schedule did not fail again, so this is not shrunk and has no replay. The subject depends on something outside the process.",
            ));
        }
        if case.verdict == Verdict::Stuck && case.freeze.is_none() && !self.stays_stuck(&case)? {
            let steps = grouped(PATIENCE as u64);
            let reason = format!(
                "a call spun for over {steps} steps and then gave up by itself, which is too slow to explore; shorten that spin under cfg(linpoint)"
            );
            return Ok(Evidence {
                ending: Ending::Unfinished(reason),
                ..as_found
            });
        }
        if has_stale_load {
            let sequential = Checks {
                weak_memory: false,
                ..self.executor.checks.clone()
            };
            self.prefer(&mut case, sequential, Verdict::is_failure, request)?;
            self.run_case(&case)?;
        }
        // Shrinking must not bring in stale loads that the failure can do without.
        self.executor.conditions.stale_loads = self.executor.has_stale_load();
        if self.executor.free_raced() {
            // If the free can come first, that says more than that the two are unordered.
            let sequential = !self.executor.has_stale_load();
            let checks = self.executor.checks.clone();
            let without_races = Checks {
                data_races: false,
                weak_memory: checks.weak_memory && !sequential,
                ..checks
            };
            let is_use_after_free =
                |verdict| matches!(verdict, Verdict::UseAfterFree | Verdict::DoubleFree);
            self.prefer(&mut case, without_races, is_use_after_free, request)?;
            self.run_case(&case)?;
        }
        self.rng = Rng::new(request.seed);
        self.shrink()?;
        let mut case = self.test_case();
        // The smaller scenario may not need its stale loads.
        if self.executor.has_stale_load() {
            self.executor.conditions.stale_loads = false;
            self.wanted = None;
            match self.retry(&case)? && self.test_case().verdict.is_failure() {
                true => case = self.shrink().map(|_| self.test_case())?,
                false => self.executor.conditions.stale_loads = true,
            }
        }
        self.present(&case, request)
    }

    /// Whether `case` is stuck with far more patience too. A spin that has a bound is not.
    fn stays_stuck(&mut self, case: &TestCase) -> Result<bool, Error> {
        self.patience = LONGEST_BOUNDED_SPIN;
        let verdict = self.run_case(case);
        self.patience = PATIENCE;
        Ok(verdict? == Verdict::Stuck)
    }

    /// Replaces `case` by a failure that `is_wanted`, if a short search with other `checks` has one.
    /// Those checks then stay.
    fn prefer(
        &mut self,
        case: &mut TestCase,
        checks: Checks,
        is_wanted: fn(Verdict) -> bool,
        request: &Request,
    ) -> Result<(), Error> {
        let before = (
            std::mem::replace(&mut self.executor.checks, checks),
            self.executor.conditions,
        );
        self.wanted = None;
        let found = self.retry(case)? || self.search_again(request, SECOND_SEARCH)?;
        match found && is_wanted(self.test_case().verdict) {
            true => *case = self.test_case(),
            false => (self.executor.checks, self.executor.conditions) = before,
        }
        Ok(())
    }

    /// Whether the first of the search's batches fail, with the checks as they are now.
    fn search_again(&mut self, request: &Request, schedules: u64) -> Result<bool, Error> {
        let request = Request {
            schedules,
            lock_free: false,
            ..request.clone()
        };
        for batch in (0..)
            .map(Batch)
            .take_while(|batch| batch.schedules(schedules) > 0)
        {
            match self.run_batch(batch, &request) {
                Stop::Found => return Ok(true),
                Stop::Failed(error) => return Err(error),
                Stop::Spent => {}
            }
        }
        Ok(false)
    }

    fn retries(case: &TestCase) -> u64 {
        RETRIES / (1 + case.scenario.len() / LARGE_SHARE) as u64
    }

    /// Whether the scenario of `case` fails, under its own schedule or others.
    fn retry(&mut self, case: &TestCase) -> Result<bool, Error> {
        let (scenario, threads) = (&case.scenario, case.scenario.threads());
        let mut bounded = Some(Strategy::exhaustive(2));
        for retry in 0..Self::retries(case) {
            // A sentence will give the number of schedules, so none may be cut for what it costs.
            self.budget = u64::MAX;
            let tried = match bounded.as_mut().filter(|_| retry % 2 == 1) {
                _ if retry == 0 => self.attempt(scenario, &mut case.strategy(), case.freeze),
                Some(strategy) => self.attempt(scenario, strategy, None),
                None => {
                    let mut strategy = Strategy::sample(&mut self.rng, threads, case.turns.len());
                    self.attempt(scenario, &mut strategy, None)
                }
            };
            match tried {
                Err(Stop::Failed(error)) => return Err(error),
                Err(Stop::Found) => return Ok(true),
                _ => drop(bounded.take_if(|strategy| retry % 2 == 1 && !strategy.advance())),
            }
        }
        Ok(false)
    }

    /// Whether the scenario of `case` fails in the same way.
    fn fails_again(&mut self, case: &TestCase) -> Result<bool, Error> {
        self.wanted = Some(case.verdict);
        self.retry(case)
    }

    fn run_case(&mut self, case: &TestCase) -> Result<Verdict, Error> {
        self.execute(&case.scenario, &mut case.strategy(), case.freeze)
    }

    /// Runs `case` with call stacks, and gives it with its replay.
    pub(super) fn show(&mut self, case: &TestCase, seed: u64) -> Result<Evidence, Error> {
        self.executor.stacks = true;
        self.run_case(case)?;
        self.executor.stacks = false;
        let mut replay: Replay = self.save(seed);
        replay.0.instrumented = Some(Instrumented {
            checks: self.executor.checks.clone(),
            conditions: self.executor.conditions,
        });
        Ok(Evidence {
            replay: Some(replay),
            ..self.evidence()
        })
    }

    /// Shows `case`, with what further runs tell of it.
    pub(super) fn present(
        &mut self,
        case: &TestCase,
        request: &Request,
    ) -> Result<Evidence, Error> {
        let mut evidence = self.show(case, request.seed)?;
        if !case.verdict.is_failure() {
            return Ok(evidence);
        }
        self.rng = Rng::new(request.seed);
        let (has_stale_load, candidates) = (self.executor.has_stale_load(), self.candidates());
        let tried = grouped(Self::retries(case));
        if has_stale_load {
            evidence.needs_weak_memory = true;
            evidence = noted(
                evidence,
                &format!(
                    "This needs weak memory: in sequentially consistent memory, none of {tried} schedules of this scenario failed."
                ),
            );
        } else if request.checks.weak_memory && case.verdict != Verdict::DataRace {
            evidence = noted(
                evidence,
                "No load is stale, so this also happens in sequentially consistent memory.",
            );
        }
        if has_stale_load || case.verdict == Verdict::DataRace {
            let sentence = match self.cure(case, candidates)? {
                Some(cure) => format!(
                    "{} With that, none of {tried} schedules of this scenario failed so.",
                    advice(&cure)
                ),
                None => "No ordering is at fault: this scenario also fails so with all of them made SeqCst, but for std's own.".to_owned(),
            };
            evidence = noted(evidence, &sentence);
        }
        if case.verdict == Verdict::UseAfterFree
            && request.replay.is_none()
            && let Some(sentence) = self.aba_behind(request)?
        {
            evidence = noted(evidence, &sentence);
        }
        Ok(evidence)
    }

    /// The accesses of the last execution that are not `SeqCst`, the latest first.
    fn candidates(&mut self) -> Vec<Candidate> {
        let (machine, mut found) = (&mut self.executor.machine, Vec::<Candidate>::new());
        for event in machine.events().to_vec().iter().rev() {
            let (instruction, had) = match event.kind {
                EventKind::Atomic(atomic) => (atomic.instruction, atomic.ordering),
                EventKind::Fence(ordering) => (Instruction::Fence, ordering),
                _ => continue,
            };
            let line = event.site.and_then(|site| machine.line(site));
            let stronger = line.map(|line| Reordering {
                line,
                instruction,
                ordering: SeqCst,
            });
            if let Some(stronger) = stronger.filter(|_| had != SeqCst)
                && found.iter().all(|candidate| candidate.0 != stronger)
            {
                found.push((stronger, had));
            }
        }
        found
    }

    fn cures(&mut self, case: &TestCase, changes: &[Candidate]) -> Result<bool, Error> {
        self.executor.reorderings = changes.iter().map(|change| change.0.clone()).collect();
        let fails = self.fails_again(case);
        self.executor.reorderings.clear();
        Ok(!fails?)
    }

    /// The fewest and mildest changes of ordering that could be found to cure `case`.
    fn cure(
        &mut self,
        case: &TestCase,
        mut all: Vec<Candidate>,
    ) -> Result<Option<Vec<Candidate>>, Error> {
        // Another schedule may fail through code that this one did not run, whose orderings then
        // join the candidates. Each round adds a line, so this ends.
        while all.is_empty() || !self.cures(case, &all)? {
            let known = all.len();
            for candidate in self.candidates() {
                if all.iter().all(|old| old.0 != candidate.0) {
                    all.push(candidate);
                }
            }
            if all.len() == known {
                return Ok(None);
            }
        }
        let mut cure = all.clone();
        for single in all.chunks(1).take(MOST_CANDIDATES) {
            if self.cures(case, single)? {
                cure = single.to_vec();
                break;
            }
        }
        for index in (0..cure.len()).rev() {
            let mut fewer = cure.clone();
            fewer.remove(index);
            if !fewer.is_empty() && self.cures(case, &fewer)? {
                cure = fewer;
            }
        }
        for index in 0..cure.len() {
            for &ordering in milder(cure[index].0.instruction, cure[index].1) {
                let mut changed = cure.clone();
                changed[index].0.ordering = ordering;
                if self.cures(case, &changed)? {
                    cure = changed;
                    break;
                }
            }
        }
        cure.reverse();
        Ok(Some(cure))
    }

    /// A sentence on the wrong answer that follows if freed blocks are handed back, if ABA does it.
    fn aba_behind(&mut self, request: &Request) -> Result<Option<String>, Error> {
        self.executor.checks = Checks {
            weak_memory: false,
            data_races: false,
            use_after_free: false,
            excused: Vec::new(),
        };
        self.wanted = Some(Verdict::Invalid);
        if !self.search_again(request, ABA_SEARCH)? {
            return Ok(None);
        }
        self.shrink()?;
        let trace = self
            .show(&self.test_case(), request.seed)?
            .interleaving
            .unwrap_or_default();
        let cas = trace.findings.iter().find_map(|finding| match finding {
            Finding::Aba { cas, .. } => trace.steps[*cas].source.clone(),
            _ => None,
        });
        Ok(cas.map(|(file, line)| format!(
            "This is also an ABA bug: when the allocator hands a freed node straight back, the CAS at {file}:{line} succeeds on a pointer that has changed and changed back, and the history is not linearizable. To see that trace, set `use_after_free(false)` and `data_races(false)`."
        )))
    }
}

/// The orderings between `had` and `SeqCst` that an instruction can have, the mildest first.
fn milder(instruction: Instruction, had: Ordering) -> &'static [Ordering] {
    match (instruction, had) {
        (Instruction::Load | Instruction::FailedCompareExchange, Relaxed) => &[Acquire],
        (Instruction::Store, Relaxed) => &[Release],
        (Instruction::Load | Instruction::FailedCompareExchange | Instruction::Store, _)
        | (_, AcqRel) => &[],
        (_, Relaxed) => &[Release, Acquire, AcqRel],
        _ => &[AcqRel],
    }
}

fn advice(cure: &[Candidate]) -> String {
    let change = |(change, had): &Candidate| {
        let (name, line) = (change.instruction.name(), line_words(&change.line));
        format!("the {name} at {line} from {had:?} to {:?}", change.ordering)
    };
    let changes: Vec<String> = cure.iter().map(change).collect();
    format!("Too weak an ordering: change {}.", changes.join(", and "))
}

pub(super) fn noted(mut evidence: Evidence, sentence: &str) -> Evidence {
    let trace = evidence.interleaving.get_or_insert_default();
    trace.findings.push(Finding::Note(sentence.to_owned()));
    evidence
}
