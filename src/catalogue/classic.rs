//! The textbook algorithms, and their broken twins.
//!
//! Each kind of algorithm is described once, over a trait object, so that the description is not
//! compiled again for every subject and mode.

use std::sync::Arc;

use linpoint_checker::Consistency;
use linpoint_harness::{AnySubject, Draw, Object, Shape, Subject};
use linpoint_structures::classic::broken::*;
use linpoint_structures::classic::*;
use linpoint_structures::sync::Mode;

use super::registers::{BALANCES, WORDS, bank_subject, untorn};
use super::{Entry, entry};

/// An [`Entry`] for an expression in the mode `M`.
macro_rules! classic {
    ($name:literal, $progress:ident, $expected:ident, $subject:expr) => {{
        fn subject<M: Mode>() -> AnySubject {
            $subject
        }
        entry!($name, subject, Classic, $progress, $expected)
    }};
}

#[rustfmt::skip]
pub(super) const ENTRIES: &[Entry] = &[
    classic!("test-and-set",             Blocking, Correct, lock::<TestAndSet<M>>()),
    classic!("peterson",                 Blocking, Correct, lock::<Peterson<M>>()),
    classic!("filter",                   Blocking, Correct, lock::<Filter<M>>()),
    classic!("tournament",               Blocking, Correct, lock::<Tournament<M>>()),
    classic!("dekker",                   Blocking, Correct, lock::<Dekker<M>>()),
    classic!("bakery",                   Blocking, Correct, lock::<Bakery<M>>()),
    classic!("one-bit",                  Blocking, Correct, lock::<OneBit<M>>()),
    classic!("fast",                     Blocking, Correct, lock::<Fast<M>>()),
    classic!("udding",                   Blocking, Correct, lock::<Udding<M>>()),
    classic!("udding-weak",              Blocking, Correct, lock::<Udding<M, Weak<M>>>()),
    classic!("udding-no-turnstile",      Blocking, Correct, lock::<UddingWithoutTurnstile<M>>()),
    classic!("morris",                   Blocking, Correct, lock::<Morris<M>>()),
    classic!("morris-weak",              Blocking, Correct, lock::<Morris<M, Weak<M>>>()),
    classic!("test-then-set",            Blocking, Broken,  lock::<TestThenSet<M>>()),
    classic!("flag-then-wait",           Blocking, Broken,  lock::<FlagThenWait<M>>()),
    classic!("peterson-swapped",         Blocking, Broken,  lock::<PetersonSwapped<M>>()),
    classic!("peterson-release-acquire", Blocking, Broken,  lock::<PetersonReleaseAcquire<M>>()).weak_memory(),
    classic!("bakery-no-drawing",        Blocking, Broken,  lock::<BakeryWithoutDrawing<M>>()),
    classic!("fast-no-trying",           Blocking, Broken,  lock::<FastWithoutTrying<M>>()),

    classic!("weak-semaphore",           Blocking, Correct, semaphore::<Weak<M>>(1)),
    classic!("buffered-semaphore",       Blocking, Correct, semaphore::<Buffered<M>>(1)),
    classic!("strong-semaphore",         Blocking, Correct, semaphore::<Strong<M>>(1)),
    classic!("barz-semaphore",           Blocking, Correct, semaphore::<Barz<M>>(1)),
    classic!("one-gate-semaphore",       Blocking, Broken,  semaphore::<OneGateSemaphore<M>>(3)),
    classic!("barrier",                  Blocking, Correct, barrier::<SplitBarrier<M>>()),
    classic!("one-gate-barrier",         Blocking, Broken,  barrier::<OneGateBarrier<M>>()),
    classic!("bounded-buffer",           Blocking, Correct, buffer::<SemaphoreBuffer<M>>(2)),
    classic!("bounded-buffer-no-locks",  Blocking, Broken,  buffer::<UnlockedBuffer<M>>(3)),
    classic!("monitor-buffer",           Blocking, Correct, buffer::<MonitorBuffer<M>>(2)),
    classic!("monitor-buffer-if",        Blocking, Broken,  buffer::<IfMonitorBuffer<M>>(3)),
    classic!("rw-lock",                  Blocking, Correct, rw_lock::<M>()),
    classic!("philosophers",             Blocking, Correct, table::<Philosophers<M>>()),
    classic!("philosophers-left-first",  Blocking, Broken,  table::<LeftFirstPhilosophers<M>>()),
    classic!("locked-bank",              Blocking, Correct, bank::<LockedBank<M>>()),
    classic!("bank-source-first",        Blocking, Broken,  bank::<SourceFirstBank<M>>()),
    classic!("bank-overdraft",           Blocking, Broken,  bank::<OverdraftBank<M>>()),

    classic!("counter",                  WaitFree, Correct, counter(Counter::<M>::add, Counter::read)),
    classic!("counter-lost-update",      WaitFree, Broken,  counter(LostUpdateCounter::<M>::add, LostUpdateCounter::read)),
    classic!("cas-consensus",            WaitFree, Correct, cas_consensus::<M>()),
    classic!("tas-consensus",            WaitFree, Correct, tas_consensus::<M>(2, 2)),
    classic!("tas-consensus-three",      WaitFree, Broken,  tas_consensus::<M>(3, usize::MAX)),
    classic!("four-slot-no-reader-row",  WaitFree, Broken,  torn_four_slot::<M>()),
    classic!("store-buffering-seq-cst",  WaitFree, Correct, registers(Registers::<M>::seq_cst)),
    classic!("store-buffering",          WaitFree, Broken,  registers(Registers::<M>::release_acquire)).weak_memory(),
];

/// The permits of a semaphore, or the slots of a buffer.
const CAPACITIES: [usize; 3] = [1, 2, 3];

type Build<T> = fn(Shape) -> Box<T>;

