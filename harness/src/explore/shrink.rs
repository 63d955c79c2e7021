//! Makes a failure small: first in threads and operations, then in switches.

use std::sync::Arc;

use super::executor::Executor;
use super::search::{PATIENCE, Search, Stop, TestCase};
use super::strategy::Strategy;
use crate::error::Error;
use crate::scenario::{Call, Scenario, SerialCalls};
use crate::schedule::Turn;
use crate::subject::draw::Draw;

/// The executions that each pass of shrinking may use: less than the search itself, so that a
/// failing test is not much slower than a passing one.
const BUDGET: u64 = 20_000;
/// Those that go on looking for a smaller failure of another shape. There may be none, and
/// then all of them are spent, so they are fewer.
const FRESH_BUDGET: u64 = 12_000;
/// A failure of this many calls fits on a screen. It is small enough, unless fewer threads could
/// show it.
const SMALL_ENOUGH: usize = 8;
/// While shrinking, this many steps without a return count as stuck, because each stuck
/// execution costs that many. The result is confirmed with the full patience.
const SHORT_PATIENCE: usize = 1_000;
/// The most schedules with one preemption that a candidate gets. That is about one for each step
/// of a small scenario, and there are many candidates.
const ONE_PREEMPTION_BUDGET: usize = 80;
/// The most schedules for each bound on preemptions, so that one bound cannot spend the whole pass.
const BOUND_BUDGET: usize = 1_000;
/// A scenario of more calls than this has a burst or a long set-up.
const LARGE: usize = 48;
/// The runs of a schedule that are tried for joining at one time. Each makes two copies of it.
const MOST_RUNS: usize = 200;

