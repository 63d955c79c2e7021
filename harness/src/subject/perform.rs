//! Making an [`Operation`] of a user's closures.

use std::any::TypeId;
use std::marker::PhantomData;
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::{Context, Poll, Wake, Waker};
use std::thread::{self, Thread};

use super::definition::{DrawnOperation, Handle, Operation};
use super::draw::{Draw, Polling};
use crate::log::LogWriter;
use crate::log::values::{Answer, Argument, ReturnValue, Typed};

/// A way to make a call on a handle.
pub(super) trait Apply<H, A, R>: Send + Sync + 'static {
    const IS_ASYNC: bool;

    /// Gives `None` if the call was cancelled.
    fn apply(&self, handle: &mut H, argument: A, polling: Polling) -> Option<R>;
}

pub(super) struct Plain<F>(pub(super) F);

impl<H, A, R, F: Fn(&mut H, A) -> R + Send + Sync + 'static> Apply<H, A, R> for Plain<F> {
    const IS_ASYNC: bool = false;

    #[inline]
    fn apply(&self, handle: &mut H, argument: A, _: Polling) -> Option<R> {
        Some(self.0(handle, argument))
    }
}

pub(super) struct Async<F>(pub(super) F);

impl<H, A, R, F: AsyncFn(&mut H, A) -> R + Send + Sync + 'static> Apply<H, A, R> for Async<F> {
    const IS_ASYNC: bool = true;

    fn apply(&self, handle: &mut H, argument: A, polling: Polling) -> Option<R> {
        let mut future = pin!(self.0(handle, argument));
        let (mut sleeper, mut unasked) = (Sleeper::<F>::new(), polling.unasked);
        loop {
            let waker = Waker::from(Arc::clone(&sleeper));
            if let Poll::Ready(result) = future.as_mut().poll(&mut Context::from_waker(&waker)) {
                return Some(result);
            }
            if unasked > 0 {
                // A future may move to another task, and must then wake only the latest waker.
                (sleeper, unasked) = (Sleeper::new(), unasked - 1);
            } else if polling.cancels {
                // So that it is sometimes dropped just after it was woken.
                thread::yield_now();
                return None;
            } else {
                sleeper.sleep();
            }
        }
    }
}

/// `F` is the user's closure. It puts this code in the user's crate, where an exploration sees its
/// atomics. It sees none of the harness's own, and would report races that they prevent.
struct Sleeper<F> {
    thread: Thread,
    is_woken: AtomicBool,
    _crate: PhantomData<F>,
}

impl<F> Sleeper<F> {
    fn new() -> Arc<Self> {
        Arc::new(Self {
            thread: thread::current(),
            is_woken: AtomicBool::new(false),
            _crate: PhantomData,
        })
    }

    /// It returns only for a wake-up, since to poll again without one would hide one that was lost.
    fn sleep(&self) {
        while !self.is_woken.swap(false, Ordering::Acquire) {
            thread::park();
        }
    }
}

impl<F> Wake for Sleeper<F> {
    fn wake(self: Arc<Self>) {
        self.is_woken.store(true, Ordering::Release);
        self.thread.unpark();
    }
}

/// An operation of a built-in model.
pub(super) fn built_in<H: 'static, A: Argument, R: Answer, F: Apply<H, A, R>>(
    name: &str,
    draw: impl Fn(&mut Draw) -> A + Send + Sync + 'static,
    apply: F,
) -> Operation {
    let draw = Arc::new(draw);
    let describe = Arc::clone(&draw);
    let operation = Operation::new(
        name,
        Box::new(move |source| DrawnOperation::Words(describe(source).words())),
        Box::new(move |handle, source, writer| {
            perform(
                &apply,
                (handle, draw(source)),
                source,
                writer,
                R::return_value,
            );
        }),
        F::IS_ASYNC,
    );
    Operation {
        returns_json: R::IS_JSON,
        ..operation
    }
}

/// An operation whose argument and result keep their types.
pub(super) fn typed<H: 'static, A: Typed, R: Typed, F: Apply<H, A, R>>(
    name: &str,
    draw: impl Fn(&mut Draw) -> A + Send + Sync + 'static,
    apply: F,
) -> Operation {
    let draw = Arc::new(draw);
    let describe = Arc::clone(&draw);
    let keep = |result: R| ReturnValue::Typed(Box::new(result));
    Operation {
        result_type: Some(TypeId::of::<R>()),
        ..Operation::new(
            name,
            Box::new(move |source| DrawnOperation::Typed(Box::new(describe(source)))),
            Box::new(move |handle, source, writer| {
                perform(&apply, (handle, draw(source)), source, writer, keep);
            }),
            F::IS_ASYNC,
        )
    }
}

/// Makes one call between the writer's two stamps.
#[inline]
fn perform<H: 'static, A, R>(
    apply: &impl Apply<H, A, R>,
    (handle, argument): (&mut Handle, A),
    source: &Draw,
    writer: &mut LogWriter<'_>,
    keep: impl FnOnce(R) -> ReturnValue,
) {
    let handle = handle.downcast_mut();
    let handle = handle.expect("a thread makes only its own role's operations");
    writer.call();
    let result = apply.apply(handle, argument, source.polling);
    let time = writer.return_time();
    writer.returned(time, result.map_or(ReturnValue::Cancelled, keep));
}
