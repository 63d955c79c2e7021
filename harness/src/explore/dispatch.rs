//! The choice of an executor for one exploration, and the run that comes of it.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::time::Instant;

use super::request::Request;
use super::search::{Search, Stop};
use super::shuttle::ShuttleExecutor;
use crate::error::Error;
use crate::replay::{REPLAY_VARIABLE, Replay};
use crate::round::counts::Counts;
use crate::round::ending::{Ending, Evidence, Verdict};
use crate::round::plan::Plan;
use crate::run::{Method, Run};
use crate::supervisor::search::SearchState;

const BLIND: &str = "explore saw no step inside any operation, so it tested no interleaving.";
const NO_BUILD: &str = "Unmodified code needs an instrumented build, which needs x86-64 Linux with \
                        glibc. Run the test there, or under stress, or on shuttle's atomics and locks";
const NO_BODY: &str = "a test's body can be explored only on std's threads and locks, not on \
                       shuttle's, and only in an instrumented build, on x86-64 Linux with glibc";

pub(super) struct Dispatch {
    pub(super) plan: Plan,
    pub(super) request: Request,
    pub(super) stays_in_place: bool,
    pub(super) cancel: Arc<AtomicBool>,
    pub(super) counter: Arc<AtomicU64>,
}

impl Dispatch {
    #[cfg(not(all(target_os = "linux", target_arch = "x86_64", target_env = "gnu")))]
    pub(super) fn run(mut self) -> Result<Run, Error> {
        self.take_replay_from_environment(None)?;
        self.run_in_place()
    }

    #[cfg(all(target_os = "linux", target_arch = "x86_64", target_env = "gnu"))]
    pub(super) fn run(mut self) -> Result<Run, Error> {
        use super::instrumented::job::Answer;
        use super::instrumented::journal::Call;
        use super::instrumented::{self, probe};

        let call = Call::begin(&self.plan);
        let known = instrumented::known_answer(&call, &self.plan);
        self.take_replay_from_environment(Some(call.number))?;
        let needs_build = || match &self.request.replay {
            _ if self.stays_in_place => false,
            Some(file) => file.instrumented.is_some(),
            None if self.plan.definition.is_body => true,
            None => !probe::suits_shuttle(&self.plan, &self.request),
        };
        let elsewhere = || instrumented::answer(&call, self.request.clone(), &self.cancel);
        let answer = known.unwrap_or_else(|| {
            if needs_build() {
                elsewhere()
            } else {
                Answer::NeedsShuttle
            }
        });
        call.remember(&answer);
        let method = Method::Instrumented {
            weak_memory: self.request.checks.weak_memory,
        };
        let mut run = match answer {
            Answer::NeedsShuttle => self.run_in_place()?,
            Answer::BadSubject(cause) => return Err(Error::Subject(cause)),
            Answer::StaleReplay(change) => return Err(Error::StaleReplay(change)),
            Answer::Unavailable(reason) => self.without_rounds(reason),
            Answer::Run(summary) => {
                let (counts, elapsed) = (summary.counts, summary.elapsed);
                let advice = "Whatever they share is in C, in assembly or in the kernel; run it under stress";
                let evidence =
                    self.unless_blind(summary.into_evidence(&self.plan), &counts, advice);
                Run::new(
                    &self.plan,
                    self.method(method),
                    self.request.seed,
                    elapsed,
                    counts,
                    evidence,
                )
            }
        };
        if run.verdict().is_failure() {
            run.origin = Some((call.number, instrumented::test_command()));
        }
        Ok(run)
    }

