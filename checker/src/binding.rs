//! Ties a spec to the operations of one history, and hides the spec's types from the engines.

use linpoint_histories::History;

use crate::budget::{Meter, Stop};
use crate::cells::Cells;
use crate::explain::Diagnosis;
use crate::job::Decision;
use crate::models::Collection;
use crate::part::{Member, Part};
use crate::search::{Machine, SpecMachine, View};
use crate::{CheckError, Spec, Witness, verify};

/// An operation in a spec's own types, with its result if that is to be checked.
pub(crate) type Call<S> = (<S as Spec>::Op, Option<<S as Spec>::Ret>);

/// A spec, and how it reads a history's operations.
pub(crate) trait Binding: Spec + Rules + Sized {
    /// Reads an operation, or says why it does not fit. A pending one has no result.
    fn decode(&self, member: Member<'_>) -> Result<Call<Self>, String>;

    /// The independent part of its object that the operation touches.
    #[inline]
    fn key(&self, _member: Member<'_>, op: &Self::Op) -> Option<u64> {
        self.partition(op)
    }

    /// The first state of the part that the operation touches.
    fn first_state(&self, _op: &Self::Op) -> Self::State {
        self.init()
    }

    /// [`decode`](Binding::decode), once [`Problem::split`] has accepted every operation.
    #[inline]
    fn call(&self, member: Member<'_>) -> Call<Self> {
        self.decode(member)
            .expect("an operation that was read once can be read again")
    }
}

/// What a built-in model knows beyond its spec. The parts given here lie in one cell.
pub(crate) trait Rules: Sync {
    /// Decides the part by an algorithm made for the model, if there is one that is exact on it.
    fn shortcut(
        &self,
        _part: &Part<'_>,
        _view: View,
        _meter: &mut Meter<'_>,
    ) -> Result<Option<Decision>, Stop> {
        Ok(None)
    }

    /// The model as a collection of values, if it is one.
    fn collection(&self) -> Option<&Collection<'_>> {
        None
    }

    /// What is wrong with an invalid part, in the model's own words.
    fn sentence(&self, part: &Part<'_>, diagnosis: &Diagnosis) -> Option<String> {
        self.collection()?.sentence(part, diagnosis)
    }

    /// What is wrong with the culprit, if the history shows it without a diagnosis.
    fn evident_fault(&self, _part: &Part<'_>, _culprit: Member<'_>) -> Option<String> {
        None
    }

    /// Whether the operation is a read of null that a lenient reading would not check.
    fn is_nil_read(&self, _member: Member<'_>) -> bool {
        false
    }
}

/// A [`Binding`] without its types, so that the engines are compiled once.
pub(crate) trait Problem: Rules {
    /// Checks that every operation fits, and finds the independent cells.
    fn split(&self, history: &History) -> Result<Cells, CheckError>;

    /// The spec, ready to run these operations.
    fn machine<'a>(
        &'a self,
        part: &Part<'_>,
        numbers: &[u32],
        cells: &Cells,
    ) -> Box<dyn Machine + 'a>;

    /// See [`verify::replay`].
    fn replay(
        &self,
        part: &Part<'_>,
        cells: &Cells,
        witness: &Witness,
        shown: std::ops::Range<usize>,
    ) -> Result<Vec<String>, String>;
}

impl<B: Binding> Problem for B {
    fn split(&self, history: &History) -> Result<Cells, CheckError> {
        Cells::find(history, |member| {
            let (op, _) = self.decode(member)?;
            Ok(self.key(member, &op))
        })
    }

    fn machine<'a>(
        &'a self,
        part: &Part<'_>,
        numbers: &[u32],
        cells: &Cells,
    ) -> Box<dyn Machine + 'a> {
        Box::new(SpecMachine::new(self, part, numbers, cells))
    }

    fn replay(
        &self,
        part: &Part<'_>,
        cells: &Cells,
        witness: &Witness,
        shown: std::ops::Range<usize>,
    ) -> Result<Vec<String>, String> {
        verify::replay(self, part, cells, witness, shown)
    }
}
