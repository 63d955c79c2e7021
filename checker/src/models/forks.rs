//! The dining philosophers' table: no two neighbours eat at once.

use linpoint_histories::Value;
use linpoint_histories::vocabulary::{Verb, Vocabulary};

use super::entry::{Bound, Entry};
use super::setup::Setup;
use crate::binding::commands::{Commands, Name};
use crate::binding::holds::{self, Change};
use crate::binding::reading::Verbs;
use crate::binding::traits::{Binding, Call, Rules};
use crate::binding::translation::Translation;
use crate::types::diagnosis::Diagnosis;
use crate::types::outcome::Consistency;
use crate::types::profile::Profile;
use crate::types::spec::Spec;
use crate::types::sub_history::{OpNumber, Operation, SubHistory};
use crate::types::text::{call_of, show_list};

pub(super) const MODEL: Entry = Entry {
    names: &["forks"],
    bind,
    profile: Profile {
        capacity_is_thread_count: true,
        ..Profile::PLAIN
    },
};

struct Forks {
    verbs: Verbs,
    seats: usize,
}

fn bind<'h>(setup: Setup<'h, '_>) -> Bound<'h> {
    Ok(Box::new(Forks {
        verbs: setup.verbs(Vocabulary::FORKS),
        seats: setup.party_size()?,
    }))
}

impl Spec for Forks {
    /// Who is eating.
    type State = Vec<bool>;
    /// Whether the forks are picked up, and at which seat.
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
    fn decode(&self, operation: Operation<'_>) -> Result<Call<Self>, String> {
        let picks_up = self.verbs.get(operation)? == Verb::Acquire;
        let seat = operation.index_arg(self.seats, operation.thread().and_then(Value::as_int))?;
        Ok(((picks_up, seat), operation.no_result()?))
    }
}

impl Rules for Forks {
    fn commands<'a>(&'a self, translation: Translation<'a>) -> Option<Commands<'a>> {
        translation.each(&mut |command, operation| {
            let ((picks_up, seat), _) = self.call(operation);
            let eaters = |command: &mut Translation<'a>, seat: usize| {
                command.number(
                    Name::Indexed("the number of eaters at seat", seat % self.seats),
                    0,
                )
            };
            let (own, change) = (eaters(command, seat), if picks_up { 1 } else { -1 });
            if picks_up {
                for offset in [self.seats - 1, 0, 1] {
                    let neighbour = eaters(command, seat + offset);
                    command.within(neighbour, ..=0);
                }
            } else {
                command.within(own, 1..);
            }
            command.add(own, change);
            // Only these show two neighbours who eat at once, if each began in a long call.
            for fork in (seat..seat + self.seats.min(2)).map(|fork| fork % self.seats) {
                let name = Name::Indexed("the number of hands on fork", fork);
                let hands = command.redundant_number(name, 0);
                if picks_up {
                    command.within(hands, ..=0);
                }
                command.add(hands, change);
            }
            Some(())
        })
    }

    fn bundles(
        &self,
        sub_history: &SubHistory<'_>,
        consistency: Consistency,
    ) -> Vec<Vec<OpNumber>> {
        holds::bundles(sub_history, consistency, |operation| {
            match self.call(operation).0 {
                (true, seat) => Change::Acquires(seat),
                (false, seat) => Change::Releases(seat),
            }
        })
    }

    fn sentence(&self, sub_history: &SubHistory<'_>, diagnosis: &Diagnosis) -> Option<String> {
        let culprit = sub_history.get(diagnosis.culprit);
        let fault = match self.verbs.known(culprit) == Verb::Acquire {
            true => "one of its forks was still in use",
            false => "that philosopher was not eating",
        };
        Some(format!("{} returned, but {fault}", call_of(culprit)))
    }
}
