//! The dining philosophers' table: no two neighbours eat at once.

use linpoint_histories::Value;

use super::reading::{Verbs, Vocabulary, show_list};
use super::{Bound, Entry, Setup};
use crate::Spec;
use crate::binding::{Binding, Call, Rules};
use crate::explain::{Diagnosis, call_of};
use crate::part::{Member, Part};
use crate::profile::Profile;

pub(super) const MODEL: Entry = Entry {
    names: &["forks"],
    bind,
    profile: Profile {
        capacity_is_thread_count: true,
        ..Profile::PLAIN
    },
};

/// A verb is whether the philosopher eats afterwards.
const VOCABULARY: Vocabulary<bool> = &[(true, &["pick-up"]), (false, &["put-down"])];

struct Forks {
    verbs: Verbs<bool>,
    seats: usize,
}

fn bind<'h>(setup: Setup<'h, '_>) -> Bound<'h> {
    Ok(Box::new(Forks {
        verbs: setup.verbs(VOCABULARY),
        seats: setup.party_size()?,
    }))
}

impl Spec for Forks {
    /// Who is eating.
    type State = Vec<bool>;
    type Op = (bool, usize);
    type Ret = ();

    fn init(&self) -> Vec<bool> {
        vec![false; self.seats]
    }

    fn step(&self, eating: &mut Vec<bool>, &(picks_up, seat): &Self::Op) {
        eating[seat] = picks_up;
    }

    fn blocks(&self, eating: &Vec<bool>, &(picks_up, seat): &Self::Op) -> bool {
        match picks_up {
            true => [self.seats - 1, 0, 1]
                .iter()
                .any(|offset| eating[(seat + offset) % self.seats]),
            false => !eating[seat],
        }
    }

    fn heap_bytes(&self, eating: &Vec<bool>) -> Option<usize> {
        Some(eating.len())
    }

    fn describe_state(&self, eating: &Vec<bool>) -> String {
        let seats: Vec<usize> = (0..self.seats).filter(|&seat| eating[seat]).collect();
        format!("eating {}", show_list(seats.into_iter()))
    }
}

impl Binding for Forks {
    fn decode(&self, member: Member<'_>) -> Result<Call<Self>, String> {
        let picks_up = self.verbs.get(member)?;
        let seat = member.index_arg(self.seats, member.thread().and_then(Value::as_int))?;
        Ok(((picks_up, seat), member.no_result()?))
    }
}

impl Rules for Forks {
    fn sentence(&self, part: &Part<'_>, diagnosis: &Diagnosis) -> Option<String> {
        let culprit = part.get(diagnosis.culprit);
        let fault = match self.verbs.known(culprit) {
            true => "one of its forks was still in use",
            false => "that philosopher was not eating",
        };
        Some(format!("{} returned, but {fault}", call_of(culprit)))
    }
}
