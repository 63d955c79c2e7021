//! From a trace of addresses and bits to one that a person can read, the same in every run.

use std::collections::HashSet;

use linpoint_report::{Action, Finding, Interleaving, Step};
use linpoint_structures::sync::{Access, AccessKind, Notation, Site};

use super::event::{TracedEvent, TracedKind, instruction};
use crate::explore::aba;
use crate::round::ending::{Evidence, Verdict};
use crate::scenario::Phase;

/// The most steps shown of a stall: a few rounds of each thread's loop, which then repeats.
const LONGEST_STALL: usize = 120;

pub(super) fn of(trace: &[TracedEvent], evidence: &Evidence) -> Interleaving {
    let (history, verdict) = (&evidence.history, evidence.ending.verdict());
    let mut interleaving = Interleaving::default();
    let threads = 0..history.thread_count();
    interleaving.threads = threads.map(|t| format!("thread {t}")).collect();
    let operations = evidence.actions.iter().map(|own| own.iter().peekable());
    let mut operations: Vec<_> = operations.collect();

    // A set-up or drain is shown step by step only if the execution ended inside it.
    let pending = history.iter().any(|op| op.return_time().is_none());
    let last_phase = trace.last().map(|event| event.phase).filter(|_| pending);
    let is_shown = |phase| phase == Phase::Parallel || Some(phase) == last_phase;
    let trace = if pending && verdict != Verdict::Panicked {
        cut_stall(trace)
    } else {
        trace.to_vec()
    };
    let shown: Vec<TracedEvent> = trace
        .iter()
        .filter(|e| is_shown(e.phase))
        .copied()
        .collect();
    let names = Names::new(&shown);
    for event in trace {
        let own = &mut operations[event.thread];
        let (action, source) = match event.kind {
            TracedKind::Call(_) => (own.peek().map(|[call, _]| call.clone()), None),
            TracedKind::Return => (own.next().map(|[_, end]| end.clone()), None),
            _ if !is_shown(event.phase) => continue,
            TracedKind::Access(access) => (Some(names.action(&access)), Some(access.site.source)),
            TracedKind::Wait(source) => (Some(Action::Wait), Some(source)),
            TracedKind::Mark(mark, source) => (Some(Action::Mark(mark.to_string())), Some(source)),
        };
        // A call whose argument panicked never reached the history.
        let action = action.unwrap_or(Action::Mark("a call that did not start".to_owned()));
        match (action, event.phase) {
            (action, phase) if is_shown(phase) => {
                let step = Step::new(event.thread, action);
                let step = source
                    .into_iter()
                    .fold(step, |s, at| s.at(at.file(), at.line()));
                interleaving.steps.push(step);
            }
            (Action::Call(number), Phase::Setup) => interleaving.setup.push(number),
            (Action::Call(number), _) => interleaving.drain.push(number),
            _ => {}
        }
    }
    // Correct structures have harmless ABA too, so it is named only beside a failure.
    if verdict != Verdict::Valid {
        let events: Vec<_> = shown.iter().map(TracedEvent::view).collect();
        interleaving.findings.extend(aba::find(&events));
    }
    if verdict == Verdict::Stuck && shown.iter().any(|e| matches!(e.kind, TracedKind::Wait(_))) {
        let note = "From here on, the threads that can run only wait.";
        interleaving.findings.push(Finding::Note(note.to_owned()));
    }
    interleaving
}

/// Ends a trace that stalled where nothing new happens, and shows each read in the stall once.
fn cut_stall(trace: &[TracedEvent]) -> Vec<TracedEvent> {
    let returned = trace
        .iter()
        .rposition(|e| matches!(e.kind, TracedKind::Return));
    let (before, stall) = trace.split_at(returned.map_or(0, |at| at + 1));
    let (mut kept, mut seen) = (before.to_vec(), HashSet::new());
    let mut end = kept.len();
    for event in stall {
        let (key, writes) = match event.kind {
            TracedKind::Access(Access {
                site,
                read,
                written,
                ..
            }) => (
                (Some(site.source), site.address, read, written),
                written.is_some() && written != read,
            ),
            TracedKind::Wait(source) | TracedKind::Mark(_, source) => {
                ((Some(source), 0, None, None), false)
            }
            TracedKind::Call(_) | TracedKind::Return => ((None, 0, None, None), false),
        };
        let is_new = seen.insert((event.thread, key));
        let is_full = kept.len() >= before.len() + LONGEST_STALL;
        if (is_new || writes) && !is_full {
            kept.push(*event);
            end = if is_new { kept.len() } else { end };
        }
    }
    kept.truncate(end);
    kept
}

/// Names addresses by the order in which they first appear.
struct Names {
    /// What pointers have pointed to.
    nodes: Vec<u64>,
    /// The address and label of each atomic.
    atomics: Vec<(usize, String)>,
}

impl Names {
    fn new(trace: &[TracedEvent]) -> Self {
        let (mut nodes, mut atomics) = (Vec::new(), Vec::new());
        for event in trace {
            let TracedKind::Access(access) = event.kind else {
                continue;
            };
            let atomic = (access.site.address, access.site.label.to_string());
            if access.site.kind != AccessKind::Fence && !atomics.contains(&atomic) {
                atomics.push(atomic);
            }
            if let Notation::Pointer = access.site.label.notation {
                for value in [access.expected, access.read, access.written]
                    .into_iter()
                    .flatten()
                {
                    if value & !1 != 0 && !nodes.contains(&(value & !1)) {
                        nodes.push(value & !1);
                    }
                }
            }
        }
        Self { nodes, atomics }
    }

    fn node(&self, address: u64) -> Option<String> {
        let index = self.nodes.iter().position(|&node| node == address)?;
        Some(format!("node {}", index + 1))
    }

    fn location(&self, site: &Site) -> String {
        let label = site.label.to_string();
        let namesakes = || self.atomics.iter().filter(|(_, other)| *other == label);
        let number = namesakes()
            .take_while(|(address, _)| *address != site.address)
            .count()
            + 1;
        match self.node(site.address as u64) {
            _ if label.is_empty() => format!("atomic #{number}"),
            Some(node) => format!("{label} of {node}"),
            None if namesakes().count() > 1 => format!("{label} #{number}"),
            None => label,
        }
    }

    fn value(&self, site: &Site, value: Option<u64>) -> String {
        let Some(value) = value else {
            return String::new();
        };
        match site.label.notation {
            Notation::Bool => (value != 0).to_string(),
            Notation::Custom(show) => show(value),
            Notation::Pointer => {
                let target = self.node(value & !1).unwrap_or_else(|| "null".to_owned());
                target + if value & 1 == 1 { " (marked)" } else { "" }
            }
            _ => value.to_string(),
        }
    }

    fn action(&self, access: &Access) -> Action {
        let site = &access.site;
        let location = self.location(site);
        let (old, new) = (
            self.value(site, access.read),
            self.value(site, access.written),
        );
        match site.kind {
            AccessKind::Fence => Action::Fence,
            AccessKind::Load => Action::Load {
                location,
                value: old,
            },
            AccessKind::Store => Action::Store {
                location,
                value: new,
            },
            AccessKind::CompareExchange => Action::Cas {
                location,
                expected: self.value(site, access.expected),
                new,
                found: access.written.is_none().then_some(old),
            },
            _ => Action::Update {
                location,
                name: instruction(access).to_owned(),
                old,
                new,
            },
        }
    }
}
