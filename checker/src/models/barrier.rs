//! The reusable barrier: a party's r-th `depart` needs r arrivals from everyone.

use linpoint_histories::Value;
use linpoint_histories::vocabulary::{Verb, Vocabulary};

use super::entry::{Bound, Entry};
use super::setup::Setup;
use crate::binding::commands::{Commands, Name};
use crate::binding::reading::Verbs;
use crate::binding::traits::{Binding, Call, Rules};
use crate::binding::translation::Translation;
use crate::types::diagnosis::Diagnosis;
use crate::types::profile::{Pace, Profile};
use crate::types::spec::Spec;
use crate::types::sub_history::{Operation, SubHistory};
use crate::types::text::{call_of, show_list};
use foldhash::HashMap;

pub(super) const MODEL: Entry = Entry {
    names: &["barrier"],
    bind,
    profile: Profile {
        pace: Pace::InStep,
        capacity_is_thread_count: true,
        ..Profile::PLAIN
    },
};

struct Barrier {
    verbs: Verbs,
    parties: usize,
    /// Whether no operation names its party, so that each thread is one. Otherwise a missing
    /// argument is the thread's own number.
    is_anonymous: bool,
}

fn bind<'h>(setup: Setup<'h, '_>) -> Bound<'h> {
    Ok(Box::new(Barrier {
        verbs: setup.verbs(Vocabulary::BARRIER),
        parties: setup.party_size()?,
        is_anonymous: setup
            .history
            .iter()
            .all(|op| op.arg().is_none_or(Value::is_null)),
    }))
}

#[derive(Copy, Clone, Debug, Default, PartialEq, Eq, Hash)]
struct Party {
    arrivals: u32,
    departures: u32,
}

impl Spec for Barrier {
    type State = Vec<Party>;
    type Op = (Verb, usize);
    type Ret = ();

    fn init(&self) -> Vec<Party> {
        vec![Party::default(); self.parties]
    }

    fn step(&self, parties: &mut Vec<Party>, &(verb, party): &Self::Op) {
        match verb {
            Verb::Arrive => parties[party].arrivals += 1,
            _ => parties[party].departures += 1,
        }
    }

    fn blocks(&self, parties: &Vec<Party>, &(verb, party): &Self::Op) -> bool {
        verb == Verb::Depart
            && parties
                .iter()
                .any(|other| other.arrivals <= parties[party].departures)
    }

    fn heap_bytes(&self, parties: &Vec<Party>) -> Option<usize> {
        Some(size_of_val(&parties[..]))
    }

    fn describe_state(&self, parties: &Vec<Party>) -> String {
        format!(
            "arrivals {}",
            show_list(parties.iter().map(|party| party.arrivals))
        )
    }
}

impl Binding for Barrier {
    fn decode(&self, operation: Operation<'_>) -> Result<Call<Self>, String> {
        let verb = self.verbs.get(operation)?;
        let default = match self.is_anonymous {
            true => operation.thread_index().map(|index| index as i64),
            false => operation.thread().and_then(Value::as_int),
        };
        let party = operation.index_arg(self.parties, default)?;
        Ok(((verb, party), operation.no_result()?))
    }
}

impl Rules for Barrier {
    fn commands<'a>(&'a self, translation: Translation<'a>) -> Option<Commands<'a>> {
        // The returns of each party's departures so far, which ascend.
        let mut departures: HashMap<_, Vec<u64>> = HashMap::default();
        let arrivals =
            |command: &mut Translation<'a>, party| command.number(Name::Arrivals(party), 0);
        translation.each(&mut |command, operation| {
            let ((verb, party), _) = self.call(operation);
            if verb == Verb::Arrive {
                let own = arrivals(command, party);
                command.add(own, 1);
            } else if !operation.is_pending() {
                // A departure's round is not known if another overlaps it, but it is at least this.
                let earlier = departures.entry((operation.object(), party)).or_default();
                let round = 1 + earlier.partition_point(|&ret| ret < operation.call) as i128;
                earlier.push(operation.ret);
                for other in 0..self.parties {
                    let theirs = arrivals(command, other);
                    command.within(theirs, round..);
                }
            }
            Some(())
        })
    }

    fn sentence(&self, sub_history: &SubHistory<'_>, diagnosis: &Diagnosis) -> Option<String> {
        Some(format!(
            "{} returned, but not everyone had arrived for that round",
            call_of(sub_history.get(diagnosis.culprit))
        ))
    }
}
