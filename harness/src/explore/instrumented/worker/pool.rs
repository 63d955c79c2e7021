//! A worker process for each core. The failure in the batch with the lowest number is the result.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::time::{Duration, Instant};
use std::{fs, io, panic, thread};

use linpoint_runtime::process::{Child, Pulse, Shared};
use linpoint_runtime::{EventKind, Machine, Region};
use serde::{Deserialize, Serialize};

use super::batches::Batch;
use super::diagnosis::noted;
use super::executor::MachineExecutor;
use crate::error::Error;
use crate::explore::instrumented::job::{ANSWER, Answer, CANCELLED, STARTED, Summary};
use crate::explore::request::Request;
use crate::explore::search::{Search, Stop};
use crate::replay::Replay;
use crate::round::counts::Counts;
use crate::round::ending::{Ending, Evidence, Verdict};
use crate::round::plan::Plan;
use crate::supervisor::panics;
use crate::supervisor::search::SearchState;

const TICK: Duration = Duration::from_millis(10);
/// How long a worker's own code may go without a step of the subject. The checker's limit for one
/// history is well within it.
const HOST_PATIENCE: Duration = Duration::from_secs(120);
/// A stalled worker is interrupted at each tick, and heeds that only in the subject's own code.
const MOST_INTERRUPTS: u32 = 500;
/// Stands for the batch of a worker that has no more.
const NO_BATCH: u64 = u64::MAX;

/// What the workers tell each other.
struct Progress(Shared);

impl Progress {
    fn new(workers: usize) -> io::Result<Self> {
        let progress = Self(Shared::new(3 + workers)?);
        progress.first_failure().store(NO_BATCH, SeqCst);
        Ok(progress)
    }

    fn next_batch(&self) -> &AtomicU64 {
        &self.0[0]
    }

    fn first_failure(&self) -> &AtomicU64 {
        &self.0[1]
    }

    fn cancelled(&self) -> &AtomicU64 {
        &self.0[2]
    }

    /// For each worker, a batch that is no later than the one that it is running.
    fn running(&self) -> &[AtomicU64] {
        &self.0[3..]
    }

    /// Every batch before this one has been run.
    fn settled(&self) -> u64 {
        let running = self.running().iter().map(|batch| batch.load(SeqCst));
        running.min().unwrap_or(NO_BATCH)
    }
}

/// What one worker did.
#[derive(Serialize, Deserialize)]
struct Share {
    counts: Counts,
    /// The lower this is, the more the answer matters.
    rank: (u8, u64),
    answer: Option<Answer>,
}

/// Answers the request that this process was started for, and ends it.
pub(in crate::explore::instrumented) fn serve(folder: &Path, request: &Request, plan: &Plan) -> ! {
    let answer =
        fs::write(folder.join(STARTED), "").and_then(|()| supervise(folder, request, plan));
    let answer = answer
        .unwrap_or_else(|error| Answer::Unavailable(format!("a worker process failed: {error}")));
    let written = serde_json::to_vec(&answer).map(|bytes| fs::write(folder.join(ANSWER), bytes));
    std::process::exit(i32::from(!matches!(written, Ok(Ok(())))))
}

