//! What the host calls.

use std::marker::PhantomData;
use std::ops::RangeInclusive;
use std::rc::Rc;
use std::{fmt, io};

use crate::control::{Control, Hook};
use crate::event::{Block, Event, Fault, Progress, Site};
use crate::execution::Execution;
use crate::hooks::{signals, threads};
use crate::options::{Line, Options};
use crate::process::Pulse;
use crate::system::fiber::Fiber;
use crate::system::layout::{self, HOST_HEAP, STACKS, SUBJECT_HEAP};
use crate::system::native::Patches;
use crate::system::snapshot::Snapshot;
use crate::system::symbols::{Frame, Region, Symbols};
use crate::thread::{MOST_THREADS, Status, ThreadId};

/// Why a process cannot have a machine.
#[derive(Debug)]
pub enum SetUpError {
    /// The program's global allocator does not get its memory from `malloc`.
    Allocator,
    /// The system refused to do this.
    System(&'static str, io::Error),
}

impl fmt::Display for SetUpError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Allocator => f.write_str(
                "the program's #[global_allocator] does not use the system's, which explore must \
                 replace; put #[cfg(not(linpoint))] on it",
            ),
            Self::System(action, error) => write!(f, "cannot {action}: {error}"),
        }
    }
}

impl std::error::Error for SetUpError {}

/// Runs executions of instrumented code, a step at a time. A *step* runs one thread from one
/// shared access to just before its next.
///
/// Every execution starts from the memory that the process had when the machine was made, with new
/// threads and an empty heap. So it depends on nothing but its schedule, and may be abandoned at
/// any step. What the host allocates after that point outlives executions. What it writes to older
/// memory during one does not, and neither does a file that it keeps open.
pub struct Machine {
    control: &'static Control,
    /// It is `Some` during an execution.
    body: Option<Rc<dyn Fn(ThreadId)>>,
    /// The file descriptors that were not open at first.
    free_files: Vec<RangeInclusive<u32>>,
    not_send: PhantomData<*mut ()>,
}

impl fmt::Debug for Machine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Machine").finish_non_exhaustive()
    }
}

impl Machine {
    /// Takes the process over for good. A `pulse` is to be had only in a process that has just
    /// been forked, and so has one thread.
    ///
    /// # Panics
    ///
    /// If the process has had a machine.
    ///
    /// # Errors
    ///
    /// If the program or the system does not allow one.
    pub fn new(pulse: &'static Pulse) -> Result<Self, SetUpError> {
        assert!(Control::get().is_none(), "a process has one machine");
        let cannot = |action| move |error| SetUpError::System(action, error);
        [SUBJECT_HEAP, STACKS, HOST_HEAP]
            .iter()
            .try_for_each(layout::reserve)
            .map_err(cannot("reserve 21 GiB of address space"))?;
        // SAFETY: the region has just been mapped, and the process has one thread. libc would map
        // a new arena for a thread in every execution, since it forgets the last.
        let control = unsafe {
            libc::mallopt(libc::M_ARENA_MAX, 1);
            Control::install(pulse)
        };
        let probe = std::hint::black_box(Box::new(0_u8));
        if !HOST_HEAP.contains(&(&raw const *probe as usize)) {
            return Err(SetUpError::Allocator);
        }
        let symbols = Symbols::load().map_err(cannot("read the program's symbols"))?;
        let patches = Patches::prepare(&symbols).map_err(cannot("read the program's code"))?;
        let fibers = (0..MOST_THREADS).map(|index| Fiber::new(ThreadId::new(index)));
        let fibers = fibers
            .collect::<io::Result<_>>()
            .map_err(cannot("start a thread"))?;
        let execution = Box::new(Execution::new(symbols));
        control.execution.set(Box::into_raw(execution));
        signals::install().map_err(cannot("handle signals"))?;
        // SAFETY: no handler has run yet, since nothing is patched or watched. Each is told of its
        // work before there is any. The donors sleep.
        unsafe {
            *control.fibers.get() = fibers;
            *control.breakpoints.get() = patches.breakpoints.clone();
            patches.apply().map_err(cannot("set breakpoints"))?;
            let snapshot = Snapshot::of_process().map_err(cannot("read the map of memory"))?;
            let watched = snapshot.watched();
            *control.snapshot.get() = Some(snapshot);
            for range in &watched {
                layout::protect(range, libc::PROT_READ).map_err(cannot("watch memory"))?;
            }
        }
        Ok(Self {
            control,
            body: None,
            free_files: free_files().map_err(cannot("list open files"))?,
            not_send: PhantomData,
        })
    }

    #[inline]
    fn execution(&self) -> &Execution {
        // SAFETY: hooks touch it only during `resume`, which has `&mut self`.
        unsafe { &*self.control.execution.get() }
    }

    #[inline]
    fn execution_mut(&mut self) -> &mut Execution {
        // SAFETY: as in `execution`.
        unsafe { &mut *self.control.execution.get() }
    }

    fn with_snapshot(&mut self, work: fn(&mut Snapshot)) {
        // SAFETY: its methods cause no fault, so no handler reaches it meanwhile.
        work(
            unsafe { &mut *self.control.snapshot.get() }
                .as_mut()
                .expect("`new` takes it"),
        );
    }

    /// Starts an execution with this many threads, each of which runs `body`. None has run yet, and
    /// `first` must be the first to. Whatever the last execution allocated is gone.
    pub fn begin(
        &mut self,
        options: &Options,
        threads: usize,
        first: ThreadId,
        body: Rc<dyn Fn(ThreadId)>,
    ) {
        assert!(self.body.is_none() && threads <= MOST_THREADS);
        self.execution_mut().reset(options, threads, first);
        self.control.body.set(Some(Rc::as_ptr(&body)));
        self.body = Some(body);
        for index in 0..threads {
            self.control.prepare(ThreadId::new(index), threads::entry);
        }
        self.with_snapshot(Snapshot::enter);
    }

