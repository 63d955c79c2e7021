//! The sequential specification that a history is checked against.

use std::fmt::Debug;
use std::hash::Hash;

/// How an object behaves when one operation runs at a time.
///
/// A spec needs [`init`](Spec::init) and [`step`](Spec::step). [`blocks`](Spec::blocks) and
/// [`choices`](Spec::choices) describe operations that wait and operations with several possible
/// outcomes. The other methods make the check faster or its messages clearer. Their defaults
/// claim nothing; a claim that is false can make a valid history look invalid.
///
/// Where a method takes a `result`, `None` means that it is not known, as for a pending call.
///
/// ```
/// use linpoint_checker::Spec;
///
/// struct Tickets;
///
/// impl Spec for Tickets {
///     type State = u64;
///     type Op = ();
///     type Ret = u64;
///
///     fn init(&self) -> u64 {
///         0
///     }
///
///     fn step(&self, issued: &mut u64, _take: &()) -> u64 {
///         *issued += 1;
///         *issued
///     }
/// }
/// ```
#[expect(unused_variables, reason = "the names document the defaults")]
pub trait Spec: Sync {
    /// The object's state. Equal states must behave alike.
    type State: Clone + Eq + Hash + Debug;
    /// An operation with its arguments.
    type Op: Eq + Hash + Debug + Sync;
    /// What an operation returns.
    type Ret: PartialEq + Debug + Sync;

    /// The state of a fresh object.
    fn init(&self) -> Self::State;

    /// Applies an operation and gives its result.
    fn step(&self, state: &mut Self::State, op: &Self::Op) -> Self::Ret;

    /// Whether the operation has to wait in this state, as `acquire` does while a lock is held.
    fn blocks(&self, state: &Self::State, op: &Self::Op) -> bool {
        false
    }

    /// How many outcomes the operation can have in this state.
    fn choices(&self, state: &Self::State, op: &Self::Op) -> usize {
        1
    }

    /// Applies one of the operation's outcomes, numbered from 0 below [`choices`](Spec::choices).
    fn step_choice(&self, state: &mut Self::State, op: &Self::Op, choice: usize) -> Self::Ret {
        self.step(state, op)
    }

    /// The independent part of the object that the operation touches, such as a hash of its key.
    ///
    /// Each part starts from [`init`](Spec::init) and sees only its own operations. If any
    /// operation of a history gives `None`, the object is not split.
    fn partition(&self, op: &Self::Op) -> Option<u64> {
        None
    }

    /// What the operation does to every state in which it can give this result.
    fn effect(&self, op: &Self::Op, result: Option<&Self::Ret>) -> Effect {
        Effect::Other
    }

    /// The only state in which the operation can give this result, such as the value that a read
    /// saw. Without a result, the only state that the operation changes.
    fn state_before(&self, op: &Self::Op, result: Option<&Self::Ret>) -> Option<Self::State> {
        None
    }

    /// The state that the operation always leaves when it gives this result, such as the value
    /// written. Without a result, the state that it leaves whenever it changes anything.
    fn state_after(&self, op: &Self::Op, result: Option<&Self::Ret>) -> Option<Self::State> {
        None
    }

    /// False only if the operation can give this result neither in `state` nor after any number
    /// of [`Effect::Extends`] operations from it.
    fn may_lead_to(&self, state: &Self::State, op: &Self::Op, result: &Self::Ret) -> bool {
        true
    }

    /// The memory that a state owns beyond its own size, counted against the memory limit.
    /// By default it is estimated from the number of bytes that the state hashes.
    fn heap_bytes(&self, state: &Self::State) -> Option<usize> {
        None
    }

    /// A state as messages show it.
    fn describe_state(&self, state: &Self::State) -> String {
        format!("{state:?}")
    }

    /// A result as messages show it.
    fn describe_result(&self, result: &Self::Ret) -> String {
        format!("{result:?}")
    }
}

/// What an operation does to the state, for [`Spec::effect`].
#[derive(Copy, Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Effect {
    /// It never changes the state: a read, or a compare-and-set that failed.
    Reads,
    /// It is legal in every state and always leaves the same one: a write.
    Overwrites,
    /// It is legal in every state and builds on it: an append.
    Extends,
    /// Anything else.
    Other,
}
