//! From the threads' logs to a history, and from there to a verdict.

use std::time::Duration;

use linpoint_checker::{Checker, Outcome, Question, Waiting};
use linpoint_histories::History;
use linpoint_report::Action;

use super::ending::{Ending, Evidence, Verdict};
use super::misfit;
use super::plan::Plan;
use super::writer::{HistoryWriter, Logged};
use crate::error::Error;
use crate::log::values::ReturnValue;
use crate::log::{Entries, Log};
use crate::scenario::{Call, Scenario};
use crate::subject::definition::{Calls, Cancellation, Operation};

/// How long the checker may take over one round. Rounds are sized to take milliseconds, so this
/// only keeps a rare hard one from holding up the run.
const CHECK_TIME: Duration = Duration::from_secs(10);
/// In bytes, for the same rare round: little enough for several tests to run side by side.
const CHECK_MEMORY: usize = 1 << 30;
/// The nodes of the search for an order in which the calls that have not returned must wait.
const WAITING_BUDGET: usize = 200_000;

/// The checker for the rounds of a run.
pub(crate) fn checker(plan: &Plan) -> Checker {
    Checker::new()
        .consistency(plan.consistency)
        .single_threaded()
        .timeout(CHECK_TIME)
        .max_memory(CHECK_MEMORY)
        .explain(false)
}

/// What the threads of one round had logged at one instant.
pub(crate) struct Recording<'a> {
    plan: &'a Plan,
    scenario: &'a Scenario,
    logs: Vec<Entries<'a>>,
}

/// One thread's place in its log and in its calls.
struct Cursor<I> {
    calls: I,
    /// The call whose sequence has not ended, and the position of its next operation.
    unfinished: Option<(Call, usize)>,
    index: usize,
    last_return: Option<u64>,
}

/// An operation in a log.
struct Entry<'a> {
    /// Its thread, its call, and its position in that.
    place: (usize, Call, usize),
    call_time: u64,
    return_time: Option<u64>,
    result: Logged<'a>,
    /// False if it changed nothing and promises nothing, so that no history has it.
    is_checked: bool,
}

impl<'a> Recording<'a> {
    pub(crate) fn new(plan: &'a Plan, scenario: &'a Scenario, logs: &'a [Log]) -> Self {
        let logs = &logs[..scenario.threads()];
        // Threads may still be running. Two equal readings in a row show one instant, and they
        // must come, because a log only grows and has an end.
        let mut events: Vec<usize> = logs.iter().map(Log::events).collect();
        while !logs.iter().map(Log::events).eq(events.iter().copied()) {
            events = logs.iter().map(Log::events).collect();
        }
        let logs = logs.iter().zip(events).map(|(log, n)| log.read(n));
        Self {
            plan,
            scenario,
            logs: logs.collect(),
        }
    }

    /// How many operations were called, whether they are checked or not.
    pub(crate) fn len(&self) -> usize {
        self.logs.iter().map(Entries::len).sum()
    }

    /// Decides the round, as fast as possible.
    pub(crate) fn check(&self, checker: &Checker) -> Result<(History, Outcome), Error> {
        let calls = self.calls(false, |_, _| {});
        let outcome = self.plan.check(self.scenario, checker, &calls)?;
        if Verdict::of(&outcome) == Verdict::Invalid
            && let Some(mistake) = misfit::find(self.plan, &calls.history)
        {
            return Err(Error::Subject(mistake));
        }
        Ok((calls.history, outcome))
    }

    /// Whether the spec has the calls that have not returned wait, so that a hang is no fault.
    /// `None` if that was not found out.
    pub(crate) fn waits_rightly(&self) -> Option<bool> {
        let plan = self.plan;
        let is_own = plan.definition.model_name().is_none();
        let has_call = self.logs.iter().any(Entries::is_in_a_call);
        if !(has_call && plan.workload.has_waiting && (is_own || plan.can_hang())) {
            return Some(false);
        }
        let mut waiting = Vec::new();
        let calls = self.calls(false, |entry, number| {
            waiting.extend(number.filter(|_| entry.return_time.is_none()));
        });
        // A fair structure holds back a call that could go on behind one that never can.
        let question = match plan.can_hang() && !plan.always_ends(self.scenario) {
            true => Question::AnyWaits(&waiting),
            false => Question::AllWait(&waiting),
        };
        match plan.ask(self.scenario, &calls, question, WAITING_BUDGET) {
            Ok(Waiting::Possible(_)) => Some(true),
            Ok(Waiting::Impossible) | Err(_) => Some(false),
            Ok(Waiting::Unknown) => None,
        }
    }

