//! O(n log n) algorithms for histories with distinct values.
//!
//! A monitor knows real time only, and treats equal times as overlapping even on one thread. So
//! its refutations always stand, and its witnesses stand if they [keep program
//! order](keeps_program_order).
//!
//! The conditions for collections are those of Lee and Mathur, "Efficient Decrease-And-Conquer
//! Linearizability Monitoring" (arXiv 2410.04581), and of Abdulla and others, "Efficient
//! Linearizability Monitoring" (arXiv 2509.17795). Times are closed intervals of instants, and any
//! number of operations can take effect at one instant, in any order.

mod cover;
pub(crate) mod growing_set;
pub(crate) mod ledger;
mod max_tree;
pub(crate) mod priority_queue;
pub(crate) mod queue;
pub(crate) mod register;
pub(crate) mod set;
mod sort;
pub(crate) mod stack;
mod stack_peel;
mod stack_sweep;
mod value_index;

use crate::job::{Answer, Decision};
use crate::part::Part;
use crate::{Engine, Witness};

/// What a monitor may use, with some room to spare.
pub(crate) const BYTES_PER_OPERATION: usize = 56;

/// A monitor's answer. `None` means that it cannot tell.
pub(crate) type Reply = Option<Answer>;

/// A legal order, or operations near a fault.
type Run = Result<Vec<u32>, Vec<u32>>;

fn answer(run: Run) -> Answer {
    match run {
        Ok(order) => Answer::Valid(Witness::of(order)),
        Err(suspects) => Answer::Invalid(suspects),
    }
}

/// Whether an order that respects real time also keeps each thread's operations in order.
pub(crate) fn keeps_program_order(part: &Part<'_>, order: &[u32]) -> bool {
    if !part.history.has_ties() {
        return true;
    }
    let mut latest: foldhash::HashMap<u32, (u64, u32)> = foldhash::HashMap::default();
    order.iter().map(|&number| part.get(number)).all(|member| {
        let (place, latest) = (
            (member.call, member.number),
            latest.entry(member.lane()).or_default(),
        );
        *latest = place.max(*latest);
        *latest == place || member.is_pending()
    })
}

/// The answer, unless it is a witness that breaks program order.
pub(crate) fn if_exact(part: &Part<'_>, reply: Reply) -> Option<Decision> {
    let is_exact = |answer: &Answer| match answer {
        Answer::Valid(witness) => keeps_program_order(part, &witness.order),
        Answer::Invalid(_) => true,
    };
    Some(reply.filter(is_exact)?.by(Engine::Monitor))
}
