//! A subject that is checked against the user's own [`Spec`].

use std::any::Any;
use std::sync::Arc;

use linpoint_checker::{CheckError, Checker, Outcome, Question, Spec, Waiting};
use linpoint_histories::Operation;

use super::Subject;
use super::debug_text::APPLY;
use super::definition::{AnySpec, Calls, Shape, SubjectSpec};
use super::draw::Draw;
use super::perform::{Async, Plain, typed};

struct OwnSpec<S>(S);

type Decoded<S> = Result<(<S as Spec>::Op, Option<<S as Spec>::Ret>), String>;

fn decode<S>(calls: &Calls<'_>, operation: Operation<'_>) -> Decoded<S>
where
    S: Spec<Op: Clone + 'static, Ret: Clone + 'static>,
{
    fn cloned<T: Clone + 'static>(value: &dyn Any) -> T {
        let value = value.downcast_ref::<T>();
        value.expect("the builder's types are the spec's").clone()
    }
    let call = &calls.typed[operation.number()];
    Ok((cloned(&*call.drawn), call.result.map(|it| cloned(it))))
}

impl<S> AnySpec for OwnSpec<S>
where
    S: Spec<Op: Clone + 'static, Ret: Clone + 'static> + Send,
{
    fn check(&self, checker: &Checker, calls: &Calls<'_>, _: Shape) -> Result<Outcome, CheckError> {
        checker.check_spec(&calls.history, &self.0, |op| decode::<S>(calls, op))
    }

    fn ask(
        &self,
        checker: &Checker,
        calls: &Calls<'_>,
        _: Shape,
        question: Question<'_>,
        budget: usize,
    ) -> Result<Waiting, CheckError> {
        let decode = |op: Operation<'_>| decode::<S>(calls, op);
        checker.ask_spec(&calls.history, &self.0, decode, question, budget)
    }
}

impl<T, S> Subject<T, Arc<T>, S>
where
    T: Send + Sync + 'static,
    S: Spec<Op: Clone + 'static, Ret: Clone + 'static> + Send + 'static,
{
    /// A subject that must behave as the user's own `spec`. Give it its operations with
    /// [`apply`](Self::apply).
    #[must_use]
    pub fn with_spec(spec: S, build: impl Fn(Shape) -> T + Send + Sync + 'static) -> Self {
        Self::against(SubjectSpec::Own(Box::new(OwnSpec(spec))), build)
    }
}

impl<T, H: 'static, S: Spec<Op: Send + 'static, Ret: Send + 'static>> Subject<T, H, S> {
    /// Adds operations of the user's own spec: `draw` chooses one, and `apply` makes the call.
    ///
    /// One use can cover all of them. With several, the mix varies from round to round.
    #[must_use]
    pub fn apply(
        mut self,
        draw: impl Fn(&mut Draw) -> S::Op + Send + Sync + 'static,
        apply: impl Fn(&mut H, S::Op) -> S::Ret + Send + Sync + 'static,
    ) -> Self {
        self.definition
            .add_sequence(typed(APPLY, draw, Plain(apply)));
        self
    }

    /// The same for operations that are `async`.
    #[must_use]
    pub fn apply_async(
        mut self,
        draw: impl Fn(&mut Draw) -> S::Op + Send + Sync + 'static,
        apply: impl AsyncFn(&mut H, S::Op) -> S::Ret + Send + Sync + 'static,
    ) -> Self {
        self.definition
            .add_sequence(typed(APPLY, draw, Async(apply)));
        self
    }

    /// Adds an operation of the user's own spec that a thread always makes right after the
    /// previous one, as [`then`](Subject::then) does for a built-in model.
    #[must_use]
    pub fn then_apply(
        mut self,
        draw: impl Fn(&mut Draw) -> S::Op + Send + Sync + 'static,
        apply: impl Fn(&mut H, S::Op) -> S::Ret + Send + Sync + 'static,
    ) -> Self {
        self.definition
            .extend_sequence(typed(APPLY, draw, Plain(apply)));
        self
    }
}
