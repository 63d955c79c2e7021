//! The ways to give a subject the operations of a built-in model.

use std::any::type_name;

use super::Subject;
use super::draw::Draw;
use super::perform::{Async, Plain, built_in};
use crate::log::values::{Answer, Argument};

/// Whether a type's name is that of an `async` block or function, or of what futures are called.
fn seems_a_future(name: &str) -> bool {
    let outer = name.split('<').next().unwrap_or(name);
    name.ends_with("{{closure}}")
        || name.contains("dyn core::future::")
        || ["Future", "Fut"].iter().any(|end| outer.ends_with(end))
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
            self.operation(&stringify!($name).replace('_', "-"), $draw, apply)
        }
    )*};
}

/// Defines the shorthand for each operation that takes nothing.
macro_rules! without_argument {
    ($($(#[$doc:meta])* $name:ident;)*) => {$(
        $(#[$doc])*
        #[must_use]
        pub fn $name<R: Answer>(self, apply: impl Fn(&mut H) -> R + Send + Sync + 'static) -> Self {
            let name = stringify!($name).replace('_', "-");
            self.operation(&name, |_| (), move |handle, ()| apply(handle))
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
        self.definition
            .add_sequence(built_in(name, draw, Plain(apply)));
        self
    }

    /// Adds an operation that is `async`. Its thread sleeps until the future is woken, so it needs
    /// no runtime. See also [`cancellable`](Self::cancellable).
    #[must_use]
    pub fn operation_async<A: Argument, R: Answer>(
        mut self,
        name: &str,
        draw: impl Fn(&mut Draw) -> A + Send + Sync + 'static,
        apply: impl AsyncFn(&mut H, A) -> R + Send + Sync + 'static,
    ) -> Self {
        self.definition
            .add_sequence(built_in(name, draw, Async(apply)));
        self
    }

    /// Adds an operation that a thread always makes right after the previous one, as `release`
    /// follows `acquire`. Other threads can run in between. Its `draw` gets the same numbers as
    /// the previous one's. It is skipped if that one was cancelled, or is a try-lock that failed.
    #[must_use]
    pub fn then<A: Argument, R: Answer>(
        mut self,
        name: &str,
        draw: impl Fn(&mut Draw) -> A + Send + Sync + 'static,
        apply: impl Fn(&mut H, A) -> R + Send + Sync + 'static,
    ) -> Self {
        self.definition
            .extend_sequence(built_in(name, draw, Plain(apply)));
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
        /// Adds a register's `swap`, of a fresh value. It gives the old one.
        swap(Draw::fresh);
        /// Adds a channel's `send`, of a fresh value. It waits for room, and fails if the
        /// receivers have gone.
        send(Draw::fresh);
        /// Adds a channel's `try-send`, which also fails if there is no room. A send with a timeout
        /// is one too.
        try_send(Draw::fresh);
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
        /// Adds a deque's `steal`, which gives the oldest value or `None`.
        steal;
        /// Adds a channel's `recv`. It waits for a value, and gives `None` if the senders have gone.
        recv;
        /// Adds a channel's `try-recv`, which also gives `None` if there is no value. A receive with
        /// a timeout is one too.
        try_recv;
        /// Adds `len`, of a queue, stack, deque or channel. See also [`inexact`](Self::inexact).
        len;
        /// Adds `is-empty`, of the same.
        is_empty;
    }

    /// Adds a channel's [`send`](Self::send) that is `async`.
    #[must_use]
    pub fn send_async<R: Answer>(
        self,
        apply: impl AsyncFn(&mut H, u64) -> R + Send + Sync + 'static,
    ) -> Self {
        self.operation_async("send", Draw::fresh, apply)
    }

    /// Adds a channel's [`recv`](Self::recv) that is `async`.
    #[must_use]
    pub fn recv_async<R: Answer>(
        self,
        apply: impl AsyncFn(&mut H) -> R + Send + Sync + 'static,
    ) -> Self {
        self.operation_async("recv", |_| (), async move |handle, ()| apply(handle).await)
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

    /// Adds a map's `put`, of a key and a fresh value. What `apply` returns is not checked: for the
    /// old value, use [`replace`](Self::replace).
    #[must_use]
    pub fn put<R>(mut self, apply: impl Fn(&mut H, u64, u64) -> R + Send + Sync + 'static) -> Self {
        if seems_a_future(type_name::<R>()) {
            self.definition.note_mistake(
                "`put` returns a future, which nobody would await: use `operation_async`",
            );
        } else if type_name::<R>() == type_name::<Option<u64>>() {
            self.definition.warning = Some(
                "what `put` returns was not checked. If it is the old value, use `replace`; if \
                 not, drop it.",
            );
        }
        self.with_key_and_value("put", move |handle, key, value| {
            apply(handle, key, value);
        })
    }

    /// Adds a map's `replace`: a put of a key and a fresh value, which gives the old value or `None`.
    #[must_use]
    pub fn replace<R: Answer>(
        self,
        apply: impl Fn(&mut H, u64, u64) -> R + Send + Sync + 'static,
    ) -> Self {
        self.with_key_and_value("replace", apply)
    }

    /// Adds a map's `get-or-insert`, of a key and a fresh value. It gives the value that the key
    /// then has.
    #[must_use]
    pub fn get_or_insert<R: Answer>(
        self,
        apply: impl Fn(&mut H, u64, u64) -> R + Send + Sync + 'static,
    ) -> Self {
        self.with_key_and_value("get-or-insert", apply)
    }

    /// Adds a map's `cas`, of a key, a value that it may well have, and a fresh one. It gives
    /// whether it changed the one to the other.
    #[must_use]
    pub fn compare_and_swap<R: Answer>(
        self,
        apply: impl Fn(&mut H, u64, u64, u64) -> R + Send + Sync + 'static,
    ) -> Self {
        let draw = |draw: &mut Draw| [draw.key(), draw.recent(), draw.fresh()];
        self.operation("cas", draw, move |handle, [key, old, new]| {
            apply(handle, key, old, new)
        })
    }

    fn with_key_and_value<R: Answer>(
        self,
        name: &str,
        apply: impl Fn(&mut H, u64, u64) -> R + Send + Sync + 'static,
    ) -> Self {
        let draw = |draw: &mut Draw| [draw.key(), draw.fresh()];
        self.operation(name, draw, move |handle, [key, value]| {
            apply(handle, key, value)
        })
    }
}
