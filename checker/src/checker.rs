//! The checker's settings and entry points.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use linpoint_histories::{History, Operation};

use crate::binding::custom::Custom;
use crate::conditions::job::{Finding, Job};
use crate::conditions::waiting::{self, Question, Waiting};
use crate::conditions::{linearizable, parallel, sequential};
use crate::engines::decision::Decision;
use crate::engines::dyn_binding::DynBinding;
use crate::engines::question::Engines;
use crate::engines::verify;
use crate::explain::counterexample::explain;
use crate::models::Model;
use crate::types::budget::{Budget, Progress, Stop};
use crate::types::error::CheckError;
use crate::types::outcome::{
    Consistency, Counterexample, Engine, Outcome, Undecided, Verdict, Witness,
};
use crate::types::spec::Spec;
use crate::types::sub_history::SubHistory;

/// Checks histories.
///
/// By default it checks linearizability, on all cores, for at most 60 s and 2 GiB. Each check
/// starts threads of its own, so checks that run at once do not wait for each other.
#[derive(Clone, Debug)]
#[must_use]
pub struct Checker {
    consistency: Consistency,
    engines: Engines,
    is_parallel: bool,
    explains: bool,
    timeout: Duration,
    max_memory: usize,
    cancel: Option<Arc<AtomicBool>>,
    progress: Option<Arc<Progress>>,
}

impl Default for Checker {
    fn default() -> Checker {
        Checker {
            consistency: Consistency::Linearizable,
            engines: Engines::Fastest,
            is_parallel: true,
            explains: true,
            timeout: Duration::from_secs(60),
            max_memory: 2 << 30,
            cancel: None,
            progress: None,
        }
    }
}

/// Operations and their ends are numbered in 32 bits.
const MAX_OPERATIONS: usize = 2_000_000_000;
/// From here on, the verifier's two passes are worth a thread each.
const PARALLEL_VERIFICATION_FROM: usize = 1 << 16;

impl Checker {
    /// A checker with the default settings.
    pub fn new() -> Checker {
        Checker::default()
    }

    /// Sets the condition to check.
    pub fn consistency(mut self, consistency: Consistency) -> Checker {
        self.consistency = consistency;
        self
    }

    /// Uses only the search that works for any spec, as a second opinion on a monitor.
    pub fn search_only(mut self, search_only: bool) -> Checker {
        self.engines = if search_only {
            Engines::SearchOnly
        } else {
            Engines::Fastest
        };
        self
    }

    /// Limits the time of each check, its counterexample included.
    pub fn timeout(mut self, timeout: Duration) -> Checker {
        self.timeout = timeout;
        self
    }

    /// Limits the bytes that each check uses beside the history itself.
    pub fn max_memory(mut self, bytes: usize) -> Checker {
        self.max_memory = bytes;
        self
    }

    /// Does all the work on the calling thread.
    pub fn single_threaded(mut self) -> Checker {
        self.is_parallel = false;
        self
    }

    /// Ends a check as unknown soon after the flag is set.
    pub fn cancel_on(mut self, flag: Arc<AtomicBool>) -> Checker {
        self.cancel = Some(flag);
        self
    }

    /// Reports how far each check has got.
    pub fn progress(mut self, progress: Arc<Progress>) -> Checker {
        self.progress = Some(progress);
        self
    }

    /// Whether to work out a counterexample. Without, an invalid verdict has an empty one.
    pub fn explain(mut self, explain: bool) -> Checker {
        self.explains = explain;
        self
    }

    /// Checks a history against a built-in model.
    ///
    /// # Errors
    ///
    /// If an operation, or the model's `init` or `capacity`, does not fit the model.
    pub fn check(&self, history: &History, model: &Model) -> Result<Outcome, CheckError> {
        let start = Instant::now();
        self.run(history, &*model.bind(history)?, start)
    }

