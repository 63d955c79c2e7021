//! Reaching a verdict on a history whose model, or first state, may have to be assumed.

use std::time::Duration;

use linpoint_checker::{CheckError, Checker, Model, Outcome, Verdict};
use linpoint_histories::{History, Loaded};

use super::args::{Args, NilReads};
use super::first_state;
use crate::cli::model;
use crate::cli::status::Status;

/// The longest that a check under another model or first state may hold up the verdict.
const SECOND_CHECK: Duration = Duration::from_secs(10);

#[derive(Debug)]
pub(super) struct Checked {
    pub(super) model: Model,
    pub(super) outcome: Outcome,
    /// The flags that the user did not give, as they would be typed.
    pub(super) assumed: Vec<String>,
    /// The other models that fit, and that give the same verdict.
    pub(super) alike: Vec<&'static str>,
    /// For an invalid history, a first state that it may have had, and its verdict from there.
    pub(super) other_init: Option<(serde_json::Value, Status)>,
}

impl Checked {
    /// What is to be said after the verdict: a name and a sentence for each thing.
    pub(super) fn remarks(&self) -> Vec<(&'static str, String)> {
        let mut remarks = Vec::new();
        if !self.assumed.is_empty() {
            let alike = match &self.alike[..] {
                [] => String::new(),
                models => format!(" The verdict is the same for {}.", models.join(" and ")),
            };
            let flags = self.assumed.join(" ");
            remarks.push(("flags", format!("Assumed {flags}.{alike}")));
        }
        if let Some((init, status)) = &self.other_init {
            let quote = if init.is_string() { "'" } else { "" };
            let flag = format!("--init {quote}{init}{quote}");
            let hint = match status {
                Status::Holds => {
                    format!("It is valid with {flag}: give that if the run started from {init}.")
                }
                Status::Violation => format!("It is invalid with {flag} too."),
                _ => format!("If the run started from {init}, give {flag}."),
            };
            remarks.push(("first state", hint));
        }
        remarks
    }
}

/// Checks a history. `checker` gives a checker for the time that is left, or for less.
pub(super) fn reach(
    args: &Args,
    loaded: &Loaded,
    checker: impl Fn(Duration) -> Checker,
) -> Result<Checked, String> {
    let (history, header) = (&loaded.history, loaded.history.header());
    let is_bank = |model: &Model| model.name() == "bank" && header.init.is_none();
    let complete = |mut model: Model| {
        if let Some(balances) = is_bank(&model)
            .then(|| first_state::balances(history))
            .flatten()
        {
            model = model.with_init(balances.init);
        }
        match args.nil_reads {
            NilReads::Unknown => model.with_unknown_nil_reads(),
            NilReads::Nil => model,
        }
    };
    let mut others = match &header.model {
        Some(name) => vec![complete(model::named(name, header).map_err(to_text)?)],
        None => model::infer(history, complete)?,
    };
    let model = others.remove(0);
    let outcome = checker(Duration::MAX).check(history, &model);
    let outcome = outcome.map_err(to_text)?;
    let second_opinion = |model: &Model| status(checker(SECOND_CHECK), history, model);

    let first = Status::from(&outcome.verdict);
    if first == Status::Undecided {
        others.clear();
    }
    for other in &others {
        // Every order that a queue allows, an unordered queue allows too.
        let is_implied =
            (first, model.name(), other.name()) == (Status::Holds, "queue", "unordered-queue");
        let second = if is_implied {
            first
        } else {
            second_opinion(other)
        };
        if second != first {
            return Err(format!(
                "the file names no model, and two fit its operations: as `{}` it is {}, and as \
                 `{}` it is {}; say which you mean with --model",
                model.name(),
                first.word(),
                other.name(),
                second.word(),
            ));
        }
    }

    let mut other_init = None;
    if let Verdict::Invalid(counterexample) = &outcome.verdict {
        if is_bank(&model) && first_state::balances(history).is_some_and(|it| !it.is_certain) {
            let ask = "the run does not show its first balances, since transfers overlap its first \
                       read; give them with --init, as [100, 0] or {\"a\": 100, \"b\": 0}";
            return Err(ask.into());
        }
        let tried = first_state::likely_values(&model, history, counterexample).into_iter();
        other_init = tried
            .map(|init| (init.clone(), second_opinion(&model.clone().with_init(init))))
            .filter(|&(_, status)| status != Status::BadInput)
            .min_by_key(|&(_, status)| status);
        // That it is invalid either way is news only if the counterexample rests on the first state.
        other_init.take_if(|(init, status)| {
            *status != Status::Holds && !first_state::is_needed_first(history, counterexample, init)
        });
    }

    let assumed = [
        (header.model.is_none()).then(|| format!("--model {}", model.name())),
        (loaded.independent && !args.input.independent).then(|| "--independent".into()),
        (model.init().filter(|_| is_bank(&model))).map(|init| format!("--init '{init}'")),
    ];
    Ok(Checked {
        assumed: assumed.into_iter().flatten().collect(),
        alike: others.iter().map(Model::name).collect(),
        other_init,
        model,
        outcome,
    })
}

fn status(checker: Checker, history: &History, model: &Model) -> Status {
    let outcome = checker.explain(false).check(history, model);
    outcome.map_or(Status::BadInput, |outcome| Status::from(&outcome.verdict))
}

fn to_text(error: CheckError) -> String {
    error.to_string()
}
