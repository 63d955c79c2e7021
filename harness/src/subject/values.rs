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
pub enum Reply {
    Nothing,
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
/// an `Option` (`None` is null), a `Result<(), E>` (whether it succeeded), a `Vec<u64>` or JSON.
pub trait Answer {
    #[doc(hidden)]
    fn reply(self) -> Reply;
}

impl Answer for () {
    #[inline]
    fn reply(self) -> Reply {
        Reply::Nothing
    }
}

impl Answer for bool {
    #[inline]
    fn reply(self) -> Reply {
        Reply::Bool(self)
    }
}

macro_rules! integer_answers {
    ($($integer:ty),*) => {$(
        impl Answer for $integer {
            #[inline]
            fn reply(self) -> Reply {
                i64::try_from(i128::from(self))
                    .map_or_else(|_| Reply::Json(Box::new(self.into())), Reply::Int)
            }
        }
    )*};
}

integer_answers!(u8, u16, u32, u64, i32, i64);

impl Answer for usize {
    #[inline]
    fn reply(self) -> Reply {
        (self as u64).reply()
    }
}

impl<R: Answer> Answer for Option<R> {
    #[inline]
    fn reply(self) -> Reply {
        self.map_or(Reply::Null, R::reply)
    }
}

impl<E> Answer for Result<(), E> {
    #[inline]
    fn reply(self) -> Reply {
        Reply::Bool(self.is_ok())
    }
}

impl Answer for Vec<u64> {
    fn reply(self) -> Reply {
        Reply::Json(Box::new(self.into()))
    }
}

impl Answer for serde_json::Value {
    #[inline]
    fn reply(self) -> Reply {
        match self.as_i64() {
            Some(int) => Reply::Int(int),
            None if self.is_null() => Reply::Null,
            None => Reply::Json(Box::new(self)),
        }
    }
}
