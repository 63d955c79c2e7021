//! From the threads' logs to a history, and from there to a verdict.

use std::time::Duration;

use linpoint_checker::{Checker, Model, Outcome};
use linpoint_histories::{Builder, History, Name, Record, Thread, Value, Values};
use serde_json::Value as Json;

use super::ending::{Ending, Evidence, Verdict};
use super::plan::Plan;
use crate::error::Error;
use crate::log::values::ReturnValue;
use crate::log::{Entries, Log};
use crate::scenario::Scenario;
use crate::subject::debug_text;
use crate::subject::definition::{DrawnOperation, Operation, SubjectSpec, TypedCall};
use crate::subject::draw::Draw;

/// How long the checker may take over one round. Rounds are sized to take milliseconds, so this
/// only keeps a rare hard one from holding up the run.
const CHECK_TIME: Duration = Duration::from_secs(10);
/// In bytes, for the same rare round: little enough for several tests to run side by side.
const CHECK_MEMORY: usize = 1 << 30;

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

/// One thread's place in its log.
struct Cursor<I> {
    thread: Thread,
    script: I,
    index: usize,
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

    /// Decides the round, as fast as possible.
    pub(crate) fn check(&self, checker: &Checker) -> Result<(History, Outcome), Error> {
        let (history, typed) = self.history(false);
        let model = self.plan.model(self.scenario);
        let outcome = self.decide(checker, &history, model.as_ref(), &typed)?;
        Ok((history, outcome))
    }

    /// The history and its ending, with an explanation if it is invalid.
    pub(crate) fn evidence(&self, ending: Ending) -> Evidence {
        let (mut history, typed) = self.history(true);
        let model = self.plan.model(self.scenario);
        if let Some(model) = &model {
            let header = history.header_mut();
            header.model = Some(model.name().to_owned());
            header.init = self.plan.definition.init.clone();
            header.capacity = model.capacity();
        }
        // A structure that went wrong often hangs later, and the wrong answer is the better clue.
        let explained = matches!(ending.verdict(), Verdict::Invalid | Verdict::Stuck)
            .then(|| {
                self.decide(
                    &checker(self.plan).explain(true),
                    &history,
                    model.as_ref(),
                    &typed,
                )
            })
            .and_then(Result::ok)
            .filter(|outcome| Verdict::of(outcome) == Verdict::Invalid);
        Evidence {
            history,
            model,
            ending: explained.map_or(ending, Ending::Checked),
            interleaving: None,
            replay: None,
            needs_weak_memory: false,
        }
    }

    fn decide(
        &self,
        checker: &Checker,
        history: &History,
        model: Option<&Model>,
        typed: &[TypedCall<'_>],
    ) -> Result<Outcome, Error> {
        Ok(match (&self.plan.definition.spec, model) {
            (SubjectSpec::Own(spec), _) => spec.check(checker, history, typed)?,
            (SubjectSpec::Model(_), model) => {
                checker.check(history, model.expect("the plan has it"))?
            }
        })
    }

    /// Merges the logs in order of call. The operations of a user's own spec are listed beside the
    /// history, which has their text only if it is `for_people`.
    fn history(&self, for_people: bool) -> (History, Vec<TypedCall<'_>>) {
        let mut writer = HistoryWriter {
            builder: History::builder(),
            typed: Vec::new(),
            keyed: self.plan.workload.profile.has_keyed_arguments,
            for_people,
        };
        let builder = &mut writer.builder;
        builder.reserve(self.logs.iter().map(Entries::len).sum());
        let sequences = self.plan.definition.sequences.iter();
        let named: Vec<Vec<(&Operation, Name)>> = sequences
            .map(|s| (s.operations.iter().map(|o| (o, builder.name(&o.name)))).collect())
            .collect();
        let named = &named;
        let mut cursors: Vec<_> = (0..self.logs.len())
            .map(|thread| Cursor {
                thread: builder.thread(Value::from(thread as u32)),
                script: self.scenario.script(thread).flat_map(|call| {
                    named[call.sequence as usize]
                        .iter()
                        .map(move |&o| (call, o))
                }),
                index: 0,
            })
            .collect();
        let head = |log: &Entries<'_>, index| log.call_time(index).unwrap_or(u64::MAX);
        let mut heads: Vec<u64> = self.logs.iter().map(|log| head(log, 0)).collect();
        while let Some((thread, &time)) = (heads.iter().enumerate())
            .min_by_key(|&(_, &time)| time)
            .filter(|&(_, &time)| time != u64::MAX)
        {
            let (cursor, log) = (&mut cursors[thread], &self.logs[thread]);
            let (call, (operation, name)) = cursor.script.next().expect("a log follows its script");
            let record = Record::new(name, time).thread(cursor.thread);
            let drawn = (operation.draw)(&mut Draw::new(self.scenario, thread, call));
            writer.push(record, time, cursor.thread, drawn, log, cursor.index);
            cursor.index += 1;
            heads[thread] = head(log, cursor.index);
        }
        let history = writer.builder.finish();
        (history.expect("each thread logs in order"), writer.typed)
    }
}

struct HistoryWriter<'a> {
    builder: Builder,
    typed: Vec<TypedCall<'a>>,
    /// Whether an argument's first number is the operation's key.
    keyed: bool,
    for_people: bool,
}

impl<'a> HistoryWriter<'a> {
    #[inline]
    fn push(
        &mut self,
        mut record: Record,
        call_time: u64,
        thread: Thread,
        drawn: DrawnOperation,
        log: &'a Entries<'_>,
        index: usize,
    ) {
        let return_value = log.return_value(index);
        match drawn {
            DrawnOperation::Words(words) => {
                let values = self.builder.values_mut();
                let (key, argument) = match words.as_slice() {
                    [key, rest @ ..] if self.keyed => (Some(number(values, *key)), rest),
                    all => (None, all),
                };
                let object = words.object.map(|object| number(values, object));
                record = record.arg(match *argument {
                    [] => None,
                    [word] => Some(number(values, word)),
                    _ => Some(values.intern(&argument.into())),
                });
                record = record.result(match return_value {
                    Ok(ReturnValue::Null) => Some(Value::NULL),
                    Ok(ReturnValue::Bool(flag)) => Some(flag.into()),
                    Ok(ReturnValue::Int(int)) => Some(values.int(int)),
                    Err(ReturnValue::Json(json)) => Some(values.intern(json)),
                    _ => None,
                });
                record = record.scope(self.builder.scope(object, key));
            }
            DrawnOperation::Typed(op) => {
                let result = match return_value {
                    Err(ReturnValue::Typed(result)) => Some(&**result),
                    _ => None,
                };
                if self.for_people {
                    let (name, argument) = debug_text::name_and_argument(&op);
                    let result = result.and_then(|result| debug_text::result(&result));
                    record = self
                        .record(&name, argument, result, call_time)
                        .thread(thread);
                }
                self.typed.push((op, result));
            }
        }
        self.builder.push(record.returned(log.return_time(index)));
    }

    /// The record of an operation that is given by name, with JSON values.
    fn record(
        &mut self,
        name: &str,
        argument: Option<Json>,
        result: Option<Json>,
        call_time: u64,
    ) -> Record {
        let name = self.builder.name(name);
        let values = self.builder.values_mut();
        let [result, argument] = [result, argument].map(|json| Some(values.intern(&json?)));
        Record::new(name, call_time).arg(argument).result(result)
    }
}

#[inline]
fn number(values: &mut Values, word: u64) -> Value {
    match i64::try_from(word) {
        Ok(int) => values.int(int),
        Err(_) => values.intern(&word.into()),
    }
}
