//! What a test harness has to know about a model to make up scenarios for it.

use linpoint_histories::vocabulary::{Verb, Vocabulary};

/// The facts about a model that its spec does not give. The default claims nothing.
#[derive(Copy, Clone, Debug)]
pub struct Profile {
    /// How the threads' calls must relate.
    pub pace: Pace,
    /// Whether, without a capacity, a long history costs about as much per operation as a short one.
    pub checks_in_linear_time: bool,
    /// Whether the capacity is the number of threads: a barrier's parties, or a table's seats.
    pub capacity_is_thread_count: bool,
    /// Whether the first number of each argument is the operation's `key`.
    pub has_keyed_arguments: bool,
    /// Whether calls that are made in any way can leave a correct object waiting for ever.
    pub has_waiting: bool,
    /// Whether it lets in one thread at a time, so that overtaking can be measured.
    pub is_lock: bool,
    /// Whether an insertion's argument is a priority, which should not arrive in ascending order.
    pub inserts_priorities: bool,
    pub(crate) purposes: &'static [(&'static str, Purpose)],
    /// Its operations, if it gives back only values that it was given.
    pub(crate) container: Option<Vocabulary>,
}

impl Profile {
    pub(crate) const PLAIN: Profile = Profile {
        pace: Pace::Free,
        checks_in_linear_time: false,
        capacity_is_thread_count: false,
        has_keyed_arguments: false,
        has_waiting: false,
        is_lock: false,
        inserts_priorities: false,
        purposes: &[],
        container: None,
    };

    /// Whether the operation with this name can give only a value that another was given, or none.
    pub fn gives_a_value(&self, operation: &str) -> bool {
        use Verb::{GetOrInsert, Peek, Read, Remove, Steal, Swap, TryReceive};
        let verb = self.container.and_then(|names| names.verb(operation));
        matches!(
            verb,
            Some(Remove | Peek | Steal | TryReceive | Read | Swap | GetOrInsert)
        )
    }

    /// Whether the operation with this name is on the contents as a whole, as `len` is.
    pub fn is_bulk(&self, operation: &str) -> bool {
        let verb = self.container.and_then(|names| names.verb(operation));
        verb.is_some_and(Verb::is_bulk)
    }

    /// What the operation with this name does to the object's contents.
    pub fn purpose(&self, operation: &str) -> Purpose {
        let found = self.purposes.iter().find(|(name, _)| *name == operation);
        found.map_or(Purpose::Unknown, |&(_, purpose)| purpose)
    }
}

impl Default for Profile {
    fn default() -> Profile {
        Profile::PLAIN
    }
}

/// How the threads' calls must relate, so that a correct subject cannot hang.
#[derive(Copy, Clone, Debug, PartialEq, Eq)]
pub enum Pace {
    /// In any way.
    Free,
    /// Each thread makes at most one call.
    Once,
    /// All threads make the same number of calls.
    InStep,
    /// Each thread only adds or only removes, and the totals are equal.
    Balanced,
}

/// What an operation does to an object's contents.
#[derive(Copy, Clone, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// Adds a value.
    Add,
    /// Adds the key that it is given.
    AddKey,
    /// Removes whichever value is next, and gives null if there is none.
    Take,
    /// Removes the key that it is given.
    RemoveKey,
    /// Reads the key that it is given.
    ReadKey,
    /// Reads all of the contents.
    ReadAll,
    /// Anything else.
    Unknown,
}
