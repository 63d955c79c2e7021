//! The state of one execution under shuttle, and the rules for who may take the next step.
//!
//! A policy chooses among the threads that can do something new. When none can, or no operation
//! has returned for a while, the choice turns fair, so that a thread never seems stuck merely
//! because the policy starved the one that it waits for.

use std::cell::RefCell;
use std::panic::Location;

use linpoint_structures::sync::{Access, Mark};
use serde::{Deserialize, Serialize};

use super::policy::{Choice, Policy, Threads};
use crate::rng::Rng;
use crate::run::Ending;
use crate::scenario::{Call, Phase};

/// The steps without a return after which the choice turns fair.
const FAIR_AFTER: usize = 200;

thread_local! {
    /// Shuttle runs all tasks on one OS thread, so they and the scheduler share this.
    pub(super) static STAGE: RefCell<Stage> = RefCell::default();
}

/// Something that one thread did.
#[derive(Clone, Copy, Debug)]
pub(super) struct Event {
    pub(super) thread: usize,
    pub(super) phase: Phase,
    pub(super) deed: Deed,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Deed {
    /// With the operation's position in its sequence.
    Call(usize),
    Return,
    Access(Access),
    Wait(&'static Location<'static>),
    Mark(Mark, &'static Location<'static>),
}

/// Stops one thread after this many steps, until all others have finished their parts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Freeze {
    pub(super) thread: usize,
    pub(super) steps: usize,
}

/// A step that the policy chose.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Turn {
    pub(super) thread: usize,
    /// The [`value`](Call::value) of the call, which stays with it while the scenario shrinks.
    pub(super) call: u32,
}

/// What happened in one execution.
#[derive(Debug, Default)]
pub(super) struct Execution {
    pub(super) trace: Vec<Event>,
    pub(super) turns: Vec<Turn>,
    pub(super) preemptions: usize,
    /// Whether the thread to freeze got that far.
    pub(super) froze: bool,
    /// Why the execution was abandoned, if it was.
    pub(super) halt: Option<Ending>,
}

#[derive(Clone, Copy, Debug)]
struct Actor {
    /// `None` once it has only its handle left to drop.
    phase: Option<Phase>,
    call: u32,
    steps: usize,
    /// Whether it has not touched shared memory since its call. The switch before the call then
    /// serves for the first access too.
    just_called: bool,
    random: Rng,
}

#[derive(Debug, Default)]
pub(super) struct Stage {
    pub(super) execution: Execution,
    pub(super) policy: Policy,
    freeze: Option<Freeze>,
    /// The steps without a return after which the execution is stuck.
    patience: usize,
    actors: Vec<Actor>,
    /// The thread that is running, if any is.
    current: Option<usize>,
    live: Threads,
    /// Threads whose last round of waiting saw all there is to see.
    parked: Threads,
    /// Threads that yielded inside shuttle's own primitives, whose writes we cannot see.
    yielded: Threads,
    /// Threads for which memory has changed since they called or last waited.
    disturbed: Threads,
    /// Threads that are suspended in our own hooks, from where they can be unwound.
    in_hook: Threads,
    has_waited: bool,
    stall: usize,
    fair: Option<Rng>,
}

impl Stage {
    pub(super) fn begin(&mut self, threads: usize, freeze: Option<Freeze>, patience: usize) {
        let mut old = std::mem::take(self);
        old.execution.trace.clear();
        old.execution.turns.clear();
        old.actors.clear();
        old.actors.extend((0..threads).map(|thread| Actor {
            phase: Some(Phase::Setup),
            call: 0,
            steps: 0,
            just_called: false,
            random: Rng::new(thread as u64),
        }));
        (self.execution.trace, self.execution.turns) = (old.execution.trace, old.execution.turns);
        (self.actors, self.policy) = (old.actors, old.policy);
        (self.freeze, self.patience) = (freeze, patience);
        self.live = (0..threads).fold(Threads::NONE, Threads::with);
    }

    pub(super) fn threads(&self) -> usize {
        self.actors.len()
    }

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

    pub(super) fn halt(&mut self, ending: Ending) {
        self.execution.halt.get_or_insert(ending);
    }

    /// Chooses among the `runnable` threads. `None` means that none of them may run.
    pub(super) fn next_thread(&mut self, runnable: Threads, yielding: bool) -> Option<usize> {
        let last = self.current.take();
        let has_waited = std::mem::take(&mut self.has_waited) || yielding;
        self.yielded = match last {
            Some(thread) if yielding => Threads::NONE.with(thread),
            _ => Threads::NONE,
        };
        // A thread that is unwinding or exiting runs to its end undisturbed.
        let unwinding = last.filter(|&t| std::thread::panicking() && runnable.has(t));
        self.current = unwinding.or(runnable.but(self.live).first());
        if self.current.is_none() && !self.is_halted() && !self.is_over() {
            self.current = self.step(runnable, last, has_waited);
        }
        if self.current.is_none() && self.is_halted() {
            self.current = runnable.and(self.in_hook).first();
        }
        self.current
    }

