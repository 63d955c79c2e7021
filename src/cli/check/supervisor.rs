//! Checks many histories at once, answers in order, and keeps the whole process within its limits.
//!
//! The reader and the checker stop by themselves when asked. The supervisor asks them to when the
//! clock, the process's real memory or Ctrl-C says so, and answers for a job that does not stop in
//! time, such as one that is waiting for a pipe.

use std::cmp::Reverse;
use std::collections::{BTreeMap, VecDeque};
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Sender};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Duration;

use linpoint_checker::Limit;

use super::args::Args;
use super::job::Job;
use super::response::{JsonLine, Response};
use crate::cli::input::Source;
use crate::cli::progress::Spinner;
use crate::cli::status::Status;
use crate::cli::{interrupt, memory};

const SHORTEST_SLEEP: Duration = Duration::from_micros(500);
const LONGEST_SLEEP: Duration = Duration::from_millis(20);
/// No process touches new memory faster than this many bytes a second.
const FASTEST_GROWTH: f64 = 16e9;
/// How long a job may take to stop after Ctrl-C or the memory limit.
const GRACE_PERIOD: Duration = Duration::from_millis(500);

/// A history that is yet to be checked: its place among all, and the time that it has left.
type Waiting = (usize, Source, Duration);

#[derive(Default)]
struct Jobs {
    waiting: VecDeque<Waiting>,
    running: BTreeMap<usize, Arc<Job>>,
    /// How many jobs may run at once.
    workers: usize,
    /// A worker that outlives its round must take nothing from the next.
    round: usize,
    /// The status and place of the history whose page is the best so far.
    best_page: Option<(Status, Reverse<usize>)>,
}

struct Shared {
    args: Arc<Args>,
    max_memory: u64,
    interrupted: Arc<AtomicBool>,
    jobs: Mutex<Jobs>,
}

/// Checks every source, and delivers their answers in order.
pub(super) fn check_all(args: Arc<Args>, sources: Vec<Source>, mut deliver: impl FnMut(Response)) {
    memory::share_heap_if_limited();
    let total = sources.len();
    let mut waiting: VecDeque<_> = (0..)
        .zip(sources)
        .map(|(at, source)| (at, source, args.timeout))
        .collect();
    let shared = Arc::new(Shared {
        max_memory: args.max_memory.unwrap_or_else(memory::default_limit),
        args,
        interrupted: interrupt::flag(),
        jobs: Mutex::default(),
    });
    let watched = Arc::clone(&shared);
    let _spinner = Spinner::start(move || watched.describe(total));

    let mut workers = match total {
        1 => 1,
        _ => thread::available_parallelism().map_or(1, |cores| cores.get().min(total)),
    };
    let (mut early, mut next) = (BTreeMap::new(), 0);
    while !waiting.is_empty() {
        let round = std::mem::take(&mut waiting);
        shared.run_round(round, workers, |at, job, response| {
            // A history that ran short of shared memory gets a second try with all of it.
            if workers > 1 && response.limit == Some(Limit::Memory) && job.source.is_rereadable() {
                let left = job.timeout.saturating_sub(job.started.elapsed());
                return waiting.push_back((at, job.source.clone(), left));
            }
            early.insert(at, response);
            while let Some(response) = early.remove(&next) {
                deliver(response);
                next += 1;
            }
        });
        workers = 1;
    }
}

type Finished = (usize, Arc<Job>, Response);

impl Shared {
    fn jobs(&self) -> MutexGuard<'_, Jobs> {
        self.jobs.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn run_round(
        self: &Arc<Self>,
        waiting: VecDeque<Waiting>,
        workers: usize,
        mut finish: impl FnMut(usize, &Job, Response),
    ) {
        let mut left = waiting.len();
        let round = {
            let mut jobs = self.jobs();
            (jobs.waiting, jobs.workers) = (waiting, workers);
            jobs.round += 1;
            jobs.round
        };
        let (sender, responses) = mpsc::channel();
        (0..workers).for_each(|_| self.spawn_worker(round, sender.clone()));
        while left > 0 {
            let sleep = self.watch(round, &sender);
            if let Ok((at, job, response)) = responses.recv_timeout(sleep) {
                finish(at, &job, response);
                left -= 1;
            }
        }
    }

