//! The scenarios that make sense for a subject, worked out from its model and its roles.

use std::ops::RangeInclusive;

use linpoint_checker::profile::{Pace, Profile, Purpose};

use super::scripted;
use crate::scenario::{Call, Phase, Scenario};
use crate::subject::definition::{Definition, Operation, Shape};

#[derive(Clone, Copy, Debug)]
pub(super) struct SequenceFacts {
    pub(super) role: usize,
    pub(super) operations: usize,
    pub(super) purpose: Purpose,
    /// Whether it drops the thread's handle.
    pub(super) is_last: bool,
}

#[derive(Clone, Debug)]
enum Capacities {
    None,
    /// The model's capacity is the number of threads: a barrier's parties, or a table's seats.
    Threads,
    OneOf(Vec<usize>),
}

#[derive(Clone, Debug)]
pub(crate) struct Workload {
    /// What the model says of itself. A user's own spec says nothing.
    pub(crate) profile: Profile,
    /// Whether the checker decides a long round about as fast, per operation, as a short one.
    pub(crate) checks_in_linear_time: bool,
    /// Whether the spec may have a call wait for ever, unless scenarios are chosen with care.
    pub(crate) has_waiting: bool,
    /// Whether an operation is `async`.
    has_async: bool,
    /// The one scenario, if the user wrote it.
    pub(super) script: Option<Scenario>,
    /// The calls of each thread, and the most keys, where the user has set them.
    pub(crate) calls: Option<RangeInclusive<usize>>,
    pub(super) keys: Option<u32>,
    capacities: Capacities,
    pub(super) roles: Vec<RangeInclusive<usize>>,
    pub(super) sequences: Vec<SequenceFacts>,
}

impl Workload {
    /// The workload of a subject, or what is wrong with its description.
    pub(crate) fn of(definition: &Definition) -> Result<Self, String> {
        if let Some(mistake) = &definition.mistake {
            return Err(mistake.clone());
        }
        if definition.last_role_is_idle() {
            return Err("the subject, or its last role, has no operations".to_owned());
        }
        let mut profile = definition.profile();
        let has_bulk = definition.operations().any(|it| profile.is_bulk(&it.name));
        let has_cancellation = definition.operations().any(|it| it.cancellation.is_some());
        match profile.pace {
            // Equal totals no longer see to it that every call returns.
            Pace::Balanced if has_bulk || has_cancellation || definition.script.is_some() => {
                (profile.pace, profile.has_waiting) = (Pace::Free, true);
            }
            Pace::InStep | Pace::Once if has_cancellation => {
                return Err("the operations of this model cannot be cancelled".to_owned());
            }
            _ => {}
        }
        let can_wait = |operation: &Operation| match &operation.on_reference {
            Some(on_reference) => on_reference.can_wait,
            None => profile.has_waiting || operation.result_type.is_some(),
        };
        let script = definition.script.as_ref();
        let script = script.map(|script| scripted::scenario(definition, script));
        let sequences = definition.sequences.iter().map(|sequence| SequenceFacts {
            role: sequence.role,
            operations: sequence.operations.len(),
            purpose: match sequence.operations.len() {
                1 => profile.purpose(sequence.name()),
                _ => Purpose::Unknown,
            },
            is_last: sequence.is_last,
        });
        let workload = Self {
            profile,
            checks_in_linear_time: definition.capacities.is_none()
                && profile.checks_in_linear_time
                && !has_bulk,
            has_waiting: definition.operations().any(can_wait),
            has_async: definition.operations().any(|it| it.is_async),
            script: script.transpose()?,
            calls: definition.calls.clone(),
            keys: definition.keys,
            capacities: match &definition.capacities {
                _ if profile.capacity_is_thread_count => Capacities::Threads,
                Some(list) if list.is_empty() => {
                    return Err("the list of capacities is empty".to_owned());
                }
                Some(list) => Capacities::OneOf(list.clone()),
                None => Capacities::None,
            },
            roles: definition.roles.iter().map(|r| r.threads.clone()).collect(),
            sequences: sequences.collect(),
        };
        let can_balance = workload
            .find(Purpose::Add)
            .and(workload.find(Purpose::Take));
        if workload.profile.pace == Pace::Balanced && can_balance.is_none() {
            return Err("a blocking queue needs both `enqueue` and `dequeue`".to_owned());
        }
        let script = workload.script.clone().map(|script| Scenario {
            capacity: workload.capacities().first().copied(),
            ..script
        });
        if script.is_some_and(|script| !workload.is_sound(&script)) {
            let mistake = "the script must give each role its threads, keep to the model's pace, \
                           and make no call after a drop";
            return Err(mistake.to_owned());
        }
        Ok(workload)
    }

    pub(crate) fn is_scripted(&self) -> bool {
        self.script.is_some()
    }

    pub(crate) fn scripted_operations(&self) -> usize {
        (self.script.as_ref()).map_or(0, |script| self.operations(script))
    }

    /// Whether threads may end by dropping their ends of a channel.
    pub(super) fn has_drops(&self) -> bool {
        self.sequences.last().is_some_and(|facts| facts.is_last)
    }

    /// Whether a long set-up with many keys or values is as easy to check as a short one.
    pub(crate) fn can_be_large(&self) -> bool {
        let has_drain = self.find(Purpose::Take).is_some();
        let is_free = self.profile.pace == Pace::Free && !self.is_scripted();
        is_free && self.capacities().is_empty() && (self.checks_in_linear_time || !has_drain)
    }

