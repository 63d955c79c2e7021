//! A subject that is compared with a plain sequential value, such as a `HashMap`.

use std::any::Any;
use std::cell::OnceCell;
use std::fmt::{self, Debug};
use std::hash::{Hash, Hasher};
use std::marker::PhantomData;
use std::sync::Arc;

use linpoint_checker::{CheckError, Checker, Outcome, Question, Spec, Waiting};

use super::Subject;
use super::debug_text::fingerprint;
use super::definition::{AnySpec, Calls, OnReference, Operation, Shape, SubjectSpec};
use super::draw::Draw;
use super::perform::{Apply, Async, Plain, typed};
use crate::log::values::Typed;

/// Marks a [`Subject`] that is compared with a value of type `M`.
#[derive(Debug)]
pub struct Reference<M>(PhantomData<M>);

impl<T, M> Subject<T, Arc<T>, Reference<M>>
where
    T: Send + Sync + 'static,
    M: Clone + PartialEq + Debug + 'static,
{
    /// A subject that must behave as a plain value does when one call runs at a time. `reference`
    /// makes that value, and `build` the structure. Give it its operations with
    /// [`compare`](Self::compare).
    ///
    /// ```
    /// # use linpoint_harness::{Draw, Subject};
    /// use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
    ///
    /// Subject::with_reference(|_| 0, |_| AtomicU64::new(0))
    ///     .compare("swap", Draw::fresh, |it, n| it.swap(n, SeqCst), std::mem::replace)
    ///     .compare("load", |_| (), |it, ()| it.load(SeqCst), |value, ()| *value);
    /// ```
    #[must_use]
    pub fn with_reference(
        reference: impl Fn(Shape) -> M + Send + Sync + 'static,
        build: impl Fn(Shape) -> T + Send + Sync + 'static,
    ) -> Self {
        let make = MakeReference(Box::new(move |shape| Box::new(reference(shape))));
        Self::against(SubjectSpec::Own(Box::new(make)), build)
    }
}

impl<T, H: 'static, M: 'static> Subject<T, H, Reference<M>> {
    /// Adds an operation. `draw` chooses its argument, `apply` makes the call on the structure, and
    /// `expect` makes it on the reference. Their results must be equal.
    #[must_use]
    pub fn compare<A, R>(
        mut self,
        name: &str,
        draw: impl Fn(&mut Draw) -> A + Send + Sync + 'static,
        apply: impl Fn(&mut H, A) -> R + Send + Sync + 'static,
        expect: impl Fn(&mut M, A) -> R + Send + Sync + 'static,
    ) -> Self
    where
        A: Clone + Debug + Send + Sync + 'static,
        R: PartialEq + Debug + Send + Sync + 'static,
    {
        let expect = move |reference: &mut M, argument| Some(expect(reference, argument));
        let operation = compared(name, draw, Plain(apply), expect, false);
        self.definition.add_sequence(operation);
        self
    }

    /// Adds an operation that can wait. `expect` gives `None` where the call would have to.
    #[must_use]
    pub fn compare_blocking<A, R>(
        mut self,
        name: &str,
        draw: impl Fn(&mut Draw) -> A + Send + Sync + 'static,
        apply: impl Fn(&mut H, A) -> R + Send + Sync + 'static,
        expect: impl Fn(&mut M, A) -> Option<R> + Send + Sync + 'static,
    ) -> Self
    where
        A: Clone + Debug + Send + Sync + 'static,
        R: PartialEq + Debug + Send + Sync + 'static,
    {
        let operation = compared(name, draw, Plain(apply), expect, true);
        self.definition.add_sequence(operation);
        self
    }

    /// Adds an operation that is `async`. `expect` gives `None` where the call would have to wait.
    #[must_use]
    pub fn compare_async<A, R>(
        mut self,
        name: &str,
        draw: impl Fn(&mut Draw) -> A + Send + Sync + 'static,
        apply: impl AsyncFn(&mut H, A) -> R + Send + Sync + 'static,
        expect: impl Fn(&mut M, A) -> Option<R> + Send + Sync + 'static,
    ) -> Self
    where
        A: Clone + Debug + Send + Sync + 'static,
        R: PartialEq + Debug + Send + Sync + 'static,
    {
        let operation = compared(name, draw, Async(apply), expect, true);
        self.definition.add_sequence(operation);
        self
    }

    /// Adds an operation that a thread always makes right after the previous one, as
    /// [`then`](Subject::then) does for a built-in model.
    #[must_use]
    pub fn then_compare<A, R>(
        mut self,
        name: &str,
        draw: impl Fn(&mut Draw) -> A + Send + Sync + 'static,
        apply: impl Fn(&mut H, A) -> R + Send + Sync + 'static,
        expect: impl Fn(&mut M, A) -> R + Send + Sync + 'static,
    ) -> Self
    where
        A: Clone + Debug + Send + Sync + 'static,
        R: PartialEq + Debug + Send + Sync + 'static,
    {
        let expect = move |reference: &mut M, argument| Some(expect(reference, argument));
        let operation = compared(name, draw, Plain(apply), expect, false);
        self.definition.extend_sequence(operation);
        self
    }
}