/// The handle of a thread that has to say who it is.
fn with_number<T>(shared: &Arc<T>, me: usize) -> (Arc<T>, usize) {
    (Arc::clone(shared), me)
}

/// The handle of a thread that need not.
fn anonymous<T>(shared: &Arc<T>, _: usize) -> Arc<T> {
    Arc::clone(shared)
}

fn lock<L: Lock + 'static>() -> AnySubject {
    fn describe(build: Build<dyn Lock>, most_threads: usize) -> AnySubject {
        Subject::new("mutex", build)
            .role(1..=most_threads, with_number)
            .operation("acquire", |_| (), |(lock, me), ()| lock.lock(*me))
            .then("release", |_| (), |(lock, me), ()| lock.unlock(*me))
            .into()
    }
    describe(
        |shape| Box::new(L::for_threads(shape.threads)),
        L::most_threads(),
    )
}

fn semaphore<S: Semaphore + 'static>(fewest_threads: usize) -> AnySubject {
    fn describe(build: Build<dyn Semaphore>, fewest_threads: usize) -> AnySubject {
        Subject::new("semaphore", build)
            .capacities(CAPACITIES)
            .role(fewest_threads.., anonymous)
            .operation("acquire", |_| (), |semaphore, ()| semaphore.acquire())
            .then("release", |_| (), |semaphore, ()| semaphore.release())
            .into()
    }
    describe(
        |shape| Box::new(S::with_permits("permits", shape.capacity)),
        fewest_threads,
    )
}

fn barrier<B: Barrier + 'static>() -> AnySubject {
    fn describe(build: Build<dyn Barrier>) -> AnySubject {
        // The model splits one call in two. A party has arrived once it is about to wait.
        Subject::new("barrier", build)
            .operation("arrive", |draw| draw.thread(), |_, _| ())
            .then("depart", |draw| draw.thread(), |barrier, _| barrier.wait())
            .into()
    }
    describe(|shape| Box::new(B::for_parties(shape.threads)))
}

fn buffer<B: Buffer + 'static>(fewest_threads: usize) -> AnySubject {
    fn describe(build: Build<dyn Buffer>, fewest_threads: usize) -> AnySubject {
        Subject::new("blocking-queue", build)
            .capacities(CAPACITIES)
            .role(fewest_threads.., anonymous)
            .enqueue(|buffer, value| buffer.put(value))
            .dequeue(|buffer| buffer.take())
            .into()
    }
    describe(
        |shape| Box::new(B::with_capacity(shape.capacity)),
        fewest_threads,
    )
}

fn table<T: Table + 'static>() -> AnySubject {
    fn describe(build: Build<dyn Table>) -> AnySubject {
        let seat = |draw: &mut Draw| draw.thread();
        Subject::new("forks", build)
            .role(2.., anonymous)
            .operation("pick-up", seat, |table, seat| table.pick_up(seat as usize))
            .then("put-down", seat, |table, seat| {
                table.put_down(seat as usize)
            })
            .into()
    }
    describe(|shape| Box::new(T::with_seats(shape.threads)))
}

fn bank<B: Bank + 'static>() -> AnySubject {
    fn describe(build: Build<dyn Bank>) -> AnySubject {
        bank_subject!(build)
    }
    describe(|_| Box::new(B::with_balances(&BALANCES)))
}

fn rw_lock<M: Mode>() -> AnySubject {
    Subject::new("rw-lock", |_| BatonRwLock::<M>::default())
        .operation("read-lock", |_| (), |lock, ()| lock.read_lock())
        .then("read-unlock", |_| (), |lock, ()| lock.read_unlock())
        .operation("write-lock", |_| (), |lock, ()| lock.write_lock())
        .then("write-unlock", |_| (), |lock, ()| lock.write_unlock())
        .into()
}

fn counter<C>(add: fn(&C, u64) -> u64, read: fn(&C) -> u64) -> AnySubject
where
    C: Default + Send + Sync + 'static,
{
    Subject::new("counter", |_| C::default())
        .operation(
            "add",
            |draw| 1 + draw.below(3),
            move |counter, n| add(counter, n),
        )
        .read(move |counter| read(counter))
        .into()
}

fn cas_consensus<M: Mode>() -> AnySubject {
    Subject::new("consensus", |_| CasConsensus::<M>::default())
        .operation("decide", Draw::fresh, |object, value| object.decide(value))
        .into()
}

fn tas_consensus<M: Mode>(fewest_threads: usize, most_threads: usize) -> AnySubject {
    Subject::new("consensus", |shape| {
        TasConsensus::<M>::for_threads(shape.threads)
    })
    .role(fewest_threads..=most_threads, with_number)
    .operation("decide", Draw::fresh, |(object, me), value| {
        object.decide(*me, value)
    })
    .into()
}

fn torn_four_slot<M: Mode>() -> AnySubject {
    Subject::new("register", |_| TornFourSlot::<WORDS, M>::default())
        .init(0)
        .role(1..=1, anonymous)
        .write(|register, value| register.write([value; WORDS]))
        .role(1..=1, anonymous)
        .read(|register| untorn(register.read()))
        .into()
}

/// The litmus test: each thread writes one of the two registers, and then reads the other.
fn registers<M: Mode>(build: fn() -> Registers<M>) -> AnySubject {
    let own = |draw: &mut Draw| (Object(draw.thread() % 2), draw.fresh());
    let other = |draw: &mut Draw| (Object(1 - draw.thread() % 2), ());
    Subject::new("register", move |_| build())
        .consistency(Consistency::Sequential)
        .operation("write", own, |registers, (Object(n), value)| {
            registers.write(n as usize, value)
        })
        .then("read", other, |registers, (Object(n), ())| {
            registers.read(n as usize)
        })
        .into()
}
