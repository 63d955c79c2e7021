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

use super::Args;
use super::answer::{Answer, Row};
use super::job::Job;
use crate::cli::input::Source;
use crate::cli::progress::Spinner;
use crate::cli::status::Status;
use crate::cli::{interrupt, memory};

const SHORTEST_NAP: Duration = Duration::from_micros(500);
const LONGEST_NAP: Duration = Duration::from_millis(20);
/// No process touches new memory faster than this many bytes a second.
const FASTEST_GROWTH: f64 = 16e9;
/// How long a job may take to stop after Ctrl-C or the memory limit.
const PATIENCE: Duration = Duration::from_millis(500);

/// A history that is yet to be checked: its place among all, and the time that it has left.
type Waiting = (usize, Source, Duration);

#[derive(Default)]
struct Board {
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
    board: Mutex<Board>,
}

/// Checks every source, and delivers their answers in order.
pub(super) fn check_all(args: Arc<Args>, sources: Vec<Source>, mut deliver: impl FnMut(Answer)) {
    let total = sources.len();
    let mut waiting: VecDeque<_> = (0..)
        .zip(sources)
        .map(|(at, source)| (at, source, args.timeout))
        .collect();
    let shared = Arc::new(Shared {
        max_memory: args.max_memory.unwrap_or_else(memory::default_limit),
        args,
        interrupted: interrupt::flag(),
        board: Mutex::default(),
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
        shared.run_round(round, workers, |at, job, answer| {
            // A history that ran short of shared memory gets a second try with all of it.
            if workers > 1 && answer.limit == Some(Limit::Memory) && job.source.is_rereadable() {
                let left = job.timeout.saturating_sub(job.started.elapsed());
                return waiting.push_back((at, job.source.clone(), left));
            }
            early.insert(at, answer);
            while let Some(answer) = early.remove(&next) {
                deliver(answer);
                next += 1;
            }
        });
        workers = 1;
    }
}

type Finished = (usize, Arc<Job>, Answer);

impl Shared {
    fn board(&self) -> MutexGuard<'_, Board> {
        self.board.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn run_round(
        self: &Arc<Self>,
        waiting: VecDeque<Waiting>,
        workers: usize,
        mut finish: impl FnMut(usize, &Job, Answer),
    ) {
        let mut left = waiting.len();
        let round = {
            let mut board = self.board();
            (board.waiting, board.workers) = (waiting, workers);
            board.round += 1;
            board.round
        };
        let (sender, answers) = mpsc::channel();
        (0..workers).for_each(|_| self.hire(round, sender.clone()));
        while left > 0 {
            let nap = self.watch(round, &sender);
            if let Ok((at, job, answer)) = answers.recv_timeout(nap) {
                finish(at, &job, answer);
                left -= 1;
            }
        }
    }

    /// Starts a worker. It is never joined, since it may be stuck in a read.
    fn hire(self: &Arc<Self>, round: usize, answers: Sender<Finished>) {
        let shared = Arc::clone(self);
        thread::spawn(move || shared.work(round, &answers));
    }

    fn work(&self, round: usize, answers: &Sender<Finished>) {
        while let Some((at, job)) = self.take(round) {
            let run =
                AssertUnwindSafe(|| job.run(&self.args, |status| self.wants_page(status, at)));
            let (answer, history) = panic::catch_unwind(run).unwrap_or_else(|_| {
                let error = job.source.error("internal error: the check panicked");
                (Answer::error(&job.source, Row::default(), &error), None)
            });
            let mut board = self.board();
            if !board
                .running
                .get(&at)
                .is_some_and(|listed| Arc::ptr_eq(listed, &job))
            {
                // The supervisor has answered for this job, and hired another worker.
                return;
            }
            board.running.remove(&at);
            let was_last = board.waiting.is_empty() && board.workers == 1;
            drop(board);
            if !was_last && memory::resident().is_some_and(|bytes| bytes > self.max_memory / 8) {
                // Later jobs must find this one's memory free.
                drop(history);
                memory::release_unused();
            }
            // The receiver outlives every job of its round.
            let _ = answers.send((at, job, answer));
        }
    }

    fn take(&self, round: usize) -> Option<(usize, Arc<Job>)> {
        let mut board = Some(self.board()).filter(|board| board.round == round)?;
        let (at, source, timeout) = board.waiting.pop_front()?;
        let job = Arc::new(Job::start(
            source,
            timeout,
            (self.max_memory, board.workers),
        ));
        if self.interrupted.load(Ordering::SeqCst) {
            job.stop(Limit::Cancelled);
        }
        board.running.insert(at, Arc::clone(&job));
        Some((at, job))
    }

    fn wants_page(&self, status: Status, at: usize) -> bool {
        let mut board = self.board();
        let rank = Some((status, Reverse(at)));
        // A file that is undecided may yet be tried again, so it must not hold back other pages.
        let wanted = self.args.report.is_some() && rank >= board.best_page;
        if wanted && status != Status::Undecided {
            board.best_page = rank;
        }
        wanted
    }

    /// Stops the jobs that are past a limit, and tells how long it is safe not to look again.
    fn watch(self: &Arc<Self>, round: usize, answers: &Sender<Finished>) -> Duration {
        let resident = memory::resident().unwrap_or(0);
        let room = self.max_memory.saturating_sub(resident);
        let mut nap = Duration::from_secs_f64(room as f64 / FASTEST_GROWTH);
        let mut board = self.board();
        // With nothing else to do, answering ends the process, and so stops its growth at once.
        let must_end = board.workers == 1
            && board.waiting.is_empty()
            && resident > self.max_memory.saturating_add(self.max_memory / 50);
        board.running.retain(|&at, job| {
            let time_left = job.timeout.saturating_sub(job.started.elapsed());
            if self.interrupted.load(Ordering::SeqCst) {
                job.stop(Limit::Cancelled);
            } else if time_left.is_zero() {
                job.stop(Limit::Time);
            } else if room == 0 {
                job.stop(Limit::Memory);
            }
            let patience = match job.stopped.get() {
                None => {
                    nap = nap.min(time_left);
                    return true;
                }
                Some((Limit::Time, when)) => (job.timeout / 25).saturating_sub(when.elapsed()),
                Some((_, when)) => PATIENCE.saturating_sub(when.elapsed()),
            };
            nap = nap.min(patience);
            if job.answered.load(Ordering::SeqCst) || !(patience.is_zero() || must_end) {
                return true;
            }
            // The receiver is the caller's.
            let _ = answers.send((at, Arc::clone(job), job.unfinished()));
            self.hire(round, answers.clone());
            false
        });
        nap.clamp(SHORTEST_NAP, LONGEST_NAP)
    }

    fn describe(&self, total: usize) -> String {
        let board = self.board();
        let Some((at, job)) = board.running.first_key_value() else {
            return String::new();
        };
        let count = if total > 1 {
            format!("file {} of {total}, ", at + 1)
        } else {
            String::new()
        };
        let stage = job.stage();
        format!(
            "{count}{}: {}",
            job.source.title(),
            stage.split_once(' ').map_or("", |(_, rest)| rest)
        )
    }
}
