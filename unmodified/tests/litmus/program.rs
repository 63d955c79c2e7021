//! Small programs over two atomics.

use std::sync::atomic::Ordering::{self, AcqRel, Acquire, Relaxed, Release, SeqCst};

pub const LOCATIONS: usize = 2;

/// What each load and update read, thread by thread, and then the last value of each location.
pub type Outcome = Vec<u64>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Load,
    Store,
    Swap,
    Fence,
}

#[derive(Clone, Copy, Debug)]
pub struct Access {
    pub kind: Kind,
    pub location: usize,
    pub value: u64,
    pub ordering: Ordering,
}

impl Access {
    pub fn reads(&self) -> bool {
        matches!(self.kind, Kind::Load | Kind::Swap)
    }

    pub fn writes(&self) -> bool {
        matches!(self.kind, Kind::Store | Kind::Swap)
    }
}

/// Makes an access on one of `atomics`, with this `fence`, and gives what it read.
macro_rules! perform {
    ($access:expr, $atomics:expr, $fence:path) => {{
        let $crate::program::Access {
            kind,
            location,
            value,
            ordering,
        } = $access;
        match kind {
            $crate::program::Kind::Load => Some($atomics[location].load(ordering)),
            $crate::program::Kind::Swap => Some($atomics[location].swap(value, ordering)),
            $crate::program::Kind::Store => {
                $atomics[location].store(value, ordering);
                None
            }
            $crate::program::Kind::Fence => {
                $fence(ordering);
                None
            }
        }
    }};
}
pub(crate) use perform;

#[derive(Clone, Debug)]
pub struct Program(pub Vec<Vec<Access>>);

impl Program {
    /// Reads threads that are separated by `|`. `Wx1:rel` stores 1 to x with `Release`, `Ry` loads y
    /// with `Relaxed`, `Uy2` swaps 2 in, and `F:sc` is a fence.
    pub fn parse(text: &str) -> Self {
        let access = |word: &str| {
            let (what, ordering) = word.split_once(':').unwrap_or((word, ""));
            let orderings = [
                ("", Relaxed),
                ("acq", Acquire),
                ("rel", Release),
                ("ar", AcqRel),
                ("sc", SeqCst),
            ];
            let kinds = [
                ('R', Kind::Load),
                ('W', Kind::Store),
                ('U', Kind::Swap),
                ('F', Kind::Fence),
            ];
            Access {
                kind: kinds
                    .iter()
                    .find(|kind| what.starts_with(kind.0))
                    .unwrap()
                    .1,
                location: what.contains('y').into(),
                value: what
                    .get(2..)
                    .and_then(|value| value.parse().ok())
                    .unwrap_or(0),
                ordering: orderings
                    .iter()
                    .find(|known| known.0 == ordering)
                    .unwrap()
                    .1,
            }
        };
        Self(
            text.split('|')
                .map(|thread| thread.split_whitespace().map(access).collect())
                .collect(),
        )
    }

    /// Programs of 2 or 3 threads, with as much of each drawn ordering as the access can have.
    pub fn random(
        mut seed: u64,
        count: usize,
        orderings: &[Ordering],
        every_kind: bool,
    ) -> Vec<Self> {
        let mut below = |bound: usize| {
            seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
            (seed >> 33) as usize % bound
        };
        let kinds = [
            Kind::Load,
            Kind::Store,
            Kind::Load,
            Kind::Store,
            Kind::Swap,
            Kind::Fence,
        ];
        let mut program = || {
            let (threads, mut value) = (2 + below(2), 0);
            let mut thread = || {
                let length = 5 - threads + usize::from(every_kind && below(3) == 0);
                let access = |_| {
                    let kind = kinds[below(if every_kind { 6 } else { 4 })];
                    value += 1;
                    let ordering = match (kind, orderings[below(orderings.len())]) {
                        (Kind::Load, Release | AcqRel) => Acquire,
                        (Kind::Store, Acquire | AcqRel) => Release,
                        (Kind::Fence, Relaxed) => AcqRel,
                        (_, ordering) => ordering,
                    };
                    Access {
                        kind,
                        location: below(LOCATIONS),
                        value,
                        ordering,
                    }
                };
                (0..length).map(access).collect()
            };
            Self((0..threads).map(|_| thread()).collect())
        };
        // The machine forgets all but the last few stores to an atomic.
        let is_small = |program: &Self| {
            program
                .0
                .iter()
                .flatten()
                .filter(|access| access.writes())
                .count()
                <= 5
        };
        std::iter::repeat_with(&mut program)
            .filter(is_small)
            .take(count)
            .collect()
    }

    pub fn reads(&self) -> usize {
        self.0
            .iter()
            .flatten()
            .filter(|access| access.reads())
            .count()
    }
}