    /// The numbers of threads that a scenario may have before it is shrunk.
    pub(crate) fn threads_at_first(&self) -> RangeInclusive<usize> {
        (self.script.as_ref()).map_or(self.threads(), |it| it.threads()..=it.threads())
    }

    /// The numbers of threads that the subject allows.
    pub(crate) fn threads(&self) -> RangeInclusive<usize> {
        let sum = |end: fn(&RangeInclusive<usize>) -> &usize| {
            let ends = self.roles.iter().map(|role| *end(role));
            ends.fold(0, usize::saturating_add)
        };
        let fewest = if self.profile.pace == Pace::Balanced {
            2
        } else {
            1
        };
        sum(RangeInclusive::start).max(fewest)..=sum(RangeInclusive::end)
    }

    /// The most operations that one call makes.
    pub(crate) fn longest_sequence(&self) -> usize {
        let lengths = self.sequences.iter().map(|facts| facts.operations);
        lengths.max().unwrap_or(1)
    }

    /// Whether a thread of a correct subject can be made to wait by another that is between calls.
    pub(crate) fn can_block(&self) -> bool {
        self.longest_sequence() > 1
            || self.has_async
            || self.profile.has_waiting
            || matches!(self.profile.pace, Pace::InStep | Pace::Balanced)
    }

    /// Whether a drain of this call is over once it finds nothing.
    pub(crate) fn takes(&self, call: Call) -> bool {
        self.facts(call).purpose == Purpose::Take
    }

    pub(crate) fn adds(&self, call: Call) -> bool {
        self.facts(call).purpose == Purpose::Add
    }

    pub(crate) fn operations_of(&self, call: Call) -> usize {
        self.facts(call).operations
    }

    /// The most operations that a scenario makes.
    pub(crate) fn operations(&self, scenario: &Scenario) -> usize {
        if self.longest_sequence() == 1 {
            return scenario.len();
        }
        let calls = (0..scenario.threads()).flat_map(|thread| scenario.script(thread));
        calls.map(|call| self.operations_of(call)).sum()
    }

    /// The model's capacity in a scenario.
    pub(crate) fn capacity(&self, scenario: &Scenario) -> Option<usize> {
        match self.capacities {
            Capacities::Threads => Some(scenario.threads()),
            _ => scenario.capacity,
        }
    }

    pub(crate) fn shape(&self, scenario: &Scenario) -> Shape {
        Shape {
            threads: scenario.threads(),
            capacity: self.capacity(scenario).unwrap_or(0),
            operations: self.operations(scenario),
        }
    }

    /// The capacities that a scenario may have.
    pub(crate) fn capacities(&self) -> &[usize] {
        match &self.capacities {
            Capacities::OneOf(list) => list,
            _ => &[],
        }
    }

    /// Whether a correct subject can run this scenario to its end. Generated ones always are;
    /// shrunk ones and those from a file have to be asked.
    pub(crate) fn is_sound(&self, scenario: &Scenario) -> bool {
        let threads = scenario.threads();
        let in_role = |role| scenario.parallel.iter().filter(|p| p.role == role).count();
        let own_calls = |thread: usize| {
            scenario.script(thread).all(|call| {
                let facts = self.sequences.get(call.sequence as usize);
                facts.is_some_and(|facts| facts.role == scenario.parallel[thread].role)
            })
        };
        self.threads().contains(&threads)
            && scenario.setup.thread.max(scenario.drain.thread) < threads
            && scenario.parallel.iter().all(|p| p.role < self.roles.len())
            && (self.roles.iter().enumerate()).all(|(role, n)| n.contains(&in_role(role)))
            && (0..threads).all(own_calls)
            && (0..threads).all(|thread| {
                let mut calls = scenario.script(thread);
                !calls.any(|call| self.facts(call).is_last) || calls.next().is_none()
            })
            && match scenario.capacity {
                Some(capacity) => self.capacities().contains(&capacity),
                None => self.capacities().is_empty(),
            }
            && self.keeps_pace(scenario)
    }

    fn keeps_pace(&self, scenario: &Scenario) -> bool {
        let mut lists = (0..scenario.threads()).map(|t| scenario.calls(t, Phase::Parallel));
        let has_serial = !(scenario.setup.calls.is_empty() && scenario.drain.calls.is_empty());
        match self.profile.pace {
            Pace::Free => true,
            _ if has_serial => false,
            Pace::Once => lists.all(|calls| calls.len() <= 1),
            Pace::InStep => lists.all(|calls| calls.len() == scenario.parallel[0].calls.len()),
            Pace::Balanced => {
                let mut added = 0;
                let pure = lists.all(|calls| {
                    let adds = calls.iter().filter(|&&call| self.adds(call)).count();
                    added += adds;
                    adds == 0 || adds == calls.len()
                });
                pure && 2 * added == scenario.len()
            }
        }
    }

    fn facts(&self, call: Call) -> SequenceFacts {
        self.sequences[call.sequence as usize]
    }

    /// The first sequence with this purpose.
    pub(crate) fn find(&self, purpose: Purpose) -> Option<usize> {
        self.sequences.iter().position(|s| s.purpose == purpose)
    }
}
