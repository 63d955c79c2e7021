//! One thread's calls and returns, which another thread can read even if this one never finishes.

pub(crate) mod values;

use std::sync::atomic::{AtomicI64, AtomicU8, AtomicU64, AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use crossbeam_utils::CachePadded;
use linpoint_histories::{Clock, Stamper};

use values::ReturnValue;

const NOTHING: u8 = 0;
const NULL: u8 = 1;
const BOOL: u8 = 2;
const INT: u8 = 3;
/// The slot's word is an index into the log's boxed values.
const BOXED: u8 = 4;
const CANCELLED: u8 = 5;

/// Its fields are relaxed: the log's `events` publishes them.
#[derive(Default)]
struct LogSlot {
    call_time: AtomicU64,
    return_time: AtomicU64,
    word: AtomicI64,
    kind: AtomicU8,
}

/// A preallocated buffer with one writer at a time.
pub(crate) struct Log {
    slots: Box<[LogSlot]>,
    /// The number of calls plus the number of returns. Its release stores pair with the acquire
    /// load in [`Log::events`].
    events: CachePadded<AtomicUsize>,
    boxed: Mutex<Vec<ReturnValue>>,
}

impl Log {
    pub(crate) fn new(operations: usize) -> Self {
        Self {
            slots: (0..operations).map(|_| LogSlot::default()).collect(),
            events: CachePadded::default(),
            boxed: Mutex::default(),
        }
    }

    pub(crate) fn events(&self) -> usize {
        self.events.load(Ordering::Acquire)
    }

    /// Empties the log, which nobody is writing or reading.
    pub(crate) fn clear(&self) {
        self.events.store(0, Ordering::Release);
        // On a machine, the values lie in a heap that is about to be emptied, and whatever they did to
        // older memory has been undone.
        #[cfg(linpoint)]
        if linpoint_runtime::has_machine() {
            self.boxed().drain(..).for_each(std::mem::forget);
        }
        self.boxed().clear();
    }

    fn boxed(&self) -> MutexGuard<'_, Vec<ReturnValue>> {
        self.boxed.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The log as it was after `events` events.
    pub(crate) fn read(&self, events: usize) -> Entries<'_> {
        Entries {
            slots: &self.slots[..events.div_ceil(2)],
            returned: events / 2,
            boxed: self.boxed(),
        }
    }
}

/// A log that the last scenario did not use still holds values from a heap that is long gone.
impl Drop for Log {
    fn drop(&mut self) {
        self.clear();
    }
}

/// The operations in a log. Only the last can be pending.
pub(crate) struct Entries<'a> {
    slots: &'a [LogSlot],
    returned: usize,
    boxed: MutexGuard<'a, Vec<ReturnValue>>,
}

impl Entries<'_> {
    pub(crate) fn len(&self) -> usize {
        self.slots.len()
    }

    pub(crate) fn is_in_a_call(&self) -> bool {
        self.returned < self.len()
    }

    #[inline]
    pub(crate) fn call_time(&self, index: usize) -> Option<u64> {
        Some(self.slots.get(index)?.call_time.load(Ordering::Relaxed))
    }

    #[inline]
    pub(crate) fn return_time(&self, index: usize) -> Option<u64> {
        let slot = self.slots[..self.returned].get(index)?;
        Some(slot.return_time.load(Ordering::Relaxed))
    }

    /// The return value, if the slot itself holds it, or else the boxed one.
    #[inline]
    pub(crate) fn return_value(&self, index: usize) -> Result<ReturnValue, &ReturnValue> {
        let Some(slot) = self.slots[..self.returned].get(index) else {
            return Ok(ReturnValue::Nothing);
        };
        let word = slot.word.load(Ordering::Relaxed);
        match slot.kind.load(Ordering::Relaxed) {
            BOXED => self
                .boxed
                .get(word as usize)
                .map_or(Ok(ReturnValue::Nothing), Err),
            kind => Ok(unboxed(kind, word)),
        }
    }
}

