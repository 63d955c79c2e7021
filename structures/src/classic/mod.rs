//! Textbook locks, semaphores and barriers, and what is built from them.
//!
//! They are here to be read, run and checked, not to be shipped: each shared read or write is one
//! `SeqCst` access, as the textbooks assume, and waiting is spinning that yields. Threads say who
//! they are with `me`, which counts from 0. An algorithm's [`broken`] twins are in its own file.
//!
//! ```
//! use linpoint_structures::classic::{Bakery, Lock};
//!
//! let bakery: Bakery = Lock::for_threads(4);
//! std::thread::scope(|scope| {
//!     for me in 0..4 {
//!         let bakery = &bakery;
//!         scope.spawn(move || {
//!             bakery.lock(me);
//!             bakery.unlock(me);
//!         });
//!     }
//! });
//! ```

mod bank;
mod barrier;
mod buffer;
mod consensus;
mod counter;
mod lock;
mod monitor;
mod philosophers;
mod registers;
mod rw_lock;
mod semaphore;
mod torn_four_slot;
mod variable;

pub use bank::{Bank, LockedBank};
pub use barrier::{Barrier, SplitBarrier};
pub use buffer::{Buffer, SemaphoreBuffer};
pub use consensus::{CasConsensus, TasConsensus};
pub use counter::Counter;
pub use lock::Lock;
pub use lock::bakery::Bakery;
pub use lock::dekker::Dekker;
pub use lock::fast::Fast;
pub use lock::filter::Filter;
pub use lock::morris::Morris;
pub use lock::one_bit::OneBit;
pub use lock::peterson::Peterson;
pub use lock::test_and_set::TestAndSet;
pub use lock::tournament::Tournament;
pub use lock::udding::{Udding, UddingWithoutTurnstile};
pub use monitor::MonitorBuffer;
pub use philosophers::{Philosophers, Table};
pub use registers::Registers;
pub use rw_lock::BatonRwLock;
pub use semaphore::Semaphore;
pub use semaphore::barz::Barz;
pub use semaphore::buffered::Buffered;
pub use semaphore::strong::Strong;
pub use semaphore::weak::Weak;

/// Wrong versions of the classic algorithms, each documented with its bug and its cure.
pub mod broken {
    pub use super::bank::{OverdraftBank, SourceFirstBank};
    pub use super::barrier::OneGateBarrier;
    pub use super::buffer::UnlockedBuffer;
    pub use super::counter::LostUpdateCounter;
    pub use super::lock::bakery::BakeryWithoutDrawing;
    pub use super::lock::fast::FastWithoutTrying;
    pub use super::lock::peterson::{FlagThenWait, PetersonReleaseAcquire, PetersonSwapped};
    pub use super::lock::test_and_set::TestThenSet;
    pub use super::monitor::IfMonitorBuffer;
    pub use super::philosophers::LeftFirstPhilosophers;
    pub use super::semaphore::barz::OneGateSemaphore;
    pub use super::torn_four_slot::TornFourSlot;
}
