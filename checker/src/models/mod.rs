//! The built-in models. To add one, write its file and give it a line in [`MODELS`].

mod bank;
mod barrier;
mod collection;
mod consensus;
mod counter;
mod forks;
mod kv;
mod multi_register;
mod multiset;
mod mutex;
mod priority_queue;
mod reading;
mod register;
mod rw_lock;
mod semaphore;
mod sequence;
mod set;
mod setup;
mod unordered_queue;
mod whole_set;

use std::ops::Range;

use linpoint_histories::History;

use crate::binding::Problem;
use crate::error::suggest;
use crate::part::Part;
use crate::{CheckError, Witness};
pub(crate) use collection::{Action, Collection};
use setup::Setup;

type Bound<'h> = Result<Box<dyn Problem + 'h>, CheckError>;

/// A model's names, the first being its own, and the function that ties it to a history.
type Entry = (
    &'static [&'static str],
    for<'h> fn(Setup<'h, '_>) -> Bound<'h>,
);

const MODELS: &[Entry] = &[
    (&["queue", "fifo-queue"], sequence::bind_queue),
    (&["stack"], sequence::bind_stack),
    (&["priority-queue"], priority_queue::bind),
    (&["unordered-queue"], unordered_queue::bind),
    (&["blocking-queue"], sequence::bind_blocking_queue),
    (&["set"], set::bind),
    (&["register", "cas-register"], register::bind),
    (&["multi-register"], multi_register::bind),
    (&["kv", "map"], kv::bind),
    (&["counter"], counter::bind),
    (&["mutex", "lock"], mutex::bind),
    (&["bank"], bank::bind),
    (&["semaphore"], semaphore::bind),
    (&["rw-lock"], rw_lock::bind),
    (&["barrier"], barrier::bind),
    (&["forks"], forks::bind),
    (&["consensus"], consensus::bind),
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
    init: Option<serde_json::Value>,
    capacity: Option<u64>,
    nil_reads_are_unknown: bool,
}

impl Model {
    /// The model with this name, in any letter case.
    ///
    /// # Errors
    ///
    /// If there is none. The message suggests the nearest.
    pub fn named(name: &str) -> Result<Model, CheckError> {
        let index = MODELS
            .iter()
            .position(|(names, _)| reading::is_among(name, names));
        let Some(index) = index else {
            let advice = suggest(name, &Model::names().collect::<Vec<_>>());
            let name = crate::explain::clip(name.escape_debug());
            return Err(CheckError::Model(format!(
                "there is no model `{name}`: {advice}"
            )));
        };
        Ok(Model {
            index,
            init: None,
            capacity: None,
            nil_reads_are_unknown: false,
        })
    }

    /// The names of all models.
    pub fn names() -> impl Iterator<Item = &'static str> {
        MODELS.iter().map(|(names, _)| names[0])
    }

    /// Sets the first state.
    pub fn with_init(mut self, init: serde_json::Value) -> Model {
        self.init = Some(init);
        self
    }

    /// Sets the size of a collection, or the number of permits, parties or seats.
    pub fn with_capacity(mut self, capacity: u64) -> Model {
        self.capacity = Some(capacity);
        self
    }

    /// Takes a read of null to mean that the value read is not known, as Knossos does.
    pub fn with_unknown_nil_reads(mut self) -> Model {
        self.nil_reads_are_unknown = true;
        self
    }

    /// The model's own name.
    pub fn name(&self) -> &'static str {
        MODELS[self.index].0[0]
    }

    /// The first state, if one was set.
    pub fn init(&self) -> Option<&serde_json::Value> {
        self.init.as_ref()
    }

    /// The capacity, if one was set.
    pub fn capacity(&self) -> Option<u64> {
        self.capacity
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
        let problem = self.bind(history)?;
        let cells = problem.split(history)?;
        problem
            .replay(&Part::whole(history), &cells, witness, steps)
            .map_err(CheckError::Internal)
    }

    pub(crate) fn bind<'h>(&self, history: &'h History) -> Bound<'h> {
        MODELS[self.index].1(Setup::new(history, self))
    }
}
