//! Consensus: every `decide` gives the first value proposed.

use linpoint_histories::{Value, Values};

use super::reading::Verbs;
use super::{Bound, Entry, Setup};
use crate::binding::{Binding, Call, Rules};
use crate::part::Member;
use crate::profile::{Pace, Profile};
use crate::{Effect, Spec};

pub(super) const MODEL: Entry = Entry {
    names: &["consensus"],
    bind,
    profile: Profile {
        pace: Pace::Once,
        ..Profile::PLAIN
    },
};

struct Consensus<'h> {
    verbs: Verbs<()>,
    values: &'h Values,
}

fn bind<'h>(setup: Setup<'h, '_>) -> Bound<'h> {
    setup.refuse_init()?;
    setup.refuse_capacity()?;
    let verbs = setup.verbs(&[((), &["decide", "propose"])]);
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
    fn decode(&self, member: Member<'_>) -> Result<Call<Self>, String> {
        self.verbs.get(member)?;
        Ok((member.any_arg()?, member.any_result()?))
    }
}

impl Rules for Consensus<'_> {}
