//! The rules for who may take the next step of an execution, whatever runs its threads.
//!
//! A strategy chooses among the threads that can do something new. When none can, or no operation
//! has returned for a while, the choice turns fair, so that a thread never seems stuck merely
//! because the strategy starved the one that it waits for.
//!
//! An executor calls [`Scheduler::begin`], and then [`Scheduler::next_thread`] before each step. In
//! between, it tells what the chosen thread did with [`enter`](Scheduler::enter),
//! [`approach`](Scheduler::approach), [`note`](Scheduler::note) and [`exit`](Scheduler::exit).

use super::strategy::{Choice, Strategy};
use crate::rng::Rng;
use crate::round::ending::Ending;
use crate::scenario::{Call, Phase};
use crate::schedule::{Freeze, MOST_THREADS, Threads, Turn};

/// The steps without a return after which the choice turns fair: more than an operation of a small
/// scenario takes unless it is waiting. Fair steps are not saved, so replay files depend on this.
const FAIR_AFTER: usize = 200;
/// The same for steps that are known to be new. A resize takes many, but so does a loop that counts
/// as it waits.
const FAIR_AFTER_NEW: usize = 5_000;

/// What holds an execution back, whatever its strategy.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Limits {
    pub(super) freeze: Option<Freeze>,
    /// The steps without a return after which the execution is stuck.
    pub(super) patience: usize,
}

/// What a thread does that bears on who should run next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Progress {
    Called,
    Returned,
    /// It changed shared memory, so a thread that waits may now get further.
    Wrote,
    /// It came to the end of one round of a waiting loop.
    Waited,
    /// It took a step that it had never taken before, so it is not going round in circles.
    #[cfg(linpoint)]
    Advanced,
}

/// What happened in one execution.
#[derive(Debug, Default)]
pub(super) struct Execution {
    pub(super) turns: Vec<Turn>,
    pub(super) preemptions: usize,
    /// Whether the thread to freeze got that far.
    pub(super) froze: bool,
    /// Whether it did, but in a place where that proves nothing, so that it ran unfrozen instead.
    pub(super) thawed: bool,
    /// Why the execution was abandoned, if it was.
    pub(super) halt: Option<Ending>,
}

#[derive(Clone, Copy, Debug)]
struct ThreadState {
    /// `None` once it has only its handle left to drop.
    phase: Option<Phase>,
    /// The value of the call that it is making, or is about to make.
    call: u32,
    /// Those of the parallel phase.
    steps: usize,
}

#[derive(Debug, Default)]
pub(super) struct Scheduler {
    pub(super) execution: Execution,
    limits: Limits,
    threads: Vec<ThreadState>,
    /// The thread that is running, if any is.
    current: Option<usize>,
    /// The scenario's threads that have not exited.
    live: Threads,
    /// Threads that the subject started. They belong to every phase, and need not end.
    background: Threads,
    /// Threads whose last round of waiting saw all there is to see.
    parked: Threads,
    /// Threads that yielded in code whose writes the executor cannot see. They sit out one choice.
    yielded: Threads,
    /// Threads for which memory has changed since they called or last waited.
    disturbed: Threads,
    /// Whether the current thread has waited since it was chosen.
    has_waited: bool,
    /// The steps since an operation returned or a thread changed phase.
    stall: usize,
    /// The steps since then that were new, and so were taken off that count.
    new_steps: usize,
    /// Whether the strategy chose the current step.
    is_turn: bool,
    fair: Option<Rng>,
}

impl Scheduler {
    /// Starts an execution, with every thread in the set-up phase. It keeps its buffers.
    pub(super) fn begin(&mut self, threads: usize, limits: Limits) {
        debug_assert!(threads <= MOST_THREADS);
        debug_assert!(limits.freeze.is_none_or(|freeze| freeze.thread < threads));
        let old = std::mem::take(self);
        (self.execution.turns, self.threads) = (old.execution.turns, old.threads);
        self.execution.turns.clear();
        self.threads.clear();
        let start = ThreadState {
            phase: Some(Phase::Setup),
            call: 0,
            steps: 0,
        };
        self.threads.resize(threads, start);
        self.limits = limits;
        self.live = (0..threads).fold(Threads::NONE, Threads::with);
    }

    /// The thread that is taking a step, if any is.
    pub(super) fn current(&self) -> Option<usize> {
        self.current
    }

    pub(super) fn phase(&self, thread: usize) -> Option<Phase> {
        self.threads[thread].phase
    }

