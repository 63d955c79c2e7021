//! One interface to all the stacks and queues.

use std::sync::Mutex;

use linpoint_structures::sync::Mode;
use linpoint_structures::{
    ArenaStack, EliminationStack, HerlihyWingQueue, MsQueue, RingQueue, SegmentQueue, TreiberStack,
    spsc,
};

/// When a push is refused.
#[derive(PartialEq)]
pub(crate) enum Bound {
    Never,
    AtCapacity,
    AfterCapacityPushes,
}

pub(crate) trait Pool<T> {
    const LAST_IN_FIRST_OUT: bool;
    const BOUND: Bound;
    fn build(capacity: usize) -> Self;
    fn put(&self, value: T) -> Result<(), T>;
    fn take(&self) -> Option<T>;
    /// What `is_empty` says, if there is one.
    fn says_empty(&self) -> Option<bool>;
}

macro_rules! pool {
    ($name:ident, $lifo:literal, $bound:ident, $build:expr, $put:expr, $empty:expr) => {
        impl<T, M: Mode> Pool<T> for $name<T, M> {
            const LAST_IN_FIRST_OUT: bool = $lifo;
            const BOUND: Bound = Bound::$bound;
            fn build(capacity: usize) -> Self {
                $build(capacity)
            }
            fn put(&self, value: T) -> Result<(), T> {
                $put(self.push(value))
            }
            fn take(&self) -> Option<T> {
                self.pop()
            }
            fn says_empty(&self) -> Option<bool> {
                $empty(self).into()
            }
        }
    };
}

pool!(
    TreiberStack,
    true,
    Never,
    |_| Self::default(),
    Ok,
    Self::is_empty
);
pool!(
    EliminationStack,
    true,
    Never,
    |_| Self::default(),
    Ok,
    Self::is_empty
);
pool!(
    ArenaStack,
    true,
    AtCapacity,
    Self::in_mode,
    Result::from,
    Self::is_empty
);
pool!(
    MsQueue,
    false,
    Never,
    |_| Self::default(),
    Ok,
    Self::is_empty
);
pool!(
    SegmentQueue,
    false,
    Never,
    |_| Self::default(),
    Ok,
    Self::is_empty
);
pool!(
    RingQueue,
    false,
    AtCapacity,
    Self::in_mode,
    Result::from,
    Self::is_empty
);
pool!(
    HerlihyWingQueue,
    false,
    AfterCapacityPushes,
    Self::in_mode,
    Result::from,
    |_| None
);
pool!(
    SpscRing,
    false,
    AtCapacity,
    Self::in_mode,
    Result::from,
    |_| None
);

/// Both ends of the ring, each for one thread at a time.
pub(crate) struct SpscRing<T, M: Mode>(Mutex<spsc::Producer<T, M>>, Mutex<spsc::Consumer<T, M>>);

impl<T, M: Mode> SpscRing<T, M> {
    fn in_mode(capacity: usize) -> Self {
        let (producer, consumer) = spsc::ring_in_mode(capacity);
        Self(producer.into(), consumer.into())
    }

    fn push(&self, value: T) -> Result<(), T> {
        self.0.lock().unwrap().push(value)
    }

    fn pop(&self) -> Option<T> {
        self.1.lock().unwrap().pop()
    }
}

/// Makes a module of tests, one for each structure, that run `$body` with `$pool<T, M>` as its type.
macro_rules! for_each {
    ($module:ident, lock_free $pool:ident => $body:expr $(, $more:ident: $type:path)*) => {
        $crate::pools::for_each!($module, $pool => $body;
            treiber_stack: linpoint_structures::TreiberStack,
            elimination_stack: linpoint_structures::EliminationStack,
            arena_stack: linpoint_structures::ArenaStack,
            ms_queue: linpoint_structures::MsQueue,
            segment_queue: linpoint_structures::SegmentQueue,
            herlihy_wing_queue: linpoint_structures::HerlihyWingQueue
            $(, $more: $type)*);
    };
    ($module:ident, pool $pool:ident => $body:expr) => {
        $crate::pools::for_each!($module, lock_free $pool => $body,
            ring_queue: linpoint_structures::RingQueue,
            spsc_ring: $crate::pools::SpscRing);
    };
    ($module:ident, list $list:ident => $body:expr) => {
        $crate::pools::for_each!($module, $list => $body;
            harris_list: linpoint_structures::HarrisList,
            hand_over_hand_list: linpoint_structures::HandOverHandList,
            skip_set: linpoint_structures::SkipSet);
    };
    ($module:ident, $alias:ident => $body:expr; $($test:ident: $type:path),*) => {
        mod $module {
            #[allow(unused_imports, reason = "not every body needs its surroundings")]
            use super::*;
            $(
                #[test]
                fn $test() {
                    use $type as $alias;
                    $body
                }
            )*
        }
    };
}
pub(crate) use for_each;
