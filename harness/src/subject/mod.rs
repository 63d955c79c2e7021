//! How a user describes a structure.

mod body;
pub(crate) mod debug_text;
pub(crate) mod definition;
pub(crate) mod draw;
pub(crate) mod ends;
pub(crate) mod holder;
mod operations;
mod own_spec;
mod perform;
mod promises;
pub(crate) mod reference;
pub(crate) mod script;

use std::fmt;
use std::marker::PhantomData;
use std::ops::{Bound, RangeBounds, RangeInclusive};
use std::sync::Arc;

use linpoint_checker::{Consistency, Model};

use definition::DrawnOperation;
use definition::{Definition, End, Instance, Operation, Role, Sequence, Shape, SubjectSpec};
use script::Script;

use crate::log::values::{Argument, ReturnValue};

/// A structure under test: how to build it, how to apply each operation, and what is right.
///
/// `T` is the structure, `H` is what the threads of the latest [role](Self::role) hold, and `S`
/// is the user's own spec, if there is one.
///
/// ```no_run
/// # use linpoint_harness::Subject;
/// use std::{collections::VecDeque, sync::Mutex};
///
/// Subject::new("queue", |_| Mutex::new(VecDeque::new()))
///     .enqueue(|queue, value| queue.lock().unwrap().push_back(value))
///     .dequeue(|queue| queue.lock().unwrap().pop_front())
///     .stress();
/// ```
pub struct Subject<T, H = Arc<T>, S = Model> {
    definition: Definition,
    types: Types<T, H, S>,
}

type Types<T, H, S> = PhantomData<fn(T, H, S)>;

impl<T: Send + Sync + 'static> Subject<T> {
    /// A subject that must behave as the built-in model of this name, such as `queue`, `stack`,
    /// `set` or `kv`. `build` makes a fresh structure for each round.
    #[must_use]
    pub fn new(model: &str, build: impl Fn(Shape) -> T + Send + Sync + 'static) -> Self {
        let name = Model::named(model).map_or(model, |model| model.name());
        Self::against(SubjectSpec::Model(name.to_owned()), build)
    }
}

impl<T: Send + Sync + 'static, S> Subject<T, Arc<T>, S> {
    fn against(spec: SubjectSpec, build: impl Fn(Shape) -> T + Send + Sync + 'static) -> Self {
        let definition = Definition {
            spec,
            origin: std::any::type_name_of_val(&build),
            build: Box::new(move |shape| Arc::new(build(shape))),
            roles: Vec::new(),
            sequences: Vec::new(),
            capacities: None,
            init: None,
            consistency: Consistency::Linearizable,
            max_operations: usize::MAX,
            script: None,
            calls: None,
            keys: None,
            invariants: Vec::new(),
            is_body: false,
            mistake: None,
            warning: None,
        };
        let types = PhantomData;
        Self { definition, types }.role(1.., |shared, _| Arc::clone(shared))
    }
}

impl<T: Send + Sync + 'static, H, S> Subject<T, H, S> {
    /// Starts a group of threads, to which the operations that follow belong.
    ///
    /// `threads` is how many it may have, such as `1..=1` or `1..`. Each of them calls `handle`
    /// with the structure and its own number, and its operations get the result. Until the first
    /// role, operations belong to any number of threads that hold an `Arc<T>`.
    #[must_use]
    pub fn role<G: 'static>(
        self,
        threads: impl RangeBounds<usize>,
        handle: impl Fn(&Arc<T>, usize) -> G + Send + Sync + 'static,
    ) -> Subject<T, G, S> {
        self.role_with_end(threads, None, move |shared, thread, _| {
            handle(shared, thread)
        })
    }

    /// Checks the structure at the end of each round, once every call has returned and every handle
    /// is dropped. `check` fails by panicking.
    #[must_use]
    pub fn invariant(mut self, check: impl Fn(&T) + Send + Sync + 'static) -> Self {
        self.definition.invariants.push(Box::new(move |instance| {
            check(instance.downcast_ref().expect("`build` makes a T"));
        }));
        self
    }

    /// `handle` is also given the number of threads that hold the same `end`.
    fn role_with_end<G: 'static>(
        mut self,
        threads: impl RangeBounds<usize>,
        end: Option<End>,
        handle: impl Fn(&Arc<T>, usize, usize) -> G + Send + Sync + 'static,
    ) -> Subject<T, G, S> {
        let fewest = match threads.start_bound() {
            Bound::Included(&n) => n,
            Bound::Excluded(&n) => n.saturating_add(1),
            Bound::Unbounded => 1,
        };
        let most = match threads.end_bound() {
            Bound::Included(&n) => n,
            Bound::Excluded(&n) => n.saturating_sub(1),
            Bound::Unbounded => usize::MAX,
        };
        self.definition.add_role(Role {
            threads: fewest.max(1)..=most,
            handle: Box::new(move |instance: &Instance, thread, holders| {
                let shared = Arc::clone(instance).downcast::<T>();
                Box::new(handle(&shared.expect("`build` makes a T"), thread, holders))
            }),
            end,
        });
        Subject {
            definition: self.definition,
            types: PhantomData,
        }
    }
}

