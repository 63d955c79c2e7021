//! The sorted maps that ours is set against.

use std::collections::BTreeMap;
use std::sync::RwLock;

use linpoint::bench::workload::Sorted;

#[derive(Default)]
pub(crate) struct CrossbeamSkiplist(crossbeam_skiplist::SkipMap<u64, u64>);

impl Sorted for CrossbeamSkiplist {
    fn insert(&self, key: u64) {
        self.0.insert(key, key);
    }

    fn remove(&self, key: u64) {
        self.0.remove(&key);
    }

    #[inline]
    fn get(&self, key: u64) -> Option<u64> {
        self.0.get(&key).map(|entry| *entry.value())
    }
}

#[derive(Default)]
pub(crate) struct TreeIndex(scc::TreeIndex<u64, u64>);

impl Sorted for TreeIndex {
    fn insert(&self, key: u64) {
        self.0.upsert_sync(key, key);
    }

    fn remove(&self, key: u64) {
        self.0.remove_sync(&key);
    }

    #[inline]
    fn get(&self, key: u64) -> Option<u64> {
        self.0.peek_with(&key, |_, &value| value)
    }
}

#[derive(Default)]
pub(crate) struct RwLockBTreeMap(RwLock<BTreeMap<u64, u64>>);

impl Sorted for RwLockBTreeMap {
    fn insert(&self, key: u64) {
        self.0.write().expect("nothing panics").insert(key, key);
    }

    fn remove(&self, key: u64) {
        self.0.write().expect("nothing panics").remove(&key);
    }

    #[inline]
    fn get(&self, key: u64) -> Option<u64> {
        self.0.read().expect("nothing panics").get(&key).copied()
    }
}
