//! The textbook algorithms.

use super::Entry;

pub(super) const ENTRIES: &[Entry] = &[];
