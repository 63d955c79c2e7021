//! Turns an invalid part into a small counterexample, and says what is wrong with it.

mod by_time;
mod by_value;
mod shrinker;

use crate::job::Job;
use crate::part::{Member, Part};
use crate::search::{self, Refusal, View};
use crate::{Consistency, Counterexample, Witness};
use shrinker::Shrinker;

/// Where every legal order of an invalid part gets stuck.
pub(crate) struct Diagnosis {
    /// The operation that no order gets past.
    pub(crate) culprit: u32,
    /// The states in which it was tried, and why it failed in each.
    pub(crate) states: Vec<String>,
    pub(crate) refusals: Vec<Refusal>,
    /// Whether `states` may be only some of them.
    pub(crate) has_more_states: bool,
    /// A longest legal order, and why each operation that could follow it fails.
    pub(crate) prefix: Witness,
    pub(crate) rejections: Vec<(u32, Refusal)>,
}

impl Diagnosis {
    /// The distinct results that the culprit could have given.
    pub(crate) fn results(&self) -> Vec<&str> {
        let mut results = Vec::new();
        for refusal in &self.refusals {
            let Refusal::Returns(returns) = refusal else {
                continue;
            };
            for result in returns.iter().take(MAX_ALTERNATIVES + 1) {
                if !results.contains(&result.as_str()) {
                    results.push(result.as_str());
                }
            }
        }
        results
    }
}

/// A counterexample of at most this many operations is not worth cutting in time.
const SMALL: usize = 8;
const MAX_PREFIX_STATES: usize = 200;
const MAX_ALTERNATIVES: usize = 4;
const MAX_SHOWN_CHARS: usize = 60;

/// `suspects` are operations near the fault.
pub(crate) fn explain(
    job: &Job<'_>,
    part: Part<'_>,
    suspects: &[u32],
    consistency: Consistency,
) -> Counterexample {
    let mut shrinker = Shrinker::new(job, part, suspects, consistency);
    let is_by_value = shrinker.shrink_by_value();
    if !is_by_value || shrinker.part.len() > SMALL {
        shrinker.shrink_by_time();
    }
    let view = match consistency {
        Consistency::Linearizable => View::REAL_TIME,
        Consistency::Sequential => View::PROGRAM_ORDER,
    };
    let Shrinker {
        part,
        suspects,
        start_state,
        ..
    } = shrinker;
    let mut meter = job
        .meter(500_000 + 16 * part.len() as u64)
        .with_max_bytes((128 << 20) + 400 * part.len());
    let diagnosis = search::diagnose(job, &part, view, &mut meter).unwrap_or_else(|| Diagnosis {
        culprit: suspects[0],
        states: Vec::new(),
        refusals: Vec::new(),
        has_more_states: true,
        prefix: Witness::default(),
        rejections: Vec::new(),
    });
    // Without a diagnosis the culprit is only a suspect, and no cause can be given.
    let (culprit, is_diagnosed) = (part.get(diagnosis.culprit), !diagnosis.states.is_empty());
    let summary = (job.problem.evident_fault(&part, culprit))
        .or_else(|| is_diagnosed.then(|| job.problem.sentence(&part, &diagnosis))?)
        .unwrap_or_else(|| sentence(culprit, &diagnosis));
    let steps = diagnosis.prefix.order.len();
    let shown = steps.saturating_sub(MAX_PREFIX_STATES)..steps;
    let rejection = |(number, refusal): &(u32, Refusal)| {
        let reason = match refusal {
            Refusal::Blocks => "would have to wait".to_owned(),
            Refusal::Returns(results) => format!("would return {}", either(results, false)),
        };
        (*number as usize, reason)
    };
    Counterexample {
        operations: part.iter().map(|member| member.number as usize).collect(),
        open: part.open().iter().map(|&number| number as usize).collect(),
        culprit: Some(culprit.number as usize),
        summary,
        start_states: start_state.into_iter().collect(),
        rejections: diagnosis.rejections.iter().map(rejection).collect(),
        prefix: diagnosis.prefix.order().collect(),
        prefix_states: (job
            .problem
            .replay(&part, &job.cells, &diagnosis.prefix, shown))
        .unwrap_or_default(),
        rests_on_nil_read: part.iter().any(|member| job.problem.is_nil_read(member)),
        states: diagnosis.states,
    }
}

/// What is wrong, in words that suit any spec.
fn sentence(culprit: Member<'_>, diagnosis: &Diagnosis) -> String {
    let (call, results) = (call_of(culprit), diagnosis.results());
    let returned = match culprit.result() {
        Some(result) => format!("{call} returned {}", clip(culprit.values().display(result))),
        None => format!("{call} returned"),
    };
    if !results.is_empty() {
        let results = either(&results, diagnosis.has_more_states);
        format!("{returned}, but at that point it could only return {results}")
    } else if !diagnosis.refusals.is_empty() {
        let states = either(&diagnosis.states, diagnosis.has_more_states);
        format!("{returned}, but it had to wait while the state was {states}")
    } else {
        format!("no order of these operations is legal; the fault is near where {returned}")
    }
}

/// The operation without its result: `dequeue`, `enqueue(7)`, `put("k", 1)`.
pub(crate) fn call_of(member: Member<'_>) -> String {
    let show = |value| clip(member.values().display(value));
    let arguments: Vec<String> = member
        .key()
        .into_iter()
        .chain(member.arg())
        .map(show)
        .collect();
    match arguments.is_empty() {
        true => clip(member.name()),
        false => format!("{}({})", clip(member.name()), arguments.join(", ")),
    }
}

/// `a`, `a or b`, `a, b or c`, or the first few and a hint of the rest.
pub(crate) fn either(items: &[impl AsRef<str>], has_more: bool) -> String {
    let mut shown: Vec<String> = items
        .iter()
        .take(MAX_ALTERNATIVES)
        .map(|item| clip(item.as_ref()))
        .collect();
    if has_more || items.len() > MAX_ALTERNATIVES {
        shown.push("the like".to_owned());
    }
    match shown.split_last() {
        Some((last, others)) if !others.is_empty() => format!("{} or {last}", others.join(", ")),
        _ => shown.concat(),
    }
}

/// Shortens long text from the middle, since values that were appended to differ at the end.
pub(crate) fn clip(text: impl ToString) -> String {
    let text = text.to_string();
    let length = text.chars().count();
    if length <= MAX_SHOWN_CHARS {
        return text;
    }
    let head = text.chars().take(MAX_SHOWN_CHARS / 3);
    let tail = text.chars().skip(length - MAX_SHOWN_CHARS * 2 / 3 + 1);
    head.chain(['…']).chain(tail).collect()
}
