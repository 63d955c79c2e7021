//! The standard traits, and exactly when a structure may cross threads.

use std::cell::Cell;
use std::marker::PhantomData;
use std::panic::RefUnwindSafe;
use std::rc::Rc;
use std::sync::MutexGuard;

use linpoint_structures::*;

/// Whether a type has a trait. The inherent constant wins if its bound holds.
macro_rules! is {
    ($type:ty: $bound:path) => {{
        struct Probe<T>(PhantomData<T>);
        #[allow(dead_code, reason = "only one of the two constants is used")]
        trait Otherwise {
            const HOLDS: bool = false;
        }
        impl<T> Otherwise for Probe<T> {}
        #[allow(dead_code, reason = "only one of the two constants is used")]
        impl<T: $bound> Probe<T> {
            const HOLDS: bool = true;
        }
        <Probe<$type>>::HOLDS
    }};
}

/// Whether it is `Send` and whether it is `Sync`, around values that are both, only `Send`, only
/// `Sync`, and neither.
macro_rules! crosses {
    ($($name:ident)::+) => {
        crosses!($($name)::+<u8>, $($name)::+<Cell<u8>>, $($name)::+<MutexGuard<'static, u8>>, $($name)::+<Rc<u8>>)
    };
    ($($type:ty),*) => { [$((is!($type: Send), is!($type: Sync))),*] };
}

#[test]
fn a_structure_that_moves_values_needs_only_send() {
    let found = [
        crosses!(TreiberStack),
        crosses!(EliminationStack),
        crosses!(ArenaStack),
        crosses!(MsQueue),
        crosses!(SegmentQueue),
        crosses!(RingQueue),
        crosses!(HerlihyWingQueue),
        crosses!(spsc::Producer),
        crosses!(spsc::Consumer),
        crosses!(four_slot::Writer),
        crosses!(four_slot::Reader),
        crosses!(SeqLock),
    ];
    assert_eq!(
        found,
        [[(true, true), (true, true), (false, false), (false, false)]; 12]
    );
}

#[test]
fn a_sorted_collection_shares_what_it_holds_and_so_needs_sync_too() {
    type Values<V> = SkipMap<u8, V>;
    let found = [
        crosses!(HarrisList),
        crosses!(HandOverHandList),
        crosses!(SkipSet),
        crosses!(Values),
    ];
    assert_eq!(
        found,
        [[(true, true), (true, false), (false, false), (false, false)]; 4]
    );
}

#[test]
fn what_pins_an_epoch_stays_on_its_thread() {
    let found = crosses!(
        skip_map::Entry<'static, u8, u8>,
        skip_map::Iter<'static, u8, u8>
    );
    assert_eq!(found, [(false, false); 2]);
}

#[test]
fn an_end_cannot_be_cloned() {
    let ring = [
        is!(spsc::Producer<u8>: Clone),
        is!(spsc::Consumer<u8>: Clone),
    ];
    let register = [
        is!(four_slot::Writer<u8>: Clone),
        is!(four_slot::Reader<u8>: Clone),
    ];
    assert_eq!([ring, register], [[false; 2]; 2]);
}

#[test]
fn shared_structures_can_be_used_across_a_caught_panic() {
    let found = [
        is!(SegmentQueue<u8>: RefUnwindSafe),
        is!(HarrisList<u8>: RefUnwindSafe),
        is!(HandOverHandList<u8>: RefUnwindSafe),
        is!(SkipMap<u8, u8>: RefUnwindSafe),
        is!(SeqLock<u8>: RefUnwindSafe),
        is!(SeqLockBank: RefUnwindSafe),
    ];
    assert_eq!(found, [true; 6]);
}

#[test]
fn debug_shows_values_only_where_it_can_take_a_snapshot() {
    assert_eq!(format!("{:?}", MsQueue::<fn()>::new()), "MsQueue { .. }");
    assert_eq!(format!("{:?}", SeqLock::new(7)), "SeqLock(7)");
    assert_eq!(
        format!("{:?}", SeqLockBank::new([1, 2])),
        "SeqLockBank([1, 2])"
    );
}

#[test]
fn a_bounded_structure_collects_to_fit() {
    assert_eq!(RingQueue::<_>::from_iter(0..3).capacity(), 3);
    assert_eq!(RingQueue::<u8>::from_iter([]).capacity(), 1);
}

#[test]
fn native_atomics_have_no_extra_bytes() {
    assert_eq!(size_of::<sync::AtomicBool>(), 1);
    assert_eq!(size_of::<sync::AtomicPtr<u8>>(), size_of::<usize>());
}
