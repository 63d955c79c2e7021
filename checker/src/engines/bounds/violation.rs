//! What the bounds find.

use linpoint_histories::Value;

use crate::binding::commands::{CommandId, MemberId, VariableId};

/// A completed command that no order can satisfy.
pub(crate) struct Violation {
    pub(crate) culprit: CommandId,
    pub(crate) reason: Reason,
}

pub(crate) enum Reason {
    /// The number is beyond one limit, or at both, where the guard does not hold. The limits count
    /// from its first value.
    Outside {
        number: VariableId,
        least: Option<i64>,
        most: Option<i64>,
        /// Whether that is so only once all that returned sooner has taken effect. The culprit
        /// could come before some of that, but then one of those would be illegal.
        counts_all_sooner: bool,
    },
    /// The register cannot hold the value that the guard needs. Nothing that can come after
    /// `overwriter` and before the culprit writes it, and `source` was the last that did.
    Stale {
        register: VariableId,
        needed: Value,
        source: Option<CommandId>,
        overwriter: Option<CommandId>,
    },
    /// The culprit saw a member while its rival, which comes out sooner, was there throughout.
    Overtakes { member: MemberId, rival: MemberId },
    /// No value of the register would do.
    Impossible { register: VariableId },
}
