//! Cells: the objects, or keys of an object, that each have a state of their own.

use foldhash::HashMap;
use linpoint_histories::{History, Value};

use crate::CheckError;
use crate::part::{Member, Part};

/// Which cell each operation acts on.
pub(crate) struct Cells {
    /// By operation number. Empty when there is one cell.
    of: Vec<u32>,
    count: usize,
}

impl Cells {
    /// Splits by object, and by `key` if every operation has one. `key` also rejects operations.
    #[inline]
    pub(crate) fn find(
        history: &History,
        key: impl Fn(Member<'_>) -> Result<Option<u64>, String>,
    ) -> Result<Cells, CheckError> {
        let whole = Part::whole(history);
        let mut is_keyed = true;
        for member in whole.iter() {
            let key = key(member).map_err(|cause| CheckError::at(*member, cause))?;
            is_keyed &= key.is_some();
        }
        let mut ids: HashMap<(Option<Value>, Option<u64>), u32> = HashMap::default();
        let mut of = Vec::new();
        if is_keyed || history.scope_count() > 1 {
            of.extend(whole.iter().map(|member| {
                let key = is_keyed.then(|| key(member).ok().flatten()).flatten();
                let fresh = ids.len() as u32;
                *ids.entry((member.object(), key)).or_insert(fresh)
            }));
        }
        let count = ids.len().max(1);
        if count == 1 {
            of = Vec::new();
        }
        Ok(Cells { of, count })
    }

    pub(crate) fn count(&self) -> usize {
        self.count
    }

    #[inline]
    pub(crate) fn of(&self, number: u32) -> u32 {
        self.of.get(number as usize).copied().unwrap_or(0)
    }

    /// Whether all of the part's operations act on one cell.
    pub(crate) fn is_single(&self, part: &Part<'_>) -> bool {
        let mut cells = part.iter().map(|member| self.of(member.number));
        self.count == 1
            || cells
                .next()
                .is_none_or(|first| cells.all(|cell| cell == first))
    }

    /// The operations of each group of cells, given each cell's group below `count()`.
    pub(crate) fn group(&self, group_of: impl Fn(u32) -> u32) -> Groups {
        let mut starts = vec![0_u32; self.count + 1];
        for &cell in &self.of {
            starts[group_of(cell) as usize] += 1;
        }
        for group in 1..starts.len() {
            starts[group] += starts[group - 1];
        }
        let mut numbers = vec![0; self.of.len()];
        for (number, &cell) in self.of.iter().enumerate().rev() {
            let start = &mut starts[group_of(cell) as usize];
            *start -= 1;
            numbers[*start as usize] = number as u32;
        }
        Groups { numbers, starts }
    }
}

/// Operation numbers, sorted by group and then by number.
pub(crate) struct Groups {
    numbers: Vec<u32>,
    starts: Vec<u32>,
}

impl Groups {
    pub(crate) fn get(&self, group: u32) -> &[u32] {
        let group = group as usize;
        &self.numbers[self.starts[group] as usize..self.starts[group + 1] as usize]
    }
}
