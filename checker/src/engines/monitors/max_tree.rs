//! Finds the next item above a threshold, among items that can be removed.

const FAN: usize = 8;

pub(super) struct MaxTree {
    /// The keys, then the greatest of each `FAN` of them, and so on. A removed key is 0.
    levels: Vec<Vec<u64>>,
}

impl MaxTree {
    pub(super) fn new(keys: Vec<u64>) -> MaxTree {
        let mut levels = vec![keys];
        while let Some(top) = levels.last().filter(|top| top.len() > FAN) {
            levels.push(top.chunks(FAN).map(greatest).collect());
        }
        MaxTree { levels }
    }

    #[inline]
    pub(super) fn contains(&self, index: usize) -> bool {
        self.levels[0][index] != 0
    }

    #[inline]
    pub(super) fn remove(&mut self, mut index: usize) {
        let mut key = 0;
        for level in &mut self.levels {
            if level[index] == key {
                return;
            }
            level[index] = key;
            index /= FAN;
            key = greatest(&level[index * FAN..level.len().min(index * FAN + FAN)]);
        }
    }

    /// The first index in `from..to` whose key is greater than the threshold.
    #[inline]
    pub(super) fn next_above(&self, from: usize, to: usize, threshold: u64) -> Option<usize> {
        let (mut index, mut last, mut height) = (from, to.checked_sub(1)?, 0);
        // Climb until a subtree to the right holds such a key, then descend into it.
        loop {
            if index > last {
                return None;
            }
            let end = (index | (FAN - 1)).min(last);
            if let Some(offset) = self.levels[height][index..=end]
                .iter()
                .position(|&key| key > threshold)
            {
                index += offset;
                break;
            }
            (index, last, height) = (index / FAN + 1, last / FAN, height + 1);
        }
        for level in self.levels[..height].iter().rev() {
            index = index * FAN
                + level[index * FAN..]
                    .iter()
                    .position(|&key| key > threshold)?;
        }
        (index < to).then_some(index)
    }
}

#[inline]
fn greatest(keys: &[u64]) -> u64 {
    keys.iter().copied().max().unwrap_or(0)
}

#[cfg(test)]
mod tests {
    use rand::rngs::Xoshiro256PlusPlus;
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn agrees_with_a_scan() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(2);
        for count in [1, 8, 9, 64, 65, 700] {
            let mut keys: Vec<u64> = (0..count).map(|_| rng.random_range(1..100)).collect();
            let mut tree = MaxTree::new(keys.clone());
            for _ in 0..3 * count {
                let (from, to) = (rng.random_range(0..=count), rng.random_range(0..=count));
                let threshold = rng.random_range(0..100);
                assert_eq!(
                    tree.next_above(from, to, threshold),
                    (from..to).find(|&index| keys[index] > threshold)
                );
                let removed = rng.random_range(0..count);
                keys[removed] = 0;
                tree.remove(removed);
            }
        }
    }
}
