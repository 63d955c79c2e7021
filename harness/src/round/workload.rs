//! The scenarios that make sense for a subject, worked out from its model and its roles.

use std::ops::RangeInclusive;

use crate::scenario::{Call, Phase, Scenario};
use crate::subject::definition::{Definition, Shape};

/// How the threads' calls must relate, so that a correct subject cannot hang.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum CallPattern {
    Free,
    /// Each thread makes at most one call.
    Once,
    /// All threads make the same number of calls.
    InStep,
    /// Each thread only adds or only removes, and the totals are equal.
    Balanced,
}

/// What a sequence does to a collection, as far as its name tells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Effect {
    Add,
    AddKey,
    /// Removes whichever value is next, and gives null if there is none.
    Take,
    RemoveKey,
    ReadKey,
    ReadAll,
    Unknown,
}

impl Effect {
    fn of(model: &str, operation: &str) -> Self {
        match (model, operation) {
            ("set", "insert") | ("kv", "put") => Self::AddKey,
            (_, "enqueue" | "push" | "insert") => Self::Add,
            (_, "dequeue" | "pop" | "poll") => Self::Take,
            ("set" | "kv", "remove") => Self::RemoveKey,
            (_, "contains" | "get") => Self::ReadKey,
            (_, "read" | "total") => Self::ReadAll,
            _ => Self::Unknown,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct SequenceFacts {
    pub(super) role: usize,
    pub(super) operations: usize,
    pub(super) effect: Effect,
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
    pub(crate) pattern: CallPattern,
    /// Whether the checker decides a long round about as fast, per operation, as a short one.
    pub(crate) checks_in_linear_time: bool,
    /// Whether the subject is a lock, whose fairness is worth measuring.
    pub(crate) is_lock: bool,
    /// Whether an argument's first number is the operation's key.
    pub(crate) is_keyed: bool,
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
        let model = definition.model_name().unwrap_or_default();
        let sequences = definition.sequences.iter().map(|sequence| SequenceFacts {
            role: sequence.role,
            operations: sequence.operations.len(),
            effect: match sequence.operations.len() {
                1 => Effect::of(model, sequence.name()),
                _ => Effect::Unknown,
            },
        });
        let workload = Self {
            pattern: match model {
                "consensus" => CallPattern::Once,
                "barrier" => CallPattern::InStep,
                "blocking-queue" => CallPattern::Balanced,
                _ => CallPattern::Free,
            },
            checks_in_linear_time: definition.capacities.is_none()
                && matches!(
                    model,
                    "queue" | "stack" | "priority-queue" | "set" | "register"
                ),
            is_lock: model == "mutex",
            is_keyed: model == "kv",
            capacities: match (&definition.capacities, model) {
                (_, "barrier" | "forks") => Capacities::Threads,
                (Some(list), _) if list.is_empty() => {
                    return Err("the list of capacities is empty".to_owned());
                }
                (Some(list), _) => Capacities::OneOf(list.clone()),
                (None, _) => Capacities::None,
            },
            roles: definition.roles.iter().map(|r| r.threads.clone()).collect(),
            sequences: sequences.collect(),
        };
        let can_balance = workload.find(Effect::Add).and(workload.find(Effect::Take));
        if workload.pattern == CallPattern::Balanced && can_balance.is_none() {
            return Err("a blocking queue needs both `enqueue` and `dequeue`".to_owned());
        }
        Ok(workload)
    }

    /// The numbers of threads that the subject allows.
    pub(crate) fn threads(&self) -> RangeInclusive<usize> {
        let sum = |end: fn(&RangeInclusive<usize>) -> &usize| {
            let ends = self.roles.iter().map(|role| *end(role));
            ends.fold(0, usize::saturating_add)
        };
        let fewest = if self.pattern == CallPattern::Balanced {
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
            || matches!(self.pattern, CallPattern::InStep | CallPattern::Balanced)
    }

    /// Whether a drain of this call is over once it finds nothing.
    pub(crate) fn takes(&self, call: Call) -> bool {
        self.facts(call).effect == Effect::Take
    }

    pub(crate) fn adds(&self, call: Call) -> bool {
        self.facts(call).effect == Effect::Add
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
            && match scenario.capacity {
                Some(capacity) => self.capacities().contains(&capacity),
                None => self.capacities().is_empty(),
            }
            && self.follows_pattern(scenario)
    }

    fn follows_pattern(&self, scenario: &Scenario) -> bool {
        let mut lists = (0..scenario.threads()).map(|t| scenario.calls(t, Phase::Parallel));
        let has_serial = !(scenario.setup.calls.is_empty() && scenario.drain.calls.is_empty());
        match self.pattern {
            CallPattern::Free => true,
            _ if has_serial => false,
            CallPattern::Once => lists.all(|calls| calls.len() <= 1),
            CallPattern::InStep => {
                lists.all(|calls| calls.len() == scenario.parallel[0].calls.len())
            }
            CallPattern::Balanced => {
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

    /// The first sequence with this effect.
    pub(super) fn find(&self, effect: Effect) -> Option<usize> {
        self.sequences.iter().position(|s| s.effect == effect)
    }
}
