//! Reading and checking one history.

use std::fmt::Write;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use linpoint_checker::{Checker, Consistency, Limit, Progress, Verdict, Witness};
use linpoint_histories::{History, Loaded, ReadErrorKind};
use linpoint_report::{Report, printable};

use super::args::{Args, Engine};
use super::phase::Phase;
use super::response::{JsonLine, Response};
use super::verdict::{self, Checked};
use crate::cli::input::Source;
use crate::cli::status::{Error, Status};
use crate::cli::{memory, terminal, warnings};

/// One history's check, as both its worker and the supervisor see it.
#[derive(Debug)]
pub(super) struct Job {
    pub(super) source: Source,
    pub(super) started: Instant,
    pub(super) timeout: Duration,
    /// The process's memory limit, and how many jobs may be sharing it.
    memory: (u64, usize),
    cancel: Arc<AtomicBool>,
    /// Why and when the supervisor asked it to stop.
    pub(super) stopped: OnceLock<(Limit, Instant)>,
    /// The number of operations and the time it took to read them.
    read: OnceLock<(usize, Duration)>,
    /// Set once the checker has answered, so that a verdict is never given up on.
    pub(super) answered: AtomicBool,
    progress: Arc<Progress>,
}

impl Job {
    pub(super) fn start(source: Source, timeout: Duration, memory: (u64, usize)) -> Job {
        Job {
            source,
            started: Instant::now(),
            timeout,
            memory,
            cancel: Arc::default(),
            stopped: OnceLock::new(),
            read: OnceLock::new(),
            answered: AtomicBool::new(false),
            progress: Arc::default(),
        }
    }

    pub(super) fn stop(&self, limit: Limit) {
        self.stopped.get_or_init(|| (limit, Instant::now()));
        self.cancel.store(true, Ordering::SeqCst);
    }

    pub(super) fn phase(&self) -> Phase {
        match self.read.get() {
            None => Phase::Reading,
            Some(&(operations, _)) => Phase::Checking {
                ordered: self.progress.ordered(),
                operations,
                states: self.progress.states(),
            },
        }
    }

    /// The answer of a job that was stopped, and has no outcome from the checker.
    pub(super) fn unfinished(&self) -> Response {
        let (elapsed, read) = (self.started.elapsed(), self.read.get());
        let read_time = read.map_or(elapsed, |&(_, time)| time);
        let json_line = JsonLine {
            operations: read.map(|&(operations, _)| operations),
            read_seconds: Some(read_time.as_secs_f64()),
            check_seconds: Some(elapsed.saturating_sub(read_time).as_secs_f64()),
            ..JsonLine::default()
        };
        let limit = self
            .stopped
            .get()
            .map_or(Limit::Cancelled, |&(limit, _)| limit);
        Response::stopped(&self.source, json_line, limit, self.phase())
    }

    /// Reads and checks the history. `wants_page` says whether a verdict is worth a page. The
    /// history is handed back, so that the answer need not wait for it to be freed.
    pub(super) fn run(
        &self,
        args: &Args,
        wants_page: impl FnOnce(Status) -> bool,
    ) -> (Response, Option<History>) {
        let source = &self.source;
        let reader = args.input.reader().cancel_on(Arc::clone(&self.cancel));
        let mut loaded = match args.input.load(&reader, source) {
            Ok(loaded) => loaded,
            Err(error) if error.kind() == ReadErrorKind::Cancelled => {
                return (self.unfinished(), None);
            }
            Err(error) => {
                return (
                    Response::error(source, JsonLine::default(), &source.read_error(&error)),
                    None,
                );
            }
        };
        if Consistency::from(args.consistency) == Consistency::Linearizable {
            loaded
                .warnings
                .extend(warnings::missing_times(&loaded.history));
        }
        (loaded.warnings).extend(args.input.unused_independent(loaded.format));
        let (operations, read_time) = *self
            .read
            .get_or_init(|| (loaded.history.len(), self.started.elapsed()));
        let json_line = JsonLine {
            operations: Some(operations),
            read_seconds: Some(read_time.as_secs_f64()),
            format: Some(loaded.format.name()),
            consistency: Some(args.consistency),
            warnings: loaded.warnings.clone(),
            ..JsonLine::default()
        };
        let checked = self.check(args, &loaded);
        self.answered.store(true, Ordering::SeqCst);
        let response = match checked {
            Ok(checked) => self.response(args, &loaded, &checked, json_line, wants_page),
            Err(error) => Response::error(source, json_line, &error),
        };
        (response, Some(loaded.history))
    }

