//! Finds ABA in a trace, knowing nothing of the structure that made it.

use linpoint_report::Finding;

use super::trace::{Event, EventKind, MemoryAccess};

/// Each CAS that succeeded although its location had changed, and changed back, since its own
/// operation read it.
pub(super) fn find(trace: &[Event]) -> impl Iterator<Item = Finding> {
    (0..trace.len()).filter_map(|cas| match trace[cas].kind {
        EventKind::Access(access) if access.written.is_some() => behind(trace, cas, &access),
        _ => None,
    })
}

/// Looks back from a successful CAS, as far as its operation's call, for the access that gave its
/// thread the expected value and for a change since then.
fn behind(trace: &[Event], cas: usize, access: &MemoryAccess) -> Option<Finding> {
    let (thread, expected) = (trace[cas].thread, access.expected?);
    // Others' writes to the location, the latest first.
    let mut writes: Vec<(usize, u64)> = Vec::new();
    for (index, event) in trace[..cas].iter().enumerate().rev() {
        match event.kind {
            EventKind::Call(_) if event.thread == thread => return None,
            EventKind::Access(earlier) if earlier.address == access.address => {
                if event.thread != thread {
                    writes.extend(earlier.written.map(|value| (index, value)));
                } else if earlier.written.or(earlier.read) != Some(expected) {
                    // The thread saw another value, so it knows of everything before.
                    return None;
                } else if writes.iter().any(|&(_, value)| value != expected) {
                    // A write of the value that was already there is no change.
                    let mut held = expected;
                    let changes = writes.iter().rev();
                    let changes = changes.filter(|w| std::mem::replace(&mut held, w.1) != w.1);
                    let changes = changes.map(|&(index, _)| index).collect();
                    return Some(Finding::Aba {
                        read: index,
                        changes,
                        cas,
                    });
                }
            }
            _ => {}
        }
    }
    None
}