impl<E: Executor> Search<E> {
    /// Shrinks the last execution's failure. Gives whether the last execution is now a failure of
    /// the same kind, which it is unless the subject is not deterministic.
    pub(super) fn shrink(&mut self) -> Result<bool, Error> {
        let found = self.test_case();
        (self.wanted, self.patience) = (Some(found.verdict), SHORT_PATIENCE);
        let mut best = found.clone();
        self.within(BUDGET, |search| search.drop_calls(&mut best))?;
        self.within(FRESH_BUDGET, |search| search.start_afresh(&mut best))?;
        self.within(BUDGET, |search| search.drop_switches(&mut best))?;
        self.within(1, |search| search.renumber(&mut best))?;
        self.patience = PATIENCE;
        // The short patience may have taken a slow execution for a stuck one, and then the failure
        // as it was found has to do.
        for case in [best, found] {
            if self.execute(&case.scenario, &mut case.strategy(), case.freeze)? == case.verdict {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn within(
        &mut self,
        budget: u64,
        pass: impl FnOnce(&mut Self) -> Result<(), Stop>,
    ) -> Result<(), Error> {
        self.budget = budget;
        match pass(self) {
            Err(Stop::Failed(error)) => Err(error),
            _ => Ok(()),
        }
    }

    /// Runs `attempts`, and gives the failure that they find.
    fn failure_in(
        &mut self,
        attempts: impl FnOnce(&mut Self) -> Result<(), Stop>,
    ) -> Result<Option<TestCase>, Stop> {
        match attempts(self) {
            Err(Stop::Found) => Ok(Some(self.test_case())),
            ended => ended.map(|()| None),
        }
    }

    /// Takes smaller scenarios for as long as one still fails. Each is first given the old
    /// schedule, which costs one execution, and only then a search of its own.
    fn drop_calls(&mut self, best: &mut TestCase) -> Result<(), Stop> {
        'smaller: loop {
            let mut candidates = smaller(best, self.plan().workload.capacities());
            candidates.retain(|scenario| self.plan().workload.is_sound(scenario));
            let candidates: Vec<_> = candidates.into_iter().map(Arc::new).collect();
            for thorough in [false, true] {
                for scenario in &candidates {
                    let attempts = |search: &mut Self| match (best.freeze, thorough) {
                        (None, false) => search.attempt(scenario, &mut adapt(best, scenario), None),
                        (Some(_), false) => Ok(()),
                        (_, true) => search.look_closely(scenario, best),
                    };
                    if let Some(case) = self.failure_in(attempts)? {
                        *best = case;
                        continue 'smaller;
                    }
                }
            }
            return Ok(());
        }
    }

    /// Looks for a failure `like` a known one. Most need one preemption, so those come first.
    fn look_closely(&mut self, scenario: &Arc<Scenario>, like: &TestCase) -> Result<(), Stop> {
        if like.freeze.is_some() {
            return self.freeze_each_step(scenario);
        }
        let was_all = self.enumerate(scenario, Strategy::exhaustive(1), ONE_PREEMPTION_BUDGET)?;
        if was_all && like.preemptions <= 1 {
            return Ok(());
        }
        self.vary(scenario)
    }

    /// No single cut may keep a failure, and yet one of another shape have fewer threads or calls.
    fn start_afresh(&mut self, best: &mut TestCase) -> Result<(), Stop> {
        let fewest = *self.plan().workload.threads().start().max(&2);
        while best.freeze.is_none() && !self.plan().workload.is_scripted() {
            let threads = best.scenario.threads();
            let threads = match best.scenario.len() > SMALL_ENOUGH {
                true if self.rng.one_in(2) => fewest.min(threads)..=threads,
                true => fewest.min(threads)..=fewest.min(threads),
                false if threads > fewest => fewest..=threads - 1,
                false => break,
            };
            let scenario = self.generate(&threads);
            if let Some(mut case) =
                self.failure_in(|search| search.look_closely(&scenario, best))?
            {
                // A new failure is worth comparing only once it is shrunk too. That has a budget of
                // its own, of which a quarter is charged to this pass, so that the pass ends.
                let left = std::mem::replace(&mut self.budget, BUDGET);
                let dropped = self.drop_calls(&mut case);
                self.budget = left.saturating_sub((BUDGET - self.budget) / 4);
                if size(&case) < size(best) {
                    *best = case;
                }
                dropped?;
            }
        }
        Ok(())
    }

    /// Joins each thread's runs of steps where it can, and then looks for a schedule with still
    /// fewer preemptions among all that there are.
    fn drop_switches(&mut self, best: &mut TestCase) -> Result<(), Stop> {
        // After a gain it goes on from the same place, since those before it have just failed.
        let mut has_gained = true;
        while std::mem::take(&mut has_gained) {
            let (mut schedules, mut next) = (simpler_schedules(best), 0);
            while let Some(steps) = schedules.get_mut(next).map(std::mem::take) {
                let mut strategy = Strategy::follow_with_ages(steps);
                let attempt = |s: &mut Self| s.attempt(&best.scenario, &mut strategy, best.freeze);
                match self.failure_in(attempt)? {
                    Some(case) if effort(&case) < effort(best) => {
                        *best = case;
                        (schedules, has_gained) = (simpler_schedules(best), true);
                    }
                    _ => next += 1,
                }
            }
        }
        let bounds = if best.freeze.is_none() {
            0..best.preemptions
        } else {
            0..0
        };
        for bound in bounds {
            let every = Strategy::exhaustive(bound);
            let attempts =
                |s: &mut Self| s.enumerate(&best.scenario, every, BOUND_BUDGET).map(drop);
            if let Some(case) = self.failure_in(attempts)? {
                *best = case;
                break;
            }
        }
        Ok(())
    }

    /// Makes the values 1, 2, 3 and so on.
    fn renumber(&mut self, best: &mut TestCase) -> Result<(), Stop> {
        let mut scenario = Scenario::clone(&best.scenario);
        let sequences = &self.plan().definition.sequences;
        let has_value = |call: Call| {
            sequences[call.sequence as usize]
                .operations
                .iter()
                .any(|operation| {
                    let mut draw = Draw::new(&best.scenario, 0, call);
                    (operation.draw)(&mut draw);
                    draw.gave_fresh(call)
                })
        };
        let mut calls: Vec<&mut Call> = scenario.lists().flatten().collect();
        calls.sort_by_key(|call| !has_value(**call));
        calls
            .into_iter()
            .zip(1..)
            .for_each(|(call, n)| call.value = n);
        let (scenario, mut strategy) = (Arc::new(scenario), best.strategy());
        let attempt = |search: &mut Self| search.attempt(&scenario, &mut strategy, best.freeze);
        if let Some(case) = self.failure_in(attempt)? {
            *best = case;
        }
        Ok(())
    }
}

/// A column of a trace costs its reader more than a call does.
fn size(case: &TestCase) -> (bool, usize) {
    let (calls, threads) = (case.scenario.len(), case.scenario.threads());
    (calls > SMALL_ENOUGH, calls + 3 * threads)
}

fn effort(case: &TestCase) -> (usize, usize, usize) {
    let stale_loads = case.turns.iter().filter(|turn| turn.age > 0).count();
    let runs = case.turns.chunk_by(|a, b| a.thread == b.thread).count();
    (case.preemptions + stale_loads, case.turns.len(), runs)
}

/// A test case's schedule, with each call's steps given to the thread that now makes that call.
fn adapt(case: &TestCase, scenario: &Scenario) -> Strategy {
    let thread_of = |value| {
        let mut threads = scenario.parallel.iter();
        threads.position(|own| own.calls.iter().any(|call| call.value == value))
    };
    // The threads that the subject starts are numbered after the scenario's.
    let step = |turn: &Turn| match turn.thread.checked_sub(case.scenario.threads()) {
        Some(started) => Some((scenario.threads() + started, turn.age)),
        None => Some((thread_of(turn.call)?, turn.age)),
    };
    Strategy::follow_with_ages(case.turns.iter().filter_map(step))
}

fn simpler_schedules(case: &TestCase) -> Vec<Vec<(usize, u8)>> {
    [joined_runs(case), fresher(case)].concat()
}

/// A test case's schedule with one stale load made fresh, in each possible way.
fn fresher(case: &TestCase) -> Vec<Vec<(usize, u8)>> {
    let steps: Vec<_> = case
        .turns
        .iter()
        .map(|turn| (turn.thread, turn.age))
        .collect();
    let stale = (0..steps.len()).filter(|&index| steps[index].1 > 0);
    let freshened = |index: usize| {
        let mut steps = steps.clone();
        steps[index].1 = 0;
        steps
    };
    stale.map(freshened).collect()
}

/// A test case's schedule with two consecutive runs of one thread made one, in each possible way.
fn joined_runs(case: &TestCase) -> Vec<Vec<(usize, u8)>> {
    let steps: Vec<_> = case
        .turns
        .iter()
        .map(|turn| (turn.thread, turn.age))
        .collect();
    let runs: Vec<&[(usize, u8)]> = steps.chunk_by(|a, b| a.0 == b.0).collect();
    let mut schedules = Vec::new();
    for first in (0..runs.len()).take(MOST_RUNS) {
        let Some(gap) =
            (1..runs.len() - first).find(|gap| runs[first + gap][0].0 == runs[first][0].0)
        else {
            continue;
        };
        let (mut sooner, mut later) = (runs.clone(), runs.clone());
        sooner[first + 1..=first + gap].rotate_right(1);
        later[first..first + gap].rotate_left(1);
        schedules.extend([sooner.concat(), later.concat()]);
    }
    schedules
}

/// Scenarios that are smaller than this one, the boldest first. Not all of them are sound.
fn smaller(case: &TestCase, capacities: &[usize]) -> Vec<Scenario> {
    let scenario = &*case.scenario;
    let mut all = Vec::new();
    let mut offer = |edit: &dyn Fn(&mut Scenario)| {
        let mut edited = scenario.clone();
        edit(&mut edited);
        if edited != *scenario {
            all.push(edited);
        }
    };
    let threads = 0..scenario.threads();
    let values: Vec<u32> = scenario
        .clone()
        .lists()
        .flatten()
        .map(|c| c.value)
        .collect();
    let remove = |s: &mut Scenario, values: &[u32]| {
        s.lists()
            .for_each(|calls| calls.retain(|call| !values.contains(&call.value)));
    };
    for gone in threads.clone().filter(|_| scenario.threads() > 1) {
        offer(&|s| drop(remove_thread(s, gone)));
    }
    offer(&|s| s.drain.calls.clear());
    offer(&|s| s.setup.calls.clear());
    offer(&|s| s.parallel.iter_mut().for_each(|own| _ = own.calls.pop()));
    // A burst goes by halves, quarters and so on, or it would take one execution for each call.
    let mut length = values.len() / 2;
    while values.len() > LARGE && length > 1 {
        values
            .rchunks(length)
            .for_each(|chunk| offer(&|s| remove(s, chunk)));
        length /= 2;
    }
    for &value in values.iter().rev() {
        offer(&|s| remove(s, &[value]));
    }
    for thread in threads
        .clone()
        .filter(|&t| !scenario.parallel[t].calls.is_empty())
    {
        offer(&|s| {
            let call = s.parallel[thread].calls.remove(0);
            adopt(&mut s.setup, thread).push(call);
        });
        offer(&|s| {
            let call = s.parallel[thread].calls.pop();
            adopt(&mut s.drain, thread).splice(..0, call);
        });
    }
    for &capacity in capacities.iter().filter(|&&c| Some(c) < scenario.capacity) {
        offer(&|s| s.capacity = Some(capacity));
    }
    // One thread takes over another's calls, in the order in which they all finished.
    let last_turn = |call: &Call| {
        case.turns
            .iter()
            .rposition(|turn| turn.call == call.value)
            .unwrap_or(usize::MAX)
    };
    for gone in threads.clone() {
        for successor in 0..scenario.threads() - 1 {
            offer(&|s| {
                let calls = remove_thread(s, gone);
                s.parallel[successor].calls.extend(calls);
                s.parallel[successor].calls.sort_by_key(last_turn);
            });
        }
    }
    // An insertion and its removal often have to go together.
    for (index, &first) in values.iter().enumerate().filter(|_| values.len() <= LARGE) {
        for &second in &values[index + 1..] {
            offer(&|s| remove(s, &[first, second]));
        }
    }
    all
}

/// The calls of a set-up or drain, which becomes `thread`'s if it has none.
fn adopt(serial: &mut SerialCalls, thread: usize) -> &mut Vec<Call> {
    if serial.calls.is_empty() {
        serial.thread = thread;
    }
    &mut serial.calls
}

/// Removes a thread, gives its set-up and drain to another of its role, and returns its parallel
/// calls.
fn remove_thread(scenario: &mut Scenario, gone: usize) -> Vec<Call> {
    let own = scenario.parallel.remove(gone);
    let successor = scenario.parallel.iter().position(|p| p.role == own.role);
    for serial in [&mut scenario.setup, &mut scenario.drain] {
        if serial.thread == gone {
            serial.thread = successor.unwrap_or(0);
        } else if serial.thread > gone {
            serial.thread -= 1;
        }
    }
    own.calls
}