    /// Ends the execution, wherever its threads are. Its heap stays readable until the next begins.
    pub fn end(&mut self) {
        assert!(self.body.is_some());
        self.with_snapshot(Snapshot::leave);
        self.body = None;
        for files in &self.free_files {
            // SAFETY: whatever owned these has just been forgotten. A lazy static that opens a file
            // would otherwise leak it in every execution.
            unsafe { libc::syscall(libc::SYS_close_range, *files.start(), *files.end(), 0) };
        }
    }

    /// The number of threads, those that the subject has started included.
    #[must_use]
    #[inline]
    pub fn threads(&self) -> usize {
        self.execution().threads.len()
    }

    /// Whether `thread` can take a step.
    #[must_use]
    #[inline]
    pub fn status(&self, thread: ThreadId) -> Status {
        self.execution().status(thread)
    }

    /// How many stores before the latest the next step of `thread` may read.
    #[must_use]
    #[inline]
    pub fn older_stores(&self, thread: ThreadId) -> usize {
        self.execution().older_stores(thread)
    }

    /// Lets `thread` take a step. If that is a load, it reads the store `age` before the latest.
    ///
    /// # Panics
    ///
    /// If the thread cannot take one, or the execution has ended or has a fault.
    #[inline]
    pub fn resume(&mut self, thread: ThreadId, age: usize) -> Progress {
        assert!(self.body.is_some() && self.fault().is_none());
        assert!(matches!(self.status(thread), Status::Ready | Status::Timed));
        self.execution_mut().begin_step(thread, age);
        // SAFETY: the thread belongs to this execution, and has not stopped for good.
        unsafe { self.control.resume(thread) };
        self.execution().progress
    }

    /// Makes all that `from` has done happen before all that `to` will do.
    pub fn order(&mut self, from: ThreadId, to: ThreadId) {
        self.execution_mut().model.order(from, to);
    }

    /// Why the execution cannot go on, if it cannot.
    #[must_use]
    #[inline]
    pub fn fault(&self) -> Option<&Fault> {
        self.execution().fault.as_ref()
    }

    /// Whether the fault is a race of which a second run would know the earlier call stack.
    #[must_use]
    pub fn would_know_more(&self) -> bool {
        self.execution().sites.has_learnt
    }

    /// Whether an operation took a step between its call and its return.
    #[must_use]
    pub fn saw_inside(&self) -> bool {
        self.execution().saw_inside
    }

    /// What the threads have done, or the start of it if that was very much.
    #[must_use]
    pub fn events(&self) -> &[Event] {
        &self.execution().events
    }

    /// Each panic so far, whether or not it was caught.
    #[must_use]
    pub fn panics(&self) -> &[(ThreadId, String)] {
        &self.execution().panics
    }

    /// The blocks of the subject's heap, in order of address.
    #[must_use]
    pub fn blocks(&self) -> &[Block] {
        self.execution().heap.blocks()
    }

    /// Where `thread` is stopped, if that is in the subject's code.
    #[must_use]
    pub fn site(&self, thread: ThreadId) -> Option<Site> {
        self.execution().threads[thread.index()].site
    }

    /// The functions that were running at `site`, innermost first.
    pub fn frames(&mut self, site: Site) -> Vec<Frame> {
        self.execution_mut().sites.frames(site)
    }

    /// The line by which a [`Reordering`](crate::Reordering) names the access at `site`, unless
    /// std chose its ordering.
    pub fn line(&mut self, site: Site) -> Option<Line> {
        self.execution_mut().sites.line(site.pc).cloned()
    }

    /// Where `address` lies.
    #[must_use]
    pub fn region(&self, address: usize) -> Region {
        self.execution().sites.symbols.region(address)
    }
}

fn free_files() -> io::Result<Vec<RangeInclusive<u32>>> {
    let listed = Vec::from_iter(
        std::fs::read_dir("/proc/self/fd")?
            .flatten()
            .map(|file| file.path()),
    );
    // The listing had a descriptor of its own, which is closed by now.
    let open = listed.iter().filter(|path| path.is_symlink());
    let mut open: Vec<u32> = open
        .filter_map(|path| path.file_name()?.to_str()?.parse().ok())
        .collect();
    open.push(u32::MAX);
    open.sort_unstable();
    let gaps = open.windows(2).map(|pair| pair[0] + 1..=pair[1] - 1);
    Ok(gaps.filter(|gap| !gap.is_empty()).collect())
}

/// Runs the host's code on a thread of the subject: unseen, and with the host's heap.
pub fn outside<R>(work: impl FnOnce() -> R) -> R {
    let _hook = Hook::enter();
    work()
}

/// Notes a panic if it is the subject's, and tells whether it is.
pub fn note_panic(message: impl FnOnce() -> String) -> bool {
    let note = |hook: Hook| {
        let message = message();
        hook.with(|execution| execution.panics.push((execution.current, message)));
    };
    Hook::enter().map(note).is_some()
}

/// Whether this process has had a machine.
#[must_use]
pub fn has_machine() -> bool {
    Control::get().is_some()
}

/// Ends the running thread's step.
pub fn switch() {
    if let Some(hook) = Hook::enter() {
        hook.with(|execution| execution.thread().site = None);
        hook.suspend();
    }
}

/// Notes that the running thread calls an operation.
pub fn called() {
    if let Some(hook) = Hook::enter() {
        hook.with(Execution::called);
    }
}

/// Notes that its operation returns.
pub fn returned() {
    if let Some(hook) = Hook::enter() {
        hook.with(Execution::returned);
    }
}
