//! Operations that promise less than linearizability, and those that can be cancelled. Each method
//! is about the operation that was added last.

use std::any::{Any, TypeId, type_name};
use std::fmt::Debug;

use serde_json::Value as Json;

use super::Subject;
use super::definition::Cancellation;
use crate::log::values::ReturnValue;

impl<T, H> Subject<T, H> {
    /// Lets the last operation fail for no reason while another thread's overlaps it: to answer
    /// "empty" or "full", or as a try-lock not to get the lock. It must then have changed nothing.
    #[must_use]
    pub fn spurious(self) -> Self {
        self.weaken("spurious", |result| match result {
            ReturnValue::Null | ReturnValue::Bool(false) => true,
            ReturnValue::Json(json) => match &**json {
                Json::String(word) => word == "empty" || word == "full",
                Json::Array(batch) => batch.is_empty(),
                _ => false,
            },
            _ => false,
        })
    }
}

impl<T, H, S> Subject<T, H, S> {
    /// Lets the last operation give `answer` for no reason while another thread's overlaps it. It
    /// must then have changed nothing. This is [`spurious`](Subject::spurious) for a reference or a
    /// spec of one's own.
    #[must_use]
    pub fn spurious_answer<R: PartialEq + Debug + Send + Sync + 'static>(
        mut self,
        answer: R,
    ) -> Self {
        let last = self.definition.last_operation("spurious_answer");
        if last.is_some_and(|operation| operation.result_type != Some(TypeId::of::<R>())) {
            self.definition.note_mistake(format!(
                "`spurious_answer` was given a `{}`, which its operation does not return; with a \
                 built-in model, use `spurious`",
                type_name::<R>()
            ));
        }
        self.weaken("spurious_answer", move |result| match result {
            ReturnValue::Typed(result) => (&**result as &dyn Any).downcast_ref() == Some(&answer),
            _ => false,
        })
    }

    /// Checks the last operation only where no other thread's overlaps it, as suits a `len` or an
    /// iteration. It must change nothing.
    #[must_use]
    pub fn inexact(self) -> Self {
        self.weaken("inexact", |_| true)
    }

    /// Sometimes drops the last operation, which is `async`, at an await. It must then have taken
    /// effect wholly or not at all.
    #[must_use]
    pub fn cancellable(self) -> Self {
        self.cancel("cancellable", Cancellation::Atomic)
    }

    /// Sometimes drops the last operation, which is `async`, at an await. It must then have taken no
    /// effect: lost no value, and kept no lock.
    #[must_use]
    pub fn cancel_safe(self) -> Self {
        self.cancel("cancel_safe", Cancellation::Harmless)
    }

    fn weaken(
        mut self,
        method: &str,
        is_spurious: impl Fn(&ReturnValue) -> bool + Send + Sync + 'static,
    ) -> Self {
        if let Some(operation) = self.definition.last_operation(method) {
            let earlier = operation.weakness.take();
            operation.weakness = Some(Box::new(move |result| {
                is_spurious(result) || earlier.as_ref().is_some_and(|earlier| earlier(result))
            }));
        }
        self
    }

    fn cancel(mut self, method: &str, cancellation: Cancellation) -> Self {
        match self.definition.last_operation(method) {
            Some(operation) if operation.is_async => operation.cancellation = Some(cancellation),
            _ => {
                (self.definition).note_mistake(format!("`{method}` must follow an async operation"))
            }
        }
        self
    }
}
