//! Consensus: every `decide` gives the first value proposed.

use linpoint_histories::vocabulary::Vocabulary;
use linpoint_histories::{Value, Values};

use super::entry::{Bound, Entry};
use super::setup::Setup;
use crate::binding::reading::Verbs;
use crate::binding::traits::{Binding, Call, Rules};
use crate::types::profile::{Pace, Profile};
use crate::types::spec::{Effect, Spec};
use crate::types::sub_history::Operation;

pub(super) const MODEL: Entry = Entry {
    names: &["consensus"],
    bind,
    profile: Profile {
        pace: Pace::Once,
        ..Profile::PLAIN
    },
};

struct Consensus<'h> {
    verbs: Verbs,
    values: &'h Values,
}

fn bind<'h>(setup: Setup<'h, '_>) -> Bound<'h> {
    setup.refuse_init()?;
    setup.refuse_capacity()?;
    let verbs = setup.verbs(Vocabulary::CONSENSUS);
    Ok(Box::new(Consensus {
        verbs,
        values: setup.history.values(),
    }))
}

impl Spec for Consensus<'_> {
    /// The decision.
    type State = Option<Value>;
    /// The proposal.
    type Op = Value;
    type Ret = Value;

    fn init(&self) -> Option<Value> {
        None
    }

    fn step(&self, decision: &mut Option<Value>, proposal: &Value) -> Value {
        *decision.get_or_insert(*proposal)
    }

    fn effect(&self, proposal: &Value, result: Option<&Value>) -> Effect {
        match result {
            Some(result) if result != proposal => Effect::Reads,
            _ => Effect::Other,
        }
    }

    fn describe_state(&self, decision: &Option<Value>) -> String {
        decision.map_or("undecided".to_owned(), |value| {
            format!("decided {}", self.values.display(value))
        })
    }

    fn describe_result(&self, result: &Value) -> String {
        self.values.display(*result).to_string()
    }
}

impl Binding for Consensus<'_> {
    fn decode(&self, operation: Operation<'_>) -> Result<Call<Self>, String> {
        self.verbs.get(operation)?;
        Ok((operation.any_arg()?, operation.any_result()?))
    }
}

impl Rules for Consensus<'_> {}
