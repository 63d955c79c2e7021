//! Tables that give equal things one id. They grow in small steps, because a pause or a spike
//! from doubling a huge table would break the limits on time and memory.

use std::hash::BuildHasher;

use foldhash::fast::FixedState;
use hashbrown::HashTable;
use hashbrown::hash_table::Entry;

use crate::Limit;
use crate::budget::Stop;

/// Finds ids by hash. The things themselves are stored elsewhere and compared exactly.
pub(super) struct Index {
    /// (hash, id). One table at first, and [`SHARDS`] once it is large.
    shards: Vec<HashTable<(u32, u32)>>,
    len: usize,
    bytes: usize,
}

const SHARDS: usize = 256;
const SHARD_FROM: usize = 1 << 15;

fn spread(hash: u32) -> u64 {
    u64::from(hash).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

impl Index {
    pub(super) fn with_capacity(capacity: usize) -> Index {
        let shards = vec![HashTable::with_capacity(capacity.min(SHARD_FROM))];
        Index {
            shards,
            len: 0,
            bytes: 0,
        }
    }

    /// The id that `is_same` accepts. If there is none, `fresh` is added.
    #[inline]
    pub(super) fn find_or_add(
        &mut self,
        hash: u64,
        fresh: u32,
        is_same: impl Fn(u32) -> bool,
    ) -> Option<u32> {
        if self.len == SHARD_FROM && self.shards.len() == 1 {
            self.shard();
        }
        let hash = (hash ^ hash >> 32) as u32;
        let shard = (hash >> 24) as usize & (self.shards.len() - 1);
        let shard = &mut self.shards[shard];
        let before = shard.allocation_size();
        let matches = |entry: &(u32, u32)| entry.0 == hash && is_same(entry.1);
        let found = match shard.entry(spread(hash), matches, |entry| spread(entry.0)) {
            Entry::Occupied(entry) => Some(entry.get().1),
            Entry::Vacant(entry) => {
                entry.insert((hash, fresh));
                self.len += 1;
                None
            }
        };
        self.bytes += shard.allocation_size() - before;
        found
    }

    #[cold]
    fn shard(&mut self) {
        let old = std::mem::replace(&mut self.shards, vec![HashTable::new(); SHARDS]);
        for entry in old.into_iter().flatten() {
            let shard = &mut self.shards[(entry.0 >> 24) as usize];
            shard.insert_unique(spread(entry.0), entry, |entry| spread(entry.0));
        }
        self.bytes = self.shards.iter().map(HashTable::allocation_size).sum();
    }

    pub(super) fn bytes(&self) -> usize {
        self.bytes
    }
}

/// Interned slices of words, each with one word of its own that the caller may change.
pub(crate) struct Slices {
    /// Records of [length, tag, words...]. An id is a chunk's number and an offset in it.
    chunks: Vec<Vec<u32>>,
    index: Index,
    words: usize,
}

const OFFSET_BITS: u32 = 16;
const CHUNK_WORDS: usize = 1 << OFFSET_BITS;

impl Slices {
    pub(crate) fn with_capacity(slices: usize) -> Slices {
        Slices {
            chunks: vec![Vec::with_capacity((slices * 8).min(CHUNK_WORDS))],
            index: Index::with_capacity(slices),
            words: 0,
        }
    }

    /// The slice's id, and whether it is new. A new one starts with this tag.
    #[inline]
    pub(crate) fn intern(&mut self, words: &[u32], tag: u32) -> Result<(u32, bool), Stop> {
        let mut last = self.chunks.len() - 1;
        let used = self.chunks[last].len();
        if used > 0 && used + words.len() + 2 > CHUNK_WORDS {
            last += 1;
            if last >= (1 << (32 - OFFSET_BITS)) - 1 {
                return Err(Stop::Limit(Limit::Memory));
            }
            self.words += CHUNK_WORDS.saturating_sub(used);
            self.chunks.push(Vec::with_capacity(CHUNK_WORDS));
        }
        let fresh = (last << OFFSET_BITS | self.chunks[last].len()) as u32;
        let hash = FixedState::default().hash_one(words);
        let chunks = &self.chunks;
        if let Some(id) = self
            .index
            .find_or_add(hash, fresh, |id| words_at(chunks, id) == words)
        {
            return Ok((id, false));
        }
        self.chunks[last].extend([words.len() as u32, tag]);
        self.chunks[last].extend_from_slice(words);
        self.words += words.len() + 2;
        Ok((fresh, true))
    }

    #[inline]
    pub(crate) fn get(&self, id: u32) -> &[u32] {
        words_at(&self.chunks, id)
    }

    #[inline]
    pub(crate) fn tag(&mut self, id: u32) -> &mut u32 {
        &mut self.chunks[(id >> OFFSET_BITS) as usize][id as usize % CHUNK_WORDS + 1]
    }

    pub(crate) fn bytes(&self) -> usize {
        4 * self.words + self.index.bytes()
    }
}

#[inline]
fn words_at(chunks: &[Vec<u32>], id: u32) -> &[u32] {
    let record = &chunks[(id >> OFFSET_BITS) as usize][id as usize % CHUNK_WORDS..];
    &record[2..2 + record[0] as usize]
}
