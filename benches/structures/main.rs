//! Our structures beside other crates'.
//!
//! ```sh
//! cargo bench -p linpoint-benches --bench structures                       # criterion, case by case
//! cargo bench -p linpoint-benches --bench structures -- --summary [GROUP]  # ratios to the peers, with fairness
//! cargo bench -p linpoint-benches --bench structures -- --memory           # memory over 100,000,000 pairs
//! cargo bench -p linpoint-benches --bench structures -- --atomics          # the thin atomics beside std's
//! ```

mod atomics;
mod groups;
mod memory;
mod summary;

use std::time::Duration;

use criterion::{BenchmarkId, Criterion, SamplingMode, Throughput};
use linpoint::bench::workload::Run;

fn main() {
    let arguments = Vec::from_iter(std::env::args().skip(1).filter(|word| word != "--bench"));
    match Vec::from_iter(arguments.iter().map(String::as_str))[..] {
        ["--summary"] => summary::print(""),
        ["--summary", group] => summary::print(group),
        ["--memory"] => memory::print(),
        ["--atomics"] => atomics::print(),
        _ => case_by_case(),
    }
}

fn case_by_case() {
    let mut criterion = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(100))
        .measurement_time(Duration::from_millis(400))
        .configure_from_args();
    for group in groups::all() {
        for (workload, threads) in group.cases() {
            let mut cases =
                criterion.benchmark_group(format!("{}/{}", group.name, workload.name()));
            cases
                .sampling_mode(SamplingMode::Flat)
                .throughput(Throughput::Elements(1));
            for contender in &group.contenders {
                cases.bench_function(BenchmarkId::new(contender.name, threads), |bencher| {
                    // Threads run for a time and not for a count, so that none finishes early and
                    // leaves the others uncontended. The result is scaled to criterion's count.
                    bencher.iter_custom(|operations| {
                        let duration = Duration::from_nanos(10 * operations);
                        let rate = contender
                            .run(Run {
                                workload,
                                threads,
                                duration,
                            })
                            .per_second();
                        Duration::from_secs_f64(operations as f64 / rate.max(1.0))
                    });
                });
            }
        }
    }
    criterion.final_summary();
}
