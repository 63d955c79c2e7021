//! Ties a spec to the operations of one history.

use linpoint_histories::Value;

use super::collection_fault::{self, Evidence};
use super::commands::{Commands, Pick};
use super::contents::Contents;
use super::data_type::{DataType, Discipline};
use super::translation::Translation;
use crate::types::diagnosis::Diagnosis;
use crate::types::outcome::Consistency;
use crate::types::spec::Spec;
use crate::types::sub_history::{OpNumber, Operation, SubHistory};

/// An operation in a spec's own types, with its result if that is to be checked.
pub(crate) type Call<S> = (<S as Spec>::Op, Option<<S as Spec>::Ret>);

/// A spec, and how it reads a history's operations.
pub(crate) trait Binding: Spec + Rules + Sized {
    /// Reads an operation, or says why it does not fit. A pending one has no result.
    fn decode(&self, operation: Operation<'_>) -> Result<Call<Self>, String>;

    /// The partition of its object that the operation touches.
    #[inline]
    fn key(&self, _member: Operation<'_>, op: &Self::Op) -> Option<u64> {
        self.partition(op)
    }

    /// The first state of the partition that the operation touches.
    fn first_state(&self, _op: &Self::Op) -> Self::State {
        self.init()
    }

    /// False in the state between two operations that take effect together.
    fn is_settled(&self, _state: &Self::State) -> bool {
        true
    }

    /// True only if no operations of the history can lead from the state to one in which the call
    /// gives its result.
    #[inline]
    fn has_passed(&self, _state: &Self::State, _call: &Call<Self>) -> bool {
        false
    }

    /// The choice with which a pending removal takes this value.
    fn choice_that_takes(&self, _state: &Self::State, _value: Value) -> usize {
        0
    }

    /// [`decode`](Binding::decode), once every operation has been accepted.
    #[inline]
    fn call(&self, operation: Operation<'_>) -> Call<Self> {
        self.decode(operation)
            .expect("an operation that was read once can be read again")
    }
}

/// What a built-in model knows beyond its spec.
pub(crate) trait Rules: Sync {
    /// What the model is, if it is a data type with engines of its own.
    fn data_type(&self) -> DataType<'_> {
        DataType::Other
    }

    /// A sub-history as commands on variables, if the model can say it so.
    fn commands<'a>(&'a self, translation: Translation<'a>) -> Option<Commands<'a>> {
        let collection = self.data_type().collection()?;
        let (pick, priorities) = match self.data_type().discipline() {
            Some(Discipline::Queue) => (Pick::Oldest, None),
            Some(Discipline::Stack) => (Pick::Newest, None),
            Some(Discipline::Priority(priorities)) => (Pick::Greatest, Some(priorities)),
            None => (Pick::Any, None),
        };
        let translation = translation.with_values(&collection.values);
        Contents::each(
            translation,
            collection.layout(priorities),
            &mut |contents, operation| {
                collection.action(operation).write(contents, pick);
                Some(())
            },
        )
    }

    /// What is wrong in the states of the diagnosis, in the model's own words.
    fn sentence(&self, sub_history: &SubHistory<'_>, diagnosis: &Diagnosis) -> Option<String> {
        let (data_type, culprit) = (self.data_type(), sub_history.get(diagnosis.culprit));
        let is_ordered = data_type.discipline().is_some();
        collection_fault::sentence(data_type.collection()?, is_ordered, culprit, diagnosis)
    }

    /// What is wrong with the culprit, if the whole history shows it without a diagnosis.
    fn evident_fault<'h>(
        &self,
        counterexample: &SubHistory<'h>,
        culprit: Operation<'h>,
        consistency: Consistency,
    ) -> Option<String> {
        let (collection, discipline) = (
            self.data_type().collection()?,
            self.data_type().discipline(),
        );
        Evidence::gather(collection, discipline, counterexample, culprit, consistency).sentence()
    }

    /// Bundles of operations, the earliest first. A valid sub-history stays valid without any
    /// number of whole bundles.
    fn bundles(
        &self,
        _sub_history: &SubHistory<'_>,
        _consistency: Consistency,
    ) -> Vec<Vec<OpNumber>> {
        Vec::new()
    }

    /// Whether the operation is a read of null that a lenient reading would not check.
    fn is_nil_read(&self, _member: Operation<'_>) -> bool {
        false
    }
}