    /// Starts a worker. It is never joined, since it may be stuck in a read.
    fn spawn_worker(self: &Arc<Self>, round: usize, responses: Sender<Finished>) {
        let shared = Arc::clone(self);
        thread::spawn(move || shared.work(round, &responses));
    }

    fn work(&self, round: usize, responses: &Sender<Finished>) {
        while let Some((at, job)) = self.take(round) {
            let run =
                AssertUnwindSafe(|| job.run(&self.args, |status| self.wants_page(status, at)));
            let (response, history) = panic::catch_unwind(run).unwrap_or_else(|_| {
                let error = job.source.error("internal error: the check panicked");
                (
                    Response::error(&job.source, JsonLine::default(), &error),
                    None,
                )
            });
            let mut jobs = self.jobs();
            if !jobs
                .running
                .get(&at)
                .is_some_and(|listed| Arc::ptr_eq(listed, &job))
            {
                // The supervisor has answered for this job, and started another worker.
                return;
            }
            jobs.running.remove(&at);
            let was_last = jobs.waiting.is_empty() && jobs.workers == 1;
            drop(jobs);
            if !was_last && memory::resident().is_some_and(|bytes| bytes > self.max_memory / 8) {
                // Later jobs must find this one's memory free.
                drop(history);
                memory::release_unused();
            }
            // The receiver outlives every job of its round.
            let _ = responses.send((at, job, response));
        }
    }

    fn take(&self, round: usize) -> Option<(usize, Arc<Job>)> {
        let mut jobs = Some(self.jobs()).filter(|jobs| jobs.round == round)?;
        let (at, source, timeout) = jobs.waiting.pop_front()?;
        let job = Arc::new(Job::start(source, timeout, (self.max_memory, jobs.workers)));
        if self.interrupted.load(Ordering::SeqCst) {
            job.stop(Limit::Cancelled);
        }
        jobs.running.insert(at, Arc::clone(&job));
        Some((at, job))
    }

    fn wants_page(&self, status: Status, at: usize) -> bool {
        let mut jobs = self.jobs();
        let rank = Some((status, Reverse(at)));
        // A file that is undecided may yet be tried again, so it must not hold back other pages.
        let wanted = self.args.report.is_some() && rank >= jobs.best_page;
        if wanted && status != Status::Undecided {
            jobs.best_page = rank;
        }
        wanted
    }

    /// Stops the jobs that are past a limit, and tells how long it is safe not to look again.
    fn watch(self: &Arc<Self>, round: usize, responses: &Sender<Finished>) -> Duration {
        let resident = memory::resident().unwrap_or(0);
        let room = self.max_memory.saturating_sub(resident);
        let mut sleep = Duration::from_secs_f64(room as f64 / FASTEST_GROWTH);
        let mut jobs = self.jobs();
        // With nothing else to do, answering ends the process, and so stops its growth at once.
        let must_end = jobs.workers == 1
            && jobs.waiting.is_empty()
            && resident > self.max_memory.saturating_add(self.max_memory / 50);
        jobs.running.retain(|&at, job| {
            let time_left = job.timeout.saturating_sub(job.started.elapsed());
            if self.interrupted.load(Ordering::SeqCst) {
                job.stop(Limit::Cancelled);
            } else if time_left.is_zero() {
                job.stop(Limit::Time);
            } else if room == 0 {
                job.stop(Limit::Memory);
            }
            let grace = match job.stopped.get() {
                None => {
                    sleep = sleep.min(time_left);
                    return true;
                }
                Some((Limit::Time, when)) => (job.timeout / 25).saturating_sub(when.elapsed()),
                Some((_, when)) => GRACE_PERIOD.saturating_sub(when.elapsed()),
            };
            sleep = sleep.min(grace);
            if job.answered.load(Ordering::SeqCst) || !(grace.is_zero() || must_end) {
                return true;
            }
            // The receiver is the caller's.
            let _ = responses.send((at, Arc::clone(job), job.unfinished()));
            self.spawn_worker(round, responses.clone());
            false
        });
        sleep.clamp(SHORTEST_SLEEP, LONGEST_SLEEP)
    }

    fn describe(&self, total: usize) -> String {
        let jobs = self.jobs();
        let Some((at, job)) = jobs.running.first_key_value() else {
            return String::new();
        };
        let count = if total > 1 {
            format!("file {} of {total}, ", at + 1)
        } else {
            String::new()
        };
        format!("{count}{}: {}", job.source.title(), job.phase())
    }
}
