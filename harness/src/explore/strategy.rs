//! The ways to choose which thread takes the next step.

use crate::rng::Rng;
use crate::schedule::Threads;

/// The speeds of threads in a random walk.
const WEIGHTS: [usize; 4] = [1, 4, 4, 16];

/// One scheduling decision.
#[derive(Clone, Copy, Debug)]
pub(super) struct Choice {
    /// Never empty.
    pub(super) options: Threads,
    /// The thread that took the last step, if it is among the options. To pass it over is a
    /// preemption.
    pub(super) running: Option<usize>,
    /// The thread that took the last step, if it has just begun to wait.
    pub(super) waiting: Option<usize>,
}

impl Choice {
    fn without_preempting(self) -> usize {
        self.running.or(self.options.first()).unwrap_or_default()
    }
}

/// What makes the choices of one execution. It knows nothing of the executor.
#[derive(Clone, Debug)]
pub(super) enum Strategy {
    /// Takes these threads in turn, skipping any that cannot run, and then never preempts.
    Follow(Follow),
    Random(Random),
    Pct(Pct),
    Exhaustive(Exhaustive),
}

impl Default for Strategy {
    fn default() -> Self {
        Self::follow([])
    }
}

impl Strategy {
    pub(super) fn follow(threads: impl IntoIterator<Item = usize>) -> Self {
        Self::follow_with_ages(threads.into_iter().map(|thread| (thread, 0)))
    }

    /// Each step is a thread, and the age of the store that it reads if it is a load.
    pub(super) fn follow_with_ages(steps: impl IntoIterator<Item = (usize, u8)>) -> Self {
        let steps = Vec::from_iter(steps).into_iter();
        Self::Follow(Follow { steps, age: 0 })
    }

    /// One random schedule, for a scenario that takes about `steps` steps.
    pub(super) fn sample(rng: &mut Rng, threads: usize, steps: usize) -> Self {
        let mut rng = rng.fork();
        if rng.one_in(3) {
            let weights = (0..threads).map(|_| rng.pick(&WEIGHTS)).collect();
            let run_length = rng.pick(&[1, 2, 4, 8]);
            return Self::Random(Random {
                rng,
                weights,
                run_length,
                staleness: Staleness::default(),
            });
        }
        // Most bugs need only one or two changes of priority, and each further one makes a given
        // bug less likely to be hit.
        let depth = rng.pick(&[1, 1, 2, 2, 3, 4]);
        Self::Pct(Pct {
            priorities: (0..threads).map(|_| (rng.next() >> 1) as i64).collect(),
            changes: (0..depth).map(|_| rng.below(steps + 1)).collect(),
            step: 0,
            rng,
            staleness: Staleness::default(),
        })
    }

    /// Every schedule with at most this many preemptions, one for each [`advance`](Self::advance).
    pub(super) fn exhaustive(preemptions: usize) -> Self {
        Self::Exhaustive(Exhaustive {
            most_preemptions: preemptions,
            ..Exhaustive::default()
        })
    }

    /// Moves on to the strategy's next schedule, if it has one.
    pub(super) fn advance(&mut self) -> bool {
        match self {
            Self::Exhaustive(tree) => tree.advance(),
            _ => false,
        }
    }

    pub(super) fn choose(&mut self, choice: Choice) -> usize {
        debug_assert_ne!(choice.options, Threads::NONE);
        let chosen = match self {
            Self::Follow(follow) => follow.choose(choice),
            Self::Random(random) => random.choose(choice),
            Self::Pct(pct) => pct.choose(choice),
            Self::Exhaustive(tree) => tree.choose(choice),
        };
        debug_assert!(chosen.is_none_or(|thread| choice.options.has(thread)));
        chosen.unwrap_or(choice.without_preempting())
    }
}

