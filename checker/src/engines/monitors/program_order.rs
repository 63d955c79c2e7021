//! What a monitor leaves out where the clocks have ties.

use foldhash::HashMap;

use crate::types::id::Maybe;
use crate::types::outcome::Witness;
use crate::types::sub_history::{OpNumber, SubHistory, ThreadId};

/// Whether a witness that respects real time also keeps each thread's operations in order.
pub(crate) fn keeps_program_order(sub_history: &SubHistory<'_>, witness: &Witness) -> bool {
    // Without ties, each operation of a thread returns before the next is called.
    if !sub_history.history.has_ties() {
        return true;
    }
    let mut latest: HashMap<Maybe<ThreadId>, (u64, OpNumber)> = HashMap::default();
    witness.order.iter().all(|&number| {
        let operation = sub_history.get(number);
        let place = (operation.call, number);
        let latest = latest.entry(operation.thread_id()).or_default();
        *latest = place.max(*latest);
        *latest == place || operation.is_pending()
    })
}
