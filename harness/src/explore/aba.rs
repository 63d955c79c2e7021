//! Finds ABA in a trace, knowing nothing of the structure that made it.

use linpoint_report::Finding;
use linpoint_structures::sync::Access;

use super::stage::{Deed, Event};

/// Each CAS that succeeded although its location had changed, and changed back, since its own
/// operation read it.
pub(super) fn find(trace: &[Event]) -> impl Iterator<Item = Finding> {
    (0..trace.len()).filter_map(|cas| match trace[cas].deed {
        Deed::Access(access) if access.written.is_some() => behind(trace, cas, &access),
        _ => None,
    })
}

fn behind(trace: &[Event], cas: usize, access: &Access) -> Option<Finding> {
    let (thread, expected) = (trace[cas].thread, access.expected?);
    // Others' writes to the location, the latest first.
    let mut writes: Vec<(usize, u64)> = Vec::new();
    for (index, event) in trace[..cas].iter().enumerate().rev() {
        match event.deed {
            Deed::Call(_) if event.thread == thread => return None,
            Deed::Access(earlier) if earlier.site.address == access.site.address => {
                if event.thread != thread {
                    writes.extend(earlier.written.map(|value| (index, value)));
                } else if earlier.written.or(earlier.read) != Some(expected) {
                    // The thread saw another value, so it knows of everything before.
                    return None;
                } else if writes.iter().any(|&(_, value)| value != expected) {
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