fn supervise(folder: &Path, request: &Request, plan: &Plan) -> io::Result<Answer> {
    let start = Instant::now();
    let cores = request
        .cores
        .unwrap_or_else(|| thread::available_parallelism().map_or(1, usize::from));
    let has_batch = |&worker: &usize| Batch(worker as u64).schedules(request.schedules) > 0;
    let workers = if request.replay.is_some() {
        1
    } else {
        (0..cores.max(1)).take_while(has_batch).count()
    };
    let progress = Progress::new(workers)?;
    // Beside the test's own thread, libtest's main one is idle. A worker has neither of any others.
    let is_main = thread::current().name() == Some("main");
    let lacks_threads = fs::read_dir("/proc/self/task")?.count() > if is_main { 1 } else { 2 };
    let fork = |index| {
        let worker = Worker {
            index,
            request,
            progress: &progress,
            lacks_threads,
        };
        Child::fork(|pulse| serde_json::to_vec(&worker.work(plan, pulse)).unwrap_or_default())
    };
    let mut children = (0..workers).map(fork).collect::<io::Result<Vec<_>>>()?;
    let mut shares: Vec<Share> = Vec::new();
    while !children.is_empty() {
        thread::sleep(TICK);
        if folder.join(CANCELLED).exists() {
            progress.cancelled().store(1, SeqCst);
        }
        for index in (0..children.len()).rev() {
            match children[index].result() {
                Some(bytes) => {
                    shares.push(serde_json::from_slice(&bytes?)?);
                    children.swap_remove(index);
                }
                None => watch(&mut children[index], request.patience)?,
            }
        }
    }
    let mut counts = Counts::default();
    shares.iter().for_each(|share| counts.add(&share.counts));
    shares.sort_by_key(|share| share.rank);
    let mut answer = shares.into_iter().find_map(|share| share.answer);
    if let Some(Answer::Run(summary)) = &mut answer {
        (summary.counts, summary.elapsed) = (counts, start.elapsed());
        if summary.ending.verdict() == Verdict::Valid
            && request.replay.is_none()
            && counts.rounds < request.schedules
        {
            summary.ending = Ending::interrupted();
        }
    }
    answer.ok_or_else(|| io::Error::other("none gave an answer"))
}

fn watch(child: &mut Child, patience: Duration) -> io::Result<()> {
    let patience = if child.is_in_subject() {
        patience
    } else {
        HOST_PATIENCE
    };
    let Some(stall) = child.look(patience) else {
        return Ok(());
    };
    match child.is_in_subject().then(|| child.interrupt(stall)) {
        Some(..=MOST_INTERRUPTS) => Ok(()),
        Some(_) => Err(io::Error::other(
            "it hung inside a hook, perhaps on a lock in the program's #[global_allocator]; put \
             #[cfg(not(linpoint))] on that",
        )),
        None => Err(io::Error::other(
            "it hung outside the subject, perhaps in the spec",
        )),
    }
}

struct Worker<'a> {
    index: usize,
    request: &'a Request,
    progress: &'a Progress,
    /// Whether the test had started threads of its own before it began to explore.
    lacks_threads: bool,
}

