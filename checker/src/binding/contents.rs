//! How a collection writes its operations down as [commands](super::commands).
//!
//! Its size is a number, and so are the copies of each value. Which value comes out next is no
//! variable: where values are distinct, the commands list what they do with each member instead.

use std::ops::RangeBounds;

use foldhash::HashMap;
use linpoint_histories::Value;

use super::commands::{Commands, Handling, Member, MemberId, Name, Origin, Pick, VariableId};
use super::translation::Translation;
use crate::types::id::{IdVec, Maybe};
use crate::types::sub_history::Operation;

/// With repeated values, a poll needs there to be no copy of each greater one. That is a guard for
/// each, so there must be few.
const MAX_GUARDED_VALUES: usize = 32;

pub(crate) trait Priorities {
    /// Of the values that are inserted somewhere, the one with the greatest comes out first.
    fn priority(&self, value: Value) -> i64;
}

/// What a collection is, apart from its operations.
pub(crate) struct Layout<'a> {
    pub(crate) first_members: &'a [Value],
    pub(crate) capacity: Option<usize>,
    pub(crate) priorities: Option<&'a dyn Priorities>,
}

type Describe<'d, 'a> = dyn FnMut(&mut Contents<'a>, Operation<'a>) -> Option<()> + 'd;

pub(crate) struct Contents<'a> {
    pub(crate) translation: Translation<'a>,
    layout: Layout<'a>,
    size: VariableId,
    ids: HashMap<Value, MemberId>,
    /// Each value's copies, and how many more were inserted than completed removals took.
    tallies: IdVec<MemberId, (VariableId, isize)>,
    has_repeats: bool,
    /// The picks of the pending removals, with how many have each.
    unknown: Vec<(Pick, usize)>,
    /// All the values, once they are known to be few and repeated and to need guards.
    guarded: Vec<Value>,
}

impl<'a> Contents<'a> {
    /// As [`Translation::each`].
    pub(crate) fn each(
        translation: Translation<'a>,
        layout: Layout<'a>,
        describe: &mut Describe<'_, 'a>,
    ) -> Option<Commands<'a>> {
        let mut contents = Contents::new(translation, layout)?;
        for &value in contents.layout.first_members {
            contents.translation.begin_as(Origin::FirstMember);
            contents.insert(value);
        }
        for operation in contents.translation.by_return() {
            contents.translation.begin(operation)?;
            describe(&mut contents, operation)?;
        }
        contents.add_guesses();
        let mut commands = contents.translation.finish()?;
        commands.size = contents.size.into();
        if contents.has_repeats {
            commands.are_faithful &=
                commands.ranked_picks().is_empty() || !contents.guarded.is_empty();
            commands.forget_members();
        }
        Some(commands)
    }

    fn new(mut translation: Translation<'a>, layout: Layout<'a>) -> Option<Self> {
        let mut guarded = Vec::new();
        if layout.priorities.is_some() {
            // Only insertions have an argument.
            let arguments = translation.sub_history.iter().filter_map(|it| it.arg());
            let inserted = arguments.filter(|value| !value.is_null());
            for value in inserted.chain(layout.first_members.iter().copied()) {
                if guarded.len() <= MAX_GUARDED_VALUES && !guarded.contains(&value) {
                    guarded.push(value);
                }
            }
            if guarded.len() > MAX_GUARDED_VALUES {
                guarded.clear();
            }
        }
        translation.is_single_partition().then(|| Contents {
            size: translation.number(Name::Plain("the size"), 0),
            translation,
            layout,
            ids: HashMap::default(),
            tallies: IdVec::default(),
            has_repeats: false,
            unknown: Vec::new(),
            guarded,
        })
    }

    fn member(&mut self, value: Value) -> MemberId {
        *self.ids.entry(value).or_insert_with(|| {
            let name = Name::Keyed("the number of copies of", value);
            self.tallies.push((self.translation.number(name, 0), 0));
            self.translation.commands.members.push(Member {
                value,
                priority: (self.layout.priorities).map_or(0, |order| order.priority(value)),
                insertion: Maybe::ABSENT,
                removal: Maybe::ABSENT,
            })
        })
    }

    fn handle(&mut self, member: MemberId, pick: Option<Pick>, removes: bool) {
        let (command, commands) = (self.translation.latest(), &mut self.translation.commands);
        commands.commands[command].handlings.end += 1;
        let handling = commands.handlings.push(Handling {
            command,
            member,
            pick,
            removes,
        });
        let is_guess = matches!(commands.commands[command].origin, Origin::Guess(..));
        let slot = match pick {
            None => &mut commands.members[member].insertion,
            Some(_) if removes && !is_guess => &mut commands.members[member].removal,
            Some(_) => return,
        };
        self.has_repeats |= std::mem::replace(slot, handling.into()).is_some();
    }

    fn change(&mut self, member: MemberId, amount: i8) {
        let (copies, surplus) = &mut self.tallies[member];
        *surplus += isize::from(amount);
        self.translation.add(*copies, amount.into());
        self.translation.add(self.size, amount.into());
    }

    pub(crate) fn size_within(&mut self, range: impl RangeBounds<i128>) {
        self.translation.within(self.size, range);
    }

    /// The operation found no room.
    pub(crate) fn is_full(&mut self) {
        // Without a capacity no size would do, and none is this large.
        let capacity = self.layout.capacity.unwrap_or(usize::MAX) as i128;
        self.size_within(capacity..=capacity);
    }

    pub(crate) fn insert(&mut self, value: Value) {
        if let Some(capacity) = self.layout.capacity {
            self.size_within(..capacity as i128);
        }
        let member = self.member(value);
        self.change(member, 1);
        self.handle(member, None, false);
    }

    /// The operation saw this value, and may have removed it.
    pub(crate) fn see(&mut self, value: Value, pick: Pick, removes: bool) {
        let member = self.member(value);
        self.translation.within(self.tallies[member].0, 1..);
        for index in 0..self.guarded.len() {
            let other = self.member(self.guarded[index]);
            let members = &self.translation.commands.members;
            if members[other].priority > members[member].priority {
                self.translation.within(self.tallies[other].0, ..=0);
            }
        }
        if removes {
            self.size_within(1..);
            self.change(member, -1);
        }
        self.handle(member, Some(pick), removes);
    }

    /// The operation is pending, and may have removed up to `most` values.
    pub(crate) fn remove_unknown(&mut self, pick: Pick, most: usize) {
        let (id, most) = (
            self.translation.latest(),
            most.min(u32::MAX as usize) as i128,
        );
        let command = &mut self.translation.commands.commands[id];
        if let Some(number) = command.number() {
            command.origin = Origin::UnknownRemoval(number, pick);
        }
        self.size_within(most..);
        self.translation.add(self.size, -most);
        // No other guard could be helped by a copy's going.
        for index in 0..self.guarded.len() {
            let member = self.member(self.guarded[index]);
            self.translation.within(self.tallies[member].0, most..);
            self.translation.add(self.tallies[member].0, -most);
        }
        match self.unknown.iter_mut().find(|it| it.0 == pick) {
            Some((_, count)) => *count += 1,
            None => self.unknown.push((pick, 1)),
        }
    }

    fn add_guesses(&mut self) {
        for member in self.tallies.ids() {
            let value = self.translation.commands.members[member].value;
            let surplus = self.tallies[member].1.max(0).unsigned_abs();
            for (pick, count) in self.unknown.clone() {
                for _ in 0..surplus.min(count) {
                    self.translation.begin_as(Origin::Guess(value, pick));
                    self.see(value, pick, true);
                }
            }
        }
    }
}
