//! From a machine's events to steps that a person can read.

use std::collections::{HashMap, HashSet};

use linpoint_report::{Action, Finding, Interleaving, Step};
use linpoint_runtime::{Access, Atomic, Event, EventKind, Fault, Instruction, Status, ThreadId};

use super::names::{self, Names};
use super::places::Places;
use crate::explore::aba;
use crate::explore::trace::{self, MemoryAccess};
use crate::round::ending::{Ending, Evidence, Verdict};
use crate::scenario::Phase;

/// The most stale loads that get a sentence. All of them get a mark.
const STALE_SENTENCES: usize = 3;

struct Builder<'a, 'm> {
    places: &'a mut Places<'m>,
    names: Names,
    trace: Interleaving,
    /// Each step as the analyses see it.
    views: Vec<trace::Event>,
    /// The step of each event that has one.
    steps: HashMap<usize, usize>,
    stale: Vec<Finding>,
}

/// The last execution of a machine on which the scenario had this many `threads`.
pub(super) fn of(
    places: &mut Places<'_>,
    phases: &[(usize, Option<Phase>)],
    threads: usize,
    evidence: &Evidence,
) -> (Interleaving, Names) {
    let verdict = evidence.ending.verdict();
    let (events, fault) = (
        places.machine.events().to_vec(),
        places.machine.fault().copied(),
    );
    let phase_of = |index: usize| {
        phases
            .iter()
            .rfind(|start| start.0 <= index)
            .and_then(|start| start.1)
    };
    // Another phase is shown step by step only if the execution ended inside it.
    let ended_in = phases
        .last()
        .filter(|_| !matches!(evidence.ending, Ending::Checked(_)));
    let is_shown = |index| {
        phase_of(index) == Some(Phase::Parallel) || ended_in.is_some_and(|start| start.0 <= index)
    };
    let is_stall = matches!(verdict, Verdict::Stuck | Verdict::Unknown);
    let mut kept: Vec<usize> = if is_stall {
        without_repeats(&events)
    } else {
        (0..events.len()).collect()
    };
    kept.retain(|&index| match (events[index].kind, events[index].site) {
        (EventKind::Atomic(atomic), _) if atomic.missed.is_some() => true,
        (EventKind::Atomic(atomic), Some(site))
            if atomic.read == Some(0) && places.is_poison_check(site) =>
        {
            false
        }
        (EventKind::Atomic(_) | EventKind::Native(_) | EventKind::Fence(_), Some(site)) => {
            !places.is_bookkeeping(site)
        }
        _ => true,
    });
    let shown: Vec<Event> = kept
        .iter()
        .filter(|&&i| is_shown(i))
        .map(|&i| events[i])
        .collect();

    let mut builder = Builder {
        names: Names::new(places, &shown),
        places,
        trace: Interleaving::default(),
        views: Vec::new(),
        steps: HashMap::new(),
        stale: Vec::new(),
    };
    builder.trace.is_dense = true;
    let heading = |thread| match thread < threads {
        true => format!("thread {thread}"),
        false => format!("spawned {thread}"),
    };
    builder.trace.threads = (0..builder.places.machine.threads()).map(heading).collect();
    let operations = evidence.actions.iter().map(|own| own.iter().peekable());
    let mut operations: Vec<_> = operations.collect();
    let mut marks = fault.map(marks).unwrap_or_default();

    for index in kept {
        while let Some(mark) = marks.pop_if(|mark| is_before(&events, mark.0, index)) {
            if is_shown(mark.0.before.index()) {
                builder.mark(&events, mark);
            }
        }
        let event = events[index];
        let own = operations.get_mut(event.thread.index());
        let action = match (event.kind, own) {
            (EventKind::Call, Some(own)) => own.peek().map(|[call, _]| call.clone()),
            (EventKind::Return, Some(own)) => own.next().map(|[_, end]| end.clone()),
            _ if is_shown(index) => builder.action(&event, fault.as_ref()),
            _ => None,
        };
        match (action, phase_of(index)) {
            (Some(action), _) if is_shown(index) => builder.push(index, &event, action),
            (Some(Action::Call(number)), Some(Phase::Setup)) => builder.trace.setup.push(number),
            (Some(Action::Call(number)), _) => builder.trace.drain.push(number),
            _ => {}
        }
    }
    marks
        .into_iter()
        .rev()
        .for_each(|mark| builder.mark(&events, mark));
    builder.finish(verdict, fault)
}

