//! Writing a scenario's calls as a history.

use linpoint_histories::{Builder, History, Name, Record, Thread, Value, Values};
use serde_json::Value as Json;

use super::plan::Plan;
use crate::log::values::ReturnValue;
use crate::scenario::{Call, Scenario};
use crate::subject::debug_text;
use crate::subject::definition::{Calls, DrawnOperation, Operation, TypedCall};
use crate::subject::draw::Draw;

/// A result as a log gives it: in its slot, or boxed.
pub(super) type Logged<'a> = Result<ReturnValue, &'a ReturnValue>;

pub(super) struct HistoryWriter<'a> {
    plan: &'a Plan,
    scenario: &'a Scenario,
    builder: Builder,
    threads: Vec<Thread>,
    /// Those of each sequence's operations.
    names: Vec<Vec<Name>>,
    typed: Vec<TypedCall<'a>>,
    /// The values of a user's own spec are listed beside the history, which has their text only if
    /// it is for people.
    for_people: bool,
}

impl<'a> HistoryWriter<'a> {
    pub(super) fn new(plan: &'a Plan, scenario: &'a Scenario, for_people: bool) -> Self {
        let mut builder = History::builder();
        builder.reserve(plan.workload.operations(scenario));
        let threads = (0..scenario.threads() as u32).map(|it| builder.thread(it.into()));
        let threads = threads.collect();
        let names = (plan.definition.sequences.iter())
            .map(|s| s.operations.iter().map(|o| builder.name(&o.name)).collect())
            .collect();
        Self {
            plan,
            scenario,
            builder,
            threads,
            names,
            typed: Vec::new(),
            for_people,
        }
    }

    /// Adds a call that is yet to be made. A try-lock stands as the lock that it takes if it succeeds.
    pub(super) fn plan(&mut self, thread: usize, call: Call, position: usize, time: u64) {
        let operation = self.plan.operation(call, position);
        if let Some(lock) = operation
            .name
            .get("try".len()..)
            .filter(|_| operation.is_try)
        {
            self.names[call.sequence as usize][position] = self.builder.name(lock);
        }
        self.builder.allow_calls_after_pending();
        self.push(
            (thread, call, position),
            time,
            None,
            Ok(ReturnValue::Nothing),
        );
    }

    /// Adds the operation at a position of a thread's call. A cancelled one is pending.
    #[inline]
    pub(super) fn push(
        &mut self,
        (thread, call, position): (usize, Call, usize),
        call_time: u64,
        mut return_time: Option<u64>,
        result: Logged<'a>,
    ) {
        if let Ok(ReturnValue::Cancelled) = result {
            self.builder.allow_calls_after_pending();
            return_time = None;
        }
        let operation = self.plan.operation(call, position);
        let mut record = Record::new(self.names[call.sequence as usize][position], call_time);
        match (operation.draw)(&mut Draw::new(self.scenario, thread, call)) {
            DrawnOperation::Words(words) => {
                let (values, profile) = (self.builder.values_mut(), &self.plan.workload.profile);
                let (key, argument) = match words.as_slice() {
                    [key, rest @ ..] if profile.has_keyed_arguments => {
                        (Some(number(values, *key)), rest)
                    }
                    all => (None, all),
                };
                let object = words.object.map(|object| number(values, object));
                record = record.arg(match *argument {
                    [] => None,
                    [word] => Some(number(values, word)),
                    _ => Some(values.intern(&argument.into())),
                });
                record = record.result(match result {
                    Ok(ReturnValue::Null) => Some(Value::NULL),
                    Ok(ReturnValue::Bool(flag)) => Some(flag.into()),
                    Ok(ReturnValue::Int(int)) => Some(values.int(int)),
                    Err(ReturnValue::Json(json)) => Some(values.intern(json)),
                    _ => None,
                });
                record = record.scope(self.builder.scope(object, key));
            }
            DrawnOperation::Typed(drawn) => {
                let result = match result {
                    Err(ReturnValue::Typed(result)) => Some(&**result),
                    _ => None,
                };
                let call = TypedCall {
                    operation,
                    drawn,
                    result,
                };
                if self.for_people {
                    record = self.describe(operation, &call, call_time);
                }
                self.typed.push(call);
            }
        }
        let record = record.thread(self.threads[thread]).returned(return_time);
        self.builder.push(record);
    }

    fn describe(&mut self, operation: &Operation, call: &TypedCall<'_>, call_time: u64) -> Record {
        let (name, argument) = match operation.on_reference {
            Some(_) => (operation.name.clone(), debug_text::argument(&call.drawn)),
            None => debug_text::name_and_argument(&call.drawn),
        };
        let result = call.result.and_then(|result| debug_text::result(&result));
        let name = self.builder.name(&name);
        let mut intern = |json: Option<Json>| Some(self.builder.values_mut().intern(&json?));
        let record = Record::new(name, call_time).arg(intern(argument));
        record.result(intern(result))
    }

    pub(super) fn finish(self) -> Calls<'a> {
        let mut history = self.builder.finish().expect("each thread logs in order");
        if self.plan.definition.model_name().is_none() {
            history.holds_debug_text();
        }
        let typed = self.typed;
        Calls { history, typed }
    }
}

#[inline]
fn number(values: &mut Values, word: u64) -> Value {
    match i64::try_from(word) {
        Ok(int) => values.int(int),
        Err(_) => values.intern(&word.into()),
    }
}
