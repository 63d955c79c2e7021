//! The `--consistency` flag.

use linpoint_checker::Consistency;

#[derive(Copy, Clone, Debug, Default, PartialEq, Eq, clap::ValueEnum, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Condition {
    /// Some legal order respects real time
    #[default]
    #[value(alias = "linearizability")]
    Linearizable,
    /// Some legal order respects each thread's own order
    Sequential,
}

impl From<Condition> for Consistency {
    fn from(condition: Condition) -> Consistency {
        match condition {
            Condition::Linearizable => Consistency::Linearizable,
            Condition::Sequential => Consistency::Sequential,
        }
    }
}
