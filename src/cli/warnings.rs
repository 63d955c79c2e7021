//! Warnings about a history that reads well, but may not say what its author meant.

use linpoint_histories::{Clock, History, spelling};

const OPERATION_KEYS: [&str; 4] = ["return", "result", "object", "key"];
const HEADER_KEYS: [&str; 3] = ["model", "init", "capacity"];

/// Unknown keys are notes, so a misspelt `return` makes its operation pending and can hide a
/// violation. This names the first such key of the header, and of the operations.
pub(super) fn misspelt_keys(history: &History) -> Vec<String> {
    let warning = |key: &str, known: &[&str]| {
        let meant = spelling::one_edit_away(key, known)?;
        Some(format!("`{key}` is only a note: did you mean `{meant}`?"))
    };
    let header = history
        .header()
        .run
        .keys()
        .find_map(|key| warning(key, &HEADER_KEYS));
    let operation = history.iter().find_map(|op| {
        let warning = op
            .notes()
            .find_map(|(key, _)| warning(key, &OPERATION_KEYS))?;
        Some(format!("{}: {warning}", op.place()))
    });
    header.into_iter().chain(operation).collect()
}

/// For a check of linearizability.
pub(super) fn missing_times(history: &History) -> Option<String> {
    let clock = history.header().run.get("clock")?.as_str()?;
    (clock == Clock::ProgramOrder.name()).then(|| {
        "it was recorded without times, so this checks only sequential consistency".to_owned()
    })
}