    /// Checks a history against your own spec. Each `object` has a state of its own.
    ///
    /// `decode` turns an operation into the spec's types, and may be called many times for each.
    /// It gives `None` for a result that is not to be checked.
    ///
    /// # Errors
    ///
    /// If `decode` refuses an operation.
    pub fn check_spec<S: Spec>(
        &self,
        history: &History,
        spec: &S,
        decode: impl Fn(Operation<'_>) -> Result<(S::Op, Option<S::Ret>), String> + Sync,
    ) -> Result<Outcome, CheckError> {
        self.run(
            history,
            &Custom {
                spec,
                decode: &decode,
            },
            Instant::now(),
        )
    }

    fn run(
        &self,
        history: &History,
        binding: &dyn DynBinding,
        start: Instant,
    ) -> Result<Outcome, CheckError> {
        if history.len() > MAX_OPERATIONS {
            return Err(CheckError::TooLong(history.len()));
        }
        if self.consistency == Consistency::Sequential && !history.has_threads() {
            return Err(CheckError::NoThreads);
        }
        let job = Job {
            history,
            binding,
            partitions: binding.split(history)?,
            budget: Budget {
                deadline: start.checked_add(self.timeout),
                max_memory: self.max_memory,
                cancel: self.cancel.as_deref(),
                observer: self.progress.as_deref(),
                ..Budget::default()
            },
            engines: self.engines,
            is_parallel: self.is_parallel,
        };
        let finding = match self.consistency {
            Consistency::Linearizable => linearizable::decide(&job, u64::MAX),
            Consistency::Sequential => sequential::decide(&job),
        };
        let engine = (finding.as_ref()).map_or(Engine::Search, |finding| finding.engine);
        let mut check_time = start.elapsed();
        let verdict = match finding {
            Ok(Finding {
                decision,
                sub_history,
                ..
            }) => match decision {
                Decision::Valid(witness) => {
                    // No engine is trusted with a valid verdict.
                    self.verify(&job, &witness).map_err(CheckError::Internal)?;
                    check_time = start.elapsed();
                    Verdict::Valid(witness)
                }
                Decision::Invalid(suspects) => Verdict::Invalid(Box::new(match self.explains {
                    true => explain(&job, sub_history, &suspects, self.consistency),
                    false => Counterexample::default(),
                })),
            },
            Err(Stop::Steps) => unreachable!("the last attempt has no limit on its steps"),
            Err(Stop::Limit(limit)) => Verdict::Unknown(Undecided {
                limit,
                ordered: job.budget.progress.ordered(),
                operations: history.len(),
                states: job.budget.progress.states(),
            }),
        };
        Ok(Outcome {
            verdict,
            engine,
            check_time,
        })
    }

    fn verify(&self, job: &Job<'_>, witness: &Witness) -> Result<(), String> {
        let order = || verify::check_order(job.history, witness, self.consistency);
        let results = || {
            let whole = SubHistory::whole(job.history);
            (job.binding.replay(&whole, &job.partitions, witness, 0..0)).map(drop)
        };
        let passes: [&(dyn Fn() -> Result<(), String> + Sync); 2] = [&order, &results];
        let threads = match self.is_parallel && job.history.len() >= PARALLEL_VERIFICATION_FROM {
            true => passes.len(),
            false => 1,
        };
        (parallel::map(&passes, threads, |pass| pass()).into_iter()).collect()
    }
}

#[doc(hidden)]
impl Checker {
    /// For tests: treats a history that is short enough for an oracle as if it were long and hard.
    /// The complete searches go last, and every counterexample gets a core.
    pub fn thorough(mut self) -> Checker {
        self.engines = Engines::Thorough;
        self
    }
}

/// For the harness. Each search visits at most `budget` nodes.
#[doc(hidden)]
impl Checker {
    pub fn ask(
        &self,
        history: &History,
        model: &Model,
        question: Question<'_>,
        budget: usize,
    ) -> Result<Waiting, CheckError> {
        let binding = model.bind(history)?;
        waiting::ask(history, &*binding, self.consistency, question, budget)
    }

    pub fn ask_spec<S: Spec>(
        &self,
        history: &History,
        spec: &S,
        decode: impl Fn(Operation<'_>) -> Result<(S::Op, Option<S::Ret>), String> + Sync,
        question: Question<'_>,
        budget: usize,
    ) -> Result<Waiting, CheckError> {
        let decode = &decode;
        let binding = Custom { spec, decode };
        waiting::ask(history, &binding, self.consistency, question, budget)
    }
}
