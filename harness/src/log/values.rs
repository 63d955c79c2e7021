//! The arguments and results that a history can hold.

use std::any::Any;
use std::fmt::Debug;

/// An operation or a result of a user's own spec.
pub trait Typed: Any + Debug + Send + Sync {}

impl<T: Any + Debug + Send + Sync> Typed for T {}

/// The argument of a built-in model's operation, without its type.
#[derive(Clone, Copy, Debug, Default)]
pub struct Words {
    pub(crate) object: Option<u64>,
    words: [u64; 3],
    len: usize,
}

impl Words {
    #[inline]
    fn new(given: &[u64]) -> Self {
        let mut words = Self::default();
        words.words[..given.len()].copy_from_slice(given);
        words.len = given.len();
        words
    }

    #[inline]
    pub(crate) fn as_slice(&self) -> &[u64] {
        &self.words[..self.len]
    }
}

/// A result, without its type.
#[derive(Debug)]
pub enum ReturnValue {
    Nothing,
    /// The call was dropped at an await.
    Cancelled,
    Null,
    Bool(bool),
    Int(i64),
    Json(Box<serde_json::Value>),
    Typed(Box<dyn Typed>),
}

/// The number of one of several objects of the model. Draw `(Object(n), argument)` to address it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Object(pub u64);

/// What an operation of a built-in model can take: `()`, `u64`, `[u64; 2]` or `[u64; 3]`, alone
/// or after an [`Object`]. In the `kv` model the first number is the key.
pub trait Argument: 'static {
    #[doc(hidden)]
    fn words(&self) -> Words;
}

impl Argument for () {
    #[inline]
    fn words(&self) -> Words {
        Words::default()
    }
}

impl Argument for u64 {
    #[inline]
    fn words(&self) -> Words {
        Words::new(&[*self])
    }
}

impl Argument for [u64; 2] {
    #[inline]
    fn words(&self) -> Words {
        Words::new(self)
    }
}

impl Argument for [u64; 3] {
    #[inline]
    fn words(&self) -> Words {
        Words::new(self)
    }
}

impl<A: Argument> Argument for (Object, A) {
    #[inline]
    fn words(&self) -> Words {
        let mut words = self.1.words();
        words.object = Some(self.0.0);
        words
    }
}

/// What an operation of a built-in model can return: `()` for no result, a `bool`, an integer,
/// an `Option` (`None` is null), a `Result<(), E>` (whether it succeeded), a `Vec<u64>`, a
/// [`Transfer`] or JSON.
#[diagnostic::on_unimplemented(
    message = "an operation of a built-in model cannot return `{Self}`",
    note = "if it is a future, nobody would await it: use `operation_async`, `send_async` or `recv_async`",
    note = "for results of any type, use `Subject::with_reference`"
)]
pub trait Answer {
    #[doc(hidden)]
    const IS_JSON: bool = false;

    #[doc(hidden)]
    fn return_value(self) -> ReturnValue;
}

impl Answer for () {
    #[inline]
    fn return_value(self) -> ReturnValue {
        ReturnValue::Nothing
    }
}

impl Answer for bool {
    #[inline]
    fn return_value(self) -> ReturnValue {
        ReturnValue::Bool(self)
    }
}

macro_rules! integer_answers {
    ($($integer:ty),*) => {$(
        impl Answer for $integer {
            #[inline]
            fn return_value(self) -> ReturnValue {
                i64::try_from(i128::from(self))
                    .map_or_else(|_| ReturnValue::Json(Box::new(self.into())), ReturnValue::Int)
            }
        }
    )*};
}

integer_answers!(u8, u16, u32, u64, i32, i64);

impl Answer for usize {
    #[inline]
    fn return_value(self) -> ReturnValue {
        (self as u64).return_value()
    }
}

impl<R: Answer> Answer for Option<R> {
    const IS_JSON: bool = R::IS_JSON;

    #[inline]
    fn return_value(self) -> ReturnValue {
        self.map_or(ReturnValue::Null, R::return_value)
    }
}

impl<E> Answer for Result<(), E> {
    #[inline]
    fn return_value(self) -> ReturnValue {
        ReturnValue::Bool(self.is_ok())
    }
}

impl Answer for Vec<u64> {
    fn return_value(self) -> ReturnValue {
        ReturnValue::Json(Box::new(self.into()))
    }
}

impl Answer for serde_json::Value {
    const IS_JSON: bool = true;

    #[inline]
    fn return_value(self) -> ReturnValue {
        match self.as_i64() {
            Some(int) => ReturnValue::Int(int),
            None if self.is_null() => ReturnValue::Null,
            None => ReturnValue::Json(Box::new(self)),
        }
    }
}

/// What became of a channel's send or receive. A `bool` or an `Option` will also do, but then a
/// failure may have either of its reasons.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Transfer {
    /// The value was sent.
    Sent,
    /// This value was received.
    Received(u64),
    /// A send gave up or timed out for want of room.
    Full,
    /// A receive gave up or timed out for want of a value.
    Empty,
    /// The other side has gone, or the channel is closed.
    Disconnected,
}

impl Answer for Transfer {
    fn return_value(self) -> ReturnValue {
        let word = match self {
            Self::Sent => return ReturnValue::Bool(true),
            Self::Received(value) => return value.return_value(),
            Self::Full => "full",
            Self::Empty => "empty",
            Self::Disconnected => "disconnected",
        };
        ReturnValue::Json(Box::new(word.into()))
    }
}
