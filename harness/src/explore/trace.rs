//! The view of a trace that analyses work on. Each executor has richer events of its own.

/// Something that one thread did.
#[derive(Clone, Copy, Debug)]
pub(super) struct Event {
    pub(super) thread: usize,
    pub(super) kind: EventKind,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum EventKind {
    /// With the operation's position in its sequence.
    Call(usize),
    Return,
    Access(MemoryAccess),
    /// The end of a lock's doorway.
    Doorway,
    /// No analysis looks at it. It is kept so that indices are those of the executor's own trace.
    Other,
}

/// An access to shared memory.
#[derive(Clone, Copy, Debug)]
pub(super) struct MemoryAccess {
    pub(super) address: usize,
    /// The value found, unless this is a store or a fence.
    pub(super) read: Option<u64>,
    /// The value left, unless this is a load, a fence or a failed CAS.
    pub(super) written: Option<u64>,
    /// The value that a CAS hoped to find.
    pub(super) expected: Option<u64>,
}

impl MemoryAccess {
    /// Whether another thread could tell that it happened.
    pub(super) fn changes_memory(&self) -> bool {
        self.written.is_some() && self.written != self.read
    }
}
