//! The set. Each key is a partition of its own, unless the history reads the whole set.

use linpoint_histories::vocabulary::{Verb, Vocabulary};

use super::entry::{Bound, Entry};
use super::set_keys::Keys;
use super::setup::Setup;
use super::whole_set::WholeSet;
use crate::types::profile::{Profile, Purpose};

pub(super) const MODEL: Entry = Entry {
    names: &["set"],
    bind,
    profile: Profile {
        checks_in_linear_time: true,
        purposes: &[
            ("insert", Purpose::AddKey),
            ("remove", Purpose::RemoveKey),
            ("contains", Purpose::ReadKey),
            ("read", Purpose::ReadAll),
        ],
        ..Profile::PLAIN
    },
};

fn bind<'h>(setup: Setup<'h, '_>) -> Bound<'h> {
    setup.refuse_capacity()?;
    let first_members = setup.first_members()?.into_iter().collect();
    let keys = Keys {
        verbs: setup.verbs(Vocabulary::SET),
        first_members,
    };
    Ok(match keys.verbs.mention(|verb| verb == Verb::Read) {
        true => Box::new(WholeSet {
            keys,
            values: setup.values,
        }),
        false => Box::new(keys),
    })
}
