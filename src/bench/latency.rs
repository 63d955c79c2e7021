//! A histogram of latencies, in constant memory.

/// Each power of two is split into this many buckets, so a quantile is within about 3%.
const SPLITS: u64 = 32;
const BUCKETS: usize = 64 * SPLITS as usize;

#[derive(Debug)]
pub struct Latencies(Vec<u64>);

impl Latencies {
    pub(super) fn new() -> Self {
        Self(vec![0; BUCKETS])
    }

    pub(super) fn record(&mut self, nanoseconds: u64) {
        let dropped_bits = (nanoseconds / SPLITS).max(1).ilog2();
        self.0[(u64::from(dropped_bits) * SPLITS + (nanoseconds >> dropped_bits)) as usize] += 1;
    }

    pub(super) fn merge(&mut self, other: &Self) {
        for (count, more) in self.0.iter_mut().zip(&other.0) {
            *count += more;
        }
    }

    /// The nanoseconds that `share` of the samples do not exceed, or 0 if there are none.
    pub fn quantile(&self, share: f64) -> u64 {
        let rank = (self.0.iter().sum::<u64>() as f64 * share).ceil() as u64;
        let mut seen = 0;
        let reaches_rank = |count: &u64| {
            seen += count;
            seen >= rank
        };
        let bucket = self.0.iter().position(reaches_rank).unwrap_or(0) as u64;
        let dropped_bits = (bucket / SPLITS).saturating_sub(1);
        (bucket - dropped_bits * SPLITS) << dropped_bits
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sample_comes_back_to_within_one_bucket() {
        for sample in (0..5000).chain([u64::MAX / 3, u64::MAX]) {
            let mut latencies = Latencies::new();
            latencies.record(sample);
            let found = latencies.quantile(0.5);
            assert!(
                found <= sample && sample - found <= sample / SPLITS,
                "{sample}: {found}"
            );
        }
    }

    #[test]
    fn quantiles_count_the_samples_of_all_threads() {
        let (mut fast, mut slow) = (Latencies::new(), Latencies::new());
        (0..990).for_each(|_| fast.record(7));
        (0..10).for_each(|_| slow.record(1024));
        fast.merge(&slow);
        assert_eq!(
            [0.5, 0.99, 0.999].map(|share| fast.quantile(share)),
            [7, 7, 1024]
        );
    }
}
