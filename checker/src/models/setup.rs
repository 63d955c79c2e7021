//! A model's settings, read against one history.

use std::borrow::Cow;

use linpoint_histories::{History, Json, Value, Values};

use super::Model;
use super::reading::{Verbs, Vocabulary};
use crate::CheckError;

pub(super) struct Setup<'h, 'm> {
    pub(super) history: &'h History,
    pub(super) model: &'m Model,
    /// The history's values, and those of `init`.
    pub(super) values: Cow<'h, Values>,
    /// `None` also for null.
    pub(super) init: Option<Value>,
}

impl<'h, 'm> Setup<'h, 'm> {
    pub(super) fn new(history: &'h History, model: &'m Model) -> Self {
        let mut values = Cow::Borrowed(history.values());
        let init = model.init().filter(|init| !init.is_null()).map(|init| {
            let small = init.as_i64().and_then(Value::small_int);
            small.unwrap_or_else(|| values.to_mut().intern(init))
        });
        Setup {
            history,
            model,
            values,
            init,
        }
    }

    /// The verbs of a model whose operations have no `key`.
    pub(super) fn verbs<V: Copy>(&self, vocabulary: Vocabulary<V>) -> Verbs<V> {
        Verbs::new(self.history, self.model.name(), vocabulary)
    }

    /// An error that reads "the model's name" and then `what`.
    pub(super) fn error(&self, what: &str) -> CheckError {
        CheckError::Model(format!("the {} model {what}", self.model.name()))
    }

    pub(super) fn refuse_init(&self) -> Result<(), CheckError> {
        self.init
            .map_or(Ok(()), |_| Err(self.error("takes no `init`")))
    }

    pub(super) fn refuse_capacity(&self) -> Result<(), CheckError> {
        self.model
            .capacity()
            .map_or(Ok(()), |_| Err(self.error("takes no `capacity`")))
    }

    /// The number of parties or seats: the capacity, or else the number of threads.
    pub(super) fn party_size(&self) -> Result<usize, CheckError> {
        self.refuse_init()?;
        let threads = self
            .history
            .has_threads()
            .then_some(self.history.thread_count() as u64);
        match self.model.capacity().or(threads) {
            Some(size @ 0..=65_536) => Ok(size as usize),
            _ => Err(self.error("needs a `capacity` of at most 65,536")),
        }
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
