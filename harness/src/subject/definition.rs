//! A subject without its types: what the engines work on.

use std::any::Any;
use std::fmt;
use std::ops::RangeInclusive;
use std::sync::Arc;

use linpoint_checker::profile::Profile;
use linpoint_checker::{CheckError, Checker, Consistency, Model, Outcome, Spec};
use linpoint_histories::History;

use super::draw::Draw;
use crate::log::LogWriter;
use crate::log::values::{Typed, Words};

/// What a structure is about to be used for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Shape {
    /// The number of threads.
    pub threads: usize,
    /// One of the subject's [capacities](crate::Subject::capacities), or 0 if it has none.
    pub capacity: usize,
    /// An upper bound on the number of operations, by which to size an arena.
    pub operations: usize,
}

/// One round's structure.
pub(crate) type Instance = Arc<dyn Any + Send + Sync>;
/// What one thread holds of it.
pub(crate) type Handle = Box<dyn Any>;

type MakeHandle = dyn Fn(&Instance, usize) -> Handle + Send + Sync;
type Perform = dyn Fn(&mut dyn Any, &mut Draw, &mut LogWriter<'_>) + Send + Sync;

pub(crate) struct Definition {
    pub(crate) spec: SubjectSpec,
    /// The type of `build`, which names the function that described the subject.
    pub(crate) origin: &'static str,
    pub(crate) build: Box<dyn Fn(Shape) -> Instance + Send + Sync>,
    /// Never empty. Only the last can have no sequence.
    pub(crate) roles: Vec<Role>,
    pub(crate) sequences: Vec<Sequence>,
    pub(crate) capacities: Option<Vec<usize>>,
    pub(crate) init: Option<serde_json::Value>,
    pub(crate) consistency: Consistency,
    pub(crate) max_operations: usize,
    /// The first thing that was wrong with the description.
    pub(crate) mistake: Option<String>,
}

/// What decides whether a history is right.
pub(crate) enum SubjectSpec {
    /// A built-in model, by name.
    Model(String),
    /// The user's own.
    Own(Box<dyn AnySpec>),
}

/// A group of threads that hold the same kind of handle and make the same operations.
pub(crate) struct Role {
    pub(crate) threads: RangeInclusive<usize>,
    pub(crate) handle: Box<MakeHandle>,
}

/// Operations that a thread always makes one after the other. Most sequences have just one.
pub(crate) struct Sequence {
    pub(crate) role: usize,
    pub(crate) operations: Vec<Operation>,
}

impl Sequence {
    pub(crate) fn name(&self) -> &str {
        &self.operations[0].name
    }
}

pub(crate) struct Operation {
    pub(crate) name: String,
    /// Draws the argument, to describe a call.
    pub(crate) draw: Box<dyn Fn(&mut Draw) -> DrawnOperation + Send + Sync>,
    /// Draws the argument, and makes the call between the writer's two stamps.
    pub(crate) perform: Box<Perform>,
}

/// What a call was given: numbers for a built-in model, or an operation of the user's own spec.
pub(crate) enum DrawnOperation {
    Words(Words),
    Typed(Box<dyn Typed>),
}

/// An operation of a user's own spec, with its result unless it is pending.
pub(crate) type TypedCall<'a> = (Box<dyn Typed>, Option<&'a dyn Typed>);

/// A user's own spec.
pub(crate) trait AnySpec: Send + Sync {
    /// Checks `history`, whose operation n is `calls[n]`.
    fn check(
        &self,
        checker: &Checker,
        history: &History,
        calls: &[TypedCall<'_>],
    ) -> Result<Outcome, CheckError>;
}

impl<S> AnySpec for S
where
    S: Spec<Op: Clone + 'static, Ret: Clone + 'static> + Send,
{
    fn check(
        &self,
        checker: &Checker,
        history: &History,
        calls: &[TypedCall<'_>],
    ) -> Result<Outcome, CheckError> {
        fn typed<T: Clone + 'static>(value: &dyn Any) -> T {
            let value = value.downcast_ref::<T>();
            value.expect("the builder's types are the spec's").clone()
        }
        checker.check_spec(history, self, |operation| {
            let (op, result) = &calls[operation.number()];
            Ok((typed(&**op), result.map(|result| typed(result))))
        })
    }
}

impl fmt::Debug for Definition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Subject")
            .field("model", &self.model_name())
            .finish_non_exhaustive()
    }
}

impl Definition {
    pub(crate) fn model_name(&self) -> Option<&str> {
        match &self.spec {
            SubjectSpec::Model(name) => Some(name),
            SubjectSpec::Own(_) => None,
        }
    }

    /// What the model says of itself. A user's own spec says nothing, and nor does an unknown
    /// name, which is reported when the subject is run.
    pub(crate) fn profile(&self) -> Profile {
        let model = self.model_name().and_then(|name| Model::named(name).ok());
        model.map(|model| model.profile()).unwrap_or_default()
    }

    pub(crate) fn note_mistake(&mut self, mistake: impl Into<String>) {
        self.mistake.get_or_insert_with(|| mistake.into());
    }

    pub(crate) fn last_role_is_idle(&self) -> bool {
        let last = self.sequences.last();
        last.is_none_or(|sequence| sequence.role + 1 != self.roles.len())
    }

    /// Starts a role. It replaces the last one if that has no operations, as the default has not.
    pub(crate) fn add_role(&mut self, role: Role) {
        if self.last_role_is_idle() {
            self.roles.pop();
        }
        if role.threads.is_empty() {
            self.note_mistake("a role's range of threads is empty");
        }
        self.roles.push(role);
    }

    pub(crate) fn add_sequence(&mut self, first: Operation) {
        self.sequences.push(Sequence {
            role: self.roles.len() - 1,
            operations: vec![first],
        });
    }

    pub(crate) fn extend_sequence(&mut self, next: Operation) {
        let idle = self.last_role_is_idle();
        match self.sequences.last_mut() {
            Some(sequence) if !idle => sequence.operations.push(next),
            _ => self.note_mistake("`then` must follow an operation of the same role"),
        }
    }
}
