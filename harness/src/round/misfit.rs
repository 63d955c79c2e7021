//! Results that no structure of the model could give, right or wrong.

use linpoint_histories::{History, Json, Operation};

use super::plan::Plan;

/// What is wrong with the description, if a result in this invalid history shows it.
pub(super) fn find(plan: &Plan, history: &History) -> Option<String> {
    let (model, profile) = (plan.definition.model_name()?, plan.workload.profile);
    // A first state, or appends, can make values other than the numbers that calls are given. Only
    // JSON can be a number in one call and something else in the next, which is then a true fault.
    let is_number = |init: &serde_json::Value| init.is_number() || init.is_null();
    if !plan.definition.init.iter().all(is_number)
        || plan
            .definition
            .operations()
            .any(|it| it.name == "append" || it.returns_json)
    {
        return None;
    }
    let is_misfit = |op: Operation<'_>| match op.values().get(op.result()?) {
        _ if !profile.gives_a_value(op.name()) => None,
        Json::Int(_) | Json::Number(_) => None,
        Json::Null if model == "blocking-queue" => Some(
            "a blocking queue waits for a value. For calls that give up, or see a disconnection, \
             use the model `channel`",
        ),
        Json::Null => None,
        Json::String(_) if model == "channel" => None,
        _ => Some("it must give one of the numbers that were put in, or `None`"),
    };
    history.iter().find_map(|op| {
        let (advice, result) = (is_misfit(op)?, op.values().display(op.result()?));
        let name = op.name().escape_debug();
        Some(format!(
            "`{name}` returned {result}, which does not fit the {model} model: {advice}"
        ))
    })
}