impl Worker<'_> {
    fn work(&self, plan: &Plan, pulse: &'static Pulse) -> Share {
        // The hook must be in the memory that every execution starts from.
        panics::silence_this_thread();
        let for_host = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            let message =
                || panics::describe(info.payload(), info.location().map(ToString::to_string));
            if !linpoint_runtime::note_panic(message) {
                for_host(info);
            }
        }));
        let mut share = Share {
            counts: Counts::default(),
            rank: (0, 0),
            answer: None,
        };
        let result = panics::catch(|| {
            let machine =
                Machine::new(pulse).map_err(|error| Answer::Unavailable(error.to_string()))?;
            let state = SearchState::new(plan.clone(), *self.request.threads.end());
            let executor =
                MachineExecutor::new(machine, Arc::clone(&state), self.request.checks.clone());
            let mut search = Search::new(state, executor, 0, 0, Arc::default(), Arc::default());
            let evidence = match &self.request.replay {
                Some(file) => self
                    .replay(&mut search, &Replay(Box::new(file.clone())), &mut share)
                    .map(Some),
                None => self.search(&mut search, pulse, &mut share),
            };
            evidence.map_err(|error| match error {
                Error::StaleReplay(change) => Answer::StaleReplay(change),
                other => Answer::BadSubject(other.to_string()),
            })
        });
        self.progress.running()[self.index].store(NO_BATCH, SeqCst);
        // Only the user's spec, or a `Debug` of theirs, can panic outside an execution.
        let result = result.unwrap_or_else(|message| {
            Ok(Some(Evidence::without_history(Ending::Panicked(
                None, message,
            ))))
        });
        share.answer = match result {
            Ok(Some(Evidence {
                ending: Ending::Panicked(_, message),
                ..
            })) if needs_shuttle(&message) => Some(Answer::NeedsShuttle),
            Ok(evidence) => evidence.map(|evidence| Answer::Run(Box::new(Summary::of(evidence)))),
            Err(answer) => Some(answer),
        };
        if share.rank.0 == 0 && share.answer.is_some() {
            self.progress.cancelled().store(1, SeqCst);
        }
        share
    }

    fn replay(
        &self,
        search: &mut Search<MachineExecutor>,
        replay: &Replay,
        share: &mut Share,
    ) -> Result<Evidence, Error> {
        let saved = replay.0.instrumented.clone().unwrap_or_default();
        (search.executor.checks, search.executor.conditions) = (saved.checks, saved.conditions);
        search.replay(replay)?;
        share.counts = search.state.status().counts;
        search.present(&search.test_case(), self.request)
    }

    /// Runs batches for as long as there are any, and gives what this worker has to show.
    fn search(
        &self,
        search: &mut Search<MachineExecutor>,
        pulse: &Pulse,
        share: &mut Share,
    ) -> Result<Option<Evidence>, Error> {
        let (progress, request) = (self.progress, self.request);
        // A batch counts only if none before it fails, so that the counts do not depend on timing.
        let (mut unsettled, mut last, mut undecided) = (Vec::<(u64, Counts)>::new(), None, None);
        let failed = loop {
            let batch = progress.next_batch().fetch_add(1, SeqCst);
            progress.running()[self.index].store(batch, SeqCst);
            let is_cancelled = batch > 0 && progress.cancelled().load(SeqCst) != 0;
            if is_cancelled
                || batch > progress.first_failure().load(SeqCst)
                || Batch(batch).schedules(request.schedules) == 0
            {
                break None;
            }
            let stop = search.run_batch(Batch(batch), request);
            unsettled.push((batch, std::mem::take(&mut search.state.status().counts)));
            undecided = undecided.or(search
                .first_undecided
                .take()
                .map(|evidence| (batch, evidence)));
            match stop {
                Stop::Failed(error) => return Err(error),
                Stop::Found => break Some(batch),
                Stop::Spent => last = Some(batch),
            }
            let settled = progress
                .settled()
                .min(progress.first_failure().load(SeqCst));
            unsettled
                .extract_if(.., |entry| entry.0 < settled)
                .for_each(|entry| share.counts.add(&entry.1));
        };
        progress
            .first_failure()
            .fetch_min(failed.unwrap_or(NO_BATCH), SeqCst);
        progress.running()[self.index].store(NO_BATCH, SeqCst);
        // The parent watches the others, and ends us all if one of them hangs or dies.
        while progress.settled() != NO_BATCH {
            pulse.beat();
            pulse.beat();
            thread::sleep(TICK);
        }
        let first_failure = progress.first_failure().load(SeqCst);
        unsettled
            .iter()
            .filter(|entry| entry.0 <= first_failure)
            .for_each(|entry| share.counts.add(&entry.1));
        match (failed, undecided, last) {
            (Some(batch), ..) if batch == first_failure => self.failure(search).map(Some),
            _ if first_failure != NO_BATCH => Ok(None),
            (_, Some((batch, evidence)), _) => {
                share.rank = (1, batch);
                Ok(Some(evidence))
            }
            (_, _, Some(batch)) => {
                share.rank = (2, NO_BATCH - batch);
                search.show(&search.test_case(), request.seed).map(Some)
            }
            _ => Ok(None),
        }
    }

    fn failure(&self, search: &mut Search<MachineExecutor>) -> Result<Evidence, Error> {
        // To run it again would take as long again, and it has its call stack already.
        if search.test_case().verdict == Verdict::Unknown {
            return Ok(search.evidence());
        }
        let machine = &search.executor.machine;
        let shares_old_memory = machine.events().iter().any(|event| match event.kind {
            EventKind::Atomic(atomic) if atomic.written.is_some() => {
                matches!(
                    machine.region(atomic.address),
                    Region::Static(..) | Region::Other
                )
            }
            _ => false,
        });
        let mut evidence = search.diagnose(self.request)?;
        if self.lacks_threads && shares_old_memory {
            let doubt = "the test started threads before it began to explore, and those do not run here; start them where the structure is built";
            match evidence.ending {
                Ending::Stuck(_) => {
                    (evidence.ending, evidence.replay) = (
                        Ending::Unfinished(format!("the threads got stuck, but {doubt}")),
                        None,
                    )
                }
                _ => evidence = noted(evidence, &format!("Note that {doubt}.")),
            }
        }
        Ok(evidence)
    }
}

/// Whether a panic is that of one of shuttle's primitives, used outside shuttle.
fn needs_shuttle(message: &str) -> bool {
    message.contains("Shuttle test")
}
