//! Our structures beside other crates'.
//!
//! ```sh
//! cargo bench -p linpoint-benches --bench structures                       # criterion, case by case
//! cargo bench -p linpoint-benches --bench structures -- --summary [GROUP]  # ratios to the peers, with fairness
//! cargo bench -p linpoint-benches --bench structures -- --memory           # memory over 100,000,000 pairs
//! cargo bench -p linpoint-benches --bench structures -- --entries          # each map's bytes per entry
//! cargo bench -p linpoint-benches --bench structures -- --atomics          # the thin atomics beside std's
//! ```

mod atomics;
mod groups;
mod isolation;
mod maps;
mod memory;
mod steal;
mod summary;

use std::time::Duration;

use criterion::{BenchmarkId, Criterion, SamplingMode, Throughput};

fn main() {
    let arguments = Vec::from_iter(std::env::args().skip(1).filter(|word| word != "--bench"));
    match Vec::from_iter(arguments.iter().map(String::as_str))[..] {
        ["--summary"] => summary::print(""),
        ["--summary", group] => summary::print(group),
        ["--memory"] => memory::print(),
        ["--entries"] => memory::print_per_entry(),
        ["--atomics"] => atomics::print(),
        [isolation::FLAG, group, contender, case, nanoseconds] => {
            let figures = one_run(group, contender, case, nanoseconds);
            figures.expect("the arguments name a run").print();
        }
        _ => case_by_case(),
    }
}

fn one_run(
    group: &str,
    contender: &str,
    case: &str,
    nanoseconds: &str,
) -> Option<isolation::Figures> {
    let group = groups::all().find(|it| it.name == group)?;
    let contender = group.contenders.iter().find(|it| it.name == contender)?;
    let duration = Duration::from_nanos(nanoseconds.parse().ok()?);
    Some(group.run_here(contender, case.parse().ok()?, duration))
}

fn case_by_case() {
    let mut criterion = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(100))
        .measurement_time(Duration::from_millis(400))
        .configure_from_args();
    for group in groups::all() {
        for (number, case) in group.cases.iter().enumerate() {
            let mut cases = criterion.benchmark_group(format!("{}/{}", group.name, case.name()));
            cases
                .sampling_mode(SamplingMode::Flat)
                .throughput(Throughput::Elements(1));
            for contender in &group.contenders {
                cases.bench_function(BenchmarkId::new(contender.name, case.threads), |bencher| {
                    // Threads run for a time and not for a count, so that none finishes early and
                    // leaves the others uncontended. The result is scaled to criterion's count.
                    bencher.iter_custom(|operations| {
                        let duration = Duration::from_nanos(10 * operations);
                        let rate = group.run(contender, number, duration).per_second;
                        Duration::from_secs_f64(operations as f64 / rate.max(1.0))
                    });
                });
            }
        }
    }
    criterion.final_summary();
}