    /// The history and its ending, with an explanation if it is invalid.
    pub(crate) fn evidence(&self, ending: Ending) -> Evidence {
        let mut actions = vec![Vec::new(); self.logs.len()];
        let mut cancelled = Vec::new();
        let mut calls = self.calls(true, |entry, number| {
            let is_cancelled = matches!(entry.result, Ok(ReturnValue::Cancelled));
            cancelled.extend(number.filter(|_| is_cancelled));
            actions[entry.place.0].push(self.actions(entry, number));
        });
        let model = self.plan.model(self.scenario);
        let header = calls.history.header_mut();
        if let Some(model) = &model {
            header.model = Some(model.name().to_owned());
            header.init = model.init().cloned();
            header.capacity = model.capacity();
        }
        if !cancelled.is_empty() {
            header.run.insert("cancelled".to_owned(), cancelled.into());
        }
        // A structure that went wrong often hangs later, and the wrong answer is the better clue.
        let explainer = checker(self.plan).explain(true);
        let explained = matches!(ending.verdict(), Verdict::Invalid | Verdict::Stuck)
            .then(|| self.plan.check(self.scenario, &explainer, &calls))
            .and_then(Result::ok)
            .filter(|outcome| Verdict::of(outcome) == Verdict::Invalid);
        Evidence {
            history: calls.history,
            actions,
            model,
            ..Evidence::without_history(explained.map_or(ending, Ending::Checked))
        }
    }

    /// What a trace shows for an operation's call and for its return.
    fn actions(&self, entry: &Entry<'_>, number: Option<usize>) -> [Action; 2] {
        let is_cancelled = matches!(entry.result, Ok(ReturnValue::Cancelled));
        let call = number.map_or_else(
            || {
                let mut alone = HistoryWriter::new(self.plan, self.scenario, true);
                alone.push(entry.place, 0, None, Ok(ReturnValue::Nothing));
                Action::Other(linpoint_report::operation_text(
                    alone.finish().history.get(0),
                ))
            },
            Action::Call,
        );
        let end = match number {
            _ if is_cancelled => Action::Mark("cancelled".to_owned()),
            Some(number) => Action::Return(number),
            None => Action::Other("return (not checked)".to_owned()),
        };
        [call, end]
    }

    /// The history. `note` is told of each operation, and of its number if the history has it.
    #[inline]
    fn calls(
        &self,
        for_people: bool,
        mut note: impl FnMut(&Entry<'_>, Option<usize>),
    ) -> Calls<'_> {
        let mut writer = HistoryWriter::new(self.plan, self.scenario, for_people);
        let mut numbered = 0;
        self.merge(|entry| {
            note(&entry, entry.is_checked.then_some(numbered));
            if entry.is_checked {
                writer.push(
                    entry.place,
                    entry.call_time,
                    entry.return_time,
                    entry.result,
                );
                numbered += 1;
            }
        });
        writer.finish()
    }

    /// Visits the operations of all logs in order of call.
    #[inline]
    fn merge<'s>(&'s self, mut visit: impl FnMut(Entry<'s>)) {
        let cursor = |thread| Cursor {
            calls: self.scenario.script(thread),
            unfinished: None,
            index: 0,
            last_return: None,
        };
        let mut cursors: Vec<_> = (0..self.logs.len()).map(cursor).collect();
        let head = |log: &Entries<'_>, index| log.call_time(index).unwrap_or(u64::MAX);
        let mut heads: Vec<u64> = self.logs.iter().map(|log| head(log, 0)).collect();
        while let Some((thread, &call_time)) = (heads.iter().enumerate())
            .min_by_key(|&(_, &time)| time)
            .filter(|&(_, &time)| time != u64::MAX)
        {
            let (cursor, log) = (&mut cursors[thread], &self.logs[thread]);
            let next = (cursor.unfinished.take()).or_else(|| Some((cursor.calls.next()?, 0)));
            let (call, position) = next.expect("a log follows its script");
            let operation = self.plan.operation(call, position);
            let (return_time, result) = (
                log.return_time(cursor.index),
                log.return_value(cursor.index),
            );
            let value = result.as_ref().unwrap_or_else(|boxed| boxed);
            if position + 1 < self.plan.workload.operations_of(call) && !operation.gives_up(value) {
                cursor.unfinished = Some((call, position + 1));
            }
            cursor.index += 1;
            cursor.last_return = Some(return_time.unwrap_or(u64::MAX));
            heads[thread] = head(log, cursor.index);
            let overlaps = |end: u64| {
                (0..heads.len()).any(|other| {
                    other != thread
                        && (heads[other] <= end || cursors[other].last_return >= Some(call_time))
                })
            };
            visit(Entry {
                place: (thread, call, position),
                call_time,
                return_time,
                is_checked: is_checked(operation, value, || return_time.is_some_and(overlaps)),
                result,
            });
        }
    }
}

#[inline]
fn is_checked(operation: &Operation, result: &ReturnValue, overlaps: impl Fn() -> bool) -> bool {
    match (result, &operation.weakness) {
        (ReturnValue::Cancelled, _) => operation.cancellation == Some(Cancellation::Atomic),
        (_, Some(is_spurious)) => !(is_spurious(result) && overlaps()),
        (_, None) => true,
    }
}
