//! What a [`Mode`](super::Mode) is told about each step of an algorithm.

use std::fmt;
use std::panic::{Location, RefUnwindSafe, UnwindSafe};

use super::Ordering;

/// The kind of a shared access.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum AccessKind {
    /// A load.
    Load,
    /// A store.
    Store,
    /// An unconditional exchange.
    Swap,
    /// A compare-and-swap, which writes only if it succeeds.
    CompareExchange,
    /// An addition that returns the previous value.
    FetchAdd,
    /// A subtraction that returns the previous value.
    FetchSub,
    /// A fence, which has no location.
    Fence,
}

/// What is known of a shared access before it happens.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Site {
    /// What the access does.
    pub kind: AccessKind,
    /// The ordering that the algorithm asks for; for a compare-and-swap, the one on success.
    pub ordering: Ordering,
    /// The address of the atomic, or 0 for a fence. It differs from run to run.
    pub address: usize,
    /// The atomic's name.
    pub label: Label,
    /// The line of the algorithm that makes the access.
    pub source: &'static Location<'static>,
}

/// A shared access that has happened. Values are widened to 64 bits; [`Label::notation`] says how
/// to show them.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Access {
    /// Where and how it happened.
    pub site: Site,
    /// The value found, unless this is a store or a fence.
    pub read: Option<u64>,
    /// The value left, unless this is a load, a fence or a failed compare-and-swap.
    pub written: Option<u64>,
    /// The value that a compare-and-swap hoped to find.
    pub expected: Option<u64>,
}

/// How a trace shows the values of an atomic.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Notation {
    /// An unsigned number.
    Number,
    /// 0 is `false` and 1 is `true`.
    Bool,
    /// An address, which differs from run to run. 0 is null, and the lowest bit is a mark.
    Pointer,
    /// Whatever the function makes of it, such as `node 2` for an index into an arena.
    Custom(fn(u64) -> String),
}

/// The name of an atomic in a trace, such as `head` or `next[2]`.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Label {
    /// The name, which is empty if none was given.
    pub name: &'static str,
    /// The position in an array of atomics with this name.
    pub index: Option<usize>,
    /// How to show the values.
    pub notation: Notation,
}

impl Label {
    pub(super) const fn unnamed(notation: Notation) -> Self {
        Self {
            name: "",
            index: None,
            notation,
        }
    }
}

impl fmt::Display for Label {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name)?;
        self.index.map_or(Ok(()), |index| write!(f, "[{index}]"))
    }
}

/// What an atomic keeps of its [`Label`]: all of it (`Label`), or nothing (`()`).
///
/// The label lives inside the atomic, so it follows the structure when that is moved.
///
/// The structures of this crate stay memory-safe if a method here panics, as they do if
/// [`Mode::before`](super::Mode::before) does. They call none as they are dropped.
pub trait LabelStore: Copy + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + 'static {
    /// Keeps `label`, or forgets it.
    fn keep(label: Label) -> Self;
    /// The label, if it was kept.
    fn label(self) -> Option<Label>;
}

impl LabelStore for () {
    #[inline(always)]
    fn keep(_: Label) {}

    #[inline(always)]
    fn label(self) -> Option<Label> {
        None
    }
}

impl LabelStore for Label {
    #[inline]
    fn keep(label: Label) -> Self {
        label
    }

    #[inline]
    fn label(self) -> Option<Label> {
        Some(self)
    }
}

/// A step of an algorithm that is not a shared access, but that a trace should show.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Mark {
    /// The end of a lock's doorway: overtaking is counted from here.
    Doorway,
    /// This node of an arena was taken from the free list.
    Allocate(usize),
    /// This node of an arena was given back to the free list.
    Free(usize),
    /// Anything else.
    Note(&'static str),
}

impl fmt::Display for Mark {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Doorway => f.write_str("end of the doorway"),
            Self::Allocate(node) => write!(f, "allocate node {node}"),
            Self::Free(node) => write!(f, "free node {node}"),
            Self::Note(text) => f.write_str(text),
        }
    }
}