    fn check(&self, args: &Args, loaded: &Loaded) -> Result<Checked, Error> {
        let checker = |at_most| self.checker(args, &loaded.history, at_most);
        let checked = verdict::reach(args, loaded, checker);
        let mut checked = checked.map_err(|cause| self.source.error(cause))?;
        if let (Verdict::Unknown(undecided), Some(&(limit, _))) =
            (&mut checked.outcome.verdict, self.stopped.get())
        {
            undecided.limit = limit;
        }
        Ok(checked)
    }

    /// A checker with the job's share of memory, and its time that is left or `at_most` this much.
    fn checker(&self, args: &Args, history: &History, at_most: Duration) -> Checker {
        let (limit, sharers) = self.memory;
        let used = memory::resident().unwrap_or(memory::of_history(history));
        let share = limit.saturating_sub(used) / sharers as u64;
        // The checker stops a little early, so that its own answer comes before the supervisor's.
        let time = self.timeout - self.timeout / 50;
        Checker::new()
            .consistency(args.consistency.into())
            .search_only(args.engine == Engine::Search)
            .timeout(time.saturating_sub(self.started.elapsed()).min(at_most))
            .max_memory(usize::try_from(share).unwrap_or(usize::MAX))
            .cancel_on(Arc::clone(&self.cancel))
            .progress(Arc::clone(&self.progress))
    }

    fn response(
        &self,
        args: &Args,
        loaded: &Loaded,
        checked: &Checked,
        mut json_line: JsonLine,
        wants_page: impl FnOnce(Status) -> bool,
    ) -> Response {
        let Checked { model, outcome, .. } = checked;
        json_line.assumed.clone_from(&checked.assumed);
        if let Some((init, Status::Holds)) = &checked.other_init {
            json_line.valid_with_init = Some(init.clone());
        }
        let is_strict = Consistency::from(args.consistency) == Consistency::Linearizable;
        let has_transactions = ["multi-register", "bank"].contains(&model.name());
        json_line.isolation = (is_strict && has_transactions).then_some("strict-serializable");
        json_line.model = Some(model.name().to_owned());
        json_line.engine = Some(outcome.engine.to_string());
        json_line.check_seconds = Some(outcome.check_time.as_secs_f64());
        let (mut limit, mut order) = (None, String::new());
        match &outcome.verdict {
            Verdict::Valid(witness) if args.witness && args.json => {
                json_line.witness = Some(witness.order().map(|number| number as u32).collect());
            }
            Verdict::Valid(witness) if args.witness => order = listing(&loaded.history, witness),
            Verdict::Valid(_) => {}
            Verdict::Invalid(counterexample) => {
                json_line.counterexample = Some(counterexample.operations.clone());
                if let Some(core) = &counterexample.core {
                    json_line.core = Some(core.operations.clone());
                    json_line.core_states = Some(core.states.clone());
                }
                json_line.explanation = Some(counterexample.summary.clone());
            }
            Verdict::Unknown(undecided) => limit = Some(undecided.limit),
        }
        let status = Status::from(&outcome.verdict);
        let mut response = Response::new(&self.source, status, json_line, limit);
        let mut report = Report::checked(&response.title, &loaded.history, outcome)
            .consistency(args.consistency.into())
            .model(model)
            .fact("format", loaded.format);
        if loaded.format.is_jepsen() {
            report = report.from_jepsen();
        }
        let mut remarks = String::new();
        for (name, remark) in checked.remarks() {
            let _ = writeln!(remarks, "  {}", printable(&remark));
            report = report.fact(name, remark);
        }
        if !args.json {
            response.text = report.text(terminal::style()) + &remarks + &order;
        }
        response.page = wants_page(status).then(|| report.html());
        response
    }
}

/// A witness as text, one operation a line.
fn listing(history: &History, witness: &Witness) -> String {
    let width = history.len().to_string().len();
    let mut text = String::from("  A legal order, by operation number:\n");
    for op in witness.order().map(|number| history.get(number)) {
        let pending = if op.return_time().is_none() {
            ", pending"
        } else {
            ""
        };
        let line = format!("{:width$}  {op}  ({}{pending})", op.number(), op.place());
        let _ = writeln!(text, "    {}", printable(&line));
    }
    text
}