fn compared<H: 'static, M: 'static, A: Clone + Typed, R: PartialEq + Typed>(
    name: &str,
    draw: impl Fn(&mut Draw) -> A + Send + Sync + 'static,
    apply: impl Apply<H, A, R>,
    expect: impl Fn(&mut M, A) -> Option<R> + Send + Sync + 'static,
    can_wait: bool,
) -> Operation {
    const TYPES: &str = "the builder's types are the reference's";
    let on_reference = OnReference {
        step: Box::new(move |reference, argument| {
            let argument = argument.downcast_ref::<A>().expect(TYPES).clone();
            let result = expect(reference.downcast_mut().expect(TYPES), argument)?;
            Some(Box::new(result))
        }),
        can_wait,
        is_same_result: |a, b| a.downcast_ref::<R>() == b.downcast_ref::<R>(),
    };
    Operation {
        on_reference: Some(on_reference),
        ..typed(name, draw, apply)
    }
}

/// A reference without its type, so that the checker is compiled once for all of them.
trait AnyValue: Any + Debug {
    fn cloned(&self) -> Box<dyn AnyValue>;
    fn equals(&self, other: &dyn Any) -> bool;
}

impl<M: Clone + PartialEq + Debug + 'static> AnyValue for M {
    fn cloned(&self) -> Box<dyn AnyValue> {
        Box::new(self.clone())
    }

    fn equals(&self, other: &dyn Any) -> bool {
        other.downcast_ref() == Some(self)
    }
}

struct MakeReference(Box<dyn Fn(Shape) -> Box<dyn AnyValue> + Send + Sync>);

/// One round's reference, as a spec.
struct ReferenceSpec<'a> {
    make: &'a MakeReference,
    shape: Shape,
    calls: &'a Calls<'a>,
}

/// It is hashed by its `Debug` text. Equal values that print differently only cost the search time.
struct State {
    value: Box<dyn AnyValue>,
    fingerprint: OnceCell<(u64, usize)>,
}

impl State {
    fn new(value: Box<dyn AnyValue>) -> Self {
        let fingerprint = OnceCell::new();
        Self { value, fingerprint }
    }

    fn fingerprint(&self) -> (u64, usize) {
        *self.fingerprint.get_or_init(|| fingerprint(&self.value))
    }
}

impl Clone for State {
    fn clone(&self) -> Self {
        Self::new((*self.value).cloned())
    }
}

impl PartialEq for State {
    fn eq(&self, other: &Self) -> bool {
        (*self.value).equals(&*other.value)
    }
}

impl Eq for State {}

impl Hash for State {
    fn hash<S: Hasher>(&self, hasher: &mut S) {
        self.fingerprint().0.hash(hasher);
    }
}

impl Debug for State {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.value.fmt(f)
    }
}

enum Ret<'a> {
    Recorded(&'a dyn Typed, &'a OnReference),
    Expected(Box<dyn Typed>),
}

impl PartialEq for Ret<'_> {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Recorded(recorded, operation), Self::Expected(expected))
            | (Self::Expected(expected), Self::Recorded(recorded, operation)) => {
                (operation.is_same_result)(*recorded, &**expected)
            }
            _ => unreachable!("the checker compares what was recorded with what is expected"),
        }
    }
}

impl Debug for Ret<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Recorded(result, _) => result.fmt(f),
            Self::Expected(result) => result.fmt(f),
        }
    }
}

impl<'a> ReferenceSpec<'a> {
    fn operation(&self, number: usize) -> &'a OnReference {
        let operation = self.calls.typed[number].operation.on_reference.as_ref();
        operation.expect("only `compare` and its like add to such a subject")
    }

    fn decode(&self, number: usize) -> Result<(usize, Option<Ret<'a>>), String> {
        let (result, operation) = (self.calls.typed[number].result, self.operation(number));
        Ok((number, result.map(|it| Ret::Recorded(it, operation))))
    }

    fn try_step(&self, state: &mut State, number: usize) -> Option<Box<dyn Typed>> {
        state.fingerprint.take();
        (self.operation(number).step)(&mut *state.value, &*self.calls.typed[number].drawn)
    }
}

impl<'a> Spec for ReferenceSpec<'a> {
    type State = State;
    /// Its number in the history.
    type Op = usize;
    type Ret = Ret<'a>;

    fn init(&self) -> State {
        State::new(self.make.0(self.shape))
    }

    fn step(&self, state: &mut State, &number: &usize) -> Ret<'a> {
        let result = self.try_step(state, number);
        Ret::Expected(result.expect("a reference must do the same each time"))
    }

    fn blocks(&self, state: &State, &number: &usize) -> bool {
        self.operation(number).can_wait && self.try_step(&mut state.clone(), number).is_none()
    }

    fn heap_bytes(&self, state: &State) -> Option<usize> {
        // A word of memory prints in about three characters, and collections keep spare room.
        Some(6 * state.fingerprint().1)
    }
}

impl AnySpec for MakeReference {
    fn check(
        &self,
        checker: &Checker,
        calls: &Calls<'_>,
        shape: Shape,
    ) -> Result<Outcome, CheckError> {
        let make = self;
        let spec = ReferenceSpec { make, shape, calls };
        checker.check_spec(&calls.history, &spec, |op| spec.decode(op.number()))
    }

    fn ask(
        &self,
        checker: &Checker,
        calls: &Calls<'_>,
        shape: Shape,
        question: Question<'_>,
        budget: usize,
    ) -> Result<Waiting, CheckError> {
        let make = self;
        let spec = ReferenceSpec { make, shape, calls };
        let history = &calls.history;
        checker.ask_spec(
            history,
            &spec,
            |op| spec.decode(op.number()),
            question,
            budget,
        )
    }
}
