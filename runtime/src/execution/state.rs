//! The threads of an execution, its memory and its trace.

use std::ffi::c_void;
use std::time::Duration;

use super::repeats::Repeats;
use super::sites::Sites;
use crate::event::{Access, Event, EventId, EventKind, Fault, Progress, Site};
use crate::memory::heap::Heap;
use crate::memory::model::{AtomicId, Model};
use crate::memory::shadow::Shadow;
use crate::options::Options;
use crate::system::real::{Destructor, Start};
use crate::system::symbols::Symbols;
use crate::thread::{MOST_THREADS, Status, ThreadId};

/// The events that are kept of one execution. Only one that stalls has more.
const MOST_EVENTS: usize = 60_000;
/// The virtual clock starts before any `Instant` that the test took from the real one, so that a
/// deadline from outside is not already past.
const START_OF_TIME: Duration = Duration::from_secs(1);

/// What a blocked thread waits for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Wait {
    /// A wake-up at this address, whose bits meet these.
    Futex(usize, u32),
    Join(ThreadId),
    /// Only its deadline.
    Time,
}

#[derive(Debug, Default)]
pub(crate) struct Thread {
    pub(super) wait: Option<Wait>,
    pub(super) deadline: Option<Duration>,
    pub(super) is_finished: bool,
    /// The function and argument that the subject started it with.
    pub(crate) start: Option<(Start, *mut c_void)>,
    pub(crate) result: *mut c_void,
    /// Those of its thread-locals, the latest last.
    pub(crate) destructors: Vec<(Destructor, *mut c_void)>,
    /// Where it is stopped, if that is in the subject's code.
    pub(crate) site: Option<Site>,
    /// The load that it makes when it is resumed.
    pub(super) next_load: Option<(AtomicId, std::sync::atomic::Ordering)>,
    /// The block that its last atomic access read a pointer to, until it touches that block.
    pub(super) pointee: std::ops::Range<usize>,
    /// Whether its last atomic access was a `SeqCst` read-modify-write.
    pub(super) just_updated: bool,
    /// How often it has read the clock since its last call.
    pub(super) clock_reads: u32,
    pub(super) in_call: bool,
}

pub(crate) struct Execution {
    pub(crate) options: Options,
    pub(crate) threads: Vec<Thread>,
    /// The thread that is running, or else that ran last.
    pub(crate) current: ThreadId,
    /// Until a second thread runs or is started, nothing can race, and plain accesses are not recorded.
    pub(crate) is_shared: bool,
    pub(crate) model: Model,
    pub(super) shadow: Shadow,
    pub(crate) heap: Heap,
    pub(crate) events: Vec<Event>,
    pub(crate) sites: Sites,
    pub(super) repeats: Repeats,
    /// The threads that wait on futexes, the earliest first.
    pub(super) sleepers: Vec<ThreadId>,
    pub(super) now: Duration,
    pub(super) random: u64,
    /// How many stores before the latest the current step's load reads.
    pub(super) age: usize,
    pub(crate) progress: Progress,
    /// Whether any operation has made a step of its own.
    pub(crate) saw_inside: bool,
    /// Every panic so far, caught or not.
    pub(crate) panics: Vec<(ThreadId, String)>,
    pub(crate) fault: Option<Fault>,
}

impl Execution {
    pub(crate) fn new(symbols: Symbols) -> Self {
        Self {
            options: Options::default(),
            threads: Vec::new(),
            current: ThreadId::new(0),
            is_shared: false,
            model: Model::default(),
            shadow: Shadow::default(),
            heap: Heap::default(),
            events: Vec::new(),
            sites: Sites::new(symbols),
            repeats: Repeats::default(),
            sleepers: Vec::new(),
            now: START_OF_TIME,
            random: 0,
            age: 0,
            progress: Progress::default(),
            saw_inside: false,
            panics: Vec::new(),
            fault: None,
        }
    }

    /// Starts afresh with this many threads, of which `first` runs first.
    pub(crate) fn reset(&mut self, options: &Options, threads: usize, first: ThreadId) {
        if self.options != *options {
            self.options.clone_from(options);
        }
        self.threads.clear();
        self.model.clear();
        self.shadow.clear();
        self.heap.clear();
        self.events.clear();
        self.sites.clear();
        self.repeats.clear();
        self.sleepers.clear();
        self.panics.clear();
        (self.current, self.is_shared, self.saw_inside) = (first, false, false);
        (self.now, self.random, self.fault) = (START_OF_TIME, 0, None);
        (0..threads).for_each(|_| _ = self.add_thread());
    }

    pub(crate) fn add_thread(&mut self) -> Option<ThreadId> {
        (self.threads.len() < MOST_THREADS).then(|| {
            self.threads.push(Thread::default());
            self.model.add_thread();
            ThreadId::new(self.threads.len() - 1)
        })
    }

    pub(crate) fn thread(&mut self) -> &mut Thread {
        &mut self.threads[self.current.index()]
    }

    #[inline]
    pub(crate) fn status(&self, thread: ThreadId) -> Status {
        let thread = &self.threads[thread.index()];
        match (thread.wait, thread.deadline) {
            _ if thread.is_finished => Status::Finished,
            (None, _) => Status::Ready,
            (Some(_), Some(_)) => Status::Timed,
            (Some(_), None) => Status::Blocked,
        }
    }

    /// Gives the next step to `thread`, whose load, if it makes one, is `age` stores behind.
    #[inline]
    pub(crate) fn begin_step(&mut self, thread: ThreadId, age: usize) {
        self.is_shared |= thread != self.current;
        (self.current, self.age, self.progress) = (thread, age, Progress::default());
    }

    pub(super) fn next_event(&self) -> EventId {
        EventId(self.events.len() as u32)
    }

    pub(crate) fn record(&mut self, kind: EventKind, site: Option<Site>) {
        if self.events.len() < MOST_EVENTS {
            let thread = self.current;
            self.events.push(Event { thread, kind, site });
        }
    }

    /// The site of a step that the current thread is about to stop before.
    pub(crate) fn approach(&mut self, pc: usize) -> Site {
        // A spin has the same stack each time round, and to take one is slow.
        let is_spinning = self.progress.repeated && self.repeats.is_spinning(self.current);
        let site = match self.options.stacks {
            true => self.sites.of_step(self.current, pc, is_spinning),
            false => Site { pc, stack: None },
        };
        self.saw_inside |= self.thread().in_call;
        self.thread().site = Some(site);
        site
    }

    /// A plain read by the current thread, which the caller may make into something else.
    pub(super) fn access(&self, site: Site) -> Access {
        Access {
            thread: self.current,
            site,
            writes: false,
            is_atomic: false,
            frees: false,
            before: self.next_event(),
        }
    }

    pub(crate) fn called(&mut self) {
        if self.options.real_time {
            self.model.see_returned(self.current);
        }
        self.repeats.start_afresh(self.current);
        let thread = self.thread();
        (thread.in_call, thread.clock_reads) = (true, 0);
        self.record(EventKind::Call, None);
    }

    pub(crate) fn returned(&mut self) {
        self.model.note_return(self.current);
        self.thread().in_call = false;
        self.record(EventKind::Return, None);
    }

    /// The same bytes in every execution.
    pub(crate) fn fill_randomly(&mut self, bytes: &mut [u8]) {
        for byte in bytes {
            // Knuth's linear congruential generator, of which the high bits are the good ones.
            self.random = (self.random.wrapping_mul(6_364_136_223_846_793_005))
                .wrapping_add(1_442_695_040_888_963_407);
            *byte = (self.random >> 56) as u8;
        }
    }
}
