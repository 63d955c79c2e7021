//! An operation as the partial order keeps it.

use crate::types::id::{Maybe, id};
use crate::types::sub_history::{OpIndex, OpNumber, ThreadId};

id! {
    /// A place among the completed operations in order of call.
    pub(crate) struct CallRank;
}

#[derive(Copy, Clone)]
pub(crate) struct Interval {
    pub(crate) call: u64,
    pub(crate) ret: u64,
    pub(crate) number: OpNumber,
    pub(super) thread: Maybe<ThreadId>,
    /// How many completed operations are called before it.
    pub(super) rank: CallRank,
    /// The thread's next completed operation, if the clocks alone do not put it after this one.
    pub(super) next_in_thread: Maybe<OpIndex>,
}
