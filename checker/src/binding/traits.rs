//! Ties a spec to the operations of one history.

use super::data_type::DataType;
use crate::types::diagnosis::Diagnosis;
use crate::types::spec::Spec;
use crate::types::sub_history::{Operation, SubHistory};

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

    /// What is wrong with an invalid sub-history, in the model's own words.
    fn sentence(&self, sub_history: &SubHistory<'_>, diagnosis: &Diagnosis) -> Option<String> {
        self.data_type()
            .collection()?
            .sentence(sub_history, diagnosis)
    }

    /// What is wrong with the culprit, if the history shows it without a diagnosis.
    fn evident_fault(&self, _part: &SubHistory<'_>, _culprit: Operation<'_>) -> Option<String> {
        None
    }

    /// Whether the operation is a read of null that a lenient reading would not check.
    fn is_nil_read(&self, _member: Operation<'_>) -> bool {
        false
    }
}
