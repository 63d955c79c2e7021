//! Why some transactions on lists have no legal order.

use linpoint_histories::Value;

use crate::types::sub_history::OpNumber;

pub(crate) struct Anomaly {
    /// The culprit, and then the others that show it. They are invalid on their own even when
    /// the values that any other transaction appended are left out of their reads.
    pub(crate) transactions: Vec<OpNumber>,
    pub(crate) cause: Cause,
}

pub(crate) enum Cause {
    /// The culprit's read of this key is wrong in any order.
    Read(Value, BadRead),
    /// Two transactions each put another value at this index of this key's list.
    Fork(Value, usize, [Claim; 2]),
    /// Each must come before the next, and the last before the first, which is the culprit.
    Cycle(Vec<Dependency>),
}

pub(crate) enum BadRead {
    NotAList(Value),
    /// Adya's aborted read, if the transaction that appended it failed.
    NeverAppended(Value),
    Twice(Value),
    /// It does not end with what the transaction itself had appended, the last of which is this.
    LacksOwn(Value),
    /// It has the transaction's own value before the transaction put it there.
    Foresees(Value),
    /// It differs from the transaction's earlier read by more than the transaction's own appends.
    Changed,
    /// It has this value without the rest of this writer's appends, in their order. Adya's
    /// intermediate read is one such.
    Torn(Value, OpNumber),
}

/// What one transaction says is at some index of a list.
pub(crate) struct Claim {
    pub(crate) transaction: OpNumber,
    pub(crate) value: Value,
    /// Whether it appended the value to the list that it had read. Otherwise it read the value.
    pub(crate) is_append: bool,
}

pub(crate) struct Dependency {
    pub(crate) before: OpNumber,
    pub(crate) after: OpNumber,
    pub(crate) reason: Reason,
}

pub(crate) enum Reason {
    RealTime,
    ProgramOrder,
    /// The later one read the earlier one's value.
    WriteRead {
        key: Value,
        value: Value,
    },
    /// The earlier one's read lacks the later one's value.
    ReadWrite {
        key: Value,
        value: Value,
    },
    /// A third one read the earlier one's value, without the later one's before it.
    WriteWrite {
        key: Value,
        values: [Value; 2],
        reader: OpNumber,
    },
}