    fn step(&mut self, runnable: Threads, last: Option<usize>, has_waited: bool) -> Option<usize> {
        let phase = self.live.iter().filter_map(|t| self.actors[t].phase).min();
        let due = self.live.iter().filter(|&t| self.actors[t].phase == phase);
        let mut due = due.fold(Threads::NONE, Threads::with);
        let frozen = self.frozen(due).filter(|_| phase == Some(Phase::Parallel));
        if let Some(thread) = frozen {
            self.execution.froze = true;
            due = due.without(thread);
        }
        let able = due.and(runnable);
        self.stall += 1;
        if self.stall > self.patience {
            self.halt(self.stuck(
                frozen,
                "the threads go on taking steps, but no call returns",
            ));
            return None;
        }
        if phase != Some(Phase::Parallel) {
            return last
                .filter(|&t| able.has(t) && !has_waited)
                .or(self.fairly(able));
        }
        let options = able.but(self.parked).but(self.yielded);
        let thread = if options == Threads::NONE || self.stall > FAIR_AFTER {
            self.fairly(able)?
        } else {
            let running = last.filter(|&thread| options.has(thread));
            let thread = self.policy.choose(Choice {
                options,
                running,
                waiting: last.filter(|_| has_waited),
            });
            let call = self.actors[thread].call;
            self.execution.turns.push(Turn { thread, call });
            self.execution.preemptions += usize::from(running.is_some_and(|t| t != thread));
            thread
        };
        self.parked = self.parked.without(thread);
        self.actors[thread].steps += 1;
        Some(thread)
    }

    /// The same choice in every execution, so that a replay need not record it.
    fn fairly(&mut self, able: Threads) -> Option<usize> {
        able.pick(self.fair.get_or_insert(Rng::new(0)))
    }

    /// The thread that is frozen, for as long as any other is `due`.
    fn frozen(&self, due: Threads) -> Option<usize> {
        let Freeze { thread, steps } = self.freeze?;
        let others = due.without(thread) != Threads::NONE;
        (others && due.has(thread) && self.actors[thread].steps == steps).then_some(thread)
    }

    fn stuck(&self, frozen: Option<usize>, cause: &str) -> Ending {
        Ending::Stuck(match frozen {
            Some(thread) => format!("not lock-free: while thread {thread} is frozen, {cause}"),
            None => cause.to_owned(),
        })
    }

    /// Records that no task at all can run.
    pub(super) fn deadlock(&mut self) {
        let frozen = self.freeze.filter(|_| self.execution.froze);
        let frozen = frozen.filter(|freeze| self.actors[freeze.thread].steps == freeze.steps);
        self.halt(self.stuck(
            frozen.map(|freeze| freeze.thread),
            "no thread can take a step",
        ));
    }

    /// Moves the current thread on to a later phase.
    pub(super) fn enter(&mut self, thread: usize, phase: Option<Phase>) {
        self.actors[thread].phase = phase;
        self.stall = 0;
    }

    pub(super) fn exit(&mut self, thread: usize) {
        self.live = self.live.without(thread);
    }

    pub(super) fn approach(&mut self, thread: usize, call: Call) {
        self.actors[thread].call = call.value;
    }

    /// Notes that the current thread is about to be suspended in a hook, and gives its number.
    pub(super) fn suspend(&mut self) -> Option<usize> {
        let thread = self.current?;
        self.in_hook = self.in_hook.with(thread);
        Some(thread)
    }

    pub(super) fn resume(&mut self, thread: usize) {
        self.in_hook = self.in_hook.without(thread);
    }

    /// Whether this is the current thread's first access since its call.
    pub(super) fn take_just_called(&mut self) -> bool {
        (self.current).is_some_and(|t| std::mem::take(&mut self.actors[t].just_called))
    }

    /// Whether the current thread has waited since its last switch.
    pub(super) fn has_waited(&self) -> bool {
        self.has_waited
    }

    pub(super) fn random(&mut self, bound: usize) -> usize {
        self.current
            .map_or(0, |t| self.actors[t].random.below(bound))
    }

    /// Records what the current thread did.
    pub(super) fn record(&mut self, deed: Deed) {
        let Some(thread) = self.current.filter(|_| !self.is_halted()) else {
            return;
        };
        match deed {
            Deed::Call(_) => {
                self.actors[thread].just_called = true;
                self.disturbed = self.disturbed.without(thread);
            }
            Deed::Return => {
                self.actors[thread].just_called = false;
                self.parked = self.parked.without(thread);
                self.stall = 0;
            }
            Deed::Access(access) if access.written.is_some_and(|new| access.read != Some(new)) => {
                let mine = self.disturbed.has(thread);
                self.disturbed = if mine {
                    Threads::ALL
                } else {
                    Threads::ALL.without(thread)
                };
                self.parked = Threads::NONE;
            }
            Deed::Wait(_) => {
                if !self.disturbed.has(thread) {
                    self.parked = self.parked.with(thread);
                }
                self.disturbed = self.disturbed.without(thread);
                self.actors[thread].just_called = false;
                self.has_waited = true;
            }
            Deed::Access(_) | Deed::Mark(..) => {}
        }
        if let Some(phase) = self.actors[thread].phase {
            (self.execution.trace).push(Event {
                thread,
                phase,
                deed,
            });
        }
    }
}
