//! The model that a history is checked against: the one that it names, or those that it fits.

use std::time::Duration;

use linpoint_checker::{CheckError, Checker, Model};
use linpoint_histories::vocabulary::{Vocabulary, is_among};
use linpoint_histories::{Header, History};

/// The model with this name, and with the header's settings.
pub(super) fn named(name: &str, header: &Header) -> Result<Model, CheckError> {
    let model = Model::named(name)?;
    let model = header.init.iter().cloned().fold(model, Model::with_init);
    Ok(header
        .capacity
        .into_iter()
        .fold(model, Model::with_capacity))
}

/// Whether the model understands every operation, whatever the verdict would be.
pub(super) fn fits(model: &Model, history: &History) -> Result<(), CheckError> {
    // The checker reads all operations before it looks at the clock.
    let checker = Checker::new().timeout(Duration::ZERO).explain(false);
    checker.check(history, model).map(drop)
}

/// The models that fit a history, after `complete` has filled in their settings. Where several do,
/// those that take its names for synonyms give way to those whose own names they are.
pub(super) fn infer(
    history: &History,
    complete: impl Fn(Model) -> Model,
) -> Result<Vec<Model>, String> {
    const ASK: &str = "the file names no model";
    let mut is_used = vec![false; history.names().len()];
    history
        .iter()
        .for_each(|op| is_used[op.name_index()] = true);
    let names = history.names().iter().zip(is_used);
    let names: Vec<_> = names
        .filter_map(|(name, is_used)| is_used.then_some(&**name))
        .collect();
    if names.is_empty() {
        return Err(format!(
            "{ASK}, and has no operation to tell it by; give --model"
        ));
    }

    let own_names = |vocabulary: Vocabulary| {
        let own: Vec<_> = vocabulary.operations().map(|(_, name)| name).collect();
        names.iter().filter(|name| is_among(name, &own)).count()
    };
    let mut candidates: Vec<_> = (Vocabulary::BY_MODEL.iter())
        .filter(|(_, vocabulary)| names.iter().all(|name| vocabulary.verb(name).is_some()))
        .map(|&(name, vocabulary)| (own_names(vocabulary), name))
        .collect();
    candidates.sort_by_key(|&(own, _)| std::cmp::Reverse(own));

    let mut first_misfit = None;
    for alike in candidates.chunk_by(|a, b| a.0 == b.0) {
        let mut fitting = Vec::new();
        for &(_, name) in alike {
            let model = named(name, history.header()).map(&complete);
            match model.and_then(|model| fits(&model, history).map(|()| model)) {
                Ok(model) => fitting.push(model),
                Err(error) => _ = first_misfit.get_or_insert((name, error)),
            }
        }
        if !fitting.is_empty() {
            return Ok(fitting);
        }
    }
    Err(match first_misfit {
        Some((name, error)) => {
            format!("{ASK}; its operations have the names of `{name}`, but do not fit it: {error}")
        }
        None => format!(
            "{ASK}, and none has the operations {}; give --model with one of {}, and \
             --rename OLD=NEW for each name that the model lacks",
            listed(&names),
            Model::names().collect::<Vec<_>>().join(", ")
        ),
    })
}

fn listed(names: &[&str]) -> String {
    const MOST: usize = 8;
    let shown = names.iter().take(MOST).map(|name| format!("`{name:.40}`"));
    let more = (names.len() > MOST).then(|| "...".to_owned());
    shown.chain(more).collect::<Vec<_>>().join(", ")
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A blocking queue has the operations of a queue, and a deque those of a stack.
    #[test]
    fn every_other_model_can_be_inferred() {
        let is_inferred = |name: &&str| Vocabulary::BY_MODEL.iter().any(|it| it.0 == *name);
        let others: Vec<_> = Model::names().filter(|name| !is_inferred(name)).collect();
        assert_eq!(others, ["blocking-queue", "deque"]);
    }
}
