//! Tables that give equal things one id. They grow in small steps, because a pause or a spike
//! from doubling a huge table would break the limits on time and memory.

use std::hash::BuildHasher;
use std::marker::PhantomData;

use foldhash::fast::FixedState;
use hashbrown::HashTable;
use hashbrown::hash_table::Entry;

use crate::types::budget::Stop;
use crate::types::id::Word;
use crate::types::outcome::Limit;

/// Finds ids by hash. The things themselves are stored elsewhere and compared exactly.
pub(super) struct HashIndex<I> {
    /// (hash, id). One table at first, and [`SHARDS`] once it is large.
    /// The id is a bare word, so that the tables are compiled once.
    shards: Vec<HashTable<(u32, u32)>>,
    len: usize,
    bytes: usize,
    id: PhantomData<I>,
}

const SHARDS: usize = 256;
const SHARD_FROM: usize = 1 << 15;

#[inline]
fn spread(hash: u32) -> u64 {
    u64::from(hash).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

fn rehash(entry: &(u32, u32)) -> u64 {
    spread(entry.0)
}

impl<I: Word> HashIndex<I> {
    pub(super) fn with_capacity(capacity: usize) -> Self {
        let shards = vec![HashTable::with_capacity(capacity.min(SHARD_FROM))];
        HashIndex {
            shards,
            len: 0,
            bytes: 0,
            id: PhantomData,
        }
    }

    /// The id that `is_same` accepts. If there is none, `fresh` is added.
    #[inline]
    pub(super) fn find_or_add(
        &mut self,
        hash: u64,
        fresh: I,
        is_same: impl Fn(I) -> bool,
    ) -> Option<I> {
        if self.len == SHARD_FROM && self.shards.len() == 1 {
            self.shard();
        }
        // The entry keeps its hash, so a table can grow without looking at the things themselves.
        let hash = (hash ^ hash >> 32) as u32;
        let shard = (hash >> 24) as usize & (self.shards.len() - 1);
        let shard = &mut self.shards[shard];
        let before = shard.allocation_size();
        let matches = |entry: &(u32, u32)| entry.0 == hash && is_same(I::from_word(entry.1));
        let found = match shard.entry(spread(hash), matches, rehash) {
            Entry::Occupied(entry) => Some(I::from_word(entry.get().1)),
            Entry::Vacant(entry) => {
                entry.insert((hash, fresh.word()));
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
            shard.insert_unique(spread(entry.0), entry, rehash);
        }
        self.bytes = self.shards.iter().map(HashTable::allocation_size).sum();
    }

    pub(super) fn bytes(&self) -> usize {
        self.bytes
    }
}

/// Interned slices of words, each with a tag that the caller may change.
pub(crate) struct SliceInterner<I, Tag = ()> {
    /// Records of [length, tag, words...]. An id is a chunk's number and an offset in it.
    chunks: Vec<Vec<u32>>,
    index: HashIndex<I>,
    words: usize,
    tag: PhantomData<Tag>,
}

const OFFSET_BITS: u32 = 16;
const CHUNK_WORDS: usize = 1 << OFFSET_BITS;

impl<I: Word, Tag: Word> SliceInterner<I, Tag> {
    pub(crate) fn with_capacity(slices: usize) -> Self {
        SliceInterner {
            chunks: vec![Vec::with_capacity((slices * 8).min(CHUNK_WORDS))],
            index: HashIndex::with_capacity(slices),
            words: 0,
            tag: PhantomData,
        }
    }

    /// The slice's id, and whether it is new. A new one starts with this tag.
    #[inline]
    pub(crate) fn intern(&mut self, words: &[u32], tag: Tag) -> Result<(I, bool), Stop> {
        let mut last = self.chunks.len() - 1;
        let used = self.chunks[last].len();
        // A record never spans chunks. One that is too long for any gets a chunk to itself.
        if used > 0 && used + words.len() + 2 > CHUNK_WORDS {
            last += 1;
            // The last chunk is never used, so that no id is the word for an absent one.
            if last >= (1 << (32 - OFFSET_BITS)) - 1 {
                return Err(Stop::Limit(Limit::Memory));
            }
            self.words += CHUNK_WORDS.saturating_sub(used);
            self.chunks.push(Vec::with_capacity(CHUNK_WORDS));
        }
        let fresh = I::from_word((last << OFFSET_BITS | self.chunks[last].len()) as u32);
        let hash = FixedState::default().hash_one(words);
        let chunks = &self.chunks;
        if let Some(id) = self
            .index
            .find_or_add(hash, fresh, |id| words_at(chunks, id) == words)
        {
            return Ok((id, false));
        }
        self.chunks[last].extend([words.len() as u32, tag.word()]);
        self.chunks[last].extend_from_slice(words);
        self.words += words.len() + 2;
        Ok((fresh, true))
    }

    #[inline]
    pub(crate) fn get(&self, id: I) -> &[u32] {
        words_at(&self.chunks, id)
    }

    #[inline]
    pub(crate) fn tag(&self, id: I) -> Tag {
        let (chunk, offset) = locate(id);
        Tag::from_word(self.chunks[chunk][offset + 1])
    }

    #[inline]
    pub(crate) fn set_tag(&mut self, id: I, tag: Tag) {
        let (chunk, offset) = locate(id);
        self.chunks[chunk][offset + 1] = tag.word();
    }

    pub(crate) fn bytes(&self) -> usize {
        4 * self.words + self.index.bytes()
    }
}

#[inline]
fn locate(id: impl Word) -> (usize, usize) {
    (
        (id.word() >> OFFSET_BITS) as usize,
        id.word() as usize % CHUNK_WORDS,
    )
}

#[inline]
fn words_at(chunks: &[Vec<u32>], id: impl Word) -> &[u32] {
    let (chunk, offset) = locate(id);
    let record = &chunks[chunk][offset..];
    &record[2..2 + record[0] as usize]
}