    /// Replays the file that the environment names, if it was saved by this `call` of this test.
    fn take_replay_from_environment(&mut self, call: Option<usize>) -> Result<(), Error> {
        let path = std::env::var_os(REPLAY_VARIABLE).filter(|path| !path.is_empty());
        let Some(path) = path.filter(|_| self.request.replay.is_none()) else {
            return Ok(());
        };
        let bad = |cause: &dyn std::fmt::Display| {
            Error::BadReplay(format!("{REPLAY_VARIABLE}: {}: {cause}", path.display()))
        };
        let text = std::fs::read_to_string(&path).map_err(|error| bad(&error))?;
        let replay: Replay = text.parse().map_err(|error| bad(&error))?;
        let is_other_call = replay
            .0
            .call
            .zip(call)
            .is_some_and(|(saved, call)| saved != call);
        if replay.subject() == self.plan.name && !is_other_call {
            self.request = self.request.clone().replaying(replay);
        }
        Ok(())
    }

    fn method(&self, search: Method) -> Method {
        self.request
            .replay
            .as_ref()
            .map_or(search, |_| Method::Replay)
    }

    fn without_rounds(&self, reason: String) -> Run {
        let evidence = Evidence::without_history(Ending::Unfinished(reason));
        let (method, seed) = (self.method(Method::Explore), self.request.seed);
        Run::new(
            &self.plan,
            method,
            seed,
            Default::default(),
            Counts::default(),
            evidence,
        )
    }

    /// A search that ran each operation as one step has not shown the subject to be valid.
    fn unless_blind(&self, mut evidence: Evidence, counts: &Counts, advice: &str) -> Evidence {
        if evidence.verdict() == Verdict::Valid
            && !counts.saw_inside
            && self.request.replay.is_none()
        {
            evidence.ending = Ending::Unfinished(format!("{BLIND} {advice}"));
        }
        evidence
    }

    /// Runs on shuttle, on a supervised thread.
    fn run_in_place(&self) -> Result<Run, Error> {
        let (start, request) = (Instant::now(), self.request.clone());
        if self.plan.definition.is_body {
            return Ok(self.without_rounds(NO_BODY.to_owned()));
        }
        if (request.replay.as_ref()).is_some_and(|file| file.instrumented.is_some()) {
            return Ok(self.without_rounds(NO_BUILD.to_owned()));
        }
        let state = SearchState::new(self.plan.clone(), *request.threads.end());
        let (cancel, counter) = (Arc::clone(&self.cancel), Arc::clone(&self.counter));
        let shared = Arc::clone(&state);
        let work = move || {
            let executor = ShuttleExecutor::new(Arc::clone(&shared));
            let mut search = Search::new(
                shared,
                executor,
                request.seed,
                request.schedules,
                cancel,
                counter,
            );
            match request.replay.clone() {
                Some(file) => replay(&mut search, Replay(Box::new(file))),
                None => explore(&mut search, &request),
            }
        };
        let evidence = state.supervise(self.request.patience, &self.cancel, work)?;
        let (counts, method) = (state.status().counts, self.method(Method::Explore));
        let evidence = self.unless_blind(evidence, &counts, NO_BUILD);
        Ok(Run::new(
            &self.plan,
            method,
            self.request.seed,
            start.elapsed(),
            counts,
            evidence,
        ))
    }
}

fn replay(search: &mut Search<ShuttleExecutor>, saved: Replay) -> Result<Evidence, Error> {
    search.replay(&saved)?;
    Ok(Evidence {
        replay: Some(saved),
        ..search.evidence()
    })
}

fn explore(search: &mut Search<ShuttleExecutor>, request: &Request) -> Result<Evidence, Error> {
    let failed = match search.run(&request.threads, request.lock_free) {
        Stop::Failed(error) => return Err(error),
        stop => matches!(stop, Stop::Found),
    };
    let last = |search: &mut Search<ShuttleExecutor>| Evidence {
        replay: Some(search.save(request.seed)),
        ..search.evidence()
    };
    let mut evidence = last(search);
    if failed {
        // This is shown only if shrinking hangs or panics, and then it has no replay.
        search.state.status().found = Some(Evidence {
            replay: None,
            ..evidence.clone()
        });
        if search.shrink()? {
            return Ok(last(search));
        }
    } else if search.budget > 0 {
        evidence.ending = Ending::interrupted();
    } else if let Some(undecided) = search.first_undecided.take() {
        return Ok(undecided);
    }
    Ok(evidence)
}
