//! A scenario that is written by hand.

/// One scenario, for [`Subject::script`](crate::Subject::script) to run under many schedules.
///
/// Each call is an operation's name, and may be followed by its key, as in `get 2`. Where several
/// operations have one name, `pop#2` is the second of them. A call includes all that is tied to it by
/// `then`, and each thread has the first role with all its operations.
///
/// ```
/// # use linpoint_harness::Script;
/// let script = Script::new()
///     .first(["put 1"])
///     .thread(["put 1"])
///     .thread(["get 1", "remove 1"])
///     .last(["get 1"]);
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[must_use]
pub struct Script {
    pub(crate) first: Vec<String>,
    pub(crate) threads: Vec<Vec<String>>,
    pub(crate) last: Vec<String>,
}

fn owned<'a>(calls: impl IntoIterator<Item = &'a str>) -> Vec<String> {
    calls.into_iter().map(str::to_owned).collect()
}

impl Script {
    /// A scenario with no threads.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the calls that one of the threads makes alone at the start.
    pub fn first<'a>(mut self, calls: impl IntoIterator<Item = &'a str>) -> Self {
        self.first = owned(calls);
        self
    }

    /// Adds a thread, with the calls that it makes while all run together.
    pub fn thread<'a>(mut self, calls: impl IntoIterator<Item = &'a str>) -> Self {
        self.threads.push(owned(calls));
        self
    }

    /// Sets the calls that one of the threads makes alone at the end.
    pub fn last<'a>(mut self, calls: impl IntoIterator<Item = &'a str>) -> Self {
        self.last = owned(calls);
        self
    }
}
