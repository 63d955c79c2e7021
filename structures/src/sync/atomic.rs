//! The atomics themselves: std's operations, between the [`Mode`]'s hooks.

use std::fmt;
use std::panic::Location;
use std::ptr;

use super::primitive::atomic as raw;
use super::{Access, AccessKind, Label, LabelStore, Mode, Native, Notation, Ordering, Site};

/// A thin `AtomicBool`.
pub type AtomicBool<M = Native> = Atomic<bool, M>;
/// A thin `AtomicUsize`.
pub type AtomicUsize<M = Native> = Atomic<usize, M>;
/// A thin `AtomicU64`.
pub type AtomicU64<M = Native> = Atomic<u64, M>;
/// A thin `AtomicPtr`.
pub type AtomicPtr<T, M = Native> = Atomic<*mut T, M>;

/// What an [`Atomic`] can hold: `bool`, `usize`, `u64` or `*mut T`.
pub trait Word: sealed::Primitive {}

mod sealed {
    use super::{Notation, Ordering};

    /// Gives std's atomic types, and loom's, one interface.
    pub trait Primitive: Copy + std::fmt::Debug {
        type Raw: Send + Sync + std::fmt::Debug;
        const NOTATION: Notation;
        fn bits(self) -> u64;
        fn into_raw(self) -> Self::Raw;
        fn load(raw: &Self::Raw, order: Ordering) -> Self;
        fn store(self, raw: &Self::Raw, order: Ordering);
        fn swap(self, raw: &Self::Raw, order: Ordering) -> Self;
        fn replace(self, raw: &Self::Raw, old: Self, orders: [Ordering; 2]) -> Result<Self, Self>;
    }
}

macro_rules! word {
    ($word:ty, $raw:ty, $notation:ident, $bits:expr $(, for $param:ident)?) => {
        impl$(<$param>)? Word for $word {}

        impl$(<$param>)? sealed::Primitive for $word {
            type Raw = $raw;
            const NOTATION: Notation = Notation::$notation;

            #[inline(always)]
            fn bits(self) -> u64 {
                $bits(self)
            }
            #[inline(always)]
            fn into_raw(self) -> $raw {
                <$raw>::new(self)
            }
            #[inline(always)]
            #[track_caller]
            fn load(raw: &$raw, order: Ordering) -> Self {
                raw.load(order)
            }
            #[inline(always)]
            #[track_caller]
            fn store(self, raw: &$raw, order: Ordering) {
                raw.store(self, order)
            }
            #[inline(always)]
            #[track_caller]
            fn swap(self, raw: &$raw, order: Ordering) -> Self {
                raw.swap(self, order)
            }
            #[inline(always)]
            #[track_caller]
            fn replace(self, raw: &$raw, old: Self, orders: [Ordering; 2]) -> Result<Self, Self> {
                raw.compare_exchange(old, self, orders[0], orders[1])
            }
        }
    };
}

word!(bool, raw::AtomicBool, Bool, u64::from);
word!(usize, raw::AtomicUsize, Number, |n| n as u64);
word!(u64, raw::AtomicU64, Number, u64::from);
word!(*mut T, raw::AtomicPtr<T>, Pointer, |p: *mut T| p.addr() as u64, for T);

/// An atomic whose every access passes through the hooks of `M`. The operations mean what std's do.
#[repr(C)]
pub struct Atomic<W: Word, M: Mode = Native> {
    raw: W::Raw,
    label: M::Label,
}

impl<W: Word, M: Mode> Atomic<W, M> {
    const UNNAMED: Label = Label::unnamed(W::NOTATION);

    /// An atomic that holds `value`.
    #[inline]
    pub fn new(value: W) -> Self {
        Self {
            raw: value.into_raw(),
            label: M::Label::keep(Self::UNNAMED),
        }
    }

    /// Calls it `name` in traces.
    #[inline]
    #[must_use]
    pub fn named(self, name: &'static str) -> Self {
        self.relabel(|label| label.name = name)
    }

    /// Calls it `name[index]` in traces.
    #[inline]
    #[must_use]
    pub fn indexed(self, name: &'static str, index: usize) -> Self {
        self.named(name).relabel(|label| label.index = Some(index))
    }

    /// Has traces show its values as `show` writes them.
    #[inline]
    #[must_use]
    pub fn shown_as(self, show: fn(u64) -> String) -> Self {
        self.relabel(|label| label.notation = Notation::Custom(show))
    }

    /// Reads the value.
    #[inline(always)]
    #[track_caller]
    pub fn load(&self, order: Ordering) -> W {
        let site = self.begin(AccessKind::Load, order);
        let found = W::load(&self.raw, M::ordering(&site));
        end::<M>(site, Some(found.bits()), None, None);
        found
    }

