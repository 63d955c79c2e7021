//! Transactions that append distinct values to lists and read the lists, decided in O(n log n).
//!
//! The method is that of Kingsbury and Alvaro's Elle, on Adya's dependencies. A list shows the order
//! of all the appends in it, so the longest read of a key gives the order of its `versions`. That
//! says which transactions must come before which, and the history is valid exactly if this `graph`
//! has no cycle.
//!
//! ```text
//! #0  append x 1              #0 before #1, whose read shows #0's append
//! #1  read x [1], read y []   #1 before #2, whose append #1's read lacks
//! #2  append y 2              #2 before #0, if it returned before #0 was called: a cycle
//! ```
//!
//! It is exact. Each edge holds in every legal order. Conversely, in any order that keeps the edges
//! each key goes through its versions in turn and each read falls on its own; the appends that
//! nobody read come after all of those, in any order. A pending transaction has taken effect if one
//! of its values was read. Any other can be left out, since that changes no read.

pub(crate) mod anomaly;
mod dependencies;
mod graph;
mod versions;

use super::decision::Decision;
use super::order::precedence::Precedence;
use crate::binding::data_type::AsLists;
use crate::types::budget::{Meter, Stop};
use crate::types::sub_history::{OpNumber, SubHistory};
use anomaly::Anomaly;
use versions::Versions;

/// What the tables and the graph take, for a transaction of a few steps.
const BYTES_PER_TRANSACTION: usize = 640;

/// `None` if a value is appended to a key twice, or some step is not on a list that starts empty.
pub(super) fn decide(
    sub_history: &SubHistory<'_>,
    lists: &dyn AsLists,
    precedence: Precedence,
    meter: &mut Meter<'_>,
) -> Result<Option<Decision>, Stop> {
    Ok(
        serialize(sub_history, lists, precedence, meter)?.map(|found| match found {
            Ok(order) => Decision::valid(order),
            Err(anomaly) => Decision::Invalid(anomaly.transactions),
        }),
    )
}

/// A legal order, or why there is none. Any precedence but real time is taken for program order: the
/// others are guesses that make a search for a sequentially consistent order shorter.
pub(crate) fn serialize(
    sub_history: &SubHistory<'_>,
    lists: &dyn AsLists,
    precedence: Precedence,
    meter: &mut Meter<'_>,
) -> Result<Option<Result<Vec<OpNumber>, Anomaly>>, Stop> {
    meter.reserve(sub_history.len() * BYTES_PER_TRANSACTION)?;
    let Some(mut versions) = Versions::gather(sub_history, lists, meter)? else {
        return Ok(None);
    };
    if let Err(anomaly) = versions.order() {
        return Ok(Some(Err(anomaly)));
    }
    meter.on_time()?;
    let is_real_time = precedence == Precedence::REAL_TIME;
    Ok(Some(dependencies::serialize(&versions, is_real_time)))
}
