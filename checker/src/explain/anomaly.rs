//! The counterexample of transactions on lists, which their engine finds without shrinking.

use linpoint_histories::{Value, Values};

use crate::binding::data_type::DataType;
use crate::conditions::job::Job;
use crate::engines::order::precedence::Precedence;
use crate::engines::question::Engines;
use crate::engines::transactions;
use crate::engines::transactions::anomaly::{BadRead, Cause, Claim, Dependency, Reason};
use crate::types::outcome::{Consistency, Counterexample};
use crate::types::sub_history::{OpNumber, SubHistory};
use crate::types::text::clip;

/// More steps of a cycle than this do not read as a sentence.
const MAX_DEPENDENCIES: usize = 6;

/// `None` if another engine decided the sub-history, or the time is up.
pub(super) fn counterexample(
    job: &Job<'_>,
    sub_history: &SubHistory<'_>,
    consistency: Consistency,
) -> Option<Counterexample> {
    let (DataType::Lists(lists), false) =
        (job.binding.data_type(), job.engines == Engines::SearchOnly)
    else {
        return None;
    };
    if !job.partitions.is_single(sub_history) {
        return None;
    }
    let precedence = match consistency {
        Consistency::Linearizable => Precedence::REAL_TIME,
        Consistency::Sequential => Precedence::PROGRAM_ORDER,
    };
    let found = transactions::serialize(sub_history, lists, precedence, &mut job.meter(u64::MAX));
    let anomaly = found.ok()??.err()?;
    let culprit = anomaly.transactions[0];
    let mut operations: Vec<_> = anomaly.transactions.iter().map(|it| it.index()).collect();
    operations.sort_unstable();
    operations.dedup();
    Some(Counterexample {
        operations,
        culprit: Some(culprit.index()),
        summary: Words(job.history.values()).cause(culprit, &anomaly.cause),
        ..Counterexample::default()
    })
}

struct Words<'a>(&'a Values);

impl Words<'_> {
    fn show(&self, value: Value) -> String {
        clip(self.0.display(value))
    }

    fn cause(&self, culprit: OpNumber, cause: &Cause) -> String {
        match cause {
            Cause::Read(key, fault) => format!("#{culprit:?} {}", self.bad_read(*key, fault)),
            Cause::Fork(key, index, [one, other]) => format!(
                "key {} cannot have two values at index {index}: {}, and {}",
                self.show(*key),
                self.claim(one),
                self.claim(other),
            ),
            Cause::Cycle(cycle) => {
                let shown = cycle.iter().take(MAX_DEPENDENCIES);
                let steps: Vec<_> = shown.map(|step| self.dependency(step)).collect();
                let rest = match cycle.len() - steps.len() {
                    0 => String::new(),
                    more => format!("; and {more} more steps lead back to #{culprit:?}"),
                };
                format!(
                    "{} transactions form a cycle, in which each must come before the next: {}{rest}",
                    cycle.len(),
                    steps.join("; "),
                )
            }
        }
    }

    fn bad_read(&self, key: Value, fault: &BadRead) -> String {
        let key = self.show(key);
        match *fault {
            BadRead::NotAList(value) => {
                format!(
                    "read key {key} as {}, which is not a list",
                    self.show(value)
                )
            }
            BadRead::NeverAppended(value) => format!(
                "read {} in key {key}, but no transaction that may have committed appended it",
                self.show(value)
            ),
            BadRead::Twice(value) => {
                format!(
                    "read {} twice in key {key}, but it was appended once",
                    self.show(value)
                )
            }
            BadRead::LacksOwn(value) => format!(
                "appended {} to key {key}, and then read a list that does not end with its own appends",
                self.show(value)
            ),
            BadRead::Foresees(value) => format!(
                "read {} among what key {key} held before it, but appended that value itself",
                self.show(value)
            ),
            BadRead::Changed => {
                format!("read key {key} twice, and the lists differ by more than its own appends")
            }
            BadRead::Torn(value, writer) => format!(
                "read {} in key {key}, but not with all that #{writer:?} appended there, together and in order",
                self.show(value)
            ),
        }
    }

    fn claim(&self, claim: &Claim) -> String {
        let (transaction, value) = (claim.transaction, self.show(claim.value));
        match claim.is_append {
            true => {
                format!("#{transaction:?} put {value} there by appending to the list that it read")
            }
            false => format!("#{transaction:?} read {value} there"),
        }
    }

    fn dependency(
        &self,
        Dependency {
            before,
            after,
            reason,
        }: &Dependency,
    ) -> String {
        match *reason {
            Reason::RealTime => format!("#{before:?} returned before #{after:?} was called"),
            Reason::ProgramOrder => format!("one thread ran #{before:?} and then #{after:?}"),
            Reason::WriteRead { key, value } => format!(
                "#{before:?} appended {} to key {}, and #{after:?} read it",
                self.show(value),
                self.show(key),
            ),
            Reason::ReadWrite { key, value } => format!(
                "#{before:?} read key {} without the {} that #{after:?} appended",
                self.show(key),
                self.show(value),
            ),
            Reason::WriteWrite {
                key,
                values: [first, second],
                reader,
            } => format!(
                "#{before:?} appended {} to key {} before #{after:?} appended {}, as the read by #{reader:?} shows",
                self.show(first),
                self.show(key),
                self.show(second),
            ),
        }
    }
}
