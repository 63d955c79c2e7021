//! The eight-byte handle that stands for a JSON value.

use std::fmt;

const TAG_BITS: u32 = 2;
const TAG_MASK: u64 = (1 << TAG_BITS) - 1;
const INT_TAG: u64 = 1;
const TABLE_TAG: u64 = 2;

/// A JSON value in eight bytes.
///
/// Null, booleans and integers of up to 62 bits are held in the handle. Anything else lives once
/// in a [`Values`](crate::Values) table, so two handles from one table are equal exactly when
/// their JSON is: `1.0` equals `1`, the order of keys is ignored, and nothing is rounded.
#[derive(Copy, Clone, PartialEq, Eq, Hash, Default)]
pub struct Value(u64);

impl Value {
    /// JSON's `null`.
    pub const NULL: Value = Value(0);
    const FALSE: Value = Value(1 << TAG_BITS);
    const TRUE: Value = Value(2 << TAG_BITS);
    /// Marks an empty field of a record. It never leaves the crate.
    pub(crate) const ABSENT: Value = Value(3 << TAG_BITS);

    /// The handle of an integer that needs no table: one from -2^61 to 2^61 - 1.
    #[inline]
    pub fn small_int(int: i64) -> Option<Value> {
        let shifted = int << TAG_BITS;
        (shifted >> TAG_BITS == int).then_some(Value(shifted as u64 | INT_TAG))
    }

    /// Whether this is `null`.
    #[inline]
    pub fn is_null(self) -> bool {
        self == Value::NULL
    }

    /// The boolean, if this is one.
    #[inline]
    pub fn as_bool(self) -> Option<bool> {
        match self {
            Value::FALSE => Some(false),
            Value::TRUE => Some(true),
            _ => None,
        }
    }

    /// The integer, if this is a [small one](Value::small_int). [`Values::get`](crate::Values::get)
    /// gives the others.
    #[inline]
    pub fn as_int(self) -> Option<i64> {
        (self.0 & TAG_MASK == INT_TAG).then_some(self.0 as i64 >> TAG_BITS)
    }

    /// The handle as a number, for hashing and sorting. Its order means nothing.
    #[inline]
    pub fn to_bits(self) -> u64 {
        self.0
    }

    #[inline]
    pub(crate) fn present(self) -> Option<Value> {
        (self != Value::ABSENT).then_some(self)
    }

    #[inline]
    pub(crate) fn in_table(index: usize) -> Value {
        Value((index as u64) << TAG_BITS | TABLE_TAG)
    }

    #[inline]
    pub(crate) fn table_index(self) -> Option<usize> {
        (self.0 & TAG_MASK == TABLE_TAG).then_some((self.0 >> TAG_BITS) as usize)
    }
}

impl From<bool> for Value {
    #[inline]
    fn from(boolean: bool) -> Value {
        if boolean { Value::TRUE } else { Value::FALSE }
    }
}

impl From<i32> for Value {
    #[inline]
    fn from(int: i32) -> Value {
        Value((i64::from(int) << TAG_BITS) as u64 | INT_TAG)
    }
}

impl From<u32> for Value {
    #[inline]
    fn from(int: u32) -> Value {
        Value(u64::from(int) << TAG_BITS | INT_TAG)
    }
}

impl fmt::Debug for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.as_int(), self.as_bool(), self.table_index()) {
            (Some(int), ..) => write!(f, "{int}"),
            (_, Some(boolean), _) => write!(f, "{boolean}"),
            (.., Some(index)) => write!(f, "#{index}"),
            _ if self.is_null() => f.write_str("null"),
            _ => f.write_str("absent"),
        }
    }
}
