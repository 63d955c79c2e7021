//! A binding without its spec's types, so that the engines are compiled once.

use std::ops::Range;

use foldhash::HashMap;
use linpoint_histories::History;

use super::machine::{Machine, SpecMachine};
use super::verify;
use crate::binding::commands::Step;
use crate::binding::traits::{Binding, Rules};
use crate::types::error::CheckError;
use crate::types::outcome::{Choice, Witness};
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

    /// The steps as a witness, if the spec allows them.
    fn witness(
        &self,
        sub_history: &SubHistory<'_>,
        partitions: &Partitions,
        steps: &[Step],
    ) -> Option<Witness>;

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

    fn witness(
        &self,
        sub_history: &SubHistory<'_>,
        partitions: &Partitions,
        steps: &[Step],
    ) -> Option<Witness> {
        let (mut witness, mut states) = (Witness::default(), HashMap::default());
        for &(number, taken) in steps {
            let (op, expected) = self.call(sub_history.get(number));
            let state =
                (states.entry(partitions.of(number))).or_insert_with(|| self.first_state(&op));
            let choice = taken.map_or(0, |value| self.choice_that_takes(state, value));
            if self.blocks(state, &op) || choice >= self.choices(state, &op) {
                return None;
            }
            let result = self.step_choice(state, &op, choice);
            if expected.is_some_and(|expected| expected != result) {
                return None;
            }
            witness.order.push(number);
            (witness.choices).extend((choice > 0).then(|| (number, Choice::new(choice))));
        }
        Some(witness)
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
