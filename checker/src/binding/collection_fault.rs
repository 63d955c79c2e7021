//! The words for a fault of a queue, a stack or a priority queue.

use foldhash::{HashMap, HashSet};
use linpoint_histories::Value;

use super::collection::{Action, Collection, Words};
use super::data_type::Discipline;
use crate::types::diagnosis::{Diagnosis, Refusal};
use crate::types::outcome::Consistency;
use crate::types::sub_history::{Operation, SubHistory};
use crate::types::text::{call_of, clip, either};

/// What the whole history shows of the values in a counterexample. It only counts operations, so
/// what it finds holds in every order.
pub(super) struct Evidence<'a, 'h> {
    collection: &'a Collection<'a>,
    /// `None` if any value may come out.
    discipline: Option<Discipline<'a>>,
    consistency: Consistency,
    culprit: Operation<'h>,
    /// The object's other operations on those values, and its pending removals.
    others: Vec<(Operation<'h>, Action)>,
}

impl<'a, 'h> Evidence<'a, 'h> {
    pub(super) fn gather(
        collection: &'a Collection<'a>,
        discipline: Option<Discipline<'a>>,
        counterexample: &SubHistory<'h>,
        culprit: Operation<'h>,
        consistency: Consistency,
    ) -> Self {
        let value_of = |action| match action {
            Action::Insert(value) | Action::Remove(value) | Action::Peek(value) => Some(value),
            _ => None,
        };
        let values: HashSet<Value> = (counterexample.iter())
            .filter_map(|operation| value_of(collection.action(operation)))
            .chain(collection.first_members.iter().copied())
            .collect();
        let is_evidence = |&(operation, action): &(Operation<'_>, Action)| {
            (value_of(action).map_or(action == Action::PendingRemove, |it| values.contains(&it)))
                && operation.object() == culprit.object()
                && operation.number != culprit.number
        };
        let others = (SubHistory::whole(counterexample.history).iter())
            .map(|operation| (operation, collection.action(operation)))
            .filter(is_evidence)
            .collect();
        Evidence {
            collection,
            discipline,
            consistency,
            culprit,
            others,
        }
    }

    pub(super) fn sentence(&self) -> Option<String> {
        let Words {
            noun,
            priority,
            inside,
            ..
        } = self.collection.words;
        let (call, show) = (call_of(self.culprit), |it| clip(self.collection.show(it)));
        match self.collection.action(self.culprit) {
            Action::Remove(value) | Action::Peek(value) => {
                let reason = match self.absence(value) {
                    Some(absence) => format!("{} {absence}", show(value)),
                    None => format!("{} {priority}was still {inside}", show(self.rival(value)?)),
                };
                Some(format!("{call} returned {}, but {reason}", show(value)))
            }
            Action::Empty => Some(format!(
                "{call} found the {noun} empty, but {} was still {inside}",
                show(self.survivor(|_, _| true)?)
            )),
            _ => None,
        }
    }

    fn precedes(&self, first: Operation<'_>, second: Operation<'_>) -> bool {
        self.consistency.precedes(first, second)
    }

    fn all(&self, action: Action) -> impl Iterator<Item = Operation<'h>> {
        (self.others.iter()).filter_map(move |other| (other.1 == action).then_some(other.0))
    }

    /// The value's insertions that may come before the culprit, and those that cannot.
    fn insertions(&self, value: Value) -> (Vec<Operation<'h>>, Vec<Operation<'h>>) {
        (self.all(Action::Insert(value))).partition(|&it| !self.precedes(self.culprit, it))
    }

