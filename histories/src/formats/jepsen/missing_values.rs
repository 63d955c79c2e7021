//! Rows with no `:value`.
//!
//! A missing key is nil, and many writers leave nil out. But a test that keeps its values under
//! another key reads and writes nothing but nil, and would pass whatever it did.

use foldhash::HashMap;

use crate::excerpt::cite;
use crate::read_error::ReadError;
use crate::value::Value;
use crate::values::Values;

#[derive(Debug, Default)]
pub(super) struct MissingValues {
    /// Whether any client's row has the key.
    pub(super) file_has_some: bool,
    /// For each name that needs a value, the line of its first call, until a row of it has one.
    lacking: HashMap<Value, Option<usize>>,
}

impl MissingValues {
    /// Takes in an operation that means nothing without a value.
    pub(super) fn note(&mut self, name: Value, line: usize, has_value: bool) {
        let first = self.lacking.entry(name).or_insert(Some(line));
        *first = first.filter(|_| !has_value);
    }

    /// An error if no row has a value, and a warning if no row of some name has.
    pub(super) fn warning(&self, values: &Values) -> Result<Option<String>, ReadError> {
        let lacking = self.lacking.iter();
        let lacking = lacking.filter_map(|(&name, &line)| Some((line?, values.text(name))));
        let Some((line, name)) = lacking.min() else {
            return Ok(None);
        };
        let name = cite(name);
        if !self.file_has_some {
            let cause = format!("no row has a `:value`, and {name} needs one");
            return Err(ReadError::malformed(line, cause));
        }
        Ok(Some(format!(
            "line {line}: no row of {name} has a `:value`, so each was read as nil"
        )))
    }
}
