//! A subject without its types: what the engines work on.

use std::any::{Any, TypeId};
use std::fmt;
use std::ops::RangeInclusive;
use std::sync::Arc;

use linpoint_checker::profile::Profile;
use linpoint_checker::{CheckError, Checker, Consistency, Model, Outcome, Question, Waiting};
use linpoint_histories::History;

use super::draw::{Draw, Polling};
use super::script::Script;
use crate::log::LogWriter;
use crate::log::values::{ReturnValue, Typed, Words};
use crate::scenario::Call;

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

/// It is given the thread's number, and how many threads hold the same end of a channel.
type MakeHandle = dyn Fn(&Instance, usize, usize) -> Handle + Send + Sync;
type Describe = dyn Fn(&mut Draw) -> DrawnOperation + Send + Sync;
type Perform = dyn Fn(&mut Handle, &mut Draw, &mut LogWriter<'_>) + Send + Sync;
type Invariant = dyn Fn(&Instance) + Send + Sync;
type IsSpurious = dyn Fn(&ReturnValue) -> bool + Send + Sync;
/// Makes a call on a reference, given its argument. It gives `None` if the call has to wait.
pub(crate) type Step = dyn Fn(&mut dyn Any, &dyn Any) -> Option<Box<dyn Typed>> + Send + Sync;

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
    /// The one scenario to run, if the user wrote it.
    pub(crate) script: Option<Script>,
    /// The calls of each thread, and the most keys, where the user has set them.
    pub(crate) calls: Option<RangeInclusive<usize>>,
    pub(crate) keys: Option<u32>,
    pub(crate) invariants: Vec<Box<Invariant>>,
    /// Whether its one operation is the whole body of a test.
    pub(crate) is_body: bool,
    /// The first thing that was wrong with the description.
    pub(crate) mistake: Option<String>,
    /// Why a pass proves less than the description suggests.
    pub(crate) warning: Option<&'static str>,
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
    /// The end of a channel that the handle is, if it is known to be one.
    pub(crate) end: Option<End>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum End {
    Sender,
    Receiver,
}

/// Operations that a thread always makes one after the other. Most sequences have just one.
pub(crate) struct Sequence {
    pub(crate) role: usize,
    pub(crate) operations: Vec<Operation>,
    /// Whether it drops the handle, so that the thread can make no more calls.
    pub(crate) is_last: bool,
}

impl Sequence {
    pub(crate) fn name(&self) -> &str {
        &self.operations[0].name
    }
}

pub(crate) struct Operation {
    pub(crate) name: String,
    /// Draws the argument, to describe a call.
    pub(crate) draw: Box<Describe>,
    /// Draws the argument, and makes the call between the writer's two stamps.
    pub(crate) perform: Box<Perform>,
    pub(crate) is_async: bool,
    /// Whether it is a try-lock, after whose failure the rest of its sequence is skipped.
    pub(crate) is_try: bool,
    pub(crate) cancellation: Option<Cancellation>,
    /// Whether a result is not to be checked while another thread's operation overlaps.
    pub(crate) weakness: Option<Box<IsSpurious>>,
    /// The type of its result, unless it is for a built-in model.
    pub(crate) result_type: Option<TypeId>,
    /// Whether it returns JSON, as a subject does to report a torn value.
    pub(crate) returns_json: bool,
    /// Present if the subject is compared with a reference.
    pub(crate) on_reference: Option<OnReference>,
}

impl Operation {
    pub(super) fn new(
        name: &str,
        draw: Box<Describe>,
        perform: Box<Perform>,
        is_async: bool,
    ) -> Self {
        Self {
            name: name.to_owned(),
            draw,
            perform,
            is_async,
            is_try: false,
            cancellation: None,
            weakness: None,
            result_type: None,
            returns_json: false,
            on_reference: None,
        }
    }

    #[inline]
    pub(crate) fn polling(&self, call: Call) -> Polling {
        Polling {
            unasked: [0, 0, 1, 2][(call.seed % 4) as usize],
            cancels: self.cancellation.is_some() && call.seed & 4 == 0,
        }
    }

    /// Whether the rest of its sequence is skipped after this result.
    #[inline]
    pub(crate) fn gives_up(&self, result: &ReturnValue) -> bool {
        matches!(result, ReturnValue::Cancelled)
            || (self.is_try && matches!(result, ReturnValue::Bool(false)))
    }
}

/// What becomes of an async operation that is dropped at an await.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Cancellation {
    /// It takes effect wholly or not at all.
    Atomic,
    /// It takes no effect.
    Harmless,
}

pub(crate) struct OnReference {
    pub(crate) step: Box<Step>,
    pub(crate) can_wait: bool,
    pub(crate) is_same_result: fn(&dyn Any, &dyn Any) -> bool,
}

/// What a call was given: numbers for a built-in model, an operation of the user's own spec, or an
/// argument for a reference.
pub(crate) enum DrawnOperation {
    Words(Words),
    Typed(Box<dyn Typed>),
}

/// A call that is not for a built-in model.
pub(crate) struct TypedCall<'a> {
    pub(crate) operation: &'a Operation,
    pub(crate) drawn: Box<dyn Typed>,
    /// Unless it is pending.
    pub(crate) result: Option<&'a dyn Typed>,
}

/// A history, whose operation n is `calls[n]` unless it is for a built-in model.
pub(crate) struct Calls<'a> {
    pub(crate) history: History,
    pub(crate) typed: Vec<TypedCall<'a>>,
}

/// A user's own spec, or their reference.
pub(crate) trait AnySpec: Send + Sync {
    fn check(
        &self,
        checker: &Checker,
        calls: &Calls<'_>,
        shape: Shape,
    ) -> Result<Outcome, CheckError>;

    fn ask(
        &self,
        checker: &Checker,
        calls: &Calls<'_>,
        shape: Shape,
        question: Question<'_>,
        budget: usize,
    ) -> Result<Waiting, CheckError>;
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

    pub(crate) fn operations(&self) -> impl Iterator<Item = &Operation> {
        (self.sequences.iter()).flat_map(|sequence| &sequence.operations)
    }

    pub(crate) fn note_mistake(&mut self, mistake: impl Into<String>) {
        self.mistake.get_or_insert_with(|| mistake.into());
    }

    pub(crate) fn last_role_is_idle(&self) -> bool {
        let last = self.sequences.iter().rfind(|sequence| !sequence.is_last);
        last.is_none_or(|sequence| sequence.role + 1 != self.roles.len())
    }

    /// Starts a role. It replaces the last one if that has no operations, as the default has not.
    pub(crate) fn add_role(&mut self, role: Role) {
        if self.last_role_is_idle() && self.roles.pop().is_some_and(|idle| idle.end.is_some()) {
            self.note_mistake("an end of the channel has no operations");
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
            is_last: false,
        });
    }

    pub(crate) fn extend_sequence(&mut self, next: Operation) {
        if let Some(previous) = self.last_operation("then") {
            let name = previous.name.to_ascii_lowercase();
            previous.is_try = previous.result_type.is_none() && name.starts_with("try");
            let sequence = self.sequences.last_mut().expect("it has an operation");
            sequence.operations.push(next);
        }
    }

    /// The operation that `method` is about. It is a mistake if the role has none yet.
    pub(crate) fn last_operation(&mut self, method: &str) -> Option<&mut Operation> {
        if self.last_role_is_idle() {
            self.note_mistake(format!(
                "`{method}` must follow an operation of the same role"
            ));
            return None;
        }
        self.sequences.last_mut()?.operations.last_mut()
    }
}
