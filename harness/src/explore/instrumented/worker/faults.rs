//! The words for an execution that did not run to its end.
//!
//! To find lines is slow, so a search gets only the verdict, and the one execution that is shown
//! gets its sentences afterwards.

use linpoint_report::{Finding, Interleaving, grouped};
use linpoint_runtime::{Access, Crash, EventKind, Fault, Status, ThreadId, Uncontrolled};

use super::interleaving::verb;
use super::names::Names;
use super::places::Places;
use crate::round::ending::{self, Ending};

/// The system calls that tests block in, by their numbers on x86-64.
const SYSTEM_CALLS: [(i64, &str); 20] = [
    (0, "read"),
    (1, "write"),
    (7, "poll"),
    (19, "readv"),
    (23, "select"),
    (34, "pause"),
    (42, "connect"),
    (43, "accept"),
    (45, "recvfrom"),
    (47, "recvmsg"),
    (61, "wait4"),
    (73, "flock"),
    (202, "futex"),
    (230, "clock_nanosleep"),
    (232, "epoll_wait"),
    (247, "waitid"),
    (257, "openat"),
    (271, "ppoll"),
    (281, "epoll_pwait"),
    (288, "accept4"),
];

pub(super) fn ending(fault: &Fault) -> Ending {
    let kind = match fault {
        Fault::DataRace { .. } => ending::Fault::DataRace,
        Fault::UseAfterFree { access, .. } if access.frees => ending::Fault::DoubleFree,
        Fault::UseAfterFree { .. } => ending::Fault::UseAfterFree,
        Fault::Crash(..) => ending::Fault::Crash,
        Fault::Uncontrolled(..) => return Ending::Unfinished(String::new()),
    };
    Ending::Faulted(kind, String::new())
}

pub(super) fn endless(steps: usize) -> Ending {
    Ending::Unfinished(format!(
        "no call returned in {} steps, but the steps kept changing, so this may be a livelock or only a long operation",
        grouped(steps as u64)
    ))
}

/// Completes the `ending` of the machine's last execution, and adds to its `trace`.
pub(super) fn explain(
    places: &mut Places<'_>,
    names: &mut Names,
    ending: &mut Ending,
    trace: &mut Interleaving,
) {
    let (fault, mut panics) = (
        places.machine.fault().copied(),
        places.machine.panics().to_vec(),
    );
    match (ending, fault) {
        (Ending::Faulted(_, text) | Ending::Unfinished(text), Some(fault)) => {
            *text = sentences(places, names, fault);
            // An abort's cause is often a panic that could not unwind.
            if let Fault::Crash(thread, ..) = fault {
                for (_, message) in panics.extract_if(.., |panic| panic.0 == thread) {
                    *text += &format!("\nIt had panicked: {message}");
                }
            }
        }
        (Ending::Panicked(thread, text), _) => {
            let own = panics
                .iter()
                .rposition(|panic| Some(panic.0.index()) == *thread);
            *text = own.map_or("a panic with no message".to_owned(), |own| {
                panics.remove(own).1
            });
        }
        (Ending::Stuck(_), _) => trace.findings.splice(..0, waits(places)).for_each(drop),
        _ => return,
    }
    let earlier = |(thread, message): (ThreadId, String)| {
        Finding::Note(format!(
            "Before that, thread {} panicked: {message}",
            thread.index()
        ))
    };
    trace.findings.extend(panics.into_iter().map(earlier));
}

/// Where each thread that is inside the subject has got to.
fn waits(places: &mut Places<'_>) -> Vec<Finding> {
    let threads = (0..places.machine.threads()).map(ThreadId::new);
    let wait = |thread: ThreadId| {
        let state = match places.machine.status(thread) {
            Status::Finished => return None,
            Status::Blocked => "is blocked",
            Status::Timed => "is in a timed wait",
            Status::Ready => "is",
        };
        let site = places.machine.site(thread)?;
        // A future that waits has returned from its own code, which is then on no stack.
        let events = places.machine.events().iter().rev();
        let earlier = events.filter(|event| event.thread == thread);
        let earlier = earlier.take_while(|event| !matches!(event.kind, EventKind::Call));
        let earlier: Vec<_> = earlier.filter_map(|event| event.site).collect();
        let mut sites = std::iter::once(site).chain(earlier);
        let place = match sites.find(|&site| !places.is_bookkeeping(site)) {
            Some(own) if own != site => format!("after its step {}", places.words_with_caller(own)),
            _ => places.words_with_caller(site),
        };
        Some(Finding::Note(format!(
            "Thread {} {state} {place}.",
            thread.index()
        )))
    };
    threads.filter_map(wait).collect()
}

/// A line for each thing that there is to say.
fn sentences(places: &mut Places<'_>, names: &mut Names, fault: Fault) -> String {
    let by = |places: &mut Places<'_>, access: Access| {
        format!(
            "by thread {} {}",
            access.thread.index(),
            places.words(access.site)
        )
    };
    let act = |places: &mut Places<'_>, access: Access| {
        let kind = if access.is_atomic { "atomic " } else { "" };
        format!("{kind}{} {}", verb(access), by(places, access))
    };
    match fault {
        Fault::DataRace {
            address,
            earlier,
            later,
        } => format!(
            "nothing orders these two accesses to {}:\n{}\n{}",
            names.memory(places.machine, address),
            act(places, earlier),
            act(places, later),
        ),
        Fault::UseAfterFree { block, access, .. } => format!(
            "{}, of {} bytes, was {}:\nallocated {}\nfreed {}\n{}",
            names.block(block.address),
            grouped(block.size as u64),
            if access.frees {
                "freed twice"
            } else {
                "touched after it was freed"
            },
            by(places, block.allocated),
            block
                .freed
                .map(|freed| by(places, freed))
                .unwrap_or_default(),
            act(places, access),
        ),
        Fault::Crash(thread, site, crash) => {
            let deed = match crash {
                Crash::Abort => "aborted the process".to_owned(),
                Crash::Exit(status) => format!("ended the process with status {status}"),
                Crash::BadAddress(address) => {
                    format!("touched the bad address {address:#x} (SIGSEGV)")
                }
                Crash::StackOverflow => "overflowed its stack".to_owned(),
                Crash::BadFree => "freed an address at which no block starts".to_owned(),
                Crash::Signal(name) => format!("got {name}"),
            };
            format!("thread {} {deed} {}", thread.index(), places.words(site))
        }
        Fault::Uncontrolled(thread, site, cause) => {
            let deed = match cause {
                Uncontrolled::SystemCall(number) => {
                    let known = SYSTEM_CALLS.iter().find(|call| Some(call.0) == number);
                    match (known, number) {
                        (Some((_, name)), _) => format!("blocked in the system call `{name}`"),
                        (None, Some(number)) => format!("blocked in system call number {number}"),
                        (None, None) => "blocked in a system call".to_owned(),
                    }
                }
                Uncontrolled::Lock(name) => format!("called libc's `{name}`"),
                Uncontrolled::NoStep => "ran on and on with no shared access".to_owned(),
                Uncontrolled::Threads => format!(
                    "started more than {} threads",
                    linpoint_runtime::MOST_THREADS
                ),
                Uncontrolled::Memory => "allocated more than 4 GiB in one schedule".to_owned(),
            };
            format!(
                "thread {} {deed} {}, and explore cannot control that; run it under stress",
                thread.index(),
                places.words(site)
            )
        }
    }
}