#[inline]
fn unboxed(kind: u8, word: i64) -> ReturnValue {
    match kind {
        NULL => ReturnValue::Null,
        BOOL => ReturnValue::Bool(word != 0),
        INT => ReturnValue::Int(word),
        CANCELLED => ReturnValue::Cancelled,
        _ => ReturnValue::Nothing,
    }
}

/// Where a writer gets its times.
#[derive(Clone, Copy)]
pub(crate) enum Stamps<'a> {
    Clock(&'a Stamper),
    /// A counter that a model checker can see.
    #[cfg(feature = "loom")]
    Modelled(&'a dyn Fn() -> u64),
}

/// The writer of a log.
pub(crate) struct LogWriter<'a> {
    log: &'a Log,
    stamps: Stamps<'a>,
    /// The number of operations that have returned.
    done: usize,
    /// Boxed values that the log does not have yet. Its lock is a fence, so with
    /// [`Clock::ProgramOrder`] they wait here until the writer is dropped.
    unsent: Vec<ReturnValue>,
    boxed: i64,
    /// The kind and the word of the last result.
    last: (u8, i64),
}

impl<'a> LogWriter<'a> {
    /// A writer that goes on where the last one stopped.
    pub(crate) fn new(log: &'a Log, stamps: Stamps<'a>) -> Self {
        debug_assert!(log.events().is_multiple_of(2), "a call is pending");
        Self {
            log,
            stamps,
            done: log.events() / 2,
            unsent: Vec::new(),
            boxed: log.boxed().len() as i64,
            last: (NOTHING, 0),
        }
    }

    /// The last result, or nothing if it is boxed.
    #[inline]
    pub(crate) fn last(&self) -> ReturnValue {
        unboxed(self.last.0, self.last.1)
    }

    #[inline]
    pub(crate) fn call(&mut self) {
        let slot = &self.log.slots[self.done];
        let time = match self.stamps {
            Stamps::Clock(stamper) => stamper.call_time(),
            #[cfg(feature = "loom")]
            Stamps::Modelled(tick) => tick(),
        };
        slot.call_time.store(time, Ordering::Relaxed);
        self.log.events.store(2 * self.done + 1, Ordering::Release);
    }

    #[inline]
    pub(crate) fn return_time(&self) -> u64 {
        match self.stamps {
            Stamps::Clock(stamper) => stamper.return_time(),
            #[cfg(feature = "loom")]
            Stamps::Modelled(tick) => tick(),
        }
    }

    #[inline]
    pub(crate) fn returned(&mut self, time: u64, return_value: ReturnValue) {
        let (kind, word) = match return_value {
            ReturnValue::Nothing => (NOTHING, 0),
            ReturnValue::Cancelled => (CANCELLED, 0),
            ReturnValue::Null => (NULL, 0),
            ReturnValue::Bool(flag) => (BOOL, flag.into()),
            ReturnValue::Int(int) => (INT, int),
            boxed => (BOXED, self.keep(boxed)),
        };
        let slot = &self.log.slots[self.done];
        slot.return_time.store(time, Ordering::Relaxed);
        slot.word.store(word, Ordering::Relaxed);
        slot.kind.store(kind, Ordering::Relaxed);
        self.last = (kind, word);
        self.done += 1;
        self.log.events.store(2 * self.done, Ordering::Release);
    }

    fn keep(&mut self, return_value: ReturnValue) -> i64 {
        self.unsent.push(return_value);
        if !matches!(self.stamps, Stamps::Clock(s) if s.clock() == Clock::ProgramOrder) {
            self.send();
        }
        self.boxed += 1;
        self.boxed - 1
    }

    fn send(&mut self) {
        if !self.unsent.is_empty() {
            // The list outlives an execution on a machine, so it must not grow in the subject's heap.
            #[cfg(linpoint)]
            linpoint_runtime::outside(|| self.log.boxed().reserve(self.unsent.len()));
            self.log.boxed().append(&mut self.unsent);
        }
    }
}

impl Drop for LogWriter<'_> {
    fn drop(&mut self) {
        self.send();
    }
}
