//! Concurrent stacks, queues, sorted maps and sets, and registers that are linearizable.
//!
//! | type | holds | progress |
//! |---|---|---|
//! | [`EliminationStack`], [`TreiberStack`] | any number of values | lock-free |
//! | [`ArenaStack`] | a fixed number | lock-free |
//! | [`SegmentQueue`], [`MsQueue`] | any number | lock-free |
//! | [`RingQueue`] | a fixed number | blocking |
//! | [`spsc::ring`] | a fixed number, for one producer and one consumer | wait-free |
//! | [`HerlihyWingQueue`] | a fixed number over its whole life | lock-free |
//! | [`SkipMap`] | a sorted map | lock-free |
//! | [`SkipSet`], [`HarrisList`] | a sorted set | lock-free |
//! | [`HandOverHandList`] | a sorted set | blocking, with a lock-free `contains` |
//! | [`SeqLock`], [`SeqLockBank`] | plain data | blocking |
//! | [`four_slot::register`] | one value, for one writer and one reader | wait-free |
//!
//! Where two share a row, the first is the faster. A progress guarantee leaves out the memory
//! allocator.
//!
//! [`TreiberStack`], [`MsQueue`] and the sorted collections pin an epoch in each operation. Pinning
//! now and then runs what any user of crossbeam-epoch in the process has deferred, which may block
//! or panic, and the first pin of all initializes the collector under a lock. The guarantees leave
//! that out too.
//!
//! [`HerlihyWingQueue`]'s refusal is not linearizable, and [`spsc`] has a note on ordering. The
//! target must have 64-bit atomics.
//!
//! Every structure takes a [`sync::Mode`] as its last type parameter, which tests use to steer it.
//! The default costs nothing. As with `HashMap` and its hasher, `new` builds the default, and
//! `default` or `in_mode` builds any other.
//!
//! # Examples
//!
//! ```
//! use linpoint_structures::SegmentQueue;
//!
//! let queue = SegmentQueue::new();
//! std::thread::scope(|scope| {
//!     scope.spawn(|| queue.push(1));
//!     scope.spawn(|| queue.push(2));
//! });
//! assert_eq!(queue.into_iter().sum::<i32>(), 3);
//! ```

#[cfg(feature = "broken")]
pub mod broken;
mod cell;
#[cfg(feature = "classic")]
pub mod classic;
mod collection;
pub mod four_slot;
mod list;
mod queue;
mod reclaim;
mod seqlock;
mod skip_list;
pub mod skip_map;
pub mod skip_set;
pub mod spsc;
mod stack;
pub mod sync;

pub use collection::IntoIter;
pub use list::{HandOverHandList, HarrisList};
pub use queue::{HerlihyWingQueue, MsQueue, RingQueue, SegmentQueue};
pub use seqlock::{SeqLock, SeqLockBank};
pub use skip_map::SkipMap;
pub use skip_set::SkipSet;
pub use stack::{ArenaStack, EliminationStack, TreiberStack};