impl<T, H> Subject<T, H> {
    /// Sets the model's first state, such as the value that a register starts with.
    #[must_use]
    pub fn init(mut self, init: impl Into<serde_json::Value>) -> Self {
        self.definition.init = Some(init.into());
        self
    }
}

impl<T, H, S> Subject<T, H, S> {
    /// Makes the structure bounded. Each round takes one of these capacities, and gives it to
    /// both `build` and the model. An insertion then returns whether there was room.
    #[must_use]
    pub fn capacities(mut self, capacities: impl IntoIterator<Item = usize>) -> Self {
        self.definition.capacities = Some(capacities.into_iter().collect());
        self
    }

    /// Runs this one scenario in place of generated ones.
    #[must_use]
    pub fn script(mut self, script: Script) -> Self {
        self.definition.script = Some(script);
        self
    }

    /// Sets how many calls each thread of a generated scenario makes while all run together.
    #[must_use]
    pub fn calls_per_thread(mut self, calls: RangeInclusive<usize>) -> Self {
        if calls.is_empty() || *calls.end() == 0 {
            let mistake = "`calls_per_thread` must allow at least one call";
            self.definition.note_mistake(mistake);
        }
        self.definition.calls = Some(calls);
        self
    }

    /// Keeps each [key](crate::Draw::key) of a generated scenario below this number.
    #[must_use]
    pub fn keys(mut self, keys: u32) -> Self {
        if keys == 0 {
            self.definition.note_mistake("`keys` must be at least 1");
        }
        self.definition.keys = Some(keys);
        self
    }

    /// Sets the condition to check, which is linearizability by default.
    #[must_use]
    pub fn consistency(mut self, consistency: Consistency) -> Self {
        self.definition.consistency = consistency;
        self
    }

    /// Keeps each round to this many operations, and so the first
    /// [fresh value](crate::Draw::fresh) of each call to at most this number.
    #[must_use]
    pub fn max_operations(mut self, operations: usize) -> Self {
        self.definition.max_operations = operations;
        self
    }
}

impl<T, H, S> fmt::Debug for Subject<T, H, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.definition.fmt(f)
    }
}

/// A finished [`Subject`] of any type, to keep in a table or to run more than once.
#[derive(Clone, Debug)]
pub struct AnySubject {
    pub(crate) definition: Arc<Definition>,
    /// The same subject on atomics that pause, for the jitter rounds of a stress run.
    pub(crate) jittery: Option<Arc<Definition>>,
    pub(crate) name: Option<String>,
}

impl AnySubject {
    /// The name of the built-in model, unless the subject has a spec of its own.
    #[must_use]
    pub fn model(&self) -> Option<&str> {
        self.definition.model_name()
    }

    /// Adds the same subject built in [`Jitter`](crate::Jitter) mode, which
    /// [`Stress`](crate::Stress) then uses for its jitter rounds.
    #[must_use]
    pub fn with_jitter(mut self, jittery: impl Into<AnySubject>) -> Self {
        self.jittery = Some(jittery.into().definition);
        self
    }

    /// Names the subject in reports. The default is the name of the test.
    #[must_use]
    pub fn named(mut self, name: impl Into<String>) -> Self {
        self.name = Some(name.into());
        self
    }
}

impl<T, H, S> From<Subject<T, H, S>> for AnySubject {
    fn from(mut subject: Subject<T, H, S>) -> Self {
        add_drops(&mut subject.definition);
        Self {
            name: None,
            definition: Arc::new(subject.definition),
            jittery: None,
        }
    }
}

/// Gives each end of a `channel` the operation that drops it.
fn add_drops(definition: &mut Definition) {
    if definition.model_name() != Some("channel") {
        return;
    }
    for (role, Role { end, .. }) in definition.roles.iter().enumerate() {
        let name = match end {
            Some(End::Sender) => "drop-sender",
            Some(End::Receiver) => "drop-receiver",
            None => continue,
        };
        let operation = Operation::new(
            name,
            Box::new(|_| DrawnOperation::Words(().words())),
            Box::new(|handle, _, writer| {
                writer.call();
                *handle = Box::new(());
                let time = writer.return_time();
                writer.returned(time, ReturnValue::Nothing);
            }),
            false,
        );
        definition.sequences.push(Sequence {
            role,
            operations: vec![operation],
            is_last: true,
        });
    }
}
