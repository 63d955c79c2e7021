//! A model's settings, read against one history.

use std::borrow::Cow;

use linpoint_histories::vocabulary::Vocabulary;
use linpoint_histories::{History, Json, Value, Values};

use crate::binding::collection::{Collection, Words};
use crate::binding::reading::Verbs;
use crate::types::error::CheckError;

/// What a user can set on any model.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Settings {
    pub(super) init: Option<serde_json::Value>,
    pub(super) capacity: Option<u64>,
    pub(super) nil_reads_are_unknown: bool,
}

pub(super) struct Setup<'h, 'm> {
    pub(super) history: &'h History,
    name: &'static str,
    pub(super) settings: &'m Settings,
    /// The history's values, and those of `init`.
    pub(super) values: Cow<'h, Values>,
    /// `None` also for null.
    pub(super) init: Option<Value>,
}

impl<'h, 'm> Setup<'h, 'm> {
    pub(super) fn new(history: &'h History, name: &'static str, settings: &'m Settings) -> Self {
        let mut values = Cow::Borrowed(history.values());
        let init = settings
            .init
            .as_ref()
            .filter(|init| !init.is_null())
            .map(|init| {
                let small = init.as_i64().and_then(Value::small_int);
                small.unwrap_or_else(|| values.to_mut().intern(init))
            });
        Setup {
            history,
            name,
            settings,
            values,
            init,
        }
    }

    /// The verbs of a model whose operations have no `key`.
    pub(super) fn verbs(&self, vocabulary: Vocabulary) -> Verbs {
        Verbs::new(self.history, self.name, vocabulary)
    }

    /// An error that reads "the model's name" and then `what`.
    pub(super) fn error(&self, what: &str) -> CheckError {
        CheckError::Model(format!("the {} model {what}", self.name))
    }

    pub(super) fn refuse_init(&self) -> Result<(), CheckError> {
        self.init
            .map_or(Ok(()), |_| Err(self.error("takes no `init`")))
    }

    pub(super) fn refuse_capacity(&self) -> Result<(), CheckError> {
        self.settings
            .capacity
            .map_or(Ok(()), |_| Err(self.error("takes no `capacity`")))
    }

    /// The number of parties or seats: the capacity, or else the number of threads.
    pub(super) fn party_size(&self) -> Result<usize, CheckError> {
        self.refuse_init()?;
        let threads = self
            .history
            .has_threads()
            .then_some(self.history.thread_count() as u64);
        match self.settings.capacity.or(threads) {
            Some(size @ 0..=65_536) => Ok(size as usize),
            _ => Err(self.error("needs a `capacity` of at most 65,536")),
        }
    }

    pub(super) fn into_collection(
        self,
        words: &'static Words,
    ) -> Result<Collection<'h>, CheckError> {
        let first_members = self.first_members()?;
        let capacity = (self.settings.capacity)
            .map(|capacity| usize::try_from(capacity).unwrap_or(usize::MAX));
        if capacity.is_some_and(|capacity| capacity < first_members.len())
            || first_members.contains(&Value::NULL)
        {
            return Err(
                self.error("cannot start with null, or with more values than its `capacity`")
            );
        }
        Ok(Collection {
            verbs: self.verbs(words.vocabulary),
            words,
            values: self.values,
            first_members,
            capacity,
            is_blocking: false,
        })
    }

    /// The values that a collection starts with.
    pub(super) fn first_members(&self) -> Result<Vec<Value>, CheckError> {
        match self.init.map(|init| self.values.get(init)) {
            None => Ok(Vec::new()),
            Some(Json::List(members)) => Ok(members.to_vec()),
            Some(_) => Err(self.error("takes an array of values as its `init`")),
        }
    }
}
