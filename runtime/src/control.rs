//! Who is running, and the hand-over between the host and the subject's threads.
//!
//! Once a process has a machine, only one thread of the system runs in it. The state here is
//! shared between the host, the hooks and the signal handlers, which take turns, so no reference
//! to it may be held across a switch.

use std::arch::asm;
use std::cell::{Cell, UnsafeCell};
use std::ptr;
use std::sync::atomic::{AtomicPtr, Ordering};

use crate::execution::Execution;
use crate::process::Pulse;
use crate::system::fiber::{self, Context, Fiber};
use crate::system::host_heap::HostHeap;
use crate::system::layout::HOST_HEAP;
use crate::system::native::Breakpoints;
use crate::system::snapshot::Snapshot;
use crate::thread::{MOST_THREADS, ThreadId};

/// Set once, before the snapshot is taken, and so the same in every version of its page.
static CONTROL: AtomicPtr<Control> = AtomicPtr::new(ptr::null_mut());

/// Whose code is running.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Running {
    /// The host's, on its own stack. Hooks do only what they stand for.
    Host,
    /// A hook's or the host's, on a thread of the subject. Hooks do only what they stand for.
    Hook,
    /// The subject's.
    Subject,
}

/// The state of the process. It lies at the start of the host's heap.
pub(crate) struct Control {
    running: Cell<Running>,
    pub(crate) heap: UnsafeCell<HostHeap>,
    pub(crate) snapshot: UnsafeCell<Option<Snapshot>>,
    pub(crate) breakpoints: UnsafeCell<Breakpoints>,
    pub(crate) fibers: UnsafeCell<Vec<Fiber>>,
    pub(crate) execution: Cell<*mut Execution>,
    /// What the threads that the host starts run.
    pub(crate) body: Cell<Option<*const dyn Fn(ThreadId)>>,
    pub(crate) pulse: &'static Pulse,
    host: UnsafeCell<Context>,
    threads: [UnsafeCell<Context>; MOST_THREADS],
    can_write_fs: bool,
}

impl Control {
    /// From here on, the process allocates from the host's heap.
    ///
    /// # Safety
    ///
    /// That region must be mapped and unused, and no other thread may be running.
    pub(crate) unsafe fn install(pulse: &'static Pulse) -> &'static Self {
        let place = HOST_HEAP.start as *mut Self;
        // SAFETY: the caller's promise.
        unsafe {
            place.write(Self {
                running: Cell::new(Running::Host),
                heap: HostHeap::new(HOST_HEAP.start + size_of::<Self>()).into(),
                snapshot: None.into(),
                breakpoints: UnsafeCell::default(),
                fibers: UnsafeCell::default(),
                execution: Cell::new(ptr::null_mut()),
                body: Cell::new(None),
                pulse,
                host: Context::current().into(),
                threads: std::array::from_fn(|_| UnsafeCell::default()),
                can_write_fs: fiber::can_write_fs(),
            });
            CONTROL.store(place, Ordering::Relaxed);
            barrier();
            &*place
        }
    }

    #[inline(always)]
    pub(crate) fn get() -> Option<&'static Self> {
        // SAFETY: it is null, or else it was installed and stays.
        unsafe { CONTROL.load(Ordering::Relaxed).as_ref() }
    }

    #[inline(always)]
    pub(crate) fn running(&self) -> Running {
        self.running.get()
    }

    #[inline(always)]
    pub(crate) fn set_running(&self, running: Running) {
        barrier();
        self.running.set(running);
        barrier();
    }

    /// Makes `thread` start at `entry` when it is next resumed.
    pub(crate) fn prepare(&self, thread: ThreadId, entry: extern "C" fn() -> !) -> libc::pthread_t {
        // SAFETY: nothing else holds the fibers, and `thread` is not running.
        unsafe {
            let fiber = &mut (&mut *self.fibers.get())[thread.index()];
            *self.threads[thread.index()].get() = fiber.start(entry);
            fiber.handle
        }
    }

    /// Runs `thread` until it stops.
    ///
    /// # Safety
    ///
    /// The host must be running, and `thread` must be prepared or suspended in this execution.
    pub(crate) unsafe fn resume(&self, thread: ThreadId) {
        self.pulse.beat();
        self.set_running(Running::Hook);
        // SAFETY: the caller's promise.
        unsafe {
            let to = *self.threads[thread.index()].get();
            fiber::switch(self.host.get(), to, self.can_write_fs);
        }
        self.set_running(Running::Host);
        self.pulse.beat();
    }
}

/// The compiler believes that `malloc` reads nothing of ours, and would move or drop a write to
/// `running` around an allocation.
#[inline(always)]
fn barrier() {
    // SAFETY: it is empty.
    unsafe { asm!("", options(nostack, preserves_flags)) };
}

/// Shows that a thread of the subject is inside a hook. To drop it is to go back to the subject.
pub(crate) struct Hook(pub(crate) &'static Control);

impl Hook {
    /// Leaves the subject's code, if that is what is running.
    #[inline(always)]
    pub(crate) fn enter() -> Option<Self> {
        let control = Control::get().filter(|control| control.running() == Running::Subject)?;
        control.set_running(Running::Hook);
        Some(Self(control))
    }

    /// As [`enter`](Self::enter), unless `address` is the host's, which the subject shares with
    /// nobody.
    #[inline(always)]
    pub(crate) fn enter_for(address: usize) -> Option<Self> {
        (!HOST_HEAP.contains(&address)).then(Self::enter)?
    }

    /// Works on the execution. If that leaves a fault, the thread stops for good.
    #[inline(always)]
    pub(crate) fn with<R>(&self, work: impl FnOnce(&mut Execution) -> R) -> R {
        // SAFETY: a thread runs only while there is an execution, and `work` cannot switch.
        let execution = unsafe { &mut *self.0.execution.get() };
        let result = work(execution);
        if execution.fault.is_some() {
            self.stop_for_good();
        }
        result
    }

    /// Lets the host choose who takes the next step.
    pub(crate) fn suspend(&self) {
        // SAFETY: as in `with`. The current thread is the one running, and the host is suspended.
        unsafe {
            let from = self.0.threads[(*self.0.execution.get()).current.index()].get();
            fiber::switch(from, *self.0.host.get(), self.0.can_write_fs);
        }
    }

    #[cold]
    pub(crate) fn stop_for_good(&self) -> ! {
        self.suspend();
        unreachable!("the host resumed a thread that had ended")
    }
}

impl Drop for Hook {
    #[inline(always)]
    fn drop(&mut self) {
        self.0.set_running(Running::Subject);
    }
}