#[cfg_attr(
    not(linpoint),
    expect(dead_code, reason = "only a machine has weak memory")
)]
impl Strategy {
    /// Chooses which store the load of the step that was just chosen reads: 0 for the latest, or one
    /// of this many `older` ones.
    pub(super) fn choose_age(&mut self, older: u8) -> u8 {
        match self {
            Self::Follow(follow) => follow.age.min(older),
            Self::Random(random) => random.staleness.choose(&mut random.rng, older),
            Self::Pct(pct) => pct.staleness.choose(&mut pct.rng, older),
            Self::Exhaustive(tree) => tree.choose_age(older),
        }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Follow {
    steps: std::vec::IntoIter<(usize, u8)>,
    /// That of the step that was taken last.
    age: u8,
}

impl Follow {
    fn choose(&mut self, choice: Choice) -> Option<usize> {
        let step = self.steps.find(|&(thread, _)| choice.options.has(thread));
        self.age = step.map_or(0, |(_, age)| age);
        step.map(|(thread, _)| thread)
    }
}

/// One load in this many is stale, of those that can be. It is drawn for each schedule, at the first.
#[derive(Clone, Debug, Default)]
struct Staleness(Option<usize>);

impl Staleness {
    fn choose(&mut self, rng: &mut Rng, older: u8) -> u8 {
        let rarity = *self.0.get_or_insert_with(|| rng.pick(&[1, 2, 2, 4, 8]));
        match rng.one_in(rarity) {
            true => rng.between(1, older.into()) as u8,
            false => 0,
        }
    }
}

/// The number of threads that a choice shows there to be. The subject may have started some.
fn threads_in(choice: Choice) -> usize {
    let highest = choice.options.iter().chain(choice.waiting).max();
    highest.map_or(0, |thread| thread + 1)
}

/// A random walk in which some threads are much slower than others.
#[derive(Clone, Debug)]
pub(super) struct Random {
    rng: Rng,
    weights: Vec<usize>,
    /// The mean number of steps between draws.
    run_length: usize,
    staleness: Staleness,
}

impl Random {
    fn choose(&mut self, choice: Choice) -> Option<usize> {
        if choice.running.is_some() && !self.rng.one_in(self.run_length) {
            return choice.running;
        }
        while self.weights.len() < threads_in(choice) {
            self.weights.push(self.rng.pick(&WEIGHTS));
        }
        let total = choice.options.iter().map(|t| self.weights[t]).sum();
        let (drawn, mut passed) = (self.rng.below(total), 0);
        choice.options.iter().find(|&thread| {
            passed += self.weights[thread];
            drawn < passed
        })
    }
}

/// Probabilistic concurrency testing (Burckhardt, Kothari, Musuvathi and Nagarakatte, 2010): the
/// thread of highest priority runs, and at a few random steps it drops to the lowest.
#[derive(Clone, Debug)]
pub(super) struct Pct {
    rng: Rng,
    priorities: Vec<i64>,
    changes: Vec<usize>,
    step: usize,
    staleness: Staleness,
}

impl Pct {
    fn choose(&mut self, choice: Choice) -> Option<usize> {
        while self.priorities.len() < threads_in(choice) {
            self.priorities.push((self.rng.next() >> 1) as i64);
        }
        // Waiters that write as they poll wake each other, and would starve the one they wait for.
        let demoted = match choice.waiting {
            Some(waiter) if self.rng.one_in(3) => Some(waiter),
            _ => choice.running.filter(|_| self.changes.contains(&self.step)),
        };
        self.step += 1;
        if let Some(thread) = demoted {
            // The first priorities are not negative, so this is below all of them, and below that
            // of every thread that was demoted earlier.
            self.priorities[thread] = -(self.step as i64);
        }
        choice.options.iter().max_by_key(|&t| self.priorities[t])
    }
}

/// A depth-first walk of the tree of schedules.
#[derive(Clone, Debug, Default)]
pub(super) struct Exhaustive {
    most_preemptions: usize,
    /// For each step of the current schedule, the thread taken and those still to try.
    path: Vec<(usize, Threads)>,
    depth: usize,
    preemptions: usize,
}

impl Exhaustive {
    fn choose(&mut self, choice: Choice) -> Option<usize> {
        if self.depth == self.path.len() {
            let first = choice.without_preempting();
            let spent = choice.running.is_some() && self.preemptions >= self.most_preemptions;
            let others = if spent {
                Threads::NONE
            } else {
                choice.options.without(first)
            };
            self.path.push((first, others));
        }
        let (thread, _) = self.path[self.depth];
        self.depth += 1;
        self.preemptions += usize::from(choice.running.is_some_and(|t| t != thread));
        // Only a subject that is not deterministic can leave the path.
        Some(thread).filter(|&thread| choice.options.has(thread))
    }

    /// A node of the tree whose options are ages. A stale load counts as a preemption.
    fn choose_age(&mut self, older: u8) -> u8 {
        let options = (0..=older.into()).fold(Threads::NONE, Threads::with);
        let choice = Choice {
            options,
            running: Some(0),
            waiting: None,
        };
        self.choose(choice).unwrap_or(0) as u8
    }

    fn advance(&mut self) -> bool {
        (self.depth, self.preemptions) = (0, 0);
        while let Some((_, others)) = self.path.pop() {
            if let Some(next) = others.first() {
                self.path.push((next, others.without(next)));
                return true;
            }
        }
        false
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    /// The distinct schedules of threads that take these numbers of steps.
    fn schedules(steps: &[usize], preemptions: usize) -> BTreeSet<Vec<usize>> {
        let mut strategy = Strategy::exhaustive(preemptions);
        let mut all = BTreeSet::new();
        loop {
            let (mut left, mut schedule) = (steps.to_vec(), Vec::new());
            while left.iter().any(|&steps| steps > 0) {
                let live = (0..left.len()).filter(|&thread| left[thread] > 0);
                let options = live.fold(Threads::NONE, Threads::with);
                let thread = strategy.choose(Choice {
                    options,
                    running: schedule.last().copied().filter(|&t| options.has(t)),
                    waiting: None,
                });
                left[thread] -= 1;
                schedule.push(thread);
            }
            assert!(all.insert(schedule), "a schedule came twice");
            if !strategy.advance() {
                return all;
            }
        }
    }

    #[test]
    fn the_exhaustive_strategy_makes_every_interleaving_once() {
        assert_eq!(schedules(&[3, 3], usize::MAX).len(), 20);
        assert_eq!(schedules(&[2, 2, 2], usize::MAX).len(), 90);
    }

    #[test]
    fn a_bound_on_preemptions_leaves_only_schedules_within_it() {
        assert_eq!(schedules(&[2, 2, 2], 0).len(), 6);
        assert_eq!(schedules(&[3, 3], 1).len(), 6);
    }
}
