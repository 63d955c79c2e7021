//! The ways to give a subject its operations.

use std::any::Any;
use std::sync::Arc;

use linpoint_checker::Spec;

use super::Subject;
use super::debug_text::APPLY;
use super::definition::{DrawnOperation, Operation};
use super::draw::Draw;
use crate::log::values::{Answer, Argument, ReturnValue};

fn handle_of<H: 'static>(handle: &mut dyn Any) -> &mut H {
    let handle = handle.downcast_mut();
    handle.expect("a thread makes only its own role's operations")
}

fn built_in<H: 'static, A: Argument, R: Answer>(
    name: &str,
    draw: impl Fn(&mut Draw) -> A + Send + Sync + 'static,
    apply: impl Fn(&mut H, A) -> R + Send + Sync + 'static,
) -> Operation {
    let draw = Arc::new(draw);
    let describe = Arc::clone(&draw);
    Operation {
        name: name.to_owned(),
        draw: Box::new(move |source| DrawnOperation::Words(describe(source).words())),
        perform: Box::new(move |handle, source, writer| {
            let (handle, argument) = (handle_of(handle), draw(source));
            writer.call();
            let result = apply(handle, argument);
            let time = writer.return_time();
            writer.returned(time, result.return_value());
        }),
    }
}

fn own<H: 'static, S: Spec<Op: Send + 'static, Ret: Send + 'static>>(
    draw: impl Fn(&mut Draw) -> S::Op + Send + Sync + 'static,
    apply: impl Fn(&mut H, S::Op) -> S::Ret + Send + Sync + 'static,
) -> Operation {
    let draw = Arc::new(draw);
    let describe = Arc::clone(&draw);
    Operation {
        name: APPLY.to_owned(),
        draw: Box::new(move |source| DrawnOperation::Typed(Box::new(describe(source)))),
        perform: Box::new(move |handle, source, writer| {
            let (handle, op) = (handle_of(handle), draw(source));
            writer.call();
            let result = apply(handle, op);
            let time = writer.return_time();
            writer.returned(time, ReturnValue::Typed(Box::new(result)));
        }),
    }
}

/// Defines the shorthand for each operation that takes one number.
macro_rules! with_argument {
    ($($(#[$doc:meta])* $name:ident($draw:expr);)*) => {$(
        $(#[$doc])*
        #[must_use]
        pub fn $name<R: Answer>(
            self,
            apply: impl Fn(&mut H, u64) -> R + Send + Sync + 'static,
        ) -> Self {
            self.operation(stringify!($name), $draw, apply)
        }
    )*};
}

/// Defines the shorthand for each operation that takes nothing.
macro_rules! without_argument {
    ($($(#[$doc:meta])* $name:ident;)*) => {$(
        $(#[$doc])*
        #[must_use]
        pub fn $name<R: Answer>(self, apply: impl Fn(&mut H) -> R + Send + Sync + 'static) -> Self {
            self.operation(stringify!($name), |_| (), move |handle, ()| apply(handle))
        }
    )*};
}

impl<T, H: 'static> Subject<T, H> {
    /// Adds any operation of the model: `draw` chooses its argument, and `apply` makes the call.
    ///
    /// ```
    /// # use linpoint_harness::Subject;
    /// use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
    ///
    /// Subject::new("counter", |_| AtomicU64::new(0))
    ///     .operation("add", |draw| draw.below(10), |counter, n| counter.fetch_add(n, SeqCst))
    ///     .read(|counter| counter.load(SeqCst));
    /// ```
    #[must_use]
    pub fn operation<A: Argument, R: Answer>(
        mut self,
        name: &str,
        draw: impl Fn(&mut Draw) -> A + Send + Sync + 'static,
        apply: impl Fn(&mut H, A) -> R + Send + Sync + 'static,
    ) -> Self {
        self.definition.add_sequence(built_in(name, draw, apply));
        self
    }

    /// Adds an operation that a thread always makes right after the previous one, as `release`
    /// follows `acquire`. Other threads can run in between. Its `draw` gets the same numbers as
    /// the previous one's.
    #[must_use]
    pub fn then<A: Argument, R: Answer>(
        mut self,
        name: &str,
        draw: impl Fn(&mut Draw) -> A + Send + Sync + 'static,
        apply: impl Fn(&mut H, A) -> R + Send + Sync + 'static,
    ) -> Self {
        self.definition.extend_sequence(built_in(name, draw, apply));
        self
    }

    with_argument! {
        /// Adds a queue's `enqueue`, of a fresh value.
        enqueue(Draw::fresh);
        /// Adds a stack's `push`, of a fresh value.
        push(Draw::fresh);
        /// Adds a register's `write`, of a fresh value.
        write(Draw::fresh);
        /// Adds `remove` of a key. A set answers whether it was there, and a map with its value.
        remove(Draw::key);
        /// Adds a set's `contains`.
        contains(Draw::key);
        /// Adds a map's `get`, which gives the key's value or `None`.
        get(Draw::key);
    }

    without_argument! {
        /// Adds a queue's `dequeue`, which gives `None` when it is empty.
        dequeue;
        /// Adds a stack's `pop`, which gives `None` when it is empty.
        pop;
        /// Adds a priority queue's `poll`, which gives the largest value or `None`.
        poll;
        /// Adds `peek`, which gives the next value without removing it.
        peek;
        /// Adds `read`, of a register's or a counter's value or of all a set's members.
        read;
    }

    /// Adds `insert`: of a key into a set, which answers whether it was new, or of a fresh value
    /// into a priority queue.
    #[must_use]
    pub fn insert<R: Answer>(
        self,
        apply: impl Fn(&mut H, u64) -> R + Send + Sync + 'static,
    ) -> Self {
        let draw: fn(&mut Draw) -> u64 = match self.definition.profile().inserts_priorities {
            // The random part decides the order, and the fresh part keeps values distinct.
            true => |draw| draw.below(100) * 10_000 + draw.fresh(),
            false => Draw::key,
        };
        self.operation("insert", draw, apply)
    }

    /// Adds a map's `put`, of a key and a fresh value. What `apply` returns is not checked.
    #[must_use]
    pub fn put<R>(self, apply: impl Fn(&mut H, u64, u64) -> R + Send + Sync + 'static) -> Self {
        let draw = |draw: &mut Draw| [draw.key(), draw.fresh()];
        self.operation("put", draw, move |handle, [key, value]| {
            apply(handle, key, value);
        })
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
        self.definition.add_sequence(own::<H, S>(draw, apply));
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
        self.definition.extend_sequence(own::<H, S>(draw, apply));
        self
    }
}
