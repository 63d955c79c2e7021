//! A binding without its spec's types, so that the engines are compiled once.

use std::ops::Range;

use linpoint_histories::History;

use super::machine::{Machine, SpecMachine};
use super::verify;
use crate::binding::traits::{Binding, Rules};
use crate::types::error::CheckError;
use crate::types::outcome::Witness;
use crate::types::partitions::Partitions;
use crate::types::sub_history::{OpNumber, SubHistory};

/// What the engines need of a [`Binding`].
pub(crate) trait DynBinding: Rules {
    /// Checks that every operation fits, and finds the independent partitions.
    fn split(&self, history: &History) -> Result<Partitions, CheckError>;

    /// The spec, ready to run these operations. Their order gives each its index.
    fn machine<'a>(
        &'a self,
        sub_history: &SubHistory<'_>,
        numbers: &[OpNumber],
        partitions: &Partitions,
    ) -> Box<dyn Machine + 'a>;

    /// See [`verify::replay`].
    fn replay(
        &self,
        sub_history: &SubHistory<'_>,
        partitions: &Partitions,
        witness: &Witness,
        shown: Range<usize>,
    ) -> Result<Vec<String>, String>;
}

impl<B: Binding> DynBinding for B {
    fn split(&self, history: &History) -> Result<Partitions, CheckError> {
        Partitions::find(history, |operation| {
            let (op, _) = self.decode(operation)?;
            Ok(self.key(operation, &op))
        })
    }

    fn machine<'a>(
        &'a self,
        sub_history: &SubHistory<'_>,
        numbers: &[OpNumber],
        partitions: &Partitions,
    ) -> Box<dyn Machine + 'a> {
        Box::new(SpecMachine::new(self, sub_history, numbers, partitions))
    }

    fn replay(
        &self,
        sub_history: &SubHistory<'_>,
        partitions: &Partitions,
        witness: &Witness,
        shown: Range<usize>,
    ) -> Result<Vec<String>, String> {
        verify::replay(self, sub_history, partitions, witness, shown)
    }
}
