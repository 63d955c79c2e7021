//! Random scenarios. The mix, the key range and the fill level all vary from one to the next,
//! because most bugs need one of each: a full queue, a single key, strict alternation.

use std::ops::RangeInclusive;

use linpoint_checker::profile::{Pace, Purpose};

use super::workload::{SequenceFacts, Workload};
use crate::rng::Rng;
use crate::scenario::{Call, ParallelCalls, Scenario, SerialCalls};

/// Mostly tiny, because operations race only on the same key or on neighbours.
const KEY_RANGES: [u32; 10] = [1, 1, 2, 2, 3, 3, 4, 4, 8, 32];

/// The limits of one scenario.
#[derive(Clone, Debug)]
pub(crate) struct Size {
    pub(crate) threads: usize,
    /// How many calls each thread makes while all run together.
    pub(crate) calls: RangeInclusive<usize>,
    /// The most calls in the set-up, and the most keys.
    pub(crate) fill: usize,
    /// The number of keys of a large scenario. Any other draws its own.
    pub(crate) keys: Option<u32>,
    /// The most operations in all. Blocking workloads exceed it if one call a thread does.
    pub(crate) operations: usize,
}

struct Generator<'a> {
    workload: &'a Workload,
    rng: &'a mut Rng,
    scenario: Scenario,
    calls_made: u32,
    /// The operations that may still be added.
    room: usize,
}

impl Workload {
    pub(crate) fn generate(&self, rng: &mut Rng, size: &Size) -> Scenario {
        let capacities = self.capacities();
        let capacity = (!capacities.is_empty()).then(|| rng.pick(capacities));
        if let Some(mut script) = self.script.clone() {
            script.capacity = capacity;
            (script.lists().flatten()).for_each(|call| call.seed = rng.next() as u32);
            return script;
        }
        let size = &Size {
            calls: self.calls.clone().unwrap_or(size.calls.clone()),
            ..size.clone()
        };
        let keys = (size.keys).unwrap_or_else(|| rng.pick(&KEY_RANGES).min(size.fill as u32 + 1));
        let scenario = Scenario {
            capacity,
            keys: keys.min(self.keys.unwrap_or(keys)),
            parallel: self.assign_roles(rng, size.threads),
            ..Scenario::default()
        };
        let mut generator = Generator {
            workload: self,
            rng,
            scenario,
            calls_made: 0,
            room: size.operations,
        };
        let affordable = size.operations / (size.threads * self.longest_sequence());
        let calls = (generator.rng).between(*size.calls.start(), *size.calls.end());
        let calls = calls.min(affordable).max(1);
        match self.profile.pace {
            Pace::Free => {
                generator.set_up(size.fill, size.keys.is_some());
                generator.run_freely(&size.calls);
                generator.drain();
                if self.has_drops() && generator.rng.one_in(2) {
                    generator.drop_ends();
                }
            }
            Pace::Once => generator.run_in_step(1),
            Pace::InStep => generator.run_in_step(calls),
            Pace::Balanced => generator.run_balanced((calls * size.threads).div_ceil(2)),
        }
        generator.scenario
    }

    /// Gives each role its fewest threads, and the rest to whichever have room.
    fn assign_roles(&self, rng: &mut Rng, threads: usize) -> Vec<ParallelCalls> {
        let mut counts: Vec<usize> = self.roles.iter().map(|role| *role.start()).collect();
        let mut dealt: usize = counts.iter().sum();
        while dealt < threads {
            let role = rng.below(counts.len());
            if counts[role] < *self.roles[role].end() {
                counts[role] += 1;
                dealt += 1;
            }
        }
        let roles = counts.into_iter().enumerate();
        let roles = roles.flat_map(|(role, count)| std::iter::repeat_n(role, count));
        let thread_calls = |role| ParallelCalls {
            role,
            calls: Vec::new(),
        };
        roles.map(thread_calls).collect()
    }

    fn sequences_of(&self, role: usize) -> impl Iterator<Item = usize> {
        let is_own = move |facts: SequenceFacts| facts.role == role && !facts.is_last;
        (0..self.sequences.len()).filter(move |&s| is_own(self.sequences[s]))
    }
}

