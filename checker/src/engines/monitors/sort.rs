//! Sorting indices by time.

use crate::types::id::Word;
use crate::types::sub_history::NEVER;

const DIGIT_BITS: u32 = 11;
const RADIX_FROM: usize = 2048;

/// The items in ascending order of `time`, and in their given order where times are equal.
///
/// A radix sort on the leading bits leaves runs of a few items, which are sorted by comparison.
pub(super) fn sorted_by<I: Word>(
    items: impl Iterator<Item = I>,
    time: impl Fn(I) -> u64,
) -> Vec<I> {
    let mut items: Vec<I> = items.collect();
    let (mut least, mut most, mut is_sorted, mut previous) = (NEVER, 0, true, 0);
    for time in items.iter().map(|&item| time(item)) {
        least = least.min(time);
        most = most.max(if time == NEVER { 0 } else { time });
        (is_sorted, previous) = (is_sorted && previous <= time, time);
    }
    // Histories mostly come in order of call.
    if is_sorted {
        return items;
    }
    if items.len() < RADIX_FROM {
        items.sort_by_cached_key(|&item| time(item));
        return items;
    }
    // NEVER is put just past the latest real time, so that it does not stretch the range.
    let range = most - least + 1;
    // Two bits more than the items need leave most runs with one item.
    let digits = (items.len().ilog2() + 2)
        .div_ceil(DIGIT_BITS)
        .min(32 / DIGIT_BITS);
    let shift = (range.ilog2() + 1).saturating_sub(digits * DIGIT_BITS);
    let pack =
        |&item: &I| ((time(item) - least).min(range) >> shift) << 32 | u64::from(item.word());
    let packed = items.iter().map(pack).collect();
    let packed = radix_sort(
        packed,
        digits,
        (shift > 0).then_some(&|word| time(I::from_word(word))),
    );
    items
        .iter_mut()
        .zip(packed)
        .for_each(|(item, word)| *item = I::from_word(word as u32));
    items
}

/// Sorts words that have a time's leading digits above an item. `time` is needed if the digits are
/// not all of it. This is not generic, so that it is compiled once.
fn radix_sort(mut packed: Vec<u64>, digits: u32, time: Option<&dyn Fn(u32) -> u64>) -> Vec<u64> {
    let mut spare = vec![0; packed.len()];
    for digit in 0..digits {
        let bucket = |word: u64| (word >> (32 + digit * DIGIT_BITS)) as usize % (1 << DIGIT_BITS);
        let mut places = [0_u32; 1 << DIGIT_BITS];
        packed.iter().for_each(|&word| places[bucket(word)] += 1);
        let mut start = 0;
        for place in &mut places {
            start += std::mem::replace(place, start);
        }
        for &word in &packed {
            let place = &mut places[bucket(word)];
            spare[*place as usize] = word;
            *place += 1;
        }
        std::mem::swap(&mut packed, &mut spare);
    }
    if let Some(time) = time {
        for run in packed
            .chunk_by_mut(|a, b| a >> 32 == b >> 32)
            .filter(|run| run.len() > 1)
        {
            run.sort_by_key(|&word| time(word as u32));
        }
    }
    packed
}

#[cfg(test)]
mod tests {
    use rand::rngs::Xoshiro256PlusPlus;
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::types::id::id_range;
    use crate::types::sub_history::OpIndex;

    #[test]
    fn agrees_with_a_stable_comparison_sort() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
        for (count, range) in [
            (10, 5),
            (5000, 3),
            (5000, 1 << 11),
            (5000, 1 << 22),
            (9000, 1 << 40),
            (5000, NEVER),
        ] {
            let time = |index| {
                if index % 97 == 0 {
                    NEVER
                } else {
                    rng.random_range(0..range)
                }
            };
            let times: Vec<u64> = (0..count).map(time).collect();
            let items = id_range::<OpIndex>(0..count);
            let mut expected: Vec<OpIndex> = items.clone().collect();
            expected.sort_by_key(|item| times[item.index()]);
            assert_eq!(sorted_by(items, |item| times[item.index()]), expected);
        }
    }
}
