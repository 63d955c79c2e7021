//! Why a check gives no verdict.

use linpoint_histories::{Operation, Place};

/// Why a history cannot be checked.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum CheckError {
    /// The model does not exist, or its `init` or `capacity` does not suit it.
    #[error("{0}")]
    Model(String),
    /// An operation does not fit the model.
    #[error("{place}: {cause}")]
    #[non_exhaustive]
    Operation {
        /// Where it is.
        place: Place,
        /// What is wrong with it.
        cause: String,
    },
    /// Sequential consistency was asked of a history that has no threads.
    #[error(
        "sequential consistency needs each operation's thread, and this history has none: \
         check it for linearizability"
    )]
    NoThreads,
    /// The history has more operations than the checker can number.
    #[error("the history has {0} operations, and the checker takes at most 2,000,000,000")]
    TooLong(usize),
    /// The verifier rejected a witness: the checker is wrong, or a spec's `step` is not a pure
    /// function.
    #[error("internal error: the verifier rejected the witness: {0}")]
    Internal(String),
}

impl CheckError {
    #[cold]
    pub(crate) fn at(operation: Operation<'_>, cause: String) -> CheckError {
        CheckError::Operation {
            place: operation.place(),
            cause,
        }
    }
}