/// How the threads of one scenario choose among their sequences.
#[derive(Clone, Copy)]
enum Mix {
    Even,
    /// All threads lean the same way, so a collection grows or starves.
    Shared,
    /// Each thread leans its own way, as producers and consumers do.
    PerThread,
    /// Each thread takes its sequences in turn, so a collection stays at its fill level.
    Alternating,
}

impl Generator<'_> {
    #[inline]
    fn call(&mut self, sequence: usize) -> Call {
        self.calls_made += 1;
        self.room = (self.room).saturating_sub(self.workload.sequences[sequence].operations);
        let random = self.rng.next();
        Call {
            sequence: sequence as u32,
            value: self.calls_made,
            key: (((random >> 32) * u64::from(self.scenario.keys)) >> 32) as u32,
            seed: random as u32,
        }
    }

    /// Calls of one sequence by a thread that has it, as far as there is room.
    fn serial(&mut self, sequence: usize, keys: impl IntoIterator<Item = u32>) -> SerialCalls {
        let role = self.workload.sequences[sequence].role;
        let thread = self.scenario.parallel.iter().position(|p| p.role == role);
        let keys = keys.into_iter().take(self.room);
        SerialCalls {
            thread: thread.expect("every role has a thread"),
            calls: keys
                .map(|key| Call {
                    key,
                    ..self.call(sequence)
                })
                .collect(),
        }
    }

    /// A few calls of any kind by one thread, for a subject whose operations we know nothing of.
    fn random_serial(&mut self, most: usize) -> SerialCalls {
        let thread = self.rng.below(self.scenario.threads());
        let menu = self
            .workload
            .sequences_of(self.scenario.parallel[thread].role);
        let single = |&sequence: &usize| self.workload.sequences[sequence].operations == 1;
        let menu: Vec<usize> = menu.filter(single).collect();
        let count = if menu.is_empty() {
            0
        } else {
            most.min(self.room)
        };
        let calls = (0..self.rng.between(0, count)).map(|_| {
            let sequence = self.rng.pick(&menu);
            self.call(sequence)
        });
        let calls = calls.collect();
        SerialCalls { thread, calls }
    }

    fn set_up(&mut self, most: usize, is_large: bool) {
        self.scenario.setup = if let Some(add) = self.workload.find(Purpose::Add) {
            let full = self.scenario.capacity.unwrap_or(most);
            let any = self.rng.between(0, full);
            let level = self.rng.pick(&[0, 1, 2, any, full.saturating_sub(1), full]);
            self.serial(add, std::iter::repeat_n(0, level.min(full).min(most)))
        } else if let Some(add) = self.workload.find(Purpose::AddKey) {
            let (mut rng, eighths) = (self.rng.fork(), self.rng.pick(&[0, 4, 6, 8]));
            let keys = (0..self.scenario.keys).filter(|_| rng.below(8) < eighths);
            self.serial(add, keys.take(most))
        } else if is_large && self.rng.one_in(2) {
            // Any one of the operations may be the one that fills the structure.
            let all = &self.workload.sequences;
            let sequence = (self.rng).below(all.iter().filter(|it| !it.is_last).count());
            let calls = most.min(self.room / self.workload.sequences[sequence].operations);
            self.serial(sequence, (0..self.scenario.keys).cycle().take(calls))
        } else {
            self.random_serial(most.min(2))
        };
    }

    fn drain(&mut self) {
        let workload = self.workload;
        let by_key = workload.find(Purpose::ReadKey);
        self.scenario.drain = if let Some(take) = workload.find(Purpose::Take) {
            let scenario = &self.scenario;
            let calls = (0..scenario.threads()).flat_map(|thread| scenario.script(thread));
            let added = calls.filter(|&call| workload.adds(call)).count();
            let held = added.min(scenario.capacity.unwrap_or(added));
            self.serial(take, std::iter::repeat_n(0, held + 1))
        } else if let Some(read) = by_key.or(workload.find(Purpose::RemoveKey)) {
            self.serial(read, 0..self.scenario.keys)
        } else if let Some(read) = workload.find(Purpose::ReadAll) {
            self.serial(read, [0])
        } else {
            self.random_serial(2)
        };
    }

    /// Has some threads end by dropping their end of the channel: mostly all of one side, since only
    /// the last drop disconnects.
    fn drop_ends(&mut self) {
        let all = &self.workload.sequences;
        for (sequence, facts) in all.iter().enumerate().filter(|it| it.1.is_last) {
            let eighths = self.rng.pick(&[0, 4, 8, 8]);
            for thread in 0..self.scenario.threads() {
                let has_it = self.scenario.parallel[thread].role == facts.role;
                if !has_it || self.room == 0 || self.rng.below(8) >= eighths {
                    continue;
                }
                let call = self.call(sequence);
                let calls = &mut self.scenario.parallel[thread].calls;
                if self.rng.one_in(if calls.len() == 1 { 2 } else { 4 }) {
                    calls.clear();
                }
                calls.push(call);
                if self.scenario.drain.thread == thread {
                    self.scenario.drain.calls.clear();
                }
            }
        }
    }

    fn run_freely(&mut self, calls: &RangeInclusive<usize>) {
        use Mix::{Alternating, Even, PerThread, Shared};
        let mix = self.rng.pick(&[Even, Even, Shared, PerThread, Alternating]);
        let shared = self.rng.fork();
        let threads = self.scenario.threads();
        for thread in 0..threads {
            let mut leaning = match mix {
                Shared => shared,
                _ => self.rng.fork(),
            };
            let own = || {
                self.workload
                    .sequences_of(self.scenario.parallel[thread].role)
            };
            let mut menu = Vec::new();
            if let Shared | PerThread = mix {
                for sequence in own() {
                    menu.extend(std::iter::repeat_n(sequence, leaning.pick(&[0, 1, 1, 4])));
                }
            }
            if menu.is_empty() {
                menu.extend(own());
            }
            let share = (self.room / self.workload.longest_sequence()).div_ceil(threads - thread);
            let count = self.rng.between(*calls.start(), *calls.end()).min(share);
            let mut turns = menu.iter().cycle().skip(leaning.below(menu.len()));
            let calls = (0..count).map(|_| {
                let sequence = match mix {
                    Alternating => turns.next().copied().unwrap_or_default(),
                    _ => self.rng.pick(&menu),
                };
                self.call(sequence)
            });
            self.scenario.parallel[thread].calls = calls.collect();
        }
    }

    fn run_in_step(&mut self, calls: usize) {
        for thread in 0..self.scenario.threads() {
            let role = self.scenario.parallel[thread].role;
            let menu: Vec<usize> = self.workload.sequences_of(role).collect();
            for _ in 0..calls {
                let sequence = self.rng.pick(&menu);
                let call = self.call(sequence);
                self.scenario.parallel[thread].calls.push(call);
            }
        }
    }

    /// Splits the threads into producers and consumers, and deals `values` calls to each side.
    fn run_balanced(&mut self, values: usize) {
        let workload = self.workload;
        let sequence = |thread_calls: &ParallelCalls, purpose| {
            let mut own = workload.sequences_of(thread_calls.role);
            own.find(|&sequence| workload.sequences[sequence].purpose == purpose)
        };
        let mut sides: [Vec<(usize, usize)>; 2] = Default::default();
        let threads = self.scenario.parallel.iter();
        let abilities = threads
            .map(|thread_calls| [Purpose::Add, Purpose::Take].map(|p| sequence(thread_calls, p)));
        let mut abilities: Vec<_> = abilities.enumerate().collect();
        // Threads that can do both go last, to whichever side is still empty.
        abilities.sort_by_key(|(_, can)| can.iter().all(Option::is_some));
        for (thread, can) in abilities {
            let empty = sides.iter().position(Vec::is_empty);
            let wanted = empty.unwrap_or_else(|| self.rng.below(2));
            let side = if can[wanted].is_some() {
                wanted
            } else {
                1 - wanted
            };
            sides[side].extend(can[side].map(|sequence| (thread, sequence)));
        }
        for side in sides {
            for dealt in 0..values {
                let (thread, sequence) = side[dealt % side.len()];
                let call = self.call(sequence);
                self.scenario.parallel[thread].calls.push(call);
            }
        }
    }
}
