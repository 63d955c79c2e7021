//! What is known of each word of memory: its recent accesses, and the atomics in it.
//!
//! Two accesses race if they share a byte, one writes, one is not atomic, and neither happens
//! before the other. A word keeps each access until a later one would race with all that it would.

use std::ops::Range;

use super::clock::{Clock, Time};
use super::model::AtomicId;
use crate::event::Access;
use crate::system::symbols::Map;

const WORD: usize = 8;
const WORDS_IN_PAGE: usize = 128;
const RECENT_PAGES: usize = 64;

/// An index into `entries`, plus one.
type Link = Option<std::num::NonZeroU32>;

/// The heads of a word's two lists.
#[derive(Clone, Copy, Debug, Default)]
struct Word {
    accesses: Link,
    atomics: Link,
}

/// One access to some bytes of a word.
#[derive(Clone, Copy, Debug)]
struct Entry {
    access: Access,
    time: Time,
    bytes: u8,
    next: Link,
}

/// An atomic that starts in a word.
#[derive(Clone, Copy, Debug)]
struct AtomicEntry {
    id: AtomicId,
    bytes: u8,
    next: Link,
}

fn index(link: std::num::NonZeroU32) -> usize {
    link.get() as usize - 1
}

/// Each word that `range` touches, with a bit for each byte that it touches there.
fn words(range: Range<usize>) -> impl Iterator<Item = (usize, u8)> {
    (range.start / WORD..range.end.div_ceil(WORD)).map(move |word| {
        let from = range.start.saturating_sub(word * WORD);
        let to = (range.end - word * WORD).min(WORD);
        (word, ((1_u16 << to) - (1 << from)) as u8)
    })
}

#[derive(Debug)]
pub(crate) struct Shadow {
    /// For each page in use, the index of its first word.
    pages: Map<usize, usize>,
    /// A cache of `pages`, by the low bits of the page's number.
    recent: [(usize, usize); RECENT_PAGES],
    words: Vec<Word>,
    entries: Vec<Entry>,
    unused_entries: Link,
    atomics: Vec<AtomicEntry>,
}

impl Default for Shadow {
    fn default() -> Self {
        Self {
            pages: Map::default(),
            recent: [(usize::MAX, 0); RECENT_PAGES],
            words: Vec::new(),
            entries: Vec::new(),
            unused_entries: None,
            atomics: Vec::new(),
        }
    }
}

impl Shadow {
    pub(crate) fn clear(&mut self) {
        self.pages.clear();
        self.recent.fill((usize::MAX, 0));
        self.words.clear();
        self.entries.clear();
        self.unused_entries = None;
        self.atomics.clear();
    }

    /// The index in `words` of a word that may have been touched.
    fn find(&mut self, word: usize) -> Option<usize> {
        let page = word / WORDS_IN_PAGE;
        let recent = &mut self.recent[page % RECENT_PAGES];
        if recent.0 != page {
            *recent = (page, *self.pages.get(&page)?);
        }
        Some(recent.1 + word % WORDS_IN_PAGE)
    }

    fn find_or_add(&mut self, word: usize) -> usize {
        self.find(word).unwrap_or_else(|| {
            let first = self.words.len();
            self.words.resize(first + WORDS_IN_PAGE, Word::default());
            self.pages.insert(word / WORDS_IN_PAGE, first);
            first + word % WORDS_IN_PAGE
        })
    }

    /// The atomic that is exactly `range`, and whether atomics of other sizes overlap it.
    pub(crate) fn atomic(
        &mut self,
        range: Range<usize>,
        add: impl FnOnce() -> AtomicId,
    ) -> (AtomicId, bool) {
        let (word, bytes) = words(range).next().expect("an atomic has a size");
        let word = self.find_or_add(word);
        let (mut link, mut found, mut is_mixed) = (self.words[word].atomics, None, false);
        while let Some(entry) = link.map(|link| self.atomics[index(link)]) {
            if entry.bytes == bytes {
                found = Some(entry.id);
            } else {
                is_mixed |= entry.bytes & bytes != 0;
            }
            link = entry.next;
        }
        let id = found.unwrap_or_else(|| {
            let (id, next) = (add(), self.words[word].atomics);
            self.atomics.push(AtomicEntry { id, bytes, next });
            self.words[word].atomics = std::num::NonZeroU32::new(self.atomics.len() as u32);
            id
        });
        (id, is_mixed)
    }

    /// Forgets the atomics in `range`, which plain code has overwritten.
    pub(crate) fn forget_atomics(&mut self, range: Range<usize>) {
        if self.atomics.is_empty() {
            return;
        }
        for (word, bytes) in words(range) {
            let mut link = self.find(word).and_then(|word| self.words[word].atomics);
            while let Some(entry) = link.map(|link| &mut self.atomics[index(link)]) {
                if entry.bytes & bytes != 0 {
                    entry.bytes = 0;
                }
                link = entry.next;
            }
            // Or a stack slot that is used again and again would have an ever longer list.
            if let Some(word) = self.find(word).map(|word| &mut self.words[word]) {
                let head = |word: &Word| word.atomics.map(|link| self.atomics[index(link)]);
                while let Some(entry) = head(word).filter(|entry| entry.bytes == 0) {
                    word.atomics = entry.next;
                }
            }
        }
    }

    /// Forgets all about `range`, which is a new block.
    pub(crate) fn forget(&mut self, range: Range<usize>) {
        for (word, _) in words(range) {
            if let Some(word) = self.find(word) {
                self.words[word] = Word::default();
            }
        }
    }

    /// Records an access to `range` by a thread before which `ordered` happens. Gives the address
    /// and the earlier access of the first race that `counts`.
    pub(crate) fn record(
        &mut self,
        range: Range<usize>,
        access: Access,
        ordered: &Clock,
        mut counts: impl FnMut(&Access) -> bool,
    ) -> Option<(usize, Access)> {
        let time = ordered.get(access.thread);
        for (number, bytes) in words(range) {
            // A free needs no record: the heap knows of any access after it.
            let word = match self.find(number) {
                Some(word) => word,
                None if access.frees => continue,
                None => self.find_or_add(number),
            };
            let (mut link, mut kept) = (self.words[word].accesses, None);
            while let Some(this) = link {
                let entry = &mut self.entries[index(this)];
                let earlier = &entry.access;
                link = entry.next;
                if entry.time > ordered.get(earlier.thread) {
                    let shared = entry.bytes & bytes;
                    let conflicts = (earlier.writes || access.writes)
                        && !(earlier.is_atomic && access.is_atomic);
                    if shared != 0 && conflicts && counts(earlier) {
                        return Some((number * WORD + shared.trailing_zeros() as usize, *earlier));
                    }
                } else if (access.writes || !earlier.writes)
                    && (!access.is_atomic || earlier.is_atomic)
                {
                    // Whatever races with the earlier access on these bytes races with this one.
                    entry.bytes &= !bytes;
                }
                let list = match entry.bytes {
                    0 => &mut self.unused_entries,
                    _ => &mut kept,
                };
                entry.next = list.replace(this);
            }
            if !access.frees {
                kept = self.add_entry(Entry {
                    access,
                    time,
                    bytes,
                    next: kept,
                });
            }
            self.words[word].accesses = kept;
        }
        None
    }

    fn add_entry(&mut self, entry: Entry) -> Link {
        let Some(unused) = self.unused_entries else {
            self.entries.push(entry);
            return std::num::NonZeroU32::new(self.entries.len() as u32);
        };
        self.unused_entries = std::mem::replace(&mut self.entries[index(unused)], entry).next;
        Some(unused)
    }
}
