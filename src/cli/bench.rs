//! `linpoint bench`.

use std::num::NonZero;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;
use std::time::Duration;

use linpoint::bench::workload::Run;
use linpoint::bench::{SUBJECTS, Subject};
use linpoint_report::{BenchRow, bench_page, bench_table};
use serde_json::json;

use super::output_file::{OutputFile, is_dash};
use super::progress::Spinner;
use super::status::{Error, Status};
use super::{interrupt, terminal, units};

const MOST_THREADS: i64 = 1024;

const AFTER_HELP: &str = "\
Each subject runs each of its workloads at each number of threads, beside a std Mutex that does the
same job. Latencies come from a sample of the operations. Fairness is the slowest thread's
operations over the mean of the threads in its role: 1 is even, and 0 is starvation.

Examples:
  linpoint bench segment-queue ring-queue
  linpoint bench seqlock --threads 1,2,8 --duration 200ms --json
  linpoint bench --duration 100ms --report bench.html";

#[derive(Debug, clap::Args)]
#[command(after_help = AFTER_HELP)]
pub(crate) struct Args {
    /// The structures to measure [default: all]
    #[arg(value_name = "SUBJECT", ignore_case = true)]
    #[arg(value_parser = Vec::from_iter(SUBJECTS.iter().map(|subject| subject.name)))]
    subjects: Vec<String>,
    /// The numbers of threads to try [default: 1, 2, 4, ... up to the number of cores]
    #[arg(long, value_name = "N,...", value_delimiter = ',')]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=MOST_THREADS))]
    threads: Vec<u16>,
    /// How long each measurement runs
    #[arg(long, value_name = "TIME", default_value = "1s", value_parser = units::duration)]
    duration: Duration,
    /// Write a page that plots throughput and latency against threads
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    /// Print one JSON object for each measurement
    #[arg(long)]
    json: bool,
}

pub(crate) fn run(args: Args) -> Result<Status, Error> {
    let page_is_output = args.report.as_deref().is_some_and(is_dash);
    if args.json && page_is_output {
        return Err(Error::new(
            "--json and --report cannot both use standard output",
        ));
    }
    let page = OutputFile::page(args.report.as_deref(), &[])?;
    let plan = plan(&args)?;
    if cfg!(debug_assertions) {
        terminal::warn("this is a debug build, so its figures say little: build with --release");
    }

    let interrupted = interrupt::flag();
    let position = Arc::new(AtomicUsize::new(0));
    let spinner = Spinner::start({
        let (plan, position) = (plan.clone(), Arc::clone(&position));
        move || {
            let index = position.load(Relaxed);
            format!("{} of {}: {}", index + 1, plan.len(), plan[index].0.name)
        }
    });
    let mut rows = Vec::new();
    for &(subject, run) in &plan {
        position.store(rows.len(), Relaxed);
        let row = measure(subject, run)?;
        if args.json {
            print_json(&row, subject);
        }
        rows.push(row);
        if interrupted.load(Relaxed) {
            break;
        }
    }
    drop(spinner);

    if !args.json && !page_is_output {
        terminal::print(&bench_table(&rows, terminal::style()));
    }
    if let Some(page) = page {
        page.write_text(&bench_page(&rows))?;
    }
    if rows.len() < plan.len() {
        terminal::note(format!(
            "interrupted after {} of {} measurements",
            rows.len(),
            plan.len()
        ));
        return Ok(Status::Undecided);
    }
    Ok(Status::Holds)
}

/// The measurements to make, of which there is at least one.
fn plan(args: &Args) -> Result<Vec<(&'static Subject, Run)>, Error> {
    let mut counts = Vec::from_iter(args.threads.iter().copied().map(usize::from));
    if counts.is_empty() {
        let cores = thread::available_parallelism()
            .map_or(1, NonZero::get)
            .max(2);
        counts.extend((0..=cores.ilog2()).map(|power| 1 << power).chain([cores]));
    }
    counts.sort_unstable();
    counts.dedup();

    let named = |subject: &&Subject| {
        args.subjects
            .iter()
            .any(|name| name.eq_ignore_ascii_case(subject.name))
    };
    if let Some(subject) = SUBJECTS
        .iter()
        .filter(named)
        .find(|subject| subject.most_threads < counts[0])
    {
        let Subject {
            name, most_threads, ..
        } = subject;
        return Err(Error::new(format!(
            "{name} runs on at most {most_threads} threads: give --threads 1,2"
        )));
    }
    let chosen = Vec::from_iter(
        SUBJECTS
            .iter()
            .filter(|subject| args.subjects.is_empty() || named(subject)),
    );

    let mut plan = Vec::new();
    for subject in SUBJECTS {
        // A baseline runs whatever the subjects that it stands beside do.
        let mut workloads = Vec::new();
        let served = chosen
            .iter()
            .filter(|it| [it.name, it.baseline].contains(&subject.name));
        for &workload in served.flat_map(|it| it.workloads) {
            if !workloads.contains(&workload) {
                workloads.push(workload);
            }
        }
        for workload in workloads {
            let counts = counts
                .iter()
                .filter(|&&threads| threads <= subject.most_threads);
            plan.extend(counts.map(|&threads| {
                (
                    subject,
                    Run {
                        workload,
                        threads,
                        duration: args.duration,
                    },
                )
            }));
        }
    }
    Ok(plan)
}

fn measure(subject: &Subject, run: Run) -> Result<BenchRow, Error> {
    let measurement = (subject.measure)(run)
        .map_err(|cause| Error::new(format!("cannot start {} threads: {cause}", run.threads)))?;
    let quantile = |share| measurement.latencies.quantile(share) as f64;
    Ok(BenchRow {
        subject: subject.name.to_owned(),
        workload: run.workload.name().to_owned(),
        threads: run.threads,
        ops_per_second: measurement.per_second(),
        p50_ns: quantile(0.5),
        p99_ns: quantile(0.99),
        p999_ns: quantile(0.999),
        fairness: measurement.fairness,
    })
}

fn print_json(row: &BenchRow, subject: &Subject) {
    terminal::print_json(&json!({
        "subject": row.subject,
        "baseline": subject.baseline,
        "workload": row.workload,
        "threads": row.threads,
        "ops_per_second": row.ops_per_second.round(),
        "p50_ns": row.p50_ns,
        "p99_ns": row.p99_ns,
        "p999_ns": row.p999_ns,
        "fairness": row.fairness,
    }));
}