    /// Why the value was not there for the culprit.
    fn absence(&self, value: Value) -> Option<String> {
        let (culprit, inserted) = (self.culprit, self.collection.words.inserted);
        let (earlier, later) = self.insertions(value);
        let at_first = self.collection.first_members.iter();
        let supply = earlier.len() + at_first.filter(|&&first| first == value).count();
        if supply == 0 {
            return Some(match later.is_empty() {
                true => format!("was never {inserted}"),
                false => format!("was {inserted} only later"),
            });
        }
        // Two removals cannot share a value in either order, but a peek and a removal can.
        let removes = self.collection.action(culprit) == Action::Remove(value);
        let takes_supply = |&removal: &Operation<'_>| {
            self.precedes(removal, culprit)
                || (removes
                    && removal.ret <= culprit.ret
                    && !self.precedes(culprit, removal)
                    && later.iter().all(|&it| self.precedes(removal, it)))
        };
        let taken = self.all(Action::Remove(value)).filter(takes_supply).count();
        (taken >= supply).then(|| "had already been taken out".to_owned())
    }

    /// Another value that had to come out before this one, and had not.
    fn rival(&self, value: Value) -> Option<Value> {
        let (insertions, _) = self.insertions(value);
        let discipline = self.discipline?;
        let is_first = self.collection.first_members.contains(&value);
        self.survivor(|rival, insertion| match (discipline, insertion) {
            _ if rival == value => false,
            (Discipline::Priority(order), _) => order.priority(rival) > order.priority(value),
            (Discipline::Queue, Some(insertion)) => {
                !is_first && insertions.iter().all(|&it| self.precedes(insertion, it))
            }
            (Discipline::Stack, Some(insertion)) => {
                (insertions.iter().rev()).all(|&it| self.precedes(it, insertion))
            }
            (_, None) => false,
        })
    }

    /// A value that was inserted before the culprit more often than it can have been removed.
    /// Only the insertions that `counts` accepts count, and `None` stands for a first member.
    fn survivor(&self, counts: impl Fn(Value, Option<Operation<'_>>) -> bool) -> Option<Value> {
        let first_members = self.collection.first_members.iter().copied();
        let mut inserted: Vec<Value> = first_members.filter(|&it| counts(it, None)).collect();
        let (mut removed, mut pending) = (HashMap::<Value, usize>::default(), 0);
        for &(operation, action) in &self.others {
            match action {
                _ if self.precedes(self.culprit, operation) => {}
                Action::Insert(value)
                    if self.precedes(operation, self.culprit) && counts(value, Some(operation)) =>
                {
                    inserted.push(value);
                }
                Action::Remove(value) => *removed.entry(value).or_default() += 1,
                Action::PendingRemove => pending += 1,
                _ => {}
            }
        }
        let mut seen = HashMap::<Value, usize>::default();
        inserted.into_iter().find(|value| {
            let seen = seen.entry(*value).or_default();
            *seen += 1;
            *seen > pending + removed.get(value).unwrap_or(&0)
        })
    }
}

/// What the states in which the culprit can have run show.
pub(super) fn sentence(
    collection: &Collection<'_>,
    is_ordered: bool,
    culprit: Operation<'_>,
    diagnosis: &Diagnosis,
) -> Option<String> {
    let Words { noun, inside, .. } = collection.words;
    let (call, results) = (call_of(culprit), diagnosis.results());
    let is_empty = |refusal: &Refusal| match refusal {
        Refusal::Blocks => true,
        Refusal::Returns(results) => results == &["null"],
    };
    match collection.action(culprit) {
        Action::Remove(value) | Action::Peek(value) => {
            let shown = clip(collection.show(value));
            let reason = if !diagnosis.has_more_states && diagnosis.refusals.iter().all(is_empty) {
                format!("the {noun} was empty")
            } else if is_ordered {
                return None;
            } else {
                format!("{shown} was not {inside}")
            };
            Some(format!(
                "{call} returned {shown}, but {reason} at that point"
            ))
        }
        Action::Empty => Some(format!(
            "{call} found the {noun} empty, but {} was still {inside}",
            either(&results, diagnosis.has_more_states)
        )),
        Action::Full => Some(format!(
            "{call} was refused as full, but the {noun} had room for it"
        )),
        Action::Insert(_) => Some(format!(
            "{call} was accepted, but the {noun} already held its capacity of {}",
            collection.capacity?
        )),
        Action::PendingRemove | Action::PendingPeek => None,
    }
}
