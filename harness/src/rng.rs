//! The source of every seeded choice.

use std::hash::{BuildHasher, RandomState};

use crate::error::{Error, SEED_VARIABLE};

/// SplitMix64. Replay files hold seeds, so the stream must never change, and each call seeds a
/// generator of its own, so seeding must be free.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Rng(u64);

impl Rng {
    pub(crate) const fn new(seed: u64) -> Self {
        Self(seed)
    }

    #[inline]
    pub(crate) fn next(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let z = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        z ^ (z >> 31)
    }

    /// A generator whose stream is unrelated to the rest of this one's.
    pub(crate) fn fork(&mut self) -> Self {
        Self(self.next())
    }

    /// A number below `bound`, or 0 if that is 0.
    #[inline]
    pub(crate) fn below_u64(&mut self, bound: u64) -> u64 {
        ((u128::from(self.next()) * u128::from(bound)) >> 64) as u64
    }

    #[inline]
    pub(crate) fn below(&mut self, bound: usize) -> usize {
        self.below_u64(bound as u64) as usize
    }

    /// A number from `low` to `high`, both included.
    pub(crate) fn between(&mut self, low: usize, high: usize) -> usize {
        low + self.below(high - low + 1)
    }

    #[inline]
    pub(crate) fn one_in(&mut self, n: usize) -> bool {
        self.below(n) == 0
    }

    /// One of `items`, which is not empty.
    #[inline]
    pub(crate) fn pick<T: Copy>(&mut self, items: &[T]) -> T {
        items[self.below(items.len())]
    }
}

/// The seed of a run: the one given, or else the environment's, or else a new one.
pub(crate) fn choose_seed(given: Option<u64>) -> Result<u64, Error> {
    match (given, std::env::var_os(SEED_VARIABLE)) {
        (Some(seed), _) => Ok(seed),
        (None, Some(text)) if !text.is_empty() => {
            let text = text.to_string_lossy();
            text.parse().map_err(|_| Error::Seed(text.into_owned()))
        }
        // Short enough to type, and to survive a JSON reader that has only floats.
        (None, _) => Ok(RandomState::new().hash_one(()) >> 32),
    }
}