/// An access that a fault is about, with its address and a remark.
type Mark = (Access, usize, &'static str);

/// Whether `access` is the event that follows its start, as an atomic access or a free is.
fn is_event(events: &[Event], access: Access) -> bool {
    events.get(access.before.index()).is_some_and(|event| {
        let instruction = event.site.map(|site| site.instruction());
        event.thread == access.thread && instruction == Some(access.site.instruction())
    })
}

fn is_before(events: &[Event], access: Access, index: usize) -> bool {
    access.before.index() + usize::from(is_event(events, access)) <= index
}

/// The marks of a fault, the latest first.
fn marks(fault: Fault) -> Vec<Mark> {
    match fault {
        Fault::DataRace {
            address,
            earlier,
            later,
        } => vec![(later, address, "race!"), (earlier, address, "races")],
        Fault::UseAfterFree {
            address,
            block,
            access,
        } => {
            let last = (
                access,
                address,
                if access.frees { "again!" } else { "too late!" },
            );
            [last]
                .into_iter()
                .chain(block.freed.map(|freed| (freed, block.address, "freed")))
                .collect()
        }
        Fault::Crash(..) | Fault::Uncontrolled(..) => Vec::new(),
    }
}

/// The indices of the events of an execution that stalled, with each step of the stall only once.
fn without_repeats(events: &[Event]) -> Vec<usize> {
    /// A stall in which values keep changing is cut after this many events.
    const LONGEST_STALL: usize = 600;
    let returned = events
        .iter()
        .rposition(|event| matches!(event.kind, EventKind::Return));
    let (start, mut seen) = (returned.map_or(0, |at| at + 1), HashSet::new());
    let is_new = |&index: &usize| {
        let Event { thread, kind, site } = events[index];
        let values = match kind {
            EventKind::Atomic(atomic) => Some((atomic.address, atomic.read, atomic.written)),
            EventKind::Call => Some((index, None, None)),
            _ => None,
        };
        seen.insert((
            thread,
            std::mem::discriminant(&kind),
            site.map(|site| site.instruction()),
            values,
        ))
    };
    (0..start)
        .chain((start..events.len()).filter(is_new).take(LONGEST_STALL))
        .collect()
}

impl Builder<'_, '_> {
    fn add(&mut self, step: Step, kind: trace::EventKind) {
        let thread = step.thread;
        self.views.push(trace::Event { thread, kind });
        self.trace.steps.push(step);
    }

    fn push(&mut self, index: usize, event: &Event, action: Action) {
        let mut step = Step::new(event.thread.index(), action);
        if let Some(site) = event.site {
            step = self.places.locate(step, site);
        }
        let word = |value: Option<u128>| value.map(|value| value as u64 ^ (value >> 64) as u64);
        let view = match event.kind {
            EventKind::Call => trace::EventKind::Call(0),
            EventKind::Return => trace::EventKind::Return,
            EventKind::Atomic(atomic) => trace::EventKind::Access(MemoryAccess {
                address: atomic.address,
                read: word(atomic.read),
                written: word(atomic.written),
                expected: word(atomic.expected),
            }),
            _ => trace::EventKind::Other,
        };
        self.steps.insert(index, self.trace.steps.len());
        self.add(step, view);
        if let EventKind::Atomic(Atomic {
            missed: Some(missed),
            ordering,
            ..
        }) = event.kind
        {
            self.mark_stale(missed.index(), ordering);
        }
    }

    /// Marks the last step, a load, and the store that it missed.
    fn mark_stale(&mut self, store: usize, ordering: std::sync::atomic::Ordering) {
        let load = self.trace.steps.len() - 1;
        self.trace.steps[load].remark = Some("stale".to_owned());
        let Some(&store) = self.steps.get(&store) else {
            return;
        };
        self.trace.steps[store]
            .remark
            .get_or_insert_with(|| "missed".to_owned());
        self.stale.push(Finding::Note(format!(
            "The {ordering:?} load at step {} is stale: it missed the store at step {}, as the memory model allows.",
            load + 1,
            store + 1,
        )));
    }

    /// Puts a remark on the step of an access, which it adds if there is none.
    fn mark(&mut self, events: &[Event], (access, address, remark): Mark) {
        if let Some(&step) = self.steps.get(&access.before.index())
            && is_event(events, access)
        {
            self.trace.steps[step].remark = Some(remark.to_owned());
            return;
        }
        let memory = self.names.memory(self.places.machine, address);
        let action = Action::Other(format!("{} {memory}", verb(access)));
        let mut step = self
            .places
            .locate(Step::new(access.thread.index(), action), access.site);
        step.remark = Some(remark.to_owned());
        self.add(step, trace::EventKind::Other);
    }

    fn action(&mut self, event: &Event, fault: Option<&Fault>) -> Option<Action> {
        let (machine, names) = (&*self.places.machine, &mut self.names);
        let faulty = match fault {
            Some(Fault::UseAfterFree { block, .. }) => Some(block.address),
            _ => None,
        };
        let matters = |names: &Names, block| names.is_node(block) || faulty == Some(block);
        let words = match event.kind {
            EventKind::Atomic(atomic) => return Some(atomic_action(names, machine, &atomic)),
            EventKind::Fence(_) => return Some(Action::Fence),
            EventKind::Allocate(block, _) if matters(names, block) => {
                return Some(Action::Mark(format!("allocate {}", names.block(block))));
            }
            EventKind::Free(block) if matters(names, block) => {
                return Some(Action::Mark(format!("free {}", names.block(block))));
            }
            EventKind::Allocate(..) | EventKind::Free(_) | EventKind::Call | EventKind::Return => {
                return None;
            }
            EventKind::Native(address) => format!("update {}", names.location(machine, address)),
            EventKind::VolatileRead(address) => {
                format!("volatile read of {}", names.memory(machine, address))
            }
            EventKind::VolatileWrite(address) => {
                format!("volatile write to {}", names.memory(machine, address))
            }
            EventKind::Block(address) => format!("block on {}", names.location(machine, address)),
            EventKind::Wake(thread) => format!("wake thread {}", thread.index()),
            EventKind::TimeOut => "time out".to_owned(),
            EventKind::Sleep(time) => format!("sleep {time:?}"),
            EventKind::Yield => "yield".to_owned(),
            EventKind::Spawn(thread) => format!("spawn thread {}", thread.index()),
            EventKind::Join(thread) => format!("join thread {}", thread.index()),
        };
        Some(Action::Other(words))
    }

    fn finish(mut self, verdict: Verdict, fault: Option<Fault>) -> (Interleaving, Names) {
        if let Some(Fault::Crash(thread, site, _) | Fault::Uncontrolled(thread, site, _)) = fault {
            let words = if verdict == Verdict::Crashed {
                "crash"
            } else {
                "no further step"
            };
            let mut step = self.places.locate(
                Step::new(thread.index(), Action::Other(words.to_owned())),
                site,
            );
            step.remark = Some("here".to_owned());
            self.add(step, trace::EventKind::Other);
        }
        if verdict == Verdict::Stuck {
            for thread in 0..self.places.machine.threads() {
                let last = self
                    .trace
                    .steps
                    .iter_mut()
                    .rfind(|step| step.thread == thread);
                let is_blocked =
                    self.places.machine.status(ThreadId::new(thread)) == Status::Blocked;
                if let Some(step) = last.filter(|_| is_blocked) {
                    step.remark = Some("waits".to_owned());
                }
            }
        }
        // Correct structures have harmless ABA too, so it is named only beside a failure, and only
        // on pointers: a lock's word goes from A to B and back all the time.
        if !matches!(verdict, Verdict::Valid | Verdict::Unknown | Verdict::Stuck) {
            let is_pointer = |finding: &Finding| match finding {
                Finding::Aba { cas, .. } => matches!(self.views[*cas].kind,
                    trace::EventKind::Access(access) if access.expected.is_some_and(|value| names::is_pointer(self.places.machine, value))),
                _ => false,
            };
            self.trace
                .findings
                .extend(aba::find(&self.views).filter(is_pointer));
        }
        self.trace
            .findings
            .extend(self.stale.into_iter().take(STALE_SENTENCES));
        (self.trace, self.names)
    }
}

pub(super) fn verb(access: Access) -> &'static str {
    match (access.frees, access.writes) {
        (true, _) => "free",
        (_, true) => "write",
        _ => "read",
    }
}

fn atomic_action(
    names: &mut Names,
    machine: &linpoint_runtime::Machine,
    atomic: &Atomic,
) -> Action {
    let location = names.location(machine, atomic.address);
    let [expected, old, new] = [atomic.expected, atomic.read, atomic.written].map(|value| {
        value
            .map(|value| names.value(machine, atomic.address, value))
            .unwrap_or_default()
    });
    match atomic.instruction {
        Instruction::Load => Action::Load {
            location,
            value: old,
        },
        Instruction::Store => Action::Store {
            location,
            value: new,
        },
        Instruction::CompareExchange | Instruction::FailedCompareExchange => Action::Cas {
            location,
            expected,
            new,
            found: atomic.written.is_none().then_some(old),
        },
        other => Action::Update {
            location,
            name: other.name().to_owned(),
            old,
            new,
        },
    }
}