    pub(super) fn threads(&self) -> usize {
        self.threads.len()
    }

    /// Whether no operation has returned for so long that the choice has turned fair.
    pub(super) fn is_stalling(&self) -> bool {
        self.stall > FAIR_AFTER && !self.is_over()
    }

    /// Notes that a task other than the scenario's threads takes the next step.
    pub(super) fn pause(&mut self) {
        self.current = None;
    }

    /// Whether such a task may take one more step after the threads have finished.
    pub(super) fn may_linger(&mut self) -> bool {
        self.stall += 1;
        self.stall <= FAIR_AFTER
    }

    pub(super) fn is_over(&self) -> bool {
        self.live == Threads::NONE
    }

    pub(super) fn is_halted(&self) -> bool {
        self.execution.halt.is_some()
    }

    /// Abandons the execution. The first reason stands.
    pub(super) fn halt(&mut self, ending: Ending) {
        self.execution.halt.get_or_insert(ending);
    }

    /// Chooses among the `runnable` threads, after a step that may have ended by `yielding`.
    /// `None` means that none of them may run: the execution is over or halted, or else, unless
    /// something outside the scenario can wake a thread, this is a [`deadlock`](Self::deadlock).
    pub(super) fn next_thread(
        &mut self,
        strategy: &mut Strategy,
        runnable: Threads,
        yielding: bool,
    ) -> Option<usize> {
        let (last, has_waited) = self.end_step(yielding);
        // A thread that is exiting runs to its end undisturbed.
        self.current = runnable.but(self.live).but(self.background).first();
        if self.current.is_none() && !self.is_halted() {
            let background = runnable.and(self.background);
            if !self.is_over() {
                self.current = self.choose(strategy, runnable, last, has_waited);
            } else if background != Threads::NONE && self.may_linger() {
                self.current = self.fairly(background);
            }
        }
        debug_assert!(self.current.is_none_or(|thread| runnable.has(thread)));
        self.current
    }

    /// Gives the next step to `thread`, outside the schedule: it is no turn, and is not counted.
    pub(super) fn force(&mut self, thread: usize, yielding: bool) {
        self.end_step(yielding);
        self.current = Some(thread);
    }

    /// Gives the thread that took the step, and whether it waited.
    fn end_step(&mut self, yielding: bool) -> (Option<usize>, bool) {
        let last = self.current.take();
        self.is_turn = false;
        self.yielded = match last {
            Some(thread) if yielding => Threads::NONE.with(thread),
            _ => Threads::NONE,
        };
        (last, std::mem::take(&mut self.has_waited) || yielding)
    }

    fn choose(
        &mut self,
        strategy: &mut Strategy,
        runnable: Threads,
        last: Option<usize>,
        has_waited: bool,
    ) -> Option<usize> {
        // Only the threads in the earliest phase are due, which puts a barrier between phases.
        let phase = self.earliest_phase();
        let due = self.live.iter().filter(|&t| self.threads[t].phase == phase);
        let mut due = due.fold(Threads::NONE, Threads::with);
        let frozen = self.frozen(due).filter(|_| phase == Some(Phase::Parallel));
        if let Some(thread) = frozen {
            self.execution.froze = true;
            due = due.without(thread);
        }
        let able = due.or(self.background).and(runnable);
        self.stall += 1;
        if self.stall > self.limits.patience {
            self.halt(self.stuck(
                frozen,
                "the threads go on taking steps, but no call returns",
            ));
            return None;
        }
        // Outside the parallel phase there is nothing to explore, so no turn is spent or saved.
        if phase != Some(Phase::Parallel) {
            return last
                .filter(|&t| able.has(t) && !has_waited && self.new_steps <= FAIR_AFTER_NEW)
                .or(self.fairly(able));
        }
        let options = able.but(self.parked).but(self.yielded);
        let is_stalling = self.stall > FAIR_AFTER || self.new_steps > FAIR_AFTER_NEW;
        let thread = if options == Threads::NONE || is_stalling {
            self.fairly(able)?
        } else {
            let running = last.filter(|&thread| options.has(thread));
            let thread = strategy.choose(Choice {
                options,
                running,
                waiting: last.filter(|_| has_waited),
            });
            let call = self.threads[thread].call;
            self.execution.turns.push(Turn {
                thread,
                call,
                age: 0,
            });
            self.is_turn = true;
            self.execution.preemptions += usize::from(running.is_some_and(|t| t != thread));
            thread
        };
        self.parked = self.parked.without(thread);
        self.threads[thread].steps += 1;
        Some(thread)
    }

