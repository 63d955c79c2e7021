//! Partitions: the objects, or keys of an object, that each have a state of their own.

use foldhash::HashMap;
use linpoint_histories::{History, Value};

use super::error::CheckError;
use super::id::{IdVec, id, id_range};
use super::sub_history::{OpNumber, Operation, SubHistory};

id! {
    /// A partition of the whole history. A group of partitions goes by the id of one of them.
    pub(crate) struct PartitionId;
}

/// Which partition each operation acts on.
pub(crate) struct Partitions {
    /// Empty when there is one partition.
    of: IdVec<OpNumber, PartitionId>,
    count: usize,
}

impl Partitions {
    /// Splits by object, and by `key` if every operation has one. `key` also rejects operations.
    #[inline]
    pub(crate) fn find(
        history: &History,
        key: impl Fn(Operation<'_>) -> Result<Option<u64>, String>,
    ) -> Result<Partitions, CheckError> {
        let whole = SubHistory::whole(history);
        // One operation without a key may touch every key, so then only objects are independent.
        let mut is_keyed = true;
        for operation in whole.iter() {
            let key = key(operation).map_err(|cause| CheckError::at(*operation, cause))?;
            is_keyed &= key.is_some();
        }
        let mut ids: HashMap<(Option<Value>, Option<u64>), PartitionId> = HashMap::default();
        let mut of = Vec::new();
        if is_keyed || history.scope_count() > 1 {
            of.extend(whole.iter().map(|operation| {
                let key = is_keyed.then(|| key(operation).ok().flatten()).flatten();
                let fresh = PartitionId::new(ids.len());
                *ids.entry((operation.object(), key)).or_insert(fresh)
            }));
        }
        let count = ids.len().max(1);
        let of = if count == 1 { Vec::new() } else { of }.into();
        Ok(Partitions { of, count })
    }

    pub(crate) fn count(&self) -> usize {
        self.count
    }

    pub(crate) fn ids(&self) -> impl Iterator<Item = PartitionId> + use<> {
        id_range(0..self.count)
    }

    #[inline]
    pub(crate) fn of(&self, number: OpNumber) -> PartitionId {
        self.of.get(number).copied().unwrap_or_default()
    }

    /// Whether all of the sub-history's operations act on one partition.
    pub(crate) fn is_single(&self, sub_history: &SubHistory<'_>) -> bool {
        let mut ids = sub_history.iter().map(|op| self.of(op.number));
        self.count == 1 || ids.next().is_none_or(|first| ids.all(|id| id == first))
    }

    /// The operations of each group of partitions, given each partition's group.
    pub(crate) fn group(&self, group_of: impl Fn(PartitionId) -> PartitionId) -> Groups {
        // A counting sort. Filling each group from its end leaves `starts` at the starts.
        let mut starts = vec![0_u32; self.count + 1];
        for &partition in self.of.iter() {
            starts[group_of(partition).index()] += 1;
        }
        for group in 1..starts.len() {
            starts[group] += starts[group - 1];
        }
        let mut numbers = vec![OpNumber::default(); self.of.len()];
        for (number, &partition) in self.of.iter().enumerate().rev() {
            let start = &mut starts[group_of(partition).index()];
            *start -= 1;
            numbers[*start as usize] = OpNumber::new(number);
        }
        Groups { numbers, starts }
    }
}

/// Operation numbers, sorted by group and then by number.
pub(crate) struct Groups {
    numbers: Vec<OpNumber>,
    starts: Vec<u32>,
}

impl Groups {
    pub(crate) fn get(&self, group: PartitionId) -> &[OpNumber] {
        let group = group.index();
        &self.numbers[self.starts[group] as usize..self.starts[group + 1] as usize]
    }
}
