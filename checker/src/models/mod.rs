//! The built-in models. To add one, write its file and give it a line in [`MODELS`].

mod appended_text;
mod bank;
mod barrier;
mod bulk;
mod channel;
mod consensus;
mod counter;
mod deque;
mod entry;
mod forks;
mod kv;
mod multi_register;
mod multiset;
mod mutex;
mod permits;
mod priority_queue;
mod register;
mod rw_lock;
mod semaphore;
mod sequence;
mod set;
mod set_keys;
mod setup;
mod unordered_queue;
mod whole_set;

use std::ops::Range;

use linpoint_histories::History;
use linpoint_histories::spelling::suggest;
use linpoint_histories::vocabulary::is_among;

use crate::types::error::CheckError;
use crate::types::outcome::Witness;
use crate::types::profile::Profile;
use crate::types::sub_history::SubHistory;
use crate::types::text::clip;
use entry::{Bound, Entry};
use setup::{Settings, Setup};

const MODELS: &[Entry] = &[
    sequence::QUEUE,
    sequence::STACK,
    priority_queue::MODEL,
    unordered_queue::MODEL,
    sequence::BLOCKING_QUEUE,
    channel::MODEL,
    deque::MODEL,
    set::MODEL,
    register::MODEL,
    multi_register::MODEL,
    kv::MODEL,
    counter::MODEL,
    mutex::MODEL,
    bank::MODEL,
    semaphore::MODEL,
    rw_lock::MODEL,
    barrier::MODEL,
    forks::MODEL,
    consensus::MODEL,
];

/// A built-in spec, with its settings.
///
/// ```
/// use linpoint_checker::Model;
///
/// let model = Model::named("queue")?.with_capacity(16);
/// assert_eq!((model.name(), model.capacity()), ("queue", Some(16)));
/// assert!(Model::named("qeueu").unwrap_err().to_string().contains("did you mean `queue`?"));
/// # Ok::<(), linpoint_checker::CheckError>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
pub struct Model {
    index: usize,
    settings: Settings,
}

impl Model {
    /// The model with this name, in any letter case.
    ///
    /// # Errors
    ///
    /// If there is none. The message suggests the nearest.
    pub fn named(name: &str) -> Result<Model, CheckError> {
        let index = MODELS.iter().position(|entry| is_among(name, entry.names));
        let Some(index) = index else {
            let advice = suggest(name, &Model::names().collect::<Vec<_>>());
            let name = clip(name.escape_debug());
            return Err(CheckError::Model(format!(
                "there is no model `{name}`: {advice}"
            )));
        };
        Ok(Model {
            index,
            settings: Settings::default(),
        })
    }

    /// The names of all models.
    pub fn names() -> impl Iterator<Item = &'static str> {
        MODELS.iter().map(|entry| entry.names[0])
    }

    /// Sets the first state.
    pub fn with_init(mut self, init: serde_json::Value) -> Model {
        self.settings.init = Some(init);
        self
    }

    /// Sets the size of a collection, or the number of permits, parties or seats.
    pub fn with_capacity(mut self, capacity: u64) -> Model {
        self.settings.capacity = Some(capacity);
        self
    }

    /// Takes a read of null to mean that the value read is not known, as Knossos does.
    pub fn with_unknown_nil_reads(mut self) -> Model {
        self.settings.nil_reads_are_unknown = true;
        self
    }

    /// The model's own name.
    pub fn name(&self) -> &'static str {
        MODELS[self.index].names[0]
    }

    /// The first state, if one was set.
    pub fn init(&self) -> Option<&serde_json::Value> {
        self.settings.init.as_ref()
    }

    /// The capacity, if one was set.
    pub fn capacity(&self) -> Option<u64> {
        self.settings.capacity
    }

    /// What a harness has to know to make up scenarios for the model.
    #[doc(hidden)]
    pub fn profile(&self) -> Profile {
        MODELS[self.index].profile
    }

    /// The state after each of some steps of a witness, as text. Where there are several objects
    /// or keys, it is the state of the one that the step acts on.
    ///
    /// # Errors
    ///
    /// If the witness is not one for this history and model.
    pub fn states_along(
        &self,
        history: &History,
        witness: &Witness,
        steps: Range<usize>,
    ) -> Result<Vec<String>, CheckError> {
        if witness.order().any(|number| number >= history.len()) {
            return Err(CheckError::Internal("it is for another history".to_owned()));
        }
        let binding = self.bind(history)?;
        let partitions = binding.split(history)?;
        binding
            .replay(&SubHistory::whole(history), &partitions, witness, steps)
            .map_err(CheckError::Internal)
    }

    pub(crate) fn bind<'h>(&self, history: &'h History) -> Bound<'h> {
        (MODELS[self.index].bind)(Setup::new(history, self.name(), &self.settings))
    }
}
