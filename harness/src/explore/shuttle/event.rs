//! The events of a trace under shuttle.

use std::panic::Location;

use linpoint_structures::sync::{Access, AccessKind, Mark};

use crate::explore::scheduler::Progress;
use crate::explore::trace::{Event, EventKind, MemoryAccess};
use crate::scenario::Phase;

/// Something that one thread did.
#[derive(Clone, Copy, Debug)]
pub(super) struct TracedEvent {
    pub(super) thread: usize,
    pub(super) phase: Phase,
    pub(super) kind: TracedKind,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum TracedKind {
    /// With the operation's position in its sequence.
    Call(usize),
    Return,
    Access(Access),
    Wait(&'static Location<'static>),
    Mark(Mark, &'static Location<'static>),
}

impl TracedEvent {
    /// The event as analyses see it.
    pub(super) fn view(&self) -> Event {
        let kind = match &self.kind {
            TracedKind::Call(position) => EventKind::Call(*position),
            TracedKind::Return => EventKind::Return,
            TracedKind::Access(access) => EventKind::Access(memory_access(access)),
            TracedKind::Mark(Mark::Doorway, _) => EventKind::Doorway,
            TracedKind::Wait(_) | TracedKind::Mark(..) => EventKind::Other,
        };
        let thread = self.thread;
        Event { thread, kind }
    }
}

impl TracedKind {
    /// What the scheduler has to know of it.
    pub(super) fn progress(&self) -> Option<Progress> {
        match self {
            Self::Call(_) => Some(Progress::Called),
            Self::Return => Some(Progress::Returned),
            Self::Access(access) if memory_access(access).changes_memory() => Some(Progress::Wrote),
            Self::Wait(_) => Some(Progress::Waited),
            Self::Access(_) | Self::Mark(..) => None,
        }
    }

    /// Its word in a replay file, if it has one.
    pub(super) fn word(&self) -> Option<&'static str> {
        match self {
            Self::Call(_) => Some("call"),
            Self::Return => Some("return"),
            Self::Access(access) => Some(instruction(access)),
            Self::Wait(_) | Self::Mark(..) => None,
        }
    }
}

fn memory_access(access: &Access) -> MemoryAccess {
    MemoryAccess {
        address: access.site.address,
        read: access.read,
        written: access.written,
        expected: access.expected,
    }
}

/// What an access did. Replay files hold these words, so they never change.
pub(super) fn instruction(access: &Access) -> &'static str {
    match access.site.kind {
        AccessKind::Load => "load",
        AccessKind::Store => "store",
        AccessKind::Swap => "swap",
        AccessKind::CompareExchange if access.written.is_some() => "cas",
        AccessKind::CompareExchange => "failed-cas",
        AccessKind::FetchAdd => "fetch_add",
        AccessKind::FetchSub => "fetch_sub",
        AccessKind::Fence => "fence",
        _ => "update",
    }
}
