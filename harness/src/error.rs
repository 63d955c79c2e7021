//! Why a run could not be made.

use linpoint_checker::CheckError;

/// The environment variable that sets the seed of a run that was given none.
pub(crate) const SEED_VARIABLE: &str = "LINPOINT_SEED";

/// Why a run has no verdict.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The description of the subject is incomplete, or contradicts itself.
    #[error("{0}")]
    Subject(String),
    /// The subject does not allow this many threads.
    #[error("{subject} runs on {allowed}, not {given}")]
    #[non_exhaustive]
    Threads {
        /// The subject's name.
        subject: String,
        /// What it allows, such as `exactly 2 threads`.
        allowed: String,
        /// What was asked for.
        given: usize,
    },
    /// A limit of the run is zero.
    #[error("a run of no {0} would prove nothing")]
    Empty(&'static str),
    /// The seed in the environment is not a number.
    #[error("{SEED_VARIABLE} must be a whole number, not {0:?}")]
    Seed(String),
    /// The model does not accept the subject's operations or results.
    #[error("the subject's operations do not fit its model: {0}")]
    Check(#[from] CheckError),
    /// The system refused a thread.
    #[error("cannot start a thread: {0}")]
    Spawn(#[source] std::io::Error),
    /// A text is not a replay file that this version reads.
    #[error("{0}")]
    BadReplay(String),
    /// The subject no longer does what a replay file recorded.
    #[error("the replay no longer fits the code: {0}; explore again to make a new one")]
    StaleReplay(String),
}
