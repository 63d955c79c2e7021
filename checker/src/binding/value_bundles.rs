//! Bundles of a sequence's operations: all those on one value, or on values that share a batch.
//!
//! A legal order stays legal without them, as long as nothing else depends on what is held.

use foldhash::HashMap;
use linpoint_histories::Value;

use crate::types::sub_history::{OpNumber, Operation, SubHistory};

/// What an operation has to do with the values held.
pub(crate) enum Concern {
    /// It inserts or sees these. With none, it stays legal however many values go.
    Values(Vec<Value>),
    /// It may need any of them to be there, as a size or a refusal does.
    All,
}

/// The earliest first. Those with a first member are left out, since that would stay inside.
pub(crate) fn bundles(
    sub_history: &SubHistory<'_>,
    first_members: &[Value],
    concern: impl Fn(Operation<'_>) -> Concern,
) -> Vec<Vec<OpNumber>> {
    // The first bundle is the one that stays. A bundle that was joined to another is empty.
    let mut bundles: Vec<(Vec<Value>, Vec<OpNumber>)> = vec![(first_members.to_vec(), Vec::new())];
    let mut places: HashMap<Value, usize> = first_members.iter().map(|&value| (value, 0)).collect();
    for operation in sub_history.iter() {
        let Concern::Values(values) = concern(operation) else {
            return Vec::new();
        };
        let mut touched = Vec::new();
        for value in values {
            touched.push(*places.entry(value).or_insert_with(|| {
                bundles.push((vec![value], Vec::new()));
                bundles.len() - 1
            }));
        }
        let Some(&earliest) = touched.iter().min() else {
            continue;
        };
        for place in touched.into_iter().filter(|&place| place != earliest) {
            let (values, numbers) = std::mem::take(&mut bundles[place]);
            places.extend(values.iter().map(|&value| (value, earliest)));
            bundles[earliest].0.extend(values);
            bundles[earliest].1.extend(numbers);
        }
        bundles[earliest].1.push(operation.number);
    }
    let numbers = bundles.into_iter().skip(1).map(|bundle| bundle.1);
    numbers.filter(|numbers| !numbers.is_empty()).collect()
}
