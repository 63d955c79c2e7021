//! From the threads' logs to a history, and from there to a verdict.

use std::time::Duration;

use linpoint_checker::{Checker, Model, Outcome};
use linpoint_histories::{Builder, History, Name, Record, Thread, Value, Values};

use crate::log::{Entries, Log};
use crate::plan::Plan;
use crate::run::{Ending, Evidence};
use crate::scenario::Scenario;
use crate::subject::definition::{Drawn, Judge, Operation, TypedCall};
use crate::subject::values::{Reply, Typed};
use crate::{Draw, Error, Verdict};

/// How long the checker may take over one round.
const CHECK_TIME: Duration = Duration::from_secs(10);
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

/// What checking one round gave.
pub(crate) struct Checked {
    pub(crate) outcome: Outcome,
    pub(crate) operations: u64,
    pub(crate) overlapping: u64,
}

impl Checked {
    pub(crate) fn verdict(&self) -> Verdict {
        Verdict::of(&self.outcome)
    }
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
    pub(crate) fn check(&self, checker: &Checker) -> Result<Checked, Error> {
        let (history, typed) = self.history(false);
        let model = self.plan.model(self.scenario);
        let outcome = self.judge(checker, &history, model.as_ref(), &typed)?;
        Ok(Checked {
            outcome,
            operations: history.len() as u64,
            overlapping: overlapping(&history),
        })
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
                self.judge(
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
        }
    }

    fn judge(
        &self,
        checker: &Checker,
        history: &History,
        model: Option<&Model>,
        typed: &[TypedCall<'_>],
    ) -> Result<Outcome, Error> {
        Ok(match (&self.plan.definition.judge, model) {
            (Judge::Spec(spec), _) => spec.check(checker, history, typed)?,
            (Judge::Model(_), model) => checker.check(history, model.expect("the plan has it"))?,
        })
    }

    /// Merges the logs in order of call. The operations of a user's own spec are listed beside the
    /// history, which has their text only if it is `for_people`.
    fn history(&self, for_people: bool) -> (History, Vec<TypedCall<'_>>) {
        let mut writer = Writer {
            builder: History::builder(),
            typed: Vec::new(),
            keyed: self.plan.definition.model_name() == Some("kv"),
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

struct Writer<'a> {
    builder: Builder,
    typed: Vec<TypedCall<'a>>,
    /// Whether an argument's first number is the operation's key.
    keyed: bool,
    for_people: bool,
}

impl<'a> Writer<'a> {
    #[inline]
    fn push(
        &mut self,
        mut record: Record,
        call_time: u64,
        thread: Thread,
        drawn: Drawn,
        log: &'a Entries<'_>,
        index: usize,
    ) {
        let reply = log.reply(index);
        match drawn {
            Drawn::Words(words) => {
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
                record = record.result(match reply {
                    Ok(Reply::Null) => Some(Value::NULL),
                    Ok(Reply::Bool(flag)) => Some(flag.into()),
                    Ok(Reply::Int(int)) => Some(values.int(int)),
                    Err(Reply::Json(json)) => Some(values.intern(json)),
                    _ => None,
                });
                record = record.scope(self.builder.scope(object, key));
            }
            Drawn::Typed(op) => {
                let result = match reply {
                    Err(Reply::Typed(result)) => Some(&**result),
                    _ => None,
                };
                if self.for_people {
                    record = self.spell_out(&*op, result, call_time).thread(thread);
                }
                self.typed.push((op, result));
            }
        }
        self.builder.push(record.returned(log.return_time(index)));
    }

    /// Turns `Add(3)` into the operation `Add` with the argument 3, by way of `Debug`.
    fn spell_out(&mut self, op: &dyn Typed, result: Option<&dyn Typed>, call_time: u64) -> Record {
        let text = format!("{op:?}");
        let (name, argument) = text.split_at(text.find(['(', ' ']).unwrap_or(text.len()));
        let (name, argument) = match argument.strip_prefix('(') {
            _ if !name.starts_with(char::is_alphabetic) => ("apply", &*text),
            Some(inner) => (name, inner.strip_suffix(')').unwrap_or(inner)),
            None => (name, argument.trim()),
        };
        let name = self.builder.name(name);
        let values = self.builder.values_mut();
        let mut value = |text: &str| match serde_json::from_str(text) {
            _ if matches!(text, "" | "()") => None,
            Ok(json) => Some(values.intern(&json)),
            Err(_) => Some(values.string(text)),
        };
        let result = result.and_then(|result| value(&format!("{result:?}")));
        Record::new(name, call_time)
            .arg(value(argument))
            .result(result)
    }
}

#[inline]
fn number(values: &mut Values, word: u64) -> Value {
    match i64::try_from(word) {
        Ok(int) => values.int(int),
        Err(_) => values.intern(&word.into()),
    }
}

/// The number of operations that overlap another thread's, in a history that is in order of call.
fn overlapping(history: &History) -> u64 {
    // Of the operations so far, only the one that returns last can overlap the next without
    // having overlapped an earlier one.
    let (mut count, mut last_return, mut last_is_counted) = (0, 0, true);
    for operation in history.iter() {
        let overlaps = operation.call_time() < last_return;
        if overlaps {
            count += 1 + u64::from(!last_is_counted);
            last_is_counted = true;
        }
        let end = operation.return_time().unwrap_or(u64::MAX);
        if end >= last_return {
            (last_return, last_is_counted) = (end, overlaps);
        }
    }
    count
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rng::Rng;

    #[test]
    fn the_overlap_count_matches_comparing_every_pair() {
        let mut rng = Rng::new(1);
        let mut counts = Vec::new();
        for _ in 0..500 {
            let mut spans: Vec<(u64, u64)> = (0..rng.between(0, 6))
                .map(|_| rng.below_u64(30))
                .collect::<Vec<_>>()
                .into_iter()
                .map(|call| (call, call + 1 + rng.below_u64(8)))
                .collect();
            spans.sort_unstable();
            let mut builder = History::builder();
            let name = builder.name("read");
            for (thread, &(call, end)) in spans.iter().enumerate() {
                let thread = builder.thread(Value::from(thread as u32));
                builder.push(Record::new(name, call).thread(thread).returned(end));
            }
            let meet = |a: usize, b: usize| spans[a].0 < spans[b].1 && spans[b].0 < spans[a].1;
            let all = || 0..spans.len();
            let expected = all()
                .filter(|&a| all().any(|b| a != b && meet(a, b)))
                .count();
            assert_eq!(overlapping(&builder.finish().unwrap()), expected as u64);
            counts.push(expected);
        }
        assert!(counts.contains(&0) && counts.contains(&5));
    }
}
