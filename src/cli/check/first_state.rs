//! The first state of a run that does not give it, as no Jepsen run does.

use linpoint_checker::{Counterexample, Model};
use linpoint_histories::vocabulary::{Verb, Vocabulary};
use linpoint_histories::{History, Json, Operation, Value, Values};
use serde_json::json;

/// The values other than null that registers are commonly created with, if the counterexample
/// mentions them. Any other would excuse a first read of garbage.
pub(super) fn likely_values(
    model: &Model,
    history: &History,
    counterexample: &Counterexample,
) -> Vec<serde_json::Value> {
    let has_registers = ["register", "kv", "multi-register"].contains(&model.name());
    if !has_registers || model.init().is_some() {
        return Vec::new();
    }
    let is_mentioned = |wanted| {
        let operations = counterexample.operations.iter().map(|&it| history.get(it));
        let mut values = operations.flat_map(|op| op.arg().into_iter().chain(op.result()));
        values.any(|value| mentions(history.values(), value, wanted))
    };
    let likely = [(Json::Int(0), json!(0)), (Json::String(""), json!(""))];
    let likely = likely.into_iter().filter(|&(value, _)| is_mentioned(value));
    likely.map(|(_, init)| init).collect()
}

/// Whether a counterexample is one lone operation that returned this value.
pub(super) fn is_needed_first(
    history: &History,
    counterexample: &Counterexample,
    init: &serde_json::Value,
) -> bool {
    let [only] = counterexample.operations[..] else {
        return false;
    };
    let result = history.get(only).result();
    result.is_some_and(|result| history.values().to_json(result) == *init)
}

fn mentions(values: &Values, value: Value, wanted: Json<'_>) -> bool {
    match values.get(value) {
        Json::List(items) => items.iter().any(|&item| mentions(values, item, wanted)),
        other => other == wanted,
    }
}

/// A bank's first balances, as its earliest read shows them.
#[derive(Debug)]
pub(super) struct Balances {
    pub(super) init: serde_json::Value,
    /// Whether no transfer overlaps that read, so that no other first balances can be right.
    pub(super) is_certain: bool,
}

/// Undoes the transfers that precede the earliest read of all accounts.
pub(super) fn balances(history: &History) -> Option<Balances> {
    let verbs: Vec<_> = (history.names().iter())
        .map(|name| Vocabulary::BANK.verb(name))
        .collect();
    let all = |verb| {
        let verbs = &verbs;
        (history.iter()).filter(move |op| verbs[op.name_index()] == Some(verb))
    };
    let reads = all(Verb::Read).filter_map(|op| Some((op.return_time()?, op)));
    let (returned, read) = reads.min_by_key(|&(returned, _)| returned)?;
    let mut init = history.values().to_json(read.result()?);
    let mut is_certain = history.scope_count() == 1;
    for op in all(Verb::Transfer).filter(|op| op.call_time() <= returned) {
        if op.return_time().is_none_or(|it| it >= read.call_time()) {
            is_certain = false;
        } else if op.result() == Some(true.into()) && op.scope_index() == read.scope_index() {
            undo(op, &mut init)?;
        }
    }
    Some(Balances { init, is_certain })
}

fn undo(transfer: Operation<'_>, balances: &mut serde_json::Value) -> Option<()> {
    let arg = transfer.values().to_json(transfer.arg()?);
    let field = |name, place| arg.get(name).or(arg.get(place));
    let amount = field("amount", 2)?.as_i64()?;
    for (account, change) in [
        (field("from", 0)?, amount),
        (field("to", 1)?, amount.checked_neg()?),
    ] {
        let balance = match (balances.is_array(), account.as_str()) {
            (true, _) => balances.get_mut(usize::try_from(account.as_u64()?).ok()?),
            (false, Some(name)) => balances.get_mut(name),
            (false, None) => balances.get_mut(account.to_string()),
        }?;
        *balance = balance.as_i64()?.checked_add(change)?.into();
    }
    Some(())
}
