//! The access at which an operation is documented to take effect is `SeqCst`.

use std::cell::RefCell;

use linpoint_structures::sync::AccessKind::{self, CompareExchange, FetchAdd, Load, Store};
use linpoint_structures::sync::{Label, Mode, Ordering, Site};
use linpoint_structures::*;

thread_local! {
    static SITES: RefCell<Vec<Site>> = const { RefCell::new(Vec::new()) };
}

struct Watched;

// SAFETY: it only records.
unsafe impl Mode for Watched {
    type Label = Label;

    fn before(site: &Site) {
        SITES.with_borrow_mut(|sites| sites.push(*site));
    }
}

/// Checks the first access of this kind that `operation` makes to an atomic of this name.
#[track_caller]
fn takes_effect_at<R>(kind: AccessKind, name: &str, operation: impl FnOnce() -> R) {
    SITES.take();
    operation();
    let sites = SITES.take();
    let point = (sites.iter()).find(|site| (site.kind, site.label.name) == (kind, name));
    assert_eq!(point.map(|site| site.ordering), Some(Ordering::SeqCst));
}

/// A pop that is refused, a push, and a pop that succeeds.
macro_rules! pool {
    ($pool:expr, $empty:expr, $push:expr, $pop:expr) => {
        let pool = $pool;
        takes_effect_at($empty.0, $empty.1, || assert_eq!(pool.pop(), None));
        takes_effect_at($push.0, $push.1, || pool.push(1));
        takes_effect_at($pop.0, $pop.1, || assert_eq!(pool.pop(), Some(1)));
    };
}

#[test]
fn in_the_stacks() {
    let (look, change) = ((Load, "head"), (CompareExchange, "head"));
    pool!(TreiberStack::<_, Watched>::default(), look, change, change);
    pool!(
        EliminationStack::<_, Watched>::default(),
        look,
        change,
        change
    );
    pool!(ArenaStack::<_, Watched>::in_mode(1), look, change, change);
}

#[test]
fn in_the_queues() {
    let cas = |name| (CompareExchange, name);
    pool!(
        MsQueue::<_, Watched>::default(),
        (Load, "next"),
        cas("next"),
        cas("head")
    );
    pool!(
        RingQueue::<_, Watched>::in_mode(1),
        (Load, "tail"),
        cas("tail"),
        cas("head")
    );
    pool!(
        SegmentQueue::<_, Watched>::default(),
        (Load, "pushed"),
        (FetchAdd, "pushed"),
        (FetchAdd, "popped")
    );
    pool!(
        HerlihyWingQueue::<_, Watched>::in_mode(1),
        (Load, "back"),
        (Store, "slot"),
        cas("slot")
    );
}

#[test]
fn in_the_lists_refusals_included() {
    let list = HarrisList::<_, Watched>::default();
    takes_effect_at(Load, "head", || assert!(!list.remove(&1)));
    takes_effect_at(CompareExchange, "head", || assert!(list.insert(1)));
    takes_effect_at(Load, "next", || assert!(!list.insert(1)));
    takes_effect_at(Load, "next", || assert!(list.contains(&1)));
    takes_effect_at(CompareExchange, "next", || assert!(list.remove(&1)));

    let list = HandOverHandList::<_, Watched>::default();
    takes_effect_at(Load, "head", || assert!(!list.remove(&1)));
    takes_effect_at(Store, "head", || assert!(list.insert(1)));
    takes_effect_at(Load, "head", || assert!(!list.insert(1)));
    takes_effect_at(Load, "next", || assert!(!list.remove(&2)));
    takes_effect_at(Store, "head", || assert!(list.remove(&1)));
}

#[test]
fn in_the_skip_list() {
    let map = SkipMap::<_, _, Watched>::default();
    takes_effect_at(Load, "head", || assert!(map.first().is_none()));
    takes_effect_at(Load, "head", || assert!(map.get(&1).is_none()));
    takes_effect_at(CompareExchange, "head", || map.insert(1, 1));
    takes_effect_at(Load, "next", || assert!(map.get(&1).is_some()));
    takes_effect_at(CompareExchange, "next", || map.insert(1, 2));
    takes_effect_at(CompareExchange, "next", || map.remove(&1));
    map.insert(1, 3);
    takes_effect_at(CompareExchange, "next", || map.pop_first());
}

#[test]
fn in_the_seqlocks() {
    let lock = SeqLock::<u64, Watched>::in_mode(0);
    takes_effect_at(CompareExchange, "version", || lock.write(1));
    takes_effect_at(Load, "version", || lock.read());

    let bank = SeqLockBank::<Watched>::in_mode([0, 0]);
    takes_effect_at(CompareExchange, "version", || {
        assert!(!bank.transfer(0, 1, 1))
    });
    takes_effect_at(Load, "version", || bank.total());
}
