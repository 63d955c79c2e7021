//! What threads do, and what can go wrong.

use std::sync::atomic::Ordering;
use std::time::Duration;

use crate::thread::ThreadId;

/// A place in the program.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Site {
    /// The address that follows the instruction, as a return address does.
    pub(crate) pc: usize,
    pub(crate) stack: Option<StackId>,
}

impl Site {
    /// A number that two sites share if they are the same instruction.
    #[must_use]
    pub fn instruction(self) -> usize {
        self.pc
    }
}

/// An index into an execution's call stacks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct StackId(pub(crate) u32);

/// An index into an execution's events.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct EventId(pub(crate) u32);

impl EventId {
    /// The index.
    #[must_use]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// Something that one thread did.
#[derive(Clone, Copy, Debug)]
pub struct Event {
    /// Who.
    pub thread: ThreadId,
    /// What.
    pub kind: EventKind,
    /// Where, unless the host did it.
    pub site: Option<Site>,
}

/// What a thread does.
#[derive(Clone, Copy, Debug)]
pub enum EventKind {
    /// Calls an operation.
    Call,
    /// Returns from it.
    Return,
    /// Makes an atomic access.
    Atomic(Atomic),
    /// Makes a fence.
    Fence(Ordering),
    /// Runs an atomic instruction that the compiler did not instrument, on this address.
    Native(usize),
    /// Makes a volatile read of this address.
    VolatileRead(usize),
    /// Makes a volatile write to this address.
    VolatileWrite(usize),
    /// Gets a block of the heap: its address and size.
    Allocate(usize, usize),
    /// Frees the block at this address.
    Free(usize),
    /// Goes to sleep on the futex at this address.
    Block(usize),
    /// Wakes this thread from a futex.
    Wake(ThreadId),
    /// Gives up a timed wait.
    TimeOut,
    /// Sleeps.
    Sleep(Duration),
    /// Yields.
    Yield,
    /// Starts this thread.
    Spawn(ThreadId),
    /// Waits for this thread to end.
    Join(ThreadId),
}

/// The kinds of atomic access.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[allow(missing_docs)]
pub enum Instruction {
    Load,
    Store,
    Swap,
    CompareExchange,
    FailedCompareExchange,
    FetchAdd,
    FetchSub,
    FetchAnd,
    FetchOr,
    FetchXor,
    FetchNand,
    Fence,
}

impl Instruction {
    /// The name of std's method.
    #[must_use]
    pub fn name(self) -> &'static str {
        match self {
            Self::Load => "load",
            Self::Store => "store",
            Self::Swap => "swap",
            Self::CompareExchange => "compare_exchange",
            Self::FailedCompareExchange => "failed compare_exchange",
            Self::FetchAdd => "fetch_add",
            Self::FetchSub => "fetch_sub",
            Self::FetchAnd => "fetch_and",
            Self::FetchOr => "fetch_or",
            Self::FetchXor => "fetch_xor",
            Self::FetchNand => "fetch_nand",
            Self::Fence => "fence",
        }
    }
}

/// An atomic access that has been made.
#[derive(Clone, Copy, Debug)]
pub struct Atomic {
    /// Its kind.
    pub instruction: Instruction,
    /// The atomic's address.
    pub address: usize,
    /// Its ordering: for a CAS that failed, the ordering of failure.
    pub ordering: Ordering,
    /// What it read, unless it is a store.
    pub read: Option<u128>,
    /// What a CAS expected.
    pub expected: Option<u128>,
    /// What it wrote.
    pub written: Option<u128>,
    /// For a stale load, the first store that it missed.
    pub missed: Option<EventId>,
}

/// What one step meant for the other threads.
#[derive(Clone, Copy, Debug, Default)]
pub struct Progress {
    /// It changed shared memory.
    pub wrote: bool,
    /// It was a round of waiting.
    pub waited: bool,
    /// The thread had taken the same step, and seen the same value, before.
    pub repeated: bool,
}

/// One access to memory, of any kind.
#[derive(Clone, Copy, Debug)]
pub struct Access {
    /// Who made it.
    pub thread: ThreadId,
    /// Where in the program.
    pub site: Site,
    /// Whether it wrote. To free a block is to write it.
    pub writes: bool,
    /// Whether it was atomic.
    pub is_atomic: bool,
    /// Whether it freed the block.
    pub frees: bool,
    /// The first event after it.
    pub before: EventId,
}

/// A block of the subject's heap.
#[derive(Clone, Copy, Debug)]
pub struct Block {
    /// Its first byte.
    pub address: usize,
    /// The bytes that were asked for.
    pub size: usize,
    /// Its latest allocation.
    pub allocated: Access,
    /// Its release, if that came since.
    pub freed: Option<Access>,
}

/// Why an execution cannot go on.
#[derive(Clone, Copy, Debug)]
pub enum Fault {
    /// Nothing orders two accesses to this address, of which one writes and one is not atomic.
    DataRace {
        /// The first byte that both touch.
        address: usize,
        /// The access that ran first.
        earlier: Access,
        /// The other.
        later: Access,
    },
    /// A freed block was touched, or freed again.
    UseAfterFree {
        /// The byte that was touched.
        address: usize,
        /// Its block.
        block: Block,
        /// The access.
        access: Access,
    },
    /// The process would have ended.
    Crash(ThreadId, Site, Crash),
    /// The machine cannot follow the subject. That says nothing against the subject.
    Uncontrolled(ThreadId, Site, Uncontrolled),
}

/// How a process ends before its time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Crash {
    /// By `abort`.
    Abort,
    /// By `exit`, with this status.
    Exit(i32),
    /// By touching this address, where there is no memory.
    BadAddress(usize),
    /// By running out of stack.
    StackOverflow,
    /// By freeing what is not the start of a block.
    BadFree,
    /// By another signal, with this name.
    Signal(&'static str),
}

/// What the machine cannot follow.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Uncontrolled {
    /// A system call that blocks, with its number if that is known.
    SystemCall(Option<i64>),
    /// A long run of code with no shared access.
    NoStep,
    /// A lock of libc's, by the name of the function that takes it.
    Lock(&'static str),
    /// More threads than it has.
    Threads,
    /// More memory than it has.
    Memory,
}
