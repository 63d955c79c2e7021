//! What a test harness has to know about a model to make up scenarios for it.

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
    /// Whether it lets in one thread at a time, so that overtaking can be measured.
    pub is_lock: bool,
    /// Whether an insertion's argument is a priority, which should not arrive in ascending order.
    pub inserts_priorities: bool,
    pub(crate) purposes: &'static [(&'static str, Purpose)],
}

impl Profile {
    pub(crate) const PLAIN: Profile = Profile {
        pace: Pace::Free,
        checks_in_linear_time: false,
        capacity_is_thread_count: false,
        has_keyed_arguments: false,
        is_lock: false,
        inserts_priorities: false,
        purposes: &[],
    };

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