    /// Writes `value`.
    #[inline(always)]
    #[track_caller]
    pub fn store(&self, value: W, order: Ordering) {
        let site = self.begin(AccessKind::Store, order);
        value.store(&self.raw, M::ordering(&site));
        end::<M>(site, None, Some(value.bits()), None);
    }

    /// Writes `value`, and returns the previous one.
    #[inline(always)]
    #[track_caller]
    pub fn swap(&self, value: W, order: Ordering) -> W {
        let site = self.begin(AccessKind::Swap, order);
        let found = value.swap(&self.raw, M::ordering(&site));
        end::<M>(site, Some(found.bits()), Some(value.bits()), None);
        found
    }

    /// Writes `new` if the value is `current`, and returns the value found. It never fails
    /// spuriously, so that a schedule decides a run.
    #[inline(always)]
    #[track_caller]
    pub fn compare_exchange(
        &self,
        current: W,
        new: W,
        success: Ordering,
        failure: Ordering,
    ) -> Result<W, W> {
        let site = self.begin(AccessKind::CompareExchange, success);
        let result = new.replace(&self.raw, current, [M::ordering(&site), failure]);
        let (Ok(found) | Err(found)) = result;
        let written = result.is_ok().then_some(new.bits());
        end::<M>(site, Some(found.bits()), written, Some(current.bits()));
        result
    }

    /// Reads the value through an exclusive borrow. That is no shared access, so no hook runs: use
    /// it in `Drop`.
    #[inline]
    pub fn load_exclusive(&mut self) -> W {
        self.load_untraced(Ordering::Relaxed)
    }

    /// A load that is no step of the algorithm, and that the mode does not see.
    #[inline(always)]
    pub(crate) fn load_untraced(&self, order: Ordering) -> W {
        W::load(&self.raw, order)
    }

    /// A store that the mode does not see.
    #[inline(always)]
    pub(crate) fn store_untraced(&self, value: W, order: Ordering) {
        value.store(&self.raw, order);
    }

    #[inline(always)]
    fn relabel(mut self, change: impl FnOnce(&mut Label)) -> Self {
        if let Some(mut label) = self.label.label() {
            change(&mut label);
            self.label = M::Label::keep(label);
        }
        self
    }

    #[inline(always)]
    #[track_caller]
    fn begin(&self, kind: AccessKind, ordering: Ordering) -> Site {
        let label = self.label.label().unwrap_or(Self::UNNAMED);
        begin::<M>(kind, ordering, ptr::from_ref(self).addr(), label)
    }
}

macro_rules! arithmetic {
    ($(#[$doc:meta] $method:ident, $kind:ident, $apply:ident;)* for $int:ty) => {
        impl<M: Mode> Atomic<$int, M> {$(
            #[$doc]
            #[inline(always)]
            #[track_caller]
            pub fn $method(&self, amount: $int, order: Ordering) -> $int {
                let site = self.begin(AccessKind::$kind, order);
                let found = self.raw.$method(amount, M::ordering(&site));
                end::<M>(site, Some(found as u64), Some(found.$apply(amount) as u64), None);
                found
            }
        )*}
    };
    ($($int:ty),*) => {$(
        arithmetic! {
            /// Adds `amount`, wrapping, and returns the previous value.
            fetch_add, FetchAdd, wrapping_add;
            /// Subtracts `amount`, wrapping, and returns the previous value.
            fetch_sub, FetchSub, wrapping_sub;
            for $int
        }
    )*};
}

arithmetic!(usize, u64);

impl<W: Word + Default, M: Mode> Default for Atomic<W, M> {
    fn default() -> Self {
        Self::new(W::default())
    }
}

impl<W: Word, M: Mode> fmt::Debug for Atomic<W, M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.raw.fmt(f)
    }
}

/// A thin [`std::sync::atomic::fence`], except that a `Relaxed` one does nothing.
#[inline(always)]
#[track_caller]
pub fn fence<M: Mode>(order: Ordering) {
    let label = Label::unnamed(Notation::Number);
    let site = begin::<M>(AccessKind::Fence, order, 0, label);
    match M::ordering(&site) {
        Ordering::Relaxed => {}
        order => raw::fence(order),
    }
    end::<M>(site, None, None, None);
}

#[inline(always)]
#[track_caller]
fn begin<M: Mode>(kind: AccessKind, ordering: Ordering, address: usize, label: Label) -> Site {
    let site = Site {
        kind,
        ordering,
        address,
        label,
        source: Location::caller(),
    };
    M::before(&site);
    site
}

#[inline(always)]
fn end<M: Mode>(site: Site, read: Option<u64>, written: Option<u64>, expected: Option<u64>) {
    M::after(&Access {
        site,
        read,
        written,
        expected,
    });
}