    pub(super) fn earliest_phase(&self) -> Option<Phase> {
        self.live.iter().filter_map(|t| self.threads[t].phase).min()
    }

    /// The same choice in every execution, so that a replay need not record it.
    fn fairly(&mut self, able: Threads) -> Option<usize> {
        able.pick(self.fair.get_or_insert(Rng::new(0)))
    }

    /// The thread that is frozen, for as long as any other is `due`.
    fn frozen(&self, due: Threads) -> Option<usize> {
        let Freeze { thread, steps } = self.limits.freeze?;
        let others = due.without(thread) != Threads::NONE;
        (others && due.has(thread) && self.threads[thread].steps == steps).then_some(thread)
    }

    fn stuck(&self, frozen: Option<usize>, cause: &str) -> Ending {
        Ending::Stuck(match frozen {
            Some(thread) => format!("not lock-free: while thread {thread} is frozen, {cause}"),
            None => cause.to_owned(),
        })
    }

    /// Records that no task at all can run.
    pub(super) fn deadlock(&mut self) {
        let frozen = self.limits.freeze.filter(|_| self.execution.froze);
        let frozen = frozen.filter(|freeze| self.threads[freeze.thread].steps == freeze.steps);
        self.halt(self.stuck(
            frozen.map(|freeze| freeze.thread),
            "no thread can take a step",
        ));
    }

    /// Moves a thread on to a later phase, or with `None` past the last.
    pub(super) fn enter(&mut self, thread: usize, phase: Option<Phase>) {
        self.threads[thread].phase = phase;
        (self.stall, self.new_steps) = (0, 0);
    }

    pub(super) fn exit(&mut self, thread: usize) {
        self.live = self.live.without(thread);
    }

    /// Notes the call that a thread's next steps belong to.
    pub(super) fn approach(&mut self, thread: usize, call: Call) {
        self.threads[thread].call = call.value;
    }

    /// Whether the current thread has waited since its last switch.
    pub(super) fn has_waited(&self) -> bool {
        self.has_waited
    }

    /// Notes what the current thread did.
    #[inline]
    pub(super) fn note(&mut self, progress: Progress) {
        let Some(thread) = self.current.filter(|_| !self.is_halted()) else {
            return;
        };
        match progress {
            Progress::Called => self.disturbed = self.disturbed.without(thread),
            Progress::Returned => {
                self.parked = self.parked.without(thread);
                (self.stall, self.new_steps) = (0, 0);
            }
            #[cfg(linpoint)]
            // Or a thread that never ends could linger for ever.
            Progress::Advanced if self.is_over() => {}
            #[cfg(linpoint)]
            Progress::Advanced => {
                self.stall = self.stall.saturating_sub(1);
                self.new_steps += 1;
            }
            Progress::Wrote => {
                // A write is news to every thread but the writer.
                self.disturbed = match self.disturbed.has(thread) {
                    true => Threads::ALL,
                    false => Threads::ALL.without(thread),
                };
                self.parked = Threads::NONE;
            }
            Progress::Waited => {
                // If memory did not change during this round of the loop, the next would see the
                // same, so scheduling it would only multiply equal schedules.
                if !self.disturbed.has(thread) {
                    self.parked = self.parked.with(thread);
                }
                self.disturbed = self.disturbed.without(thread);
                self.has_waited = true;
            }
        }
    }
}

/// What only an executor that sees into the subject's own threads and memory needs.
#[cfg(linpoint)]
impl Scheduler {
    /// Adds a thread that the subject has started. It has the next number.
    pub(super) fn add_background_thread(&mut self) {
        self.background = self.background.with(self.threads.len());
        self.threads.push(ThreadState {
            phase: None,
            call: 0,
            steps: 0,
        });
    }

    /// How many stores behind the latest the current step's load is to be, given that there are this
    /// many `older` ones. A fair step reads the latest, so that no thread waits for ever on a stale one.
    pub(super) fn choose_age(&mut self, strategy: &mut Strategy, older: usize) -> usize {
        match self.execution.turns.last_mut() {
            Some(turn) if self.is_turn && older > 0 => {
                turn.age = strategy.choose_age(older as u8);
                turn.age.into()
            }
            _ => 0,
        }
    }

    pub(super) fn new_steps(&self) -> usize {
        self.new_steps
    }
}
